//! Bitcoin's blocks 413567 and 866342.

use std::sync::Arc;

use redact_node::consensus::{Params, check_block};
use redact_primitives::redaction::{
    cut_with_witnesses, default_pockets_with_witnesses, may_hold_data, pockets, witness_pockets,
};
use redact_primitives::{
    Block, Coin, Decode, Encode, Header, Height, SealedTx, TxIn, payments, script,
};
use redact_script::{Flags, TxVerifier, derive_residue, sigop_cost, verify_transaction};

use crate::{folder, listed_coins};

const HASH_866342: &str = "000000000000000000014ce9ba7c6760053c3c82ce6ab43d60afb101d3c8f1f1";
const PAYMENT_ROOT: &str = "ed156e3a742dc49b6390b415899b4ae6cfaf4b6e178d1cbbb14bdd058ed4f0d6";
const INPUTS: usize = 7972;

/// Block 866342, and for each of its transactions the coins that it spends.
pub(crate) fn block_with_coins() -> (Block, Vec<Vec<Coin>>) {
    let block = Block::from_bytes(&folder::bytes("mainnet/866342.block")).unwrap();
    let mut coins = listed_coins(&folder::json("mainnet/866342.spent.json")).into_iter();
    assert_eq!(coins.len(), INPUTS);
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

pub(crate) fn payment_root_and_pockets_match() {
    let (block, spent) = block_with_coins();
    assert_eq!(hex::encode(payments::root(&block.transactions[1..]).unwrap().0), PAYMENT_ROOT);

    let transactions = block.transactions.iter().zip(&spent);
    let pockets = transactions.flat_map(|(tx, spent)| witness_pockets(tx, spent));
    let removed: Vec<_> = pockets.filter(|it| !it.is_empty()).map(|it| it.removed_len()).collect();
    assert_eq!((removed.len(), removed.iter().sum()), (147, 80_980));

    // Without the coins, hardly any other witness is taken for one with data.
    let inputs = block.transactions.iter().flat_map(|tx| &tx.inputs);
    let suspected = inputs.filter(|input| may_hold_data(&input.witness)).count();
    assert!((147..200).contains(&suspected), "{suspected}");
}

/// The block as its miner would have made it with a payment commitment, but for the work.
fn committed(block: &Block) -> Block {
    let mut transactions = block.transactions.clone();
    let mut coinbase = transactions[0].transaction().clone();
    payments::commit(&mut coinbase, payments::root(&transactions[1..]).unwrap());
    transactions[0] = Arc::new(SealedTx::new(coinbase));
    Block::assemble(Header { version: Header::COMMITTED_VERSION, ..block.header }, transactions)
}

/// Cuts every pocket of a block, and gives what a peer reads from its full form.
fn redact_and_send(original: &Block, spent: &[Vec<Coin>]) -> Block {
    let transactions = original.transactions.iter().zip(spent).map(|(tx, spent)| {
        let chosen = default_pockets_with_witnesses(tx, spent);
        if chosen.is_empty() {
            return Arc::clone(tx);
        }
        let residue = derive_residue(tx, spent).unwrap();
        Arc::new(cut_with_witnesses(tx, spent, &chosen, &[], residue).unwrap())
    });
    let mut redacted = Block::assemble(original.header, transactions.collect());
    redacted.hints = vec![Height(866_343)];
    Block::from_bytes(&redacted.to_bytes()).unwrap()
}

pub(crate) fn block_survives_redaction() {
    let (mined, spent) = block_with_coins();
    let original = committed(&mined);
    let block = redact_and_send(&original, &spent);
    let records = || block.transactions.iter().filter_map(|tx| tx.full_record());
    assert_eq!(records().filter(|it| !it.record().cuts_only_witnesses()).count(), 3970 + 1);
    assert_eq!(records().map(|it| it.old_hashes().len()).sum::<usize>(), 147);
    assert_eq!(payments::verify(&block), Ok(()));
    assert_eq!(block.hash(), original.hash());
    assert_eq!(block.old_tree().root, original.header.merkle_root);
    assert_eq!(block.current_tree().root, block.header.merkle_root);
    assert_ne!(block.header.merkle_root, block.header.old_merkle_root);
    assert_eq!(block.weight(), original.weight());

    // With the real coinbase and header, and no cut that needs a commitment, it is a valid block.
    let plain = block.transactions.iter().zip(&mined.transactions).map(|(cut, whole)| {
        let needs_commitment = cut.full_record().is_some_and(|it| it.needs_commitment());
        Arc::clone(if needs_commitment || cut.is_coinbase() { whole } else { cut })
    });
    let plain =
        Block { hints: block.hints.clone(), ..Block::assemble(mined.header, plain.collect()) };
    assert_eq!(plain.hash().to_string(), HASH_866342);
    assert_eq!(check_block(plain, &Params::regtest()).err(), None);

    let reserved = block.transactions[0].inputs[0].witness.last().unwrap().try_into().unwrap();
    let commitment = Block::witness_commitment_script(&block.transactions[1..], reserved);
    assert_eq!(block.witness_commitment(), Some(&commitment[6..]));

    let mut payloads = 0;
    for ((tx, original), spent) in block.transactions.iter().zip(&original.transactions).zip(&spent)
    {
        assert_eq!(verify_transaction(tx, spent, Flags::CONSENSUS), Ok(()), "{}", tx.txid());
        assert_eq!(sigop_cost(tx, spent), sigop_cost(original, spent));
        assert!(pockets(tx).all(|content| content.data.is_empty()));
        assert!(witness_pockets(tx, spent).all(|pocket| pocket.is_empty()));

        let record = tx.full_record().map(Encode::to_bytes).unwrap_or_default();
        let encoding = [tx.to_bytes(), record].concat();
        for payload in payloads_of(original, spent).iter().filter(|payload| payload.len() >= 8) {
            let left = encoding.windows(payload.len()).any(|window| window == payload);
            assert!(!left, "{} keeps {}", tx.txid(), hex::encode(payload));
            payloads += 1;
        }
    }
    assert!(payloads >= 3970, "only {payloads} payloads were looked for");
}

/// The bytes of each pocket and of each push within them, and the files of each witness pocket.
fn payloads_of(tx: &SealedTx, spent: &[Coin]) -> Vec<Vec<u8>> {
    let in_scripts = pockets(tx).flat_map(|content| {
        let pushes = script::instructions(content.data).flatten().map(|push| push.data);
        pushes.chain([content.data]).map(<[u8]>::to_vec)
    });
    let files = witness_pockets(tx, spent).flat_map(|pocket| pocket.files());
    // A long file is split over pushes, so only its start ever stood in one piece.
    in_scripts.chain(files.map(|file| file.bytes().iter().copied().take(64).collect())).collect()
}
