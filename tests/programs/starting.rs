//! Starts that are refused or limited, and imports that end early.

use std::collections::BTreeMap;
use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};

use redact_harness::{TestNode, json, run};

fn files_in(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_in(&path));
        } else {
            files.insert(path.clone(), fs::read(path).unwrap());
        }
    }
    files
}

#[test]
fn a_refused_start_changes_nothing() {
    let (mut node, fresh) = (TestNode::start(&[]), TestNode::stopped());
    node.generate(101);
    let txid = node.send_data(b"still waiting");
    node.stop();
    let before = files_in(node.datadir());

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = listener.local_addr().unwrap().port();
    let flags = format!(
        "-server=0 -testnet -loadblock=absent -bind=127.0.0.1:x -rpcbind=127.0.0.1:x -port={taken}
         -rpcport={taken} -zmqpubrawtx=tcp://127.0.0.1:{taken} -uacomment=( -peerblockfilters
         -pid=no/such -rpccookiefile=no/such -debuglogfile=no/such -approvelist=absent"
    );
    for flag in flags.split_whitespace() {
        for node in [&node, &fresh] {
            run(node.command("redactd").arg(flag), b"").assert_fails(1, "Error: ");
        }
        assert!(files_in(node.datadir()) == before, "{flag}");
        assert!(!fresh.datadir().join("regtest").exists(), "{flag}");
    }

    // These show only once the directory is open.
    for flag in ["-redactwindow=1023", "-redactwindow=0", "-requirecommitments", "-pid=chain"] {
        run(node.command("redactd").arg(flag), b"").assert_fails(1, "Error: ");
        assert!(node.datadir().join("regtest/mempool.dat").exists(), "{flag}");
    }
    node.restart();
    assert_eq!(node.call("getrawmempool", json!([])), json!([txid]));
}

#[test]
fn importing_a_cut_file_and_stopping_fails() {
    let source = TestNode::start(&[]);
    source.generate(3);
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("chain.dat");
    source.call("dumpchain", json!([file]));
    let flags = [format!("-loadblock={}", file.display()), "-stopafterblockimport".into()];
    let import = || run(TestNode::stopped().command("redactd").args(&flags), b"");
    import().ok();

    let bytes = fs::read(&file).unwrap();
    fs::write(&file, &bytes[..bytes.len() - 10]).unwrap();
    import().assert_fails(1, "at height 2: the file ends inside the block at byte ");

    let node = TestNode::start(&[&flags[0]]);
    redact_harness::wait_until("the import", || node.log().contains("the file ends inside"));
    assert_eq!(node.height(), 2);
}

#[cfg(unix)]
#[test]
fn the_soft_limit_on_open_files_is_raised_and_the_hard_one_respected() {
    let log_under = |limit: &str| {
        let node = TestNode::stopped();
        let redactd = node.command("redactd");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh"]);
        shell.arg(redactd.get_program()).args(redactd.get_args()).arg("-stopafterblockimport");
        run(&mut shell, b"").ok()
    };
    let warning = "Reducing -maxconnections from 125 to ";
    assert!(log_under("-n 128").contains(warning));
    assert!(!log_under("-S -n 128").contains(warning));
}
