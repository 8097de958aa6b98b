//! Bitcoin's blocks 413567 and 866342.

use std::sync::Arc;

use redact_node::consensus::{Params, check_block};
use redact_primitives::redaction::{cut, default_pockets, pockets};
use redact_primitives::{Block, Coin, Decode, Encode, Height, SealedTx, TxIn, script};
use redact_script::{Flags, TxVerifier, derive_residue, sigop_cost, verify_transaction};

use crate::{coin, folder};

const HASH_866342: &str = "000000000000000000014ce9ba7c6760053c3c82ce6ab43d60afb101d3c8f1f1";
const INPUTS: usize = 7972;

/// Block 866342, and for each of its transactions the coins that it spends.
fn block_with_coins() -> (Block, Vec<Vec<Coin>>) {
    let block = Block::from_bytes(&folder::bytes("mainnet/866342.block")).unwrap();
    let listed = folder::json("mainnet/866342.spent.json");
    let listed = listed.as_array().unwrap();
    assert_eq!(listed.len(), INPUTS);
    let mut coins = listed
        .iter()
        .map(|output| coin(output["value"].as_i64().unwrap(), folder::unhex(&output["script"])));
    let counts = block.transactions[1..].iter().map(|tx| tx.inputs.len());
    let spent = [0].into_iter().chain(counts).map(|count| coins.by_ref().take(count).collect());
    let spent = spent.collect();
    assert_eq!(coins.next(), None);
    (block, spent)
}

pub(crate) fn blocks_round_trip() {
    for (name, transactions) in [("mainnet/413567.block", 1557), ("mainnet/866342.block", 4864)] {
        let bytes = folder::bytes(name);
        let block = Block::from_bytes(&bytes).unwrap();
        assert_eq!(block.transactions.len(), transactions);
        assert!(block.to_bytes() == bytes, "{name} encodes differently");
        assert_eq!(block.old_tree().root, block.header.old_merkle_root);

        let reference: bitcoin::Block = bitcoin::consensus::deserialize(&bytes).unwrap();
        assert_eq!(block.hash().to_string(), reference.block_hash().to_string());
        assert_eq!(block.weight() as u64, reference.weight().to_wu());
        assert_eq!(check_block(block, &Params::regtest()).err(), None);
    }
}

pub(crate) fn inputs_verify() {
    let (block, spent) = block_with_coins();
    for (tx, spent) in block.transactions.iter().zip(&spent) {
        assert_eq!(verify_transaction(tx, spent, Flags::CONSENSUS), Ok(()), "{}", tx.txid());

        let reference: bitcoin::Transaction =
            bitcoin::consensus::deserialize(&tx.to_bytes()).unwrap();
        let cost = reference.total_sigop_cost(|outpoint| {
            let mut inputs = reference.input.iter();
            let coin = spent.get(inputs.position(|input| input.previous_output == *outpoint)?)?;
            bitcoin::consensus::deserialize(&coin.output.to_bytes()).ok()
        });
        assert_eq!(sigop_cost(tx, spent), cost, "{}", tx.txid());
    }
}

pub(crate) fn inputs_fail_with_a_bit_flipped() {
    let (block, spent) = block_with_coins();
    let (mut flipped, mut unsigned) = (0, 0);
    for (tx, spent) in block.transactions.iter().zip(&spent).skip(1) {
        let mut changed = tx.transaction().clone();
        for input in &mut changed.inputs {
            unsigned += usize::from(!flip_signature_bit(input, flipped));
            flipped += 1;
        }
        let changed = SealedTx::new(changed);
        let verifier = TxVerifier::new(&changed, spent);
        for index in 0..spent.len() {
            let verdict = verifier.verify_input(index, Flags::CONSENSUS);
            assert!(verdict.is_err(), "{} input {index}", tx.txid());
        }
    }
    assert_eq!((flipped, unsigned), (INPUTS, 5));
}

