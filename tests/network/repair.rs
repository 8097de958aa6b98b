//! A stored body that the disk has damaged.

use std::fs;

use redact_harness::{Value, json, wait_until};

use crate::support::liar::Liar;
use crate::support::socket::{extend, genesis};
use crate::support::*;

#[test]
fn it_is_fetched_from_the_first_peer_that_has_it_though_none_is_ahead() {
    let mut chain = genesis();
    [PAYLOAD, b"", b"", b""].into_iter().for_each(|data| extend(&mut chain, data));
    let hash = chain[1].hash();
    let mut node = newcomer(&[Liar::new(&chain).listen()], &[]);
    wait_for_block(&node, &chain[4]);
    node.stop();
    for file in node.files_containing(PAYLOAD).iter().map(|file| node.datadir().join(file)) {
        let mut bytes = fs::read(&file).unwrap();
        let at = bytes.windows(PAYLOAD.len()).position(|window| window == PAYLOAD).unwrap();
        bytes[at] ^= 1;
        fs::write(file, bytes).unwrap();
    }
    node.restart_with(&POLICY);
    assert_eq!(node.try_call("getblock", json!([hash])).unwrap_err().code.0, -20);

    let mut lacking = Liar::new(&chain);
    lacking.answers.remove(&hash);
    node.call("addnode", json!([lacking.listen(), "onetry"]));
    let has_refused = |peer: &Value| peer["bytesrecv_per_msg"]["notfound"].is_u64();
    wait_until("a notfound", || node.peers().iter().any(has_refused));
    node.call("addnode", json!([Liar::new(&chain).listen(), "onetry"]));
    wait_until("a good copy", || node.try_call("getblock", json!([hash])).is_ok());
    assert_eq!(node.call("verifychain", json!([4, 0])), true);
}
