//! Each rule at its limit, and one step beyond.

use bitcoin_hashes::{Hash, hash160};
use redact_node::mempool::RejectionKind::*;
use redact_node::mempool::{FeeRate, dust_threshold};
use redact_primitives::opcodes::*;
use redact_primitives::{Amount, Transaction, Witness, script};

use crate::support::*;

const ANCHOR: [u8; 4] = [OP_1, 2, 0x4e, 0x73];

fn p2sh(redeem_script: &[u8]) -> Vec<u8> {
    [&[OP_HASH160, 20][..], hash160::Hash::hash(redeem_script).as_ref(), &[OP_EQUAL]].concat()
}

fn push(bytes: &[u8]) -> Vec<u8> {
    let mut script = Vec::new();
    script::push_data(&mut script, bytes);
    script
}

/// A script that succeeds, with signature checks in a branch that it does not take.
fn with_sigops(count: usize) -> Vec<u8> {
    let multisigs = [OP_16, OP_CHECKMULTISIG].repeat(count / 16);
    [&[OP_0, OP_IF], &multisigs[..], &vec![OP_CHECKSIG; count % 16], &[OP_ENDIF, OP_1]].concat()
}

fn unlock(tx: &mut Transaction, script_sig: &[u8], witness: &[&[u8]]) {
    for input in &mut tx.inputs {
        (input.script_sig, input.witness) = (script_sig.to_vec(), witness.iter().collect());
    }
}

/// Spends `count` confirmed coins that have `script_pubkey`.
fn spend_many(rig: &mut Rig, script_pubkey: &[u8], count: u32) -> Transaction {
    let mut funding = draft(&[rig.coin()], count as usize, 0);
    funding.outputs.iter_mut().for_each(|output| output.script_pubkey = script_pubkey.to_vec());
    let funding = seal(funding);
    rig.mine_only(&[&funding]);
    draft(&(0..count).map(|vout| utxo(&funding, vout)).collect::<Vec<_>>(), 1, 20_000)
}

#[test]
fn version_and_size() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let versioned = |version| spend_with(coin, 1000, |tx| tx.version = version);
    (1..=3).for_each(|version| rig.allows(&versioned(version)));
    for version in [0, 4, u32::MAX] {
        rig.refuses(&versioned(version), NonStandard, "version");
    }

    let padded = |len| spend_with(coin, 20_000, |tx| tx.outputs.push(data(len)));
    assert_eq!(padded(99_885).weight(), 399_997);
    rig.allows(&padded(99_885));
    rig.refuses(&padded(99_886), NonStandard, "tx-size");

    let tiny = |len| spend_with(coin, 0, |tx| tx.outputs = vec![data(len)]);
    assert_eq!(tiny(3).base_size(), 65);
    rig.allows(&tiny(3));
    rig.refuses(&tiny(2), NonStandard, "tx-size-small");
}

#[test]
fn script_sigs_are_short_pushes() {
    let mut rig = Rig::new();
    let redeem = [OP_2DROP, OP_2DROP, OP_1];
    let coin = rig.coin_of(p2sh(&redeem));
    let with = |script_sig: &[u8]| spend_with(coin, 1000, |tx| unlock(tx, script_sig, &[]));
    let long = |last| [push(&[7; 520]).repeat(3), push(&vec![7; last]), push(&redeem)].concat();
    rig.allows(&with(&long(75)));
    rig.refuses(&with(&long(76)), NonStandard, "scriptsig-size");
    rig.refuses(&with(&[OP_NOP]), NonStandard, "scriptsig-not-pushonly");
}

#[test]
fn outputs_follow_a_template() {
    let mut rig = Rig::new();
    let coin = rig.coin();
    let paying = |script| spend_with(coin, 1000, |tx| tx.outputs[0].script_pubkey = script);
    let multisig = |keys: u8| {
        [&[OP_1][..], &push(&[2; 33]).repeat(keys.into()), &[OP_1 - 1 + keys, OP_CHECKMULTISIG]]
            .concat()
    };
    for standard in [multisig(3), [&[OP_16][..], &push(&[1; 40])].concat(), p2sh(b"")] {
        rig.allows(&paying(standard));
    }
    for odd in [multisig(4), vec![OP_1; 9], [&[OP_RETURN][..], &[OP_NOP; 9]].concat()] {
        rig.refuses(&paying(odd), NonStandard, "scriptpubkey");
    }
    let rig = rig.restart(|config| config.mempool.permit_bare_multisig = false);
    rig.refuses(&paying(multisig(1)), NonStandard, "bare-multisig");
    rig.allows(&paying(p2sh(&multisig(1))));
}

#[test]
fn data_outputs_share_one_budget() {
    let mut rig = Rig::with(|config| config.data_carrier_size = 100);
    let coin = rig.coin();
    let carrying = |last| spend_with(coin, 1000, |tx| tx.outputs.extend([data(48), data(last)]));
    rig.allows(&carrying(48));
    rig.refuses(&carrying(49), NonStandard, "datacarrier");
}

#[test]
fn dust_is_refused_in_a_transaction_that_pays() {
    let rate = FeeRate::from_sat_per_kvb(3000);
    let p2pkh = [&[OP_DUP, OP_HASH160, 20][..], &[0; 20], &[OP_EQUALVERIFY, OP_CHECKSIG]].concat();
    let thresholds =
        [&p2pkh[..], &anyone(), &ANCHOR, &[OP_RETURN]].map(|s| dust_threshold(s, rate));
    assert_eq!(thresholds, [546, 330, 240, 0].map(Amount::from_sat));

    let mut rig = Rig::new();
    let coin = rig.coin();
    let with = |value| spend_with(coin, 1000, |tx| tx.outputs.push(output(value, anyone())));
    rig.allows(&with(330));
    rig.refuses(&with(329), NonStandard, "dust");
}

