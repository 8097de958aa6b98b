//! Runs any script on any stack, in each kind of output. Nothing may panic, dropping flags may
//! not turn success into failure, and a spend that is valid stays so when it is redacted.
//! Its redacted block is then edited, decoded and verified again, as if a peer had forged it.
//!
//! An input is: the kind of output, two sets of flags, the edits after a length byte, a count of
//! stack items, each item after a length byte, and the script.

use std::sync::{Arc, LazyLock};

use bitcoin_hashes::{Hash, hash160};
use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::hashes::{Sha256, sha256};
use redact_primitives::opcodes::{OP_0, OP_1, OP_EQUAL, OP_HASH160};
use redact_primitives::redaction::{Pocket, cut, default_pockets};
use redact_primitives::{
    Amount, Block, Coin, Decode, DecodeError, Encode, Header, Height, ProposalId, SealedTx,
    Transaction, TxIn, TxOut, script,
};
use redact_script::taproot::{TAPSCRIPT_LEAF_VERSION, leaf_hash};
use redact_script::{Flags, TxVerifier, derive_residue, sigop_cost};
use secp256k1::constants::GENERATOR_X;
use secp256k1::{Scalar, Secp256k1, VerifyOnly, XOnlyPublicKey};

use crate::edits;

static CONTEXT: LazyLock<Secp256k1<VerifyOnly>> = LazyLock::new(Secp256k1::verification_only);

/// Checks one input.
pub fn check(bytes: &[u8]) {
    let _ = run(Reader::new(bytes));
}

fn run(mut reader: Reader<'_>) -> Result<(), DecodeError> {
    let kind = reader.read()?;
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
        let redacted = cut(&tx, &[Pocket::output(0)], &[], residue).expect("output 0 holds data");
        assert_eq!(verify(&redacted, Flags::CONSENSUS), Ok(()));
        assert_eq!(sigop_cost(&redacted, &spent), sigop_cost(&tx, &spent));
        check_forgery(redacted, &spent, edits);
    }
    Ok(())
}

fn check_forgery(redacted: SealedTx, spent: &[Coin], edits: &[u8]) {
    let mut block = Block::assemble(Header::default(), vec![Arc::new(redacted)]);
    block.hints = vec![Height(2), Height(3)];
    let bytes = edits::apply(edits, block.to_bytes());
    let Ok(forged) = Block::from_bytes(&bytes) else { return assert!(!edits.is_empty()) };
    assert_eq!(forged.to_bytes(), bytes);
    assert!(forged.weight() >= forged.base_size());
    for tx in forged.transactions.iter().filter(|tx| tx.inputs.len() == spent.len()) {
        let verdict = |tx: &SealedTx| TxVerifier::new(tx, spent).verify_input(0, Flags::CONSENSUS);
        assert!(verdict(tx).is_ok() || !edits.is_empty());
        sigop_cost(tx, spent);
        let Some(record) = tx.record() else { continue };
        let history = [&record.history[..], &[ProposalId::default()]].concat();
        if let Ok(again) = cut(tx, &default_pockets(tx), &history, record.residue.clone()) {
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
            (input(&[], &[&with_script[..], &[&control]].concat()), script_pubkey)
        }
    }
}

/// The control block and the output script.
fn one_leaf_tree(script: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let mut hasher = Sha256::tagged("TapTweak");
    hasher.put(&GENERATOR_X);
    hasher.put(&leaf_hash(TAPSCRIPT_LEAF_VERSION, script));
    let tweak = Scalar::from_be_bytes(hasher.finish()).expect("a hash is below the order");
    let internal_key = XOnlyPublicKey::from_slice(&GENERATOR_X).expect("G is on the curve");
    let (key, parity) = internal_key.add_tweak(&CONTEXT, &tweak).expect("the sum is a point");
    let control = [&[TAPSCRIPT_LEAF_VERSION | parity.to_u8()], &GENERATOR_X[..]].concat();
    (control, [&[OP_1, 32], &key.serialize()[..]].concat())
}
