//! Figure 1 of the paper: B_j, another block, the proposal, and a voting period of four blocks
//! of which all but the second vote.

use bitcoin::Block;
use redact_harness::{json, text};

use crate::outsider::{decode, vote_output};
use crate::steps::*;

const DATA: &[u8] = b"the content of B_j";

#[test]
fn three_votes_of_four_put_the_candidate_in_the_blocks_place() {
    let node = funded(&["-redactdepth=0", "-redactwindow=4", "-redactthreshold=3"], 1);
    let txid = node.send_data(DATA);
    node.generate(2);
    let j = node.height() - 1;
    let before = header_at(&node, j);
    let id = propose(&node, &txid);
    node.generate(1);

    for (votes_so_far, approves) in [(0, true), (1, false), (1, true), (2, true)] {
        // (a) The candidate waits in the pool, and the chain is as it was mined.
        assert_tally(&node, &id, "voting", votes_so_far);
        assert!(node.call("getcandidate", json!([id])).to_string().contains(&hex::encode(DATA)));
        assert_eq!(header_at(&node, j)["merkleroot"], before["merkleroot"]);

        vote(&node, &id, approves);
        let block: Block = decode(&node.call("getblock", json!([node.generate(1)[0], 0])));
        assert_eq!(block.txdata[0].output.contains(&vote_output(&id)), approves);
    }

    // (b) The candidate has left the pool for the chain.
    assert_tally(&node, &id, "applied", 3);
    assert!(!serves(&node, &txid, DATA));
    assert!(node.try_call("getcandidate", json!([id])).is_err());

    // The next block's link holds for the old root, and is broken for the new one.
    let (after, link) = (header_at(&node, j), text(&header_at(&node, j + 1)["previousblockhash"]));
    let mut header: bitcoin::block::Header =
        decode(&node.call("getblockheader", json!([after["hash"], false])));
    for (root, holds) in [("oldmerkleroot", true), ("merkleroot", false)] {
        header.merkle_root = text(&after[root]).parse().unwrap();
        assert_eq!(header.block_hash().to_string() == link, holds, "{root}");
    }
    assert_chain_verifies(&node);
}