#[test]
fn one_dust_output_is_allowed_without_a_fee_if_a_child_must_sweep_it() {
    let mut rig = Rig::with(|config| config.min_relay_fee = FeeRate::ZERO);
    let coin = rig.coin();
    let with =
        |count| spend_with(coin, 0, |tx| tx.outputs.extend(vec![output(0, anyone()); count]));
    rig.refuses(&with(2), NonStandard, "dust");
    let parent = rig.accept(with(1));
    assert!(rig.node.block_template().transactions.is_empty());

    rig.refuses(&spend(utxo(&parent, 0), 1000), Policy, "missing-ephemeral-spends");
    let child = rig.accept(seal(draft(&[utxo(&parent, 0), utxo(&parent, 1)], 1, 1000)));
    assert_eq!(rig.mine_pool(), ids([&parent, &child]));
}

#[test]
fn inputs_spend_known_templates() {
    let mut rig = Rig::new();
    let mut spending = |script_pubkey: Vec<u8>, script_sig: &[u8]| {
        spend_with(rig.coin_of(script_pubkey), 1000, |tx| unlock(tx, script_sig, &[]))
    };
    let allowed =
        [spending(ANCHOR.to_vec(), &[]), spending(p2sh(&with_sigops(15)), &push(&with_sigops(15)))];
    let refused = [
        spending(vec![OP_1], &[]),
        spending(vec![OP_2, 2, 1, 1], &[]),
        spending(p2sh(&with_sigops(16)), &push(&with_sigops(16))),
        spending(p2sh(&[OP_1]), &[]),
    ];
    allowed.iter().for_each(|tx| rig.allows(tx));
    for tx in &refused {
        rig.refuses(tx, NonStandard, "bad-txns-nonstandard-inputs");
    }
}

#[test]
fn signature_operations_are_limited_and_paid_for() {
    let mut rig = Rig::new();
    let mut legacy = |inputs| {
        let mut tx = spend_many(&mut rig, &p2sh(&with_sigops(10)), inputs);
        unlock(&mut tx, &push(&with_sigops(10)), &[]);
        seal(tx)
    };
    let (most, too_many) = (legacy(250), legacy(251));
    rig.allows(&most);
    rig.refuses(&too_many, NonStandard, "bad-txns-nonstandard-inputs");

    let mut segwit = |inputs| {
        let mut tx = spend_many(&mut rig, &p2wsh(&with_sigops(1600)), inputs);
        unlock(&mut tx, &[], &[&with_sigops(1600)]);
        seal(tx)
    };
    let (most, too_many) = (segwit(10), segwit(11));
    assert_eq!(rig.entry(&rig.accept(most)).vsize, 80_000);
    rig.refuses(&too_many, NonStandard, "bad-txns-too-many-sigops");
}

#[test]
fn segwit_v0_witnesses_are_bounded() {
    let mut rig = Rig::new();
    let mut spending = |items: usize, item_size: usize, padding: usize| {
        let skipped = [&[OP_0, OP_IF][..], &vec![OP_1; padding], &[OP_ENDIF]].concat();
        let script = [skipped, vec![OP_DROP; items], vec![OP_1]].concat();
        let coin = rig.coin_of(p2wsh(&script));
        let stack = vec![vec![7; item_size]; items].into_iter().chain([script]);
        spend_with(coin, 5000, |tx| tx.inputs[0].witness = Witness::from_iter(stack))
    };
    let most = spending(100, 80, 3496);
    let beyond = [spending(101, 80, 0), spending(1, 81, 0), spending(100, 80, 3497)];
    rig.allows(&most);
    for tx in &beyond {
        rig.refuses(tx, NonStandard, "bad-witness-nonstandard");
    }
}

#[test]
fn other_witnesses_carry_nothing_needless() {
    let mut rig = Rig::new();
    let taproot = rig.coin_of([&[OP_1][..], &push(&[2; 32])].concat());
    let (anchor, legacy) = (rig.coin_of(ANCHOR.to_vec()), rig.coin_of(p2sh(&[OP_1])));
    let with = |coin, script_sig: &[u8], witness: &[&[u8]]| {
        spend_with(coin, 1000, |tx| unlock(tx, script_sig, witness))
    };
    for tx in [
        with(anchor, &[], &[b"x"]),
        with(legacy, &push(&[OP_1]), &[b"x"]),
        with(taproot, &[], &[&[1; 64], &[0x50]]),
        with(taproot, &[], &[&[1; 81], &[OP_1], &[0xc0; 33]]),
    ] {
        rig.refuses(&tx, NonStandard, "bad-witness-nonstandard");
    }
    let small_enough = with(taproot, &[], &[&[1; 80], &[OP_1], &[0xc0; 33]]);
    let rejection = rig.node.mempool().test_accept(&small_enough).unwrap_err();
    assert!(rejection.reason().starts_with("mempool-script-verify-flag-failed"));
}

#[test]
fn standardness_can_be_turned_off() {
    let mut rig = Rig::with(|config| config.require_standard = false);
    let tx = spend_with(rig.coin(), 100_000, |tx| {
        tx.version = 9;
        tx.outputs.extend([data(900_000), output(1, vec![OP_1])]);
    });
    rig.accept(tx.clone());
    assert_eq!(rig.mine_pool(), [tx.txid()]);
}
