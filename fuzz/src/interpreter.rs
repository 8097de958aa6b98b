//! Runs any script on any stack, in each kind of output. Nothing may panic, dropping flags may
//! not turn success into failure, and a spend that is valid stays so when an output and its
//! witness are cut. Its redacted block is then edited, decoded and verified again, as if a peer had
//! forged it. If the block is committed, no forgery that passes may change a payment.
//!
//! An input is: the kind of output and of block, two sets of flags, the edits after a length byte,
//! a count of stack items, each item after a length byte, and the script.

use std::sync::Arc;

use bitcoin_hashes::{Hash, hash160};
use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::hashes::{Sha256, sha256};
use redact_primitives::opcodes::{OP_0, OP_1, OP_EQUAL, OP_HASH160};
use redact_primitives::redaction::{Pocket, cut_with_witnesses, default_pockets_with_witnesses};
use redact_primitives::{
    Amount, Block, Coin, Decode, DecodeError, Encode, Header, Height, OutPoint, ProposalId,
    SealedTx, Transaction, TxIn, TxOut, payments, script,
};
use redact_script::taproot::{ANNEX_TAG, TAPSCRIPT_LEAF_VERSION, leaf_hash};
use redact_script::{Flags, TxVerifier, derive_residue, sigop_cost};
use secp256k1::constants::GENERATOR_X;
use secp256k1::{Scalar, XOnlyPublicKey};

use crate::edits;

/// Set in the kind, this gives a taproot spend an annex.
const WITH_ANNEX: u8 = 1 << 3;
/// Set in the kind, this puts the spend in a committed block.
const COMMITTED: u8 = 1 << 4;

/// Checks one input.
pub fn check(bytes: &[u8]) {
    let _ = run(Reader::new(bytes));
}

fn run(mut reader: Reader<'_>) -> Result<(), DecodeError> {
    let kind: u8 = reader.read()?;
    let flags = Flags::from_bits_truncate(reader.read()?) | Flags::P2SH;
    // `SIGHASH_TXID` is a hard fork, and `CLEANSTACK` is a soft fork only on top of the others.
    let dropped = Flags::from_bits_truncate(reader.read()?) - Flags::SIGHASH_TXID - Flags::P2SH;
    let len: u8 = reader.read()?;
    let edits = reader.take(usize::from(len % 32))?;
    let mut items = Vec::new();
    for _ in 0..reader.read::<u8>()? {
        let len: u8 = reader.read()?;
        items.push(reader.take(len.into())?);
    }
    let (input, script_pubkey) = spend(kind, &items, reader.rest());

    let output = |script_pubkey| TxOut { value: Amount::ONE_BTC, script_pubkey };
    let spent = [Coin { output: output(script_pubkey), height: Height(1), is_coinbase: false }];
    let tx = SealedTx::new(Transaction {
        version: 2,
        inputs: vec![TxIn { sequence: 10, ..input }],
        outputs: vec![output(script::op_return(b"data")), output(script::op_return(b"more"))],
        lock_time: 10,
    });
    let verify = |tx, flags| TxVerifier::new(tx, &spent).verify_input(0, flags);

    if verify(&tx, flags).is_ok() {
        assert_eq!(verify(&tx, flags - dropped - Flags::CLEANSTACK), Ok(()));
    }
    let residue = derive_residue(&tx, &spent);
    assert_eq!(residue.as_ref().err().map(|e| e.error), verify(&tx, Flags::CONSENSUS).err());
    if let Ok(residue) = residue {
        let mut chosen = default_pockets_with_witnesses(&tx, &spent);
        chosen.retain(|&pocket| pocket != Pocket::output(1));
        let redacted = cut_with_witnesses(&tx, &spent, &chosen, &[], residue);
        let redacted = redacted.expect("the default pockets hold data");
        assert_eq!(verify(&redacted, Flags::CONSENSUS), Ok(()));
        assert_eq!(sigop_cost(&redacted, &spent), sigop_cost(&tx, &spent));
        assert_eq!(redacted.weight(), tx.weight());
        check_forgery(&redacted_block(redacted, kind & COMMITTED != 0), &spent, edits);
    }
    Ok(())
}

/// A block of `redacted` and a coinbase whose scriptSig is cut.
fn redacted_block(redacted: SealedTx, committed: bool) -> Block {
    let others = vec![Arc::new(redacted)];
    let input = TxIn { prevout: OutPoint::NULL, script_sig: vec![OP_1, OP_0], ..TxIn::default() };
    let outputs = vec![TxOut { value: Amount::ONE_BTC, script_pubkey: vec![OP_1] }];
    let mut coinbase = Transaction { inputs: vec![input], outputs, ..Transaction::default() };
    payments::commit(&mut coinbase, payments::root(&others).expect("a cut keeps its hashes"));
    let coinbase = SealedTx::new(coinbase);
    let coinbase = cut_with_witnesses(&coinbase, &[], &[Pocket::COINBASE], &[], Default::default());
    let coinbase = Arc::new(coinbase.expect("the scriptSig holds data"));

    let version = if committed { Header::COMMITTED_VERSION } else { 0 };
    let block =
        Block::assemble(Header { version, ..Header::default() }, [vec![coinbase], others].concat());
    Block { hints: vec![Height(2), Height(3)], ..block }
}

