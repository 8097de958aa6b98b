//! ZeroMQ subscribers that stall or misbehave. `tests/python/test_zmq.py` has those of libzmq.
#![cfg(unix)]

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use memchr::memmem;
use redact_harness::{PATIENCE, TestNode, json, run, text, wait_until};
use tempfile::TempDir;

const MARK: &[u8] = b"the bytes that a vote removes";

/// A node that publishes on a Unix socket, whose buffer is small and does not grow.
struct Publishing {
    node: TestNode,
    folder: TempDir,
}

impl Publishing {
    fn start(topic: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let flag = format!("-zmqpub{topic}=ipc://{}", folder.path().join("zmq").display());
        let node = TestNode::start(&[&flag, "-debug=zmq", "-redactdepth=1", "-redactwindow=2"]);
        Self { node, folder }
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("zmq")
    }

    /// Subscribes to everything in ZMTP 3.0, as the Go library that LND uses does.
    fn subscribe(&self) -> UnixStream {
        let subscriptions = || self.node.log().matches("a subscriber asked").count();
        let (before, mut stream) = (subscriptions(), UnixStream::connect(self.path()).unwrap());
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let greeting = [&[0xff; 1][..], &[0; 8], b"\x7f\x03\x00NULL", &[0; 48]].concat();
        stream.write_all(&greeting).unwrap();
        stream.read_exact(&mut [0; 64]).unwrap();
        stream.write_all(b"\x04\x19\x05READY\x0bSocket-Type\0\0\0\x03SUB").unwrap();
        assert!(frame(&mut stream).unwrap().ends_with(b"PUB"));
        stream.write_all(b"\x00\x01\x01").unwrap();
        wait_until("the subscription", || subscriptions() > before);
        stream
    }

    /// Sends 90 kB that end in `tail`.
    fn send_large(&self, tail: &[u8]) -> String {
        self.node.send_data(&[&[7; 90_000], tail].concat())
    }

    fn redact(&self, txid: &str) {
        self.node.generate(1);
        let id = text(&self.node.call("proposeredaction", json!([txid]))["id"]);
        self.node.call("voteredaction", json!([id]));
        self.node.generate(5);
        self.node.wait_until_erased(&id);
    }
}

/// The next frame, or none if the connection ends before it does.
fn frame(stream: &mut impl Read) -> Option<Vec<u8>> {
    let (mut flags, mut length) = ([0], [0; 8]);
    stream.read_exact(&mut flags).ok()?;
    stream.read_exact(&mut length[if flags[0] & 2 == 0 { 7 } else { 0 }..]).ok()?;
    let mut body = vec![0; u64::from_be_bytes(length) as usize];
    stream.read_exact(&mut body).ok().map(|()| body)
}

fn body(stream: &mut impl Read) -> Option<Vec<u8>> {
    let [_topic, body, _number] = [(); 3].map(|()| frame(stream));
    body
}

#[test]
fn a_stalled_subscriber_gets_no_erased_byte_from_its_backlog() {
    let publishing = Publishing::start("rawtx");
    let node = &publishing.node;
    node.generate(110);
    let (mut stalled, mut prompt) = (publishing.subscribe(), publishing.subscribe());
    // These fill the socket, so that the target waits in the node.
    for _ in 0..6 {
        publishing.send_large(b"");
        body(&mut prompt).unwrap();
    }
    let target = node.send_data(MARK);
    assert!(memmem::find(&body(&mut prompt).unwrap(), MARK).is_some());
    node.generate(1);
    publishing.redact(&target);

    let hex = |txid: &str| text(&node.call("getrawtransaction", json!([txid])));
    let (cut, last) = (hex(&target), hex(&node.send_data(b"the last one")));
    let bodies = std::iter::repeat_with(|| hex::encode(body(&mut stalled).unwrap()));
    let bodies = Vec::from_iter(bodies.take_while(|body| *body != last));
    assert!(bodies.iter().all(|body| !body.contains(&hex::encode(MARK))));
    // It is sent once for the mempool, and once for its block.
    assert_eq!(bodies.iter().filter(|body| **body == cut).count(), 2);
}

#[test]
fn a_half_read_block_is_not_finished_once_it_is_redacted() {
    let publishing = Publishing::start("rawblock");
    let node = &publishing.node;
    node.generate(110);
    let mut txids = Vec::from_iter((0..6).map(|_| publishing.send_large(b"")));
    txids.push(node.send_data(MARK));
    let mut stalled = publishing.subscribe();
    node.call("generateblock", json!(["raw(51)", txids]));
    assert_eq!(frame(&mut stalled).unwrap(), b"rawblock");
    publishing.redact(&txids[6]);

    let mut received = Vec::new();
    stalled.read_to_end(&mut received).unwrap();
    assert!(!received.is_empty() && memmem::find(&received, MARK).is_none());
}

#[test]
fn a_subscriber_that_breaks_a_limit_is_dropped_alone() {
    let publishing = Publishing::start("hashblock");
    let mut subscribers = Vec::from_iter((0..32).map(|_| publishing.subscribe()));
    let is_closed = |stream: &mut UnixStream| stream.read(&mut [0]).unwrap() == 0;
    assert!(is_closed(&mut UnixStream::connect(publishing.path()).unwrap()));

    for length in [1025, 1 << 60, u64::MAX] {
        let mut stream = subscribers.pop().unwrap();
        stream.write_all(&[&[2][..], &u64::to_be_bytes(length)].concat()).unwrap();
        assert!(is_closed(&mut stream), "{length}");
    }
    let hash = &publishing.node.generate(1)[0];
    assert_eq!(hex::encode(body(&mut subscribers[0]).unwrap()), *hash);
}

#[test]
#[ignore = "slow: cargo test --workspace --test programs too_slow -- --ignored"]
fn a_handshake_is_too_slow_after_30_seconds() {
    let publishing = Publishing::start("hashblock");
    let start = std::time::Instant::now();
    let mut stream = UnixStream::connect(publishing.path()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
    assert!(start.elapsed().as_secs() >= 30);
}

#[test]
fn a_sockets_file_is_taken_over_only_from_a_dead_node() {
    let mut publishing = Publishing::start("hashblock");
    let start = |flag: &str| run(TestNode::stopped().command("redactd").arg(flag), b"");
    start(&format!("-zmqpubrawtx=ipc://{}", publishing.path().display())).assert_fails(1, "in use");
    start("-zmqpubrawtx=127.0.0.1:0").assert_fails(1, "expected tcp://HOST:PORT");
    publishing.node.kill();
    publishing.node.restart();
    publishing.subscribe();
    publishing.node.stop();
    assert!(!publishing.path().exists());
}
