//! Flags and `redact.conf`.

use std::fs;

use redact_harness::{TestNode, basic_auth, json, run};

const CONF: &str = "# A node of José's\r\nserver=1\r\nrpcuser = nobody\r\n\r\n[regtest]\r\n\
                    \trpcuser = josé  # wins\r\nrpcpassword=pass word\r\nredactwindow = 8\r\nrpcwait=1";

fn with_conf(content: impl AsRef<[u8]>) -> TestNode {
    let node = TestNode::stopped();
    fs::write(node.datadir().join("redact.conf"), content).unwrap();
    node
}

#[test]
fn the_file_reads_the_same_however_it_was_saved() {
    let marked = format!("\u{feff}{CONF}");
    let wide = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    let unix = CONF.replace('\r', "").into_bytes();
    for content in [unix, marked.clone().into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
        let mut node = with_conf(content);
        node.restart();
        let auth = basic_auth("josé:pass word");
        let policy = node.http("POST /", &[&auth], r#"{"method": "getredactionpolicy"}"#).json();
        assert_eq!(policy["result"]["window"], 8);
        assert_eq!(node.cli(&["getblockcount"]).ok(), "0");
    }
}

#[test]
fn the_command_line_outranks_the_file() {
    let mut node = with_conf("[regtest]\nredactwindow=8\nredactdepth=2\nnodebuglogfile=1");
    node.restart_with(&["--redactwindow", "10", "-debuglogfile=debug.log"]);
    let policy = node.call("getredactionpolicy", json!([]));
    assert_eq!(json!([policy["window"], policy["depth"], policy["threshold"]]), json!([10, 2, 6]));
    assert!(node.log().contains("JSON-RPC"));
}

#[test]
fn bad_lines_stop_the_node_and_only_warn_the_client() {
    let mut node = with_conf("txindex=1\nredactwindw=8\n\nlisten\n");
    let error = node.try_restart_with(&[]).unwrap_err().to_string();
    assert!(error.contains("redact.conf, line 2: -redactwindw is not a known flag"), "{error}");
    assert!(error.contains("redact.conf, line 4: `listen` is not NAME=VALUE"), "{error}");
    assert!(!node.datadir().join("regtest").exists());

    node.restart_with(&["-noconf"]);
    let ran = node.cli(&["getblockcount"]);
    assert!(ran.stderr.starts_with("warning: ") && ran.stderr.contains("line 2"), "{ran:?}");
    assert_eq!(ran.ok(), "0");
}

#[test]
fn cores_habitual_flags_are_accepted() {
    let flags = "-regtest -server -txindex=1 -fallbackfee=0.0002 -printtoconsole=0 -nolisten \
                 --chain=regtest -dnsseed=0 -rpcthreads=16 \
                 -debug=net,rpc -dbcache=8 -rpcbind=127.0.0.1 -rpcallowip=10.0.0.0/8";
    let node = TestNode::start(&flags.split_whitespace().collect::<Vec<_>>());
    assert_eq!(node.height(), 0);
    assert!(node.log().contains("getblockcount"));
}

#[test]
fn a_bad_flag_is_named() {
    let node = TestNode::stopped();
    for (flag, message) in [
        ("-testnet", "-testnet is not supported"),
        ("-tesnet5", "-tesnet5 is not a known flag"),
        ("-regtest=0", "regtest is the only network"),
        ("-rpcport=70000", "invalid value '70000' for '-rpcport <N>'"),
        ("-conf=other.conf", "other.conf: No such file"),
        ("-datadir=", "the path is empty"),
        ("-redactthreshold=512", "not 512; for another window, give -redactwindow too"),
        ("getblockcount", "unexpected argument 'getblockcount'"),
    ] {
        run(node.command("redactd").arg(flag), b"").assert_fails(1, message);
    }
}

#[test]
fn the_manual_has_every_flag() {
    let manual = include_str!("../../docs/configuration.md");
    for name in ["redactd", "redact-cli"] {
        let help = run(TestNode::stopped().command(name).arg("-help"), b"").ok();
        let flags = help.lines().filter_map(|line| line.strip_prefix("      --"));
        let flags: Vec<_> = flags.filter_map(|rest| rest.split([' ', '[']).next()).collect();
        assert!(flags.contains(&"datadir"), "{help}");
        let is_there = |flag| {
            ['`', '=', '[', ' '].iter().any(|end| manual.contains(&format!("`-{flag}{end}")))
        };
        let missing: Vec<_> = flags.into_iter().filter(|&flag| !is_there(flag)).collect();
        assert!(missing.is_empty(), "docs/configuration.md lacks {missing:?}");
    }
}

#[test]
fn the_help_says_that_the_redact_fee_is_for_each_target() {
    let help = run(TestNode::stopped().command("redactd").arg("-help"), b"").ok();
    let (_, entry) = help.split_once("--redactfee").unwrap();
    assert!(entry.split("--").next().unwrap().contains("for each target"), "{help}");
}
