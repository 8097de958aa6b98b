//! What goes into a block.

use std::collections::HashSet;

use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_0, OP_1, OP_CHECKMULTISIG, OP_CHECKSIG, OP_ENDIF, OP_IF};
use redact_primitives::redaction::{Edit, vote};
use redact_primitives::{Amount, CandidateId, MAX_BLOCK_WEIGHT, Witness, script};

use crate::support::*;

#[test]
fn packages_go_by_ancestor_fee_rate() {
    let mut rig = Rig::new();
    let parent = seal(draft(&[rig.coin()], 2, 100));
    rig.accept(parent.clone());
    let (low, middle, high) = (rig.pay(1000), rig.pay(2500), rig.pay(9000));
    let lifter = rig.accept(spend(utxo(&parent, 0), 8000));
    // Below `middle` with its parent, and above once that is paid for.
    let sibling = rig.accept(spend(utxo(&parent, 1), 3000));
    let rider = rig.accept(spend(utxo(&high, 0), 200));

    let block = rig.block(rig.mine(1)[0]);
    let expected = [&high, &parent, &lifter, &sibling, &middle, &low, &rider];
    assert_eq!(ids(&block.transactions[1..]), ids(expected));
    assert_eq!(block.transactions[0].outputs[0].value, Amount::from_sat(5_000_023_800));
    assert!(rig.pool().is_empty());
}

#[test]
fn a_full_block_has_room_for_a_thousand_votes() {
    let mut rig = Rig::new();
    let target = spend_with(rig.coin(), 0, |tx| tx.outputs.extend(vec![data(1); 1000]));
    let funding = seal(draft(&[rig.coin()], 1000, 0));
    rig.mine_only(&[&target, &funding]);
    let edit_txs: Vec<_> = (0..1000)
        .map(|i| {
            let pockets = [redact_primitives::redaction::Pocket::output(i + 1)];
            let edit = rig.node.view().propose_edit(target.txid(), &pockets).unwrap().edit;
            rig.node.set_vote(edit.id(), true).unwrap();
            spend_with(utxo(&funding, i), 0, |tx| tx.outputs.push(output(0, edit.to_script())))
        })
        .collect();
    rig.mine_only(&edit_txs.iter().collect::<Vec<_>>());
    rig.mine(DEPTH);

    for (count, len) in [(11, 90_000), (110, 900)] {
        for _ in 0..count {
            let tx = spend_with(rig.coin(), 2 * len as i64, |tx| tx.outputs.push(data(len)));
            rig.accept(tx);
        }
    }
    let block = rig.block(rig.mine(1)[0]);
    assert_eq!(vote::cast_by(&block.transactions[0]).len(), 1000);
    assert!((MAX_BLOCK_WEIGHT - 12_000..=MAX_BLOCK_WEIGHT).contains(&block.weight()));
    assert!(!rig.pool().is_empty());
}

#[test]
fn a_block_casts_at_most_20_000_votes() {
    let mut rig = Rig::new();
    let (mut coin, mut edit_txs, mut choices) = (rig.coin(), Vec::new(), String::new());
    let target = coin.outpoint.txid;
    for number in 0..20_001_u32 {
        let candidate = CandidateId(sha256(&number.to_le_bytes()));
        let edit = Edit { target, candidate, pockets: Vec::new() };
        let tx = spend_with(coin, 0, |tx| tx.outputs.push(output(0, edit.to_script())));
        coin = utxo(&tx, 0);
        edit_txs.push(tx);
        choices += &format!("{} approve\n", edit.id());
    }
    // These blocks have no room for votes, so the choices come after them.
    for txs in edit_txs.chunks(5001) {
        rig.mine_only(&txs.iter().collect::<Vec<_>>());
    }
    // The file is written at once, since `set_vote` waits for the disk each time.
    let rig = rig.restart(|config| {
        std::fs::write(config.dir.join("choices.txt"), choices).unwrap();
    });
    // The next block is the only one in the windows of all four.
    rig.mine(DEPTH);
    let block = rig.block(rig.mine(1)[0]);
    assert_eq!(vote::cast_by(&block.transactions[0]).len(), 20_000);
}

