//! `getblockstats` and `getchaintxstats`.

use super::*;

#[test]
fn a_blocks_statistics_are_those_as_mined() {
    let scene = Scene::new();
    let (node, target) = (&scene.node, &scene.target);
    let stats = node.call("getblockstats", json!([102]));
    let outputs =
        Vec::from_iter(block(node, &scene.block).txdata.into_iter().flat_map(|tx| tx.output));
    let size = |output: &TxOut| serialize(output).len() + 41;
    let (weight, coin) = (target.weight().to_wu(), size(&target.output[0]));
    let expected = json!({
        "blockhash": scene.block, "height": 102, "txs": 2, "ins": 1, "outs": outputs.len(),
        "totalfee": 1000, "minfee": 1000, "medianfee": 1000, "avgfeerate": 4000 / weight,
        "feerate_percentiles": vec![4000 / weight; 5], "subsidy": 5_000_000_000_u64,
        "total_out": 4_999_999_000_u64, "total_size": target.total_size(), "swtxs": 1,
        "swtotal_weight": weight, "utxo_increase": outputs.len() - 1, "utxo_increase_actual": 1,
        "utxo_size_inc": outputs.iter().map(size).sum::<usize>() - coin, "utxo_size_inc_actual": coin,
    });
    assert_has(&stats, expected);
    scene.redact(json!(null));
    assert_eq!(node.call("getblockstats", json!([scene.block])), stats);

    let chosen =
        node.call("getblockstats", json!([0, ["utxo_size_inc", "minfee", "utxo_increase_actual"]]));
    assert_eq!(chosen.to_string(), r#"{"minfee":0,"utxo_increase_actual":0,"utxo_size_inc":117}"#);
    node.assert_fails("getblockstats", json!([1, ["x"]]), -8, "Invalid selected statistic 'x'");
    node.assert_fails("getblockstats", json!([-1]), -8, "Target block height -1 is negative");
    node.assert_fails("getblockstats", json!([112]), -8, "112 after current tip 111");
    node.call("invalidateblock", json!([scene.block]));
    node.assert_fails("getblockstats", json!([scene.block]), -1, "Undo data not available");
    node.assert_fails("getchaintxstats", json!([1, scene.block]), -8, "not in main chain");
}

#[test]
fn the_rate_of_transactions_goes_by_median_times() {
    let node = TestNode::start(&[]);
    for step in 1..=20 {
        node.call("setmocktime", json!([1_700_000_000 + 600 * step]));
        mine(&node, 1);
    }
    let expected = json!({
        "time": 1_700_012_000, "txcount": 21, "window_final_block_hash": hash_at(&node, 20),
        "window_final_block_height": 20, "window_block_count": 5, "window_interval": 3000,
        "window_tx_count": 5, "txrate": 1.0 / 600.0,
    });
    assert_eq!(node.call("getchaintxstats", json!([5])).to_string(), expected.to_string());
    assert_eq!(node.call("getchaintxstats", json!([]))["window_tx_count"], 19);
    let first = node.call("getchaintxstats", json!({"blockhash": hash_at(&node, 1)}));
    assert!(first["txcount"] == 2 && fields(&first).ends_with("window_block_count"), "{first}");
    node.assert_fails("getchaintxstats", json!([20]), -8, "Invalid block count");
}
