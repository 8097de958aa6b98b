//! `SIGHASH_TXID` to the byte, from preimages that the `bitcoin` crate builds, and its flag.

use bitcoin::consensus::deserialize;
use bitcoin::sighash::{EcdsaSighashType, Prevouts, TapSighashType};
use redact_primitives::hashes::{sha256, sha256d};
use redact_primitives::opcodes::*;
use redact_primitives::{Amount, Coin, Encode, SealedTx, Transaction, TxIn, Witness, script};
use redact_script::sighash::{self, SighashCache, SighashError, TXID, TaprootPath};
use redact_script::{Flags, ScriptError, TxVerifier};

use crate::generator::{Key, coin};

const AMOUNT: Amount = Amount::from_sat(5000);
const BITCOIN: Flags = Flags::CONSENSUS.difference(Flags::SIGHASH_TXID);

fn transaction(data_script: Vec<u8>) -> Transaction {
    let outputs = [data_script, vec![OP_1]].map(|script| coin(Amount::from_sat(7), script).output);
    Transaction { version: 2, inputs: vec![TxIn::default()], outputs: outputs.into(), lock_time: 3 }
}

fn with_data() -> Transaction {
    transaction(script::op_return(b"data"))
}

fn reference(tx: &Transaction) -> bitcoin::sighash::SighashCache<bitcoin::Transaction> {
    bitcoin::sighash::SighashCache::new(deserialize(&tx.to_bytes()).unwrap())
}

fn tagged(tag: &str, message: &[u8]) -> [u8; 32] {
    let tag = sha256(tag.as_bytes());
    sha256(&[&tag, &tag, message].concat())
}

fn bound_to_txid(digest: [u8; 32]) -> [u8; 32] {
    tagged("redact/sighash", &[with_data().compute_txid().0, digest].concat())
}

fn pay_to_key() -> Vec<u8> {
    [&[33], &Key::number(0).compressed()[..], &[OP_CHECKSIG]].concat()
}

/// BIP143's digest for `SIGHASH_ALL`, with 0x21 in the hash type's place.
fn bip143(tx: &Transaction) -> [u8; 32] {
    let (script, amount) =
        (bitcoin::ScriptBuf::from(pay_to_key()), bitcoin::Amount::from_sat(5000));
    let mut preimage = Vec::new();
    reference(tx)
        .segwit_v0_encode_signing_data_to(&mut preimage, 0, &script, amount, EcdsaSighashType::All)
        .unwrap();
    let hash_type_at = preimage.len() - 4;
    preimage[hash_type_at] = 0x21;
    sha256d(&preimage)
}

fn verify(input: TxIn, spent: &[Coin], flags: Flags) -> Result<(), ScriptError> {
    let tx = SealedTx::new(Transaction { inputs: vec![input], ..with_data() });
    TxVerifier::new(&tx, spent).verify_input(0, flags)
}

fn verify_p2wsh(digest: [u8; 32], flags: Flags) -> Result<(), ScriptError> {
    let witness = Witness::from_iter([Key::number(0).sign_ecdsa(digest, TXID), pay_to_key()]);
    let spent = [coin(AMOUNT, [&[OP_0, 32], &sha256(&pay_to_key())[..]].concat())];
    verify(TxIn { witness, ..TxIn::default() }, &spent, flags)
}

#[test]
fn in_segwit_v0_the_flag_chooses_between_the_two_meanings() {
    let ours = bound_to_txid(bip143(&transaction(vec![OP_RETURN])));
    let bitcoins = bip143(&with_data());
    let signed = SighashCache::new(&with_data(), &[]).segwit_v0(0, &pay_to_key(), AMOUNT, TXID);
    assert_eq!(signed, Ok(ours));

    assert_eq!(verify_p2wsh(ours, Flags::STANDARD), Ok(()));
    assert_eq!(verify_p2wsh(bitcoins, Flags::CONSENSUS), Err(ScriptError::EvalFalse));
    assert_eq!(verify_p2wsh(bitcoins, BITCOIN), Ok(()));
    assert_eq!(verify_p2wsh(ours, BITCOIN), Err(ScriptError::EvalFalse));
    assert_eq!(verify_p2wsh(bitcoins, BITCOIN | Flags::STRICTENC), Err(ScriptError::SigHashType));
}

#[test]
fn in_taproot_it_exists_only_under_the_flag() {
    let key = Key::number(0);
    let spent = [coin(AMOUNT, [&[OP_1, 32], &key.x_only()[..]].concat())];
    let prevouts: [bitcoin::TxOut; 1] = [deserialize(&spent[0].output.to_bytes()).unwrap()];
    let (prevouts, all, mut preimage) = (Prevouts::All(&prevouts), TapSighashType::All, Vec::new());
    reference(&transaction(vec![OP_RETURN]))
        .taproot_encode_signing_data_to(&mut preimage, 0, &prevouts, None, None, all)
        .unwrap();
    preimage[1] = 0x21;
    let digest = bound_to_txid(tagged("TapSighash", &preimage));

    let verify_as = |hash_type, flags| {
        let witness = Witness::from_iter([key.sign_schnorr(digest, hash_type)]);
        verify(TxIn { witness, ..TxIn::default() }, &spent, flags)
    };
    assert_eq!(verify_as(TXID, Flags::STANDARD), Ok(()));
    assert_eq!(verify_as(TXID, BITCOIN), Err(ScriptError::SchnorrSigHashType));
    for near_miss in [0x20, 0x22, 0x23, 0xa1] {
        assert_eq!(verify_as(near_miss, Flags::CONSENSUS), Err(ScriptError::SchnorrSigHashType));
    }
}

#[test]
fn in_a_legacy_input_it_keeps_bitcoins_meaning_and_is_not_standard() {
    let script = bitcoin::ScriptBuf::from(pay_to_key());
    let digest = *reference(&with_data()).legacy_signature_hash(0, &script, 0x21).unwrap().as_ref();
    let mut input = TxIn::default();
    script::push_data(&mut input.script_sig, &Key::number(0).sign_ecdsa(digest, TXID));
    let spent = [coin(AMOUNT, pay_to_key())];
    assert_eq!(verify(input.clone(), &spent, Flags::CONSENSUS), Ok(()));
    assert_eq!(verify(input, &spent, Flags::STANDARD), Err(ScriptError::SigHashType));
}

#[test]
fn a_signer_is_told_why_there_is_no_digest() {
    let tx = Transaction { outputs: Vec::new(), ..with_data() };
    let (spent, path) = ([coin(AMOUNT, vec![OP_1])], TaprootPath::key());
    let cache = SighashCache::new(&tx, &spent);
    assert_eq!(cache.legacy(1, &[], 1), Err(SighashError::NoSuchInput(1)));
    assert_eq!(cache.segwit_v0(1, &[], AMOUNT, TXID), Err(SighashError::NoSuchInput(1)));
    assert_eq!(cache.taproot(1, &path, TXID), Err(SighashError::NoSuchInput(1)));
    assert_eq!(cache.taproot(0, &path, 4), Err(SighashError::UnknownHashType(4)));
    assert_eq!(cache.taproot(0, &path, sighash::SINGLE), Err(SighashError::NoMatchingOutput(0)));
    assert_eq!(SighashCache::new(&tx, &[]).taproot(0, &path, 0), Err(SighashError::MissingCoins));
}