/// Adds five transactions to the pool, whose signature operations each cost `cost`.
fn accept_five_costing(rig: &mut Rig, cost: usize) {
    let mut bare_multisig = vec![OP_1];
    script::push_data(&mut bare_multisig, &[2; 33]);
    bare_multisig.extend([OP_1, OP_CHECKMULTISIG]);
    for _ in 0..5 {
        let costly = vec![output(1000, bare_multisig.clone()); cost / 80];
        let tx = spend_with(rig.coin(), 300_000, |tx| tx.outputs.extend(costly));
        assert_eq!(rig.entry(&rig.accept(tx)).sigop_cost, cost);
    }
}

#[test]
fn a_block_stops_at_the_limit_on_signature_operations() {
    let mut rig = Rig::new();
    accept_five_costing(&mut rig, 16_000);
    assert_eq!((rig.mine_pool().len(), rig.mine_pool().len()), (4, 1));
}

#[test]
fn a_template_keeps_a_signature_operation_cost_of_400_free() {
    let mut rig = Rig::new();
    let one_check = [OP_0, OP_IF, OP_CHECKSIG, OP_ENDIF, OP_1];
    let coin = rig.coin_of(p2wsh(&one_check));
    accept_five_costing(&mut rig, (80_000 - 400) / 5);
    assert_eq!(rig.node.block_template().transactions.len(), 5);

    let tx = spend_with(coin, 1000, |tx| tx.inputs[0].witness = Witness::from_iter([one_check]));
    assert_eq!(rig.entry(&rig.accept(tx)).sigop_cost, 1);
    assert_eq!(rig.node.block_template().transactions.len(), 5);
}

#[test]
fn a_template_keeps_8000_weight_units_free() {
    // Each transaction weighs one more than a multiple of four, so the total decides their number.
    for (total, count) in [(4_000_000 - 8000, 12), (4_000_000 - 7999, 13)] {
        let mut rig = Rig::new();
        let each = total / count / 4 * 4 + 1;
        for weight in [vec![each; count - 1], vec![total - (count - 1) * each]].concat() {
            let coin = rig.coin();
            let carrying = |len| spend_with(coin, 200_000, |tx| tx.outputs.push(data(len)));
            let tx = carrying(70_000 + (weight - carrying(70_000).weight()) / 4);
            assert_eq!(rig.accept(tx).weight(), weight);
        }
        assert_eq!(rig.node.block_template().transactions.len(), 12, "{total}");
    }
}

#[test]
fn the_time_is_now_or_just_past_the_median() {
    let rig = Rig::new();
    let time_of_next = || rig.block(rig.mine(1)[0]).header.time;
    let median = rig.node.view().tip().median_time;
    assert!(u64::from(median) > START);
    assert_eq!(time_of_next(), median + 1);
    rig.set_time(START + 5000);
    assert_eq!(u64::from(time_of_next()), START + 5000);

    rig.set_time(START - 8000);
    let error = rig.node.generate(1, &anyone(), u64::MAX).unwrap_err();
    assert!(error.to_string().contains("time-too-new"), "{error}");
}

#[test]
fn the_coinbase_starts_with_its_height() {
    let rig = Rig::new();
    let block = rig.block(rig.mine(26)[25]);
    assert_eq!(block.transactions[0].inputs[0].script_sig, [2, 128, 0, OP_0]);
}

#[test]
fn mining_ends_when_the_tries_run_out() {
    let rig = Rig::new();
    let mined = rig.node.generate(100, &anyone(), 10).unwrap();
    assert!(mined.len() <= 10);
    assert_eq!(rig.height(), 102 + mined.len() as u32);
}

#[test]
fn an_invalidated_block_is_not_mined_again() {
    let rig = Rig::new();
    let first = rig.mine(1)[0];
    rig.invalidate(first);
    assert_ne!(rig.mine(1)[0], first);
    assert_eq!(rig.height(), 103);
}

#[test]
fn miners_at_once_all_extend_one_chain() {
    let rig = Rig::new();
    let mined: HashSet<_> = std::thread::scope(|scope| {
        let miners: Vec<_> = (0..4).map(|_| scope.spawn(|| rig.mine(25))).collect();
        miners.into_iter().flat_map(|miner| miner.join().unwrap()).collect()
    });
    assert_eq!((mined.len(), rig.height()), (100, 202));
}