/// The coins that `block` spends, and those that it makes.
fn coins_of(block: &Block) -> (Vec<OutPoint>, Vec<(OutPoint, TxOut)>) {
    let (mut spent, mut made) = (Vec::new(), Vec::new());
    for tx in &block.transactions {
        spent.extend(tx.inputs.iter().map(|input| input.prevout));
        let outpoints = (0..).map(|vout| OutPoint { txid: tx.txid(), vout });
        made.extend(outpoints.zip(tx.outputs.iter().cloned()));
    }
    made.retain(|(_, output)| !script::is_unspendable(&output.script_pubkey));
    (spent, made)
}

fn check_forgery(honest: &Block, spent: &[Coin], edits: &[u8]) {
    let bytes = edits::apply(edits, honest.to_bytes());
    let Ok(forged) = Block::from_bytes(&bytes) else { return assert!(!edits.is_empty()) };
    assert_eq!(forged.to_bytes(), bytes);
    assert!(forged.weight() >= forged.base_size());
    let keeps_commitment = payments::verify(&forged).is_ok();
    assert!(keeps_commitment || !edits.is_empty());
    let is_same_block = forged.hash() == honest.hash() && forged.old_tree() == honest.old_tree();
    if honest.header.is_committed() && is_same_block && keeps_commitment {
        assert_eq!(coins_of(&forged), coins_of(honest));
    }

    for tx in forged.transactions.iter().skip(1).filter(|tx| tx.inputs.len() == spent.len()) {
        let verdict = |tx: &SealedTx| TxVerifier::new(tx, spent).verify_input(0, Flags::CONSENSUS);
        assert!(verdict(tx).is_ok() || !edits.is_empty());
        sigop_cost(tx, spent);
        let Some(record) = tx.record() else { continue };
        let history = [&record.history[..], &[ProposalId::default()]].concat();
        let chosen = default_pockets_with_witnesses(tx, spent);
        if let Ok(again) = cut_with_witnesses(tx, spent, &chosen, &history, record.residue.clone())
        {
            assert_eq!((again.txid(), again.weight()), (tx.txid(), tx.weight()));
            assert!(verdict(&again).is_ok() || !edits.is_empty());
        }
    }
}

/// An input that runs `script` on `items`, and the output script that it spends.
fn spend(kind: u8, items: &[&[u8]], script: &[u8]) -> (TxIn, Vec<u8>) {
    let input = |pushed: &[&[u8]], witness: &[&[u8]]| {
        let mut script_sig = Vec::new();
        pushed.iter().for_each(|item| script::push_data(&mut script_sig, item));
        TxIn { script_sig, witness: witness.iter().collect(), ..TxIn::default() }
    };
    let p2sh = |script| [&[OP_HASH160, 20], &hash160::Hash::hash(script)[..], &[OP_EQUAL]].concat();
    let p2wsh = [&[OP_0, 32], &sha256(script)[..]].concat();
    let with_script = [items, &[script]].concat();
    match kind % 8 {
        0 => (input(items, &[]), script.to_vec()),
        1 => (input(&[], items), script.to_vec()),
        2 => (TxIn { script_sig: items.concat(), ..TxIn::default() }, script.to_vec()),
        3 => (input(&with_script, &[]), p2sh(script)),
        4 => (input(&[], &with_script), p2wsh),
        5 => (input(&[&p2wsh], &with_script), p2sh(&p2wsh)),
        6 => (input(&[script], items), p2sh(script)),
        _ => {
            let (control, script_pubkey) = one_leaf_tree(script);
            let mut input = input(&[], &[&with_script[..], &[&control]].concat());
            if kind & WITH_ANNEX != 0 {
                input.witness.push([ANNEX_TAG, 1, 2]);
            }
            (input, script_pubkey)
        }
    }
}

/// The control block and the output script.
fn one_leaf_tree(script: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let mut hasher = Sha256::tagged("TapTweak");
    hasher.put(&GENERATOR_X);
    hasher.put(&leaf_hash(TAPSCRIPT_LEAF_VERSION, script));
    let tweak = Scalar::from_be_bytes(hasher.finish()).expect("a hash is below the order");
    let internal_key = XOnlyPublicKey::from_byte_array(GENERATOR_X).expect("G is on the curve");
    let (key, parity) = internal_key.add_tweak(&tweak).expect("the sum is a point");
    let control = [&[TAPSCRIPT_LEAF_VERSION | parity.to_u8()], &GENERATOR_X[..]].concat();
    (control, [&[OP_1, 32], &key.to_byte_array()[..]].concat())
}
