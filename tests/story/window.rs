//! Which votes count, and when they take effect, at the real parameters.

use redact_harness::json;

use crate::outsider::mine_votes;
use crate::steps::*;

#[test]
fn it_takes_513_votes_inside_the_window_and_the_block_that_decides() {
    let node = funded(&[], 4);
    let data = ["enough votes", "one vote short", "one vote early", "one vote late"];
    let txids = data.map(|data| node.send_data(data.as_bytes()));
    node.generate(1);
    let target_height = node.height();
    let ids = txids.each_ref().map(|txid| propose(&node, txid));
    let [enough, _, early, late] = ids.each_ref().map(String::as_str);
    node.generate(1);

    let edit_height = node.height();
    let (start, end, decision) = (edit_height + 7, edit_height + 1030, edit_height + 1036);
    let timetable = ["windowstart", "windowend", "decisionheight", "threshold"]
        .map(|key| proposal(&node, enough)[key].take());
    assert_eq!(json!(timetable), json!([start, end, decision, 513]));

    mine_to(&node, start - 2);
    assert_tally(&node, early, "pending", 0);
    mine_votes(&node, &[early]);
    assert_tally(&node, early, "voting", 0);

    // The window's first 512 blocks vote for all four, and its last for one.
    ids.iter().for_each(|id| vote(&node, id, true));
    mine_to(&node, start + 511);
    ids.iter().for_each(|id| vote(&node, id, false));
    mine_to(&node, end - 1);
    mine_votes(&node, &[enough]);
    mine_votes(&node, &[late]);

    mine_to(&node, decision - 1);
    for (((id, txid), data), votes) in ids.iter().zip(&txids).zip(data).zip([513, 512, 512, 512]) {
        assert_tally(&node, id, "voting", votes);
        assert_eq!(proposal(&node, id)["erased"], false);
        assert!(serves(&node, txid, data.as_bytes()));
        assert!(!node.files_containing(data.as_bytes()).is_empty());
    }
    let header = header_at(&node, target_height);
    assert_eq!(header["merkleroot"], header["oldmerkleroot"]);

    node.generate(1);
    assert_tally(&node, enough, "applied", 513);
    assert!(!serves(&node, &txids[0], data[0].as_bytes()));
    assert_ne!(header_at(&node, target_height)["merkleroot"], header["merkleroot"]);
    assert_erased(&node, enough, data[0].as_bytes());
    for ((id, txid), data) in ids.iter().zip(&txids).zip(data).skip(1) {
        assert_tally(&node, id, "rejected", 512);
        assert!(serves(&node, txid, data.as_bytes()));
    }
    assert_chain_verifies(&node);
}
