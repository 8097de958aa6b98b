//! Limits on flags, files, waits and keys, each with one step beyond.

use std::fs::{self, File};
use std::time::Instant;

use redact_harness::{TestNode, Value, basic_auth, json, run, text};

const UPTIME: &str = r#"{"method": "uptime"}"#;

#[test]
fn a_configuration_file_has_at_most_1_mib() {
    let mut node = TestNode::stopped();
    let path = node.datadir().join("redact.conf");
    fs::write(&path, "#".repeat((1 << 20) + 1)).unwrap();
    run(&mut node.command("redactd"), b"").assert_fails(1, "longer than 1048576 bytes");
    fs::write(&path, "#".repeat(1 << 20)).unwrap();
    node.restart();
}

#[test]
fn a_log_of_over_10_mib_is_set_aside() {
    let mut node = TestNode::start(&[]);
    let log = node.datadir().join("regtest/debug.log");
    for (len, is_set_aside) in [(10 << 20, false), ((10 << 20) + 1, true)] {
        node.stop();
        File::options().write(true).open(&log).unwrap().set_len(len).unwrap();
        node.restart();
        assert_eq!(log.with_extension("old").exists(), is_set_aside);
    }
}

#[test]
fn depth_and_window_end_at_a_million_and_script_threads_at_256() {
    let mut node = TestNode::stopped();
    for flag in ["-redactdepth=1000001", "-redactwindow=1000001"] {
        run(node.command("redactd").arg(flag), b"").assert_fails(1, "1000000 blocks, not 1000001");
    }
    node.restart_with(&["-redactdepth=1000000", "-redactwindow=1000000", "-par=257"]);
    let threads = std::thread::available_parallelism().unwrap().get().clamp(256, 257);
    assert!(node.log().contains(&format!("scripts are checked on {threads} threads")));
}

#[test]
fn the_client_reads_no_file_of_over_4_000_000_bytes() {
    let node = TestNode::start(&[]);
    let path = node.datadir().join("data");
    File::create(&path).unwrap().set_len(4_000_001).unwrap();
    let ran = node.cli(&[&format!("-file={}", path.display()), "senddata"]);
    ran.assert_fails(1, "longer than a block, of 4000000 bytes");
}

#[test]
fn a_string_is_read_as_json_up_to_1_mib() {
    let node = TestNode::start(&[]);
    let params = |len: usize| json!(["all", "0".to_owned() + &" ".repeat(len - 1)]);
    assert_eq!(node.call("listredactions", params(1 << 20)), json!([]));
    node.assert_fails("listredactions", params((1 << 20) + 1), -3, "not of expected type number");
}

#[test]
fn a_wrong_password_waits_250_ms() {
    let (node, wrong) = (TestNode::start(&[]), basic_auth("user:guess"));
    let start = Instant::now();
    assert_eq!(node.http("POST /", &[&wrong], UPTIME).status, 401);
    assert!(start.elapsed().as_millis() >= 250);
}

#[test]
#[ignore = "slow: cargo test --workspace --test programs too_slow -- --ignored"]
fn a_body_is_too_slow_after_60_seconds() {
    let (node, start) = (TestNode::start(&[]), Instant::now());
    assert_eq!(node.http("POST /", &[&node.cookie_auth(), "Content-Length: 1"], "").status, 408);
    assert!(start.elapsed().as_secs() >= 60);
}

#[test]
fn a_wallet_watches_100_unused_keys_and_a_backup_or_an_import_1000() {
    let node = TestNode::start(&[]);
    let listed = node.call("listdescriptors", json!([]));
    let mut descriptors =
        listed["descriptors"].as_array().unwrap().iter().map(|it| text(&it["desc"]));
    let descriptor = descriptors.find(|it| it.starts_with("wpkh(")).unwrap();
    let watches = |index: u32| -> Value {
        let address = node.call("deriveaddresses", json!([descriptor, [index, index]]))[0].take();
        node.call("getaddressinfo", json!([address]))["ismine"].take()
    };
    assert_eq!([99, 100].map(watches), [true, false]);
    node.assert_fails("keypoolrefill", json!([1_000_001]), -4, "1000000 keys");

    let backup = node.datadir().join("backup.dat");
    node.call("backupwallet", json!([backup]));
    node.call("unloadwallet", json!([""]));
    node.call("restorewallet", json!(["restored", backup]));
    assert_eq!([999, 1000].map(watches), [true, false]);

    node.call("unloadwallet", json!(["restored"]));
    node.call("createwallet", json!(["cold", true]));
    node.call("importdescriptors", json!([[{"desc": descriptor, "timestamp": "now"}]]));
    assert_eq!([999, 1000].map(watches), [true, false]);
}

#[test]
fn an_inscription_has_room_for_about_397_000_bytes() {
    let node = TestNode::start(&[]);
    node.generate(101);
    let fits = |len: usize| node.try_call("inscribe", json!(["07".repeat(len)])).is_ok();
    assert_eq!([398_000, 397_000].map(fits), [false, true]);
}