/// Flips one of the last 240 bits of the input's first signature, so that the encoding stays
/// good and only the mathematics can refuse it. No digest but `SIGHASH_TXID` covers another
/// input's signature, so each input fails by its own.
///
/// It is false for a witness that offers no signature (a timed-out anchor, or a script that
/// holds its own); then the bit is in the first item that has any.
fn flip_signature_bit(input: &mut TxIn, choice: usize) -> bool {
    let is_signature =
        |item: &&[u8]| matches!((item.len(), item.first()), (64 | 65, _) | (60..=73, Some(0x30)));
    let flip = |signature: &mut [u8]| {
        let bit = choice % 240;
        signature[signature.len() - 2 - bit / 8] ^= 1 << (bit % 8);
    };
    if input.witness.is_empty() {
        let mut pushes = script::instructions(&input.script_sig);
        let len = pushes.by_ref().map(|push| push.unwrap().data).find(is_signature).unwrap().len();
        let end = input.script_sig.len() - pushes.rest().len();
        flip(&mut input.script_sig[end - len..end]);
        return true;
    }
    let signature = input.witness.iter().position(|item| is_signature(&item));
    let mut items: Vec<_> = input.witness.iter().map(<[u8]>::to_vec).collect();
    let position = signature.or_else(|| items.iter().position(|item| !item.is_empty()));
    flip(&mut items[position.unwrap()]);
    input.witness = items.iter().collect();
    signature.is_some()
}

pub(crate) fn block_survives_redaction() {
    let (original, spent) = block_with_coins();
    let transactions = original.transactions.iter().zip(&spent).map(|(tx, spent)| {
        let chosen = default_pockets(tx);
        if chosen.is_empty() {
            return Arc::clone(tx);
        }
        Arc::new(cut(tx, &chosen, &[], derive_residue(tx, spent).unwrap()).unwrap())
    });
    let mut redacted = Block::assemble(original.header, transactions.collect());
    redacted.hints = vec![Height(866_343)];

    // From here on, only what a peer would be sent.
    let block = Block::from_bytes(&redacted.to_bytes()).unwrap();
    assert_eq!(block.transactions.iter().filter(|tx| tx.is_redacted()).count(), 3970 + 1);
    assert_eq!(block.hash().to_string(), HASH_866342);
    assert_eq!(block.old_tree().root, original.header.merkle_root);
    assert_eq!(block.current_tree().root, block.header.merkle_root);
    assert_ne!(block.header.merkle_root, block.header.old_merkle_root);
    assert_eq!(block.weight(), original.weight());
    assert_eq!(check_block(block.clone(), &Params::regtest()).err(), None);

    let reserved = block.transactions[0].inputs[0].witness.last().unwrap().try_into().unwrap();
    let commitment = Block::witness_commitment_script(&block.transactions[1..], reserved);
    assert_eq!(block.witness_commitment(), Some(&commitment[6..]));

    let mut payloads = 0;
    for ((tx, original), spent) in block.transactions.iter().zip(&original.transactions).zip(&spent)
    {
        assert_eq!(verify_transaction(tx, spent, Flags::CONSENSUS), Ok(()), "{}", tx.txid());
        assert_eq!(sigop_cost(tx, spent), sigop_cost(original, spent));
        assert!(pockets(tx).all(|content| content.data.is_empty()));

        let record = tx.record().map(Encode::to_bytes).unwrap_or_default();
        let encoding = [tx.to_bytes(), record].concat();
        for payload in payloads_of(original).filter(|payload| payload.len() >= 8) {
            let left = encoding.windows(payload.len()).any(|window| window == payload);
            assert!(!left, "{} keeps {}", tx.txid(), hex::encode(payload));
            payloads += 1;
        }
    }
    assert!(payloads >= 3970, "only {payloads} payloads were looked for");
}

/// The bytes of each pocket, and of each push within them.
fn payloads_of(tx: &SealedTx) -> impl Iterator<Item = &[u8]> {
    pockets(tx).flat_map(|content| {
        let pushes = script::instructions(content.data).flatten().map(|push| push.data);
        pushes.chain([content.data])
    })
}
