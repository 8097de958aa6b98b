//! Accountability: whoever holds what was removed can prove it. Nothing here writes.

use redact_primitives::redaction::{Cut, Pocket, Record, cut};
use redact_primitives::{Decode, SealedTx, Transaction, Txid, opcodes, script};
use redact_storage::tables::Undo;
use redact_storage::{Read, StorageError};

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

/// Checks that `claim` is what was removed from `txid`: either the original transaction, or
/// the data of all its cut pockets in order, with or without their push opcodes.
pub(crate) fn verify_claim(
    chain: &impl ChainState,
    txid: Txid,
    claim: &[u8],
) -> Result<Result<(), FalseClaim>, StorageError> {
    let target = match TargetTx::find(chain, txid) {
        Ok(target) => target,
        Err(Refusal::Storage(error)) => return Err(error),
        Err(Refusal::Genesis) => return Ok(Err(FalseClaim::NotRedacted)),
        Err(_) => return Ok(Err(FalseClaim::UnknownTransaction)),
    };
    let stored = &target.stored;
    let Some(record) = stored.record() else { return Ok(Err(FalseClaim::NotRedacted)) };

    // A coinbase's scriptSig is often bare text where its outputs are pushes.
    let spellings = SPELLINGS.iter().flat_map(|&s| [(s, s), (Spelling::Exact, s)]);
    let restored = spellings.filter_map(|spelling| restore(stored, record, claim, spelling));
    let mut readings = Transaction::from_bytes(claim).into_iter().chain(restored);
    let Some(original) = readings.find(|tx| tx.compute_txid() == txid) else {
        return Ok(Err(FalseClaim::WrongHash));
    };

    let original = SealedTx::new(original);
    let derives = derives_to(chain, &original, &target, record)?;
    Ok(if derives { Ok(()) } else { Err(FalseClaim::DoesNotDerive) })
}

fn derives_to(
    chain: &impl ChainState,
    original: &SealedTx,
    target: &TargetTx,
    record: &Record,
) -> Result<bool, StorageError> {
    let undo = chain.tables().get_or_default::<Undo>(&target.location.height)?;
    let Some(spent) = undo.get(target.location.position as usize) else { return Ok(false) };
    let Ok(residue) = redact_script::derive_residue(original, spent) else { return Ok(false) };
    let pockets: Vec<_> = record.cuts.iter().map(|cut| cut.pocket).collect();
    let Ok(derived) = cut(original, &pockets, &record.history, residue) else {
        return Ok(false);
    };
    // Which approval cut which pocket is the chain's business, not the original's.
    let last_step = record.history.len() as u32;
    let cuts = record.cuts.iter().map(|&cut| Cut { step: last_step, ..cut }).collect();
    Ok(derived.transaction() == target.stored.transaction()
        && derived.record() == Some(&Record { cuts, ..record.clone() }))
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
