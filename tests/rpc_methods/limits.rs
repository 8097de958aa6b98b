//! What one caller can make the node hold: memory and descriptors.

use std::io::Read;
use std::process::Command;

use redact_harness::{Response, program, wait_until};
use redact_rpc::server::limits::{MAX_BATCH_REPLY_BYTES, MAX_HEADER_BYTES};
use redactchain::sandbox::Redactd;

use super::*;

const UPTIME: &str = r#"{"method": "uptime"}"#;

/// A transaction of `outputs` empty outputs, 9 bytes each. There must be over 65,535.
fn wide_transaction(outputs: u32) -> String {
    let count = hex::encode(outputs.to_le_bytes());
    let (input, outputs) = ("11".repeat(36), "00".repeat(9 * outputs as usize));
    format!("0200000001{input}00fffffffffe{count}{outputs}00000000")
}

#[cfg(target_os = "linux")]
#[track_caller]
fn assert_peak_memory_is_below(node: &mut TestNode, megabytes: u64) {
    let peak = node.peak_megabytes();
    println!("peak memory: {peak} MB");
    assert!(peak < megabytes, "{peak} MB");
}

#[cfg(target_os = "linux")]
fn decode_within(outputs: u32, megabytes: u64) {
    let mut node = TestNode::start(&[]);
    let hex = wide_transaction(outputs);
    let reply = node.post(&format!(r#"{{"method":"decoderawtransaction","params":["{hex}"]}}"#));
    assert_eq!(reply.status, 200);
    assert!(reply.body.rfind(&format!(r#""n":{}"#, outputs - 1)).is_some());
    assert_peak_memory_is_below(&mut node, megabytes);
}

#[cfg(target_os = "linux")]
#[test]
fn a_wide_transaction_is_decoded_in_little_memory() {
    decode_within(70_000, 100);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "slow: cargo test --workspace --test rpc_methods limits -- --ignored"]
fn the_widest_transaction_is_decoded_in_under_200_mb() {
    decode_within(444_000, 200);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "slow: cargo test --workspace --test rpc_methods limits -- --ignored"]
fn the_longest_batch_takes_under_400_mb() {
    let Scene { mut node, target, .. } = Scene::new();
    let mut large = spend(&target);
    large.output.push(op_return(&[7; 900_000]));
    let mined = node.call("generateblock", json!(["raw(51)", [serialize_hex(&large)]]));
    let batch = vec![json!({"method": "getblock", "params": [mined["hash"], 0]}); 160];
    let reply = node.post(&json!(batch).to_string());
    assert!(reply.body.len() > MAX_BATCH_REPLY_BYTES && reply.body.rfind("Not run").is_some());
    assert_peak_memory_is_below(&mut node, 400);
}

#[test]
fn what_no_block_could_hold_is_refused() {
    let node = TestNode::start(&[]);
    let too_long = "00".repeat(4_000_001);
    for (method, params, code) in [
        ("decoderawtransaction", r#"["HEX", true]"#, -22),
        ("testmempoolaccept", r#"[["HEX"]]"#, -22),
        ("decodescript", r#"["HEX"]"#, -8),
    ] {
        let params = params.replace("HEX", &too_long);
        let reply = node.post(&format!(r#"{{"method": "{method}", "params": {params}}}"#)).json();
        assert_eq!(reply["error"]["code"], code);
        assert!(text(&reply["error"]["message"]).contains("over 4000000 bytes"), "{reply}");
    }
}

#[test]
fn headers_have_an_exact_limit() {
    let node = TestNode::start(&[]);
    let (auth, length) = (node.cookie_auth(), format!("Content-Length: {}", UPTIME.len()));
    let others = format!("POST / HTTP/1.1\r\n{auth}\r\n{length}\r\nHost: h\r\nX: \r\n\r\n").len();
    for (total, status) in [(MAX_HEADER_BYTES, 200), (MAX_HEADER_BYTES + 1, 431), (100_000, 431)] {
        for filler in ["x", " "] {
            let padding = format!("X: {}", filler.repeat(total - others));
            let response = node.http("POST /", &[&auth, &length, "Host: h", &padding], UPTIME);
            assert_eq!(response.status, status, "{total} bytes");
        }
    }
}

/// Writes a launcher of a node that may open only `limit` files, and cannot raise that.
#[cfg(unix)]
fn launcher_with_few_files(dir: &std::path::Path, limit: u32) -> std::path::PathBuf {
    let wrapper = dir.join("limited");
    let script = format!("#!/bin/sh\nulimit -n {limit}\nexec {:?} \"$@\"\n", program("redactd"));
    // A child writes the script, so that no other test's child can inherit it open for writing.
    let write = r#"printf %s "$1" > "$0" && chmod +x "$0""#;
    assert!(
        Command::new("sh")
            .args(["-c", write])
            .arg(&wrapper)
            .arg(script)
            .status()
            .unwrap()
            .success()
    );
    wrapper
}

#[cfg(unix)]
#[test]
fn a_limit_of_256_files_leaves_36_connections() {
    let mut node = TestNode::stopped();
    node.launch_with(launcher_with_few_files(node.datadir(), 256));
    node.restart();
    let auth = node.cookie_auth();
    // Unlike an idle connection, one that owes a body is kept for a full minute.
    let hold = |_| node.send_http("POST /", &[&auth, "Content-Length: 1"], "");
    let _held: Vec<_> = (1..36).map(hold).collect();
    let last = node.send_http("POST /", &[&auth], UPTIME);
    assert_eq!([Response::read(&last).status, node.post(UPTIME).status], [200, 503]);
}

/// Redacts `count` transactions one after another, each of which leaves files in the store, while
/// 250 connections idle.
#[cfg(unix)]
fn redact_with_few_files(limit: u32, count: usize) {
    let dir = tempfile::tempdir().unwrap();
    let launcher = launcher_with_few_files(dir.path(), limit);
    let node = Redactd::start(&launcher, dir.path(), POLICY).unwrap();
    let client = node.client().unwrap();
    let call = |method, params| client.call(method, params).unwrap();
    let payee = call("getnewaddress", json!([]));
    let mine = |count: u32| call("generatetoaddress", json!([count, payee]));
    mine(101);
    let connect = |_| std::net::TcpStream::connect(node.rpc_address()).unwrap();
    let idle: Vec<_> = (0..250).map(connect).collect();
    for _ in 0..count {
        let txid = call("senddata", json!([hex::encode(DATA[0])]));
        mine(1);
        let id = call("proposeredaction", json!([txid]))["id"].clone();
        call("voteredaction", json!([id]));
        mine(9);
        wait_until("the erasure", || call("getredaction", json!([id]))["erased"] == true);
    }
    assert_eq!(call("verifychain", json!([])), true);
    assert_eq!(idle[249].try_clone().unwrap().read(&mut [0]).ok(), Some(0), "it is refused");

    drop(idle);
    wait_until("a free connection", || node.client().unwrap().call("uptime", json!([])).is_ok());
}

#[cfg(unix)]
#[test]
fn idle_connections_leave_the_store_its_descriptors() {
    redact_with_few_files(256, 2);
}

#[cfg(unix)]
#[test]
#[ignore = "slow: cargo test --workspace --test rpc_methods limits -- --ignored"]
fn the_store_keeps_to_its_descriptors_after_many_redactions() {
    redact_with_few_files(256, 260);
}

#[test]
fn a_caller_that_has_stopped_sending_gets_its_reply() {
    let node = TestNode::start(&[]);
    let send = |call: &str| {
        let stream = node.send_http("POST /", &[&node.cookie_auth()], call);
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        stream
    };
    let waiting = send(r#"{"method": "waitforblockheight", "params": [2]}"#);
    // The response's first byte shows that the node has seen the end of input.
    assert_eq!(waiting.peek(&mut [0]).unwrap(), 1);
    let mining = send(r#"{"method": "generatetodescriptor", "params": [2, "raw(51)"]}"#);
    assert_eq!(list(&Response::read(&mining).json()["result"]).len(), 2);
    let response = Response::read(&waiting);
    assert!(response.head.starts_with("http/1.1 200 ok"), "{response:?}");
    assert_eq!(response.json()["result"]["height"], 2);
}
