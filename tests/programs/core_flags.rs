//! Bitcoin Core's flags and `bitcoin.conf`.

use std::fs;
use std::net::TcpStream;

use redact_harness::{TestNode, json, run};

fn with_files(files: &[(&str, &str)]) -> TestNode {
    let node = TestNode::stopped();
    files.iter().for_each(|(name, text)| fs::write(node.datadir().join(name), text).unwrap());
    node
}

fn window_and_depth(node: &TestNode) -> [u64; 2] {
    let policy = node.call("getredactionpolicy", json!([]));
    ["window", "depth"].map(|name| policy[name].as_u64().unwrap())
}

#[test]
fn a_flag_with_no_effect_gets_one_warning_without_its_value() {
    let mut node = with_files(&[("redact.conf", "prune=550\ntorpassword=hunter2\ntestnet=0")]);
    node.restart_with(&["-prune=0", "-rpcthreads", "4", "-noproxy", "-dns", "-debug=tor,net"]);
    let log = node.log();
    let warned =
        log.lines().filter_map(|line| line.split_once(" has no effect")?.0.rsplit(' ').next());
    assert_eq!(Vec::from_iter(warned), ["-debug=tor", "-prune", "-torpassword", "-rpcthreads"]);
    assert!(!log.contains("hunter2"));
    node.stop();
}

#[test]
fn a_flag_that_is_unsafe_to_ignore_is_refused() {
    let flags = "testnet=1 signet=1 proxy=127.0.0.1:1 rpcwhitelist=u:help rpcwhitelistdefault=1
        walletbroadcast=0 nodns=1";
    for flag in flags.split_whitespace() {
        let node = with_files(&[("bitcoin.conf", flag)]);
        for args in [&[][..], &["-noconf", &format!("-{flag}")]] {
            run(node.command("redactd").args(args), b"").assert_fails(1, "would be unsafe");
        }
        assert!(!node.datadir().join("regtest").exists());
    }
}

#[test]
fn bitcoin_conf_is_read_where_there_is_no_redact_conf() {
    let conf = "redactwindow=8\nfuture=\"x\"\n[elsewhere]\nredactdepth=1\n[regtest]\nredactdepth=3";
    let mut node = with_files(&[("bitcoin.conf", conf)]);
    node.restart();
    assert_eq!(window_and_depth(&node), [8, 3]);
    assert!(node.log().contains("bitcoin.conf, line 2: -future is not a known flag"));
    assert!(node.log().contains("bitcoin.conf, line 3: [elsewhere] is not a known section"));

    let mut node = with_files(&[("bitcoin.conf", conf), ("redact.conf", "redactwindow=9")]);
    node.restart();
    assert_eq!(window_and_depth(&node), [9, 6]);

    let error = with_files(&[("bitcoin.conf", "port=http")]).try_restart_with(&[]).unwrap_err();
    assert!(error.to_string().contains("bitcoin.conf, line 1: invalid value"), "{error}");
}

#[test]
fn an_included_file_ranks_as_in_core() {
    let files = [
        (
            "bitcoin.conf",
            "redactwindow=8\nredactdepth=1\nincludeconf=more\n[main]\nincludeconf=none",
        ),
        ("more", "redactwindow=9\nincludeconf=more\n[regtest]\nredactdepth=2"),
    ];
    let mut node = with_files(&files);
    node.restart();
    assert_eq!(window_and_depth(&node), [8, 2]);
    assert!(node.log().contains("includeconf=more has no effect in an included file"));

    let mut node = with_files(&files[..1]);
    assert!(node.try_restart_with(&[]).unwrap_err().to_string().contains("more: No such file"));
    node.restart_with(&["-noincludeconf"]);
    assert_eq!(window_and_depth(&node), [8, 1]);

    let mut node = with_files(&[("bitcoin.conf", &"includeconf=more\n".repeat(101)), ("more", "")]);
    assert!(node.try_restart_with(&[]).unwrap_err().to_string().contains("at most 100 files"));
}

#[test]
fn the_pid_file_exists_while_the_node_runs() {
    let mut node = TestNode::start(&["-pid=node.pid"]);
    let file = node.datadir().join("regtest/node.pid");
    run(node.command("redactd").arg("-pid=node.pid"), b"").assert_fails(1, "already running");
    assert_eq!(fs::read_to_string(&file).unwrap(), format!("{}\n", node.pid()));
    node.stop();
    assert!(!file.exists());
}

#[cfg(target_os = "linux")]
#[test]
fn par_sets_the_threads_that_check_scripts() {
    for (flag, wanted) in [("-par=3", 3), ("-par=-9999", 1)] {
        let mut node = TestNode::start(&[flag]);
        let tasks = format!("/proc/{}/task", node.pid());
        redact_harness::wait_until("the threads", || {
            let tasks = fs::read_dir(&tasks).unwrap().flatten();
            let names = tasks.flat_map(|task| fs::read_to_string(task.path().join("comm")));
            names.filter(|name| name.starts_with("script-")).count() == wanted
        });
    }
}

#[test]
fn onion_and_whitebind_addresses_are_plain_binds() {
    for flag in ["-bind=127.0.0.1:0=onion", "-whitebind=noban@127.0.0.1:0"] {
        let node = TestNode::start(&[flag]);
        TcpStream::connect(node.p2p_address()).unwrap();
    }
}

#[test]
fn debugexclude_outranks_debug() {
    let mut node =
        TestNode::start(&["-debugexclude=http", "-debug", "-rpcallowip=10.0.0.0/255.0.0.0"]);
    node.height();
    assert!(!node.log().contains("getblockcount"));
    node.restart_with(&["-debug=http"]);
    node.height();
    assert!(node.log().contains("getblockcount"));
}

#[test]
fn rpcservertimeout_closes_an_idle_connection() {
    use std::io::Read;

    let node = TestNode::start(&["-rpcservertimeout=1"]);
    let mut stream = TcpStream::connect(node.rpc_address()).unwrap();
    // This is below the default of 30 seconds, so only the flag can close the connection in time.
    stream.set_read_timeout(Some(std::time::Duration::from_secs(25))).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
}
