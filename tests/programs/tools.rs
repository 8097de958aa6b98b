//! The settings with which other programs start a regtest node. Each list has that program's
//! flags, with loopback for every address and a free port for every port.

use std::fs;

use redact_harness::{TestNode, basic_auth, json, wait_until};

/// The user `weks` with the password `weks`, as LND's harness gives them.
const RPCAUTH: &str = "-rpcauth=weks:469e9bb14ab2360f8e226efed5ca6fd$\
                       507c670e800a95284294edb5773b05544b220110063096c221be9933c82d38e1";

/// Starts a node, waits as harnesses do, and calls it as `login`, or else with the cookie.
#[track_caller]
fn start(conf: &str, flags: &str, login: Option<&str>) -> TestNode {
    let mut node = TestNode::stopped();
    if !conf.is_empty() {
        let lines = Vec::from_iter(conf.split_whitespace());
        fs::write(node.datadir().join("bitcoin.conf"), lines.join("\n")).unwrap();
    }
    node.restart_with(&Vec::from_iter(flags.split_whitespace()));
    wait_until("the log's sign", || node.log().contains("Done loading"));
    assert!(!node.log().contains("not a known"), "{}", node.log());

    let cookie = || fs::read_to_string(node.cookie_path()).unwrap();
    let auth = basic_auth(&login.map_or_else(cookie, str::to_owned));
    let reply = node.http("POST /", &[&auth], r#"{"method": "getblockchaininfo"}"#).json();
    assert_eq!(reply["result"]["chain"], "regtest");
    node
}

#[test]
fn polar() {
    let flags = "-server=1 -regtest=1 -debug=1 -zmqpubrawblock=tcp://127.0.0.1:0
        -zmqpubrawtx=tcp://127.0.0.1:0 -zmqpubhashblock=tcp://127.0.0.1:0 -txindex=1 -dnsseed=0
        -upnp=0 -rpcbind=127.0.0.1 -rpcallowip=0.0.0.0/0 -rest -listen=1 -listenonion=0
        -fallbackfee=0.0002 -blockfilterindex=1 -peerblockfilters=1";
    start("", &format!("{RPCAUTH} {flags}"), Some("weks:weks"));
}

#[test]
fn nigiri() {
    let conf = "regtest=1 testnet=0 dnsseed=0 upnp=0 [regtest] port=0 rpcport=0 server=1 txindex=1
        rest=1 rpcuser=admin1 rpcpassword=123 rpcallowip=0.0.0.0/0 rpcbind=127.0.0.1
        fallbackfee=0.00001 zmqpubrawblock=tcp://127.0.0.1:0 zmqpubrawtx=tcp://127.0.0.1:0
        blockfilterindex=1 peerblockfilters=1";
    let node = start(conf, "", Some("admin1:123"));
    let ran = node.cli(&["getblockcount"]);
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("0\n", ""));
}

#[test]
fn electrs() {
    let conf = "server=1 txindex=0 prune=0 whitelist=download@127.0.0.1 maxconnections=12";
    start(conf, "-regtest -printtoconsole=0", None);
}

#[test]
fn lnd() {
    let flags = "-regtest -whitelist=127.0.0.1 -bind=127.0.0.1:0 -bind=127.0.0.1:0=onion
        -zmqpubrawblock=tcp://127.0.0.1:0 -zmqpubrawtx=tcp://127.0.0.1:0 -debug
        -debugexclude=libevent -blockfilterindex -peerblockfilters -txindex -disablewallet
        -v2transport=0";
    let node = start("", &format!("{RPCAUTH} {flags}"), Some("weks:weks"));
    let peer = TestNode::start(&[&format!("-connect={}", node.p2p_address())]);
    peer.generate(1);
    wait_until("the block to arrive", || node.height() == 1);
}

#[test]
fn core_lightning() {
    let conf = "regtest=1 rpcuser=rpcuser rpcpassword=rpcpass fallbackfee=0.00001 rpcport=0
        [regtest] rpcport=0";
    let flags = "-printtoconsole -server -logtimestamps -nolisten -txindex -nowallet
        -addresstype=bech32 -debug=mempool -debug=mempoolrej -debug=rpc -debug=validation";
    let node = start(conf, flags, Some("rpcuser:rpcpass"));
    node.cli(&["createwallet", "lightningd-tests"]).ok();
    assert!(node.cli(&["getnewaddress"]).ok().starts_with("bcrt1q"));
}

#[test]
fn cores_functional_tests() {
    let conf = "regtest=1 [regtest] rpcservertimeout=99000 rpcdoccheck=1 rpcthreads=2
        fallbackfee=0.0002 server=1 keypool=1 discover=0 dnsseed=0 fixedseeds=0 listenonion=0
        peertimeout=999999999 printtoconsole=0 natpmp=0 shrinkdebugfile=0 unsafesqlitesync=1
        connect=0 maxconnections=94 par=2";
    let flags = "-logtimemicros -debug -debugexclude=libevent -debugexclude=leveldb
        -debugexclude=rand -uacomment=testnode0 -logthreadnames -logsourcelocations
        -loglevel=trace -nologratelimit -v2transport=0 -bind=127.0.0.1:0 -bind=127.0.0.1:0=onion";
    let mut node = start(conf, flags, None);
    let agent = node.call("getnetworkinfo", json!([]))["subversion"].to_string();
    assert!(agent.ends_with("(testnode0)/\""), "{agent}");
    node.stop();
}
