//! What the stories share.

pub(crate) mod anyone;
pub(crate) mod liar;
pub(crate) mod proxy;
pub(crate) mod socket;

use std::net::SocketAddr;

use redact_harness::{TestNode, Value, json, text, wait_for, wait_until};
use redact_primitives::Block;

/// Depth 1 and a window of 5: three votes approve.
pub(crate) const POLICY: [&str; 2] = ["-redactdepth=1", "-redactwindow=5"];
pub(crate) const WINDOW: u64 = 5;
/// The blocks from an editTx to its decision.
pub(crate) const SPAN: u64 = 7;
/// So that no load on the machine makes a node turn to a peer that it likes less.
pub(crate) const PATIENT: &str = "-peertimeout=3600";
/// Makes a node mine plain blocks, in which a forged payment is not found out at once.
pub(crate) const PLAIN: &str = "-commitpayments=0";
pub(crate) const PAYLOAD: &[u8] = b"a harmful text that the network must forget";

pub(crate) fn start(flags: &[&str]) -> TestNode {
    TestNode::start(&[&POLICY, flags].concat())
}

/// A node with nothing but genesis, that stays connected to `peers`.
pub(crate) fn newcomer(peers: &[SocketAddr], flags: &[&str]) -> TestNode {
    let connects: Vec<_> = peers.iter().map(|peer| format!("-connect={peer}")).collect();
    start(&connects.iter().map(String::as_str).chain(flags.iter().copied()).collect::<Vec<_>>())
}

/// A node with coins to spend.
pub(crate) fn funded() -> TestNode {
    funded_with(&[])
}

pub(crate) fn funded_with(flags: &[&str]) -> TestNode {
    let node = start(flags);
    node.generate(103);
    node
}

/// Proposes to cut `pockets` from `txid`, and gives the proposal's id and its editTx's.
pub(crate) fn propose(node: &TestNode, txid: &str, pockets: Value) -> (String, String) {
    let proposal = node.call("proposeredaction", json!([txid, pockets]));
    (text(&proposal["id"]), text(&proposal["edittxid"]))
}

/// Takes a proposal through its vote on a node that mines alone.
pub(crate) fn redact(node: &TestNode, txid: &str, pockets: Value) -> String {
    let (id, _) = propose(node, txid, pockets);
    node.call("voteredaction", json!([id]));
    node.generate(1 + SPAN);
    node.wait_until_erased(&id);
    id
}

pub(crate) fn redaction(node: &TestNode, id: &str) -> Value {
    node.call("getredaction", json!([id]))
}

/// Checks the tips, every block's two roots, the UTXO sets and the proposals.
pub(crate) fn assert_agree(node: &TestNode, other: &TestNode) {
    node.wait_for_tip_of(other);
    let state = |node: &TestNode| {
        let roots = |height| {
            let hash = node.call("getblockhash", json!([height]));
            let header = node.call("getblockheader", json!([hash]));
            [text(&header["merkleroot"]), text(&header["oldmerkleroot"])]
        };
        let outcome =
            |it: &Value| ["id", "status", "votes", "decisionheight"].map(|key| it[key].clone());
        let proposals = node.call("listredactions", json!([]));
        (
            // The blocks before hold only their coinbases.
            (100..=node.height()).map(roots).collect::<Vec<_>>(),
            text(&node.call("gettxoutsetinfo", json!([]))["hash_serialized_3"]),
            proposals.as_array().unwrap().iter().map(outcome).collect::<Vec<_>>(),
        )
    };
    assert_eq!(state(node), state(other));
}

pub(crate) fn assert_erased(node: &TestNode, id: &str) {
    node.wait_until_erased(id);
    assert_eq!(redaction(node, id)["status"], "applied");
    assert_eq!(node.files_containing(PAYLOAD), Vec::<std::path::PathBuf>::new());
}

/// Waits for a warning that holds all of `parts`, in both RPCs and in the log.
pub(crate) fn wait_for_warning(node: &TestNode, parts: &[&str]) {
    let warning = |method| {
        let warnings = node.call(method, json!([]))["warnings"].as_array().unwrap().clone();
        warnings.iter().map(text).find(|warning| parts.iter().all(|part| warning.contains(part)))
    };
    wait_for(&parts.join(" … "), || warning("getblockchaininfo"));
    let warning = wait_for(&parts.join(" … "), || warning("getnetworkinfo"));
    wait_for_log(node, &warning);
}

pub(crate) fn wait_for_log(node: &TestNode, text: &str) {
    wait_until(text, || node.log().contains(text));
}

pub(crate) fn wait_for_block(node: &TestNode, tip: &Block) {
    wait_until("the tip", || node.call("getbestblockhash", json!([])) == json!(tip.hash()));
}

pub(crate) fn wait_for_peers(node: &TestNode, count: usize) {
    wait_until("the number of peers", || node.call("getconnectioncount", json!([])) == count);
}

pub(crate) fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

/// The bound that `docs/network.md` states for a small chain and one hostile peer.
pub(crate) fn assert_memory_is_bounded(node: &mut TestNode) {
    if cfg!(target_os = "linux") {
        let peak = node.peak_megabytes();
        println!("peak memory: {peak} MB");
        assert!(peak < 200, "{peak} MB");
    }
}
