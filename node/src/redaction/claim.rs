//! Accountability: whoever holds what was removed can prove it. Nothing here writes.

use redact_primitives::redaction::{Pocket, Record, cut_with_witnesses};
use redact_primitives::{Coin, Decode, SealedTx, Transaction, Txid, opcodes, script};
use redact_storage::StorageError;

use super::{ChainState, Refusal, TargetTx};

/// Why a claim is not proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FalseClaim {
    /// The transaction is not in the active chain.
    #[error("the transaction is not in the chain")]
    UnknownTransaction,
    /// Nothing has been removed from it.
    #[error("the transaction has not been redacted")]
    NotRedacted,
    /// The bytes do not restore the original.
    #[error("neither as a transaction nor as the removed data do these bytes hash to the old txid")]
    WrongHash,
    /// The bytes hash to the old txid, but are not what the candidate was made from.
    #[error("the transaction hashes to the old txid, but does not derive to the candidate")]
    DoesNotDerive,
    /// A witness was cut, and the bytes are not a transaction.
    #[error("a witness was cut, so the claim must be the whole original transaction")]
    NeedsTransaction,
}

/// How a claim may spell the content of one pocket.
#[derive(Clone, Copy)]
enum Spelling {
    /// The bytes exactly as they were cut.
    Exact,
    /// The whole script, including what the cut left.
    Script,
    /// The payload of one push, with the shortest opcode.
    Payload,
    /// The payload of one push, with this `OP_PUSHDATA` and so many length bytes.
    PayloadAfter(u8, usize),
}

const SPELLINGS: [Spelling; 6] = [
    Spelling::Payload,
    Spelling::Exact,
    Spelling::Script,
    Spelling::PayloadAfter(opcodes::OP_PUSHDATA1, 1),
    Spelling::PayloadAfter(opcodes::OP_PUSHDATA2, 2),
    Spelling::PayloadAfter(opcodes::OP_PUSHDATA4, 4),
];

/// Checks that `claim` is what was removed from `txid`: either the original transaction, or the
/// data of all its cut pockets in order, with or without their push opcodes.
pub(crate) fn verify_claim(
    chain: &impl ChainState,
    txid: Txid,
    claim: &[u8],
) -> Result<Result<(), FalseClaim>, StorageError> {
    let judge = |target: &TargetTx<'_>| {
        Ok(judge_claim(target.stored, target.spent(chain.tables())?, claim))
    };
    match TargetTx::inspect(chain, txid, judge) {
        Ok(verdict) => Ok(verdict),
        Err(Refusal::Storage(error)) => Err(error),
        Err(Refusal::Genesis) => Ok(Err(FalseClaim::NotRedacted)),
        Err(_) => Ok(Err(FalseClaim::UnknownTransaction)),
    }
}

fn judge_claim(stored: &SealedTx, spent: &[Coin], claim: &[u8]) -> Result<(), FalseClaim> {
    let record = stored.record().ok_or(FalseClaim::NotRedacted)?;
    let is_original = |tx: &Transaction| tx.compute_txid() == stored.txid();
    let whole = Transaction::from_bytes(claim).ok();
    let original = if record.cuts.iter().any(|cut| cut.pocket.witness_index().is_some()) {
        // The data alone does not say where in a witness each piece of it lay.
        Some(whole.ok_or(FalseClaim::NeedsTransaction)?).filter(is_original)
    } else {
        // A coinbase's scriptSig is often bare text where its outputs are pushes.
        let spellings = SPELLINGS.iter().flat_map(|&s| [(s, s), (Spelling::Exact, s)]);
        let restored = spellings.filter_map(|spelling| restore(stored, record, claim, spelling));
        whole.into_iter().chain(restored).find(is_original)
    };
    let original = SealedTx::new(original.ok_or(FalseClaim::WrongHash)?);
    match derive_again(&original, spent, record) {
        Some(derived) if derived == *stored => Ok(()),
        _ => Err(FalseClaim::DoesNotDerive),
    }
}

/// The candidate that the cuts of `record` make of `original`.
fn derive_again(original: &SealedTx, spent: &[Coin], record: &Record) -> Option<SealedTx> {
    let residue = redact_script::derive_residue(original, spent).ok()?;
    let pockets: Vec<_> = record.cuts.iter().map(|cut| cut.pocket).collect();
    let derived = cut_with_witnesses(original, spent, &pockets, &record.history, residue).ok()?;
    // Which approval cut which pocket is the chain's business, not the original's.
    let step_of = |pocket| record.cuts[pockets.partition_point(|&it| it < pocket)].step as usize;
    derived.with_history(&record.history, step_of).ok()
}

/// Puts `data` back into the cut pockets, if it has the length for that.
fn restore(
    stored: &Transaction,
    record: &Record,
    mut data: &[u8],
    (coinbase, outputs): (Spelling, Spelling),
) -> Option<Transaction> {
    let mut tx = stored.clone();
    for cut in &record.cuts {
        let script = cut.pocket.script_mut(&mut tx)?;
        let len = cut.len as usize;
        match if cut.pocket == Pocket::COINBASE { coinbase } else { outputs } {
            Spelling::Exact => script.extend(data.split_off(..len)?),
            Spelling::Script => *script = data.split_off(..script.len() + len)?.to_vec(),
            Spelling::Payload => {
                let opcode_len = match len {
                    ..=0x4c => 1,
                    0x4d..=0x101 => 2,
                    0x102..=0x1_0002 => 3,
                    _ => 5,
                };
                script::push_data(script, data.split_off(..len - opcode_len)?);
            }
            Spelling::PayloadAfter(opcode, width) => {
                let payload = data.split_off(..len.checked_sub(1 + width)?)?;
                script.push(opcode);
                script.extend(&payload.len().to_le_bytes()[..width]);
                script.extend(payload);
            }
        }
    }
    data.is_empty().then_some(tx)
}
