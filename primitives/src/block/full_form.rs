//! The encoding of a block that has a redacted transaction.

use std::sync::Arc;

use super::{Block, MAX_TRANSACTIONS};
use crate::encoding::{DecodeError, Encode, Reader, Sink};
use crate::record::{FullRecord, TrailerPart};
use crate::{Header, Height, MAX_BLOCK_WEIGHT, SealedTx, Transaction};

/// Follows the header. To a Bitcoin decoder its first byte means "no transactions".
const MARKER: [u8; 2] = [0, 1];
/// Takes the place of [`MARKER`] where a trailer follows the records.
const TRAILER_MARKER: [u8; 2] = [0, 2];

/// Whether `bytes`, which follow a header, are the rest of a redacted block.
pub(super) fn has_marker(bytes: &[u8]) -> bool {
    bytes.starts_with(&MARKER) || bytes.starts_with(&TRAILER_MARKER)
}

pub(super) fn encode(block: &Block, sink: &mut impl Sink) {
    let has_trailer = block.header.is_committed() && !block.lacks_trailer();
    block.header.encode(sink);
    sink.put(if has_trailer { &TRAILER_MARKER } else { &MARKER });
    block.header.merkle_root.encode(sink);
    block.hints.encode(sink);
    block.encode_transactions(sink);
    for tx in &block.transactions {
        tx.is_redacted().encode(sink);
        if let Some(record) = tx.full_record() {
            record.encode(sink);
        }
    }
    if has_trailer {
        let parts = block.transactions.iter().filter_map(|tx| tx.trailer_part());
        parts.clone().flat_map(TrailerPart::pocket_hashes).for_each(|hash| sink.put(hash));
        parts.filter_map(TrailerPart::midstate).for_each(|midstate| sink.put(&midstate));
    }
}

/// Reads all that follows `header`, from the marker on.
pub(super) fn decode(mut header: Header, reader: &mut Reader<'_>) -> Result<Block, DecodeError> {
    let has_trailer = reader.read::<[u8; 2]>()? == TRAILER_MARKER;
    if has_trailer && !header.is_committed() {
        return Err(DecodeError::Invalid("a plain block has a trailer"));
    }
    header.merkle_root = reader.read()?;
    let hints: Vec<Height> = reader.read()?;
    if !hints.is_sorted_by(|a, b| a < b) {
        return Err(DecodeError::Invalid("hints are not strictly ascending"));
    }
    let mut transactions = Vec::new();
    for tx in decode_cut_transactions(reader)? {
        transactions.push(match reader.read::<Option<FullRecord>>()? {
            Some(record) => SealedTx::from_full_record(tx, record)?,
            None => SealedTx::new(tx),
        });
    }
    if has_trailer {
        transactions = attach_trailer(transactions, reader)?;
    }

    let block =
        Block { header, transactions: transactions.into_iter().map(Arc::new).collect(), hints };
    if !block.is_redacted() {
        return Err(DecodeError::Invalid("a block in full form has no redacted transaction"));
    }
    // The first marker is for a committed block only where the hashes are lost, so that no
    // block has two encodings.
    if header.is_committed() && !has_trailer && !block.lacks_trailer() {
        return Err(DecodeError::Invalid("a committed block has the marker of a plain one"));
    }
    Ok(block)
}

/// Only records can make a full form longer than a block as mined. Transactions, which take
/// several times their size in memory, are not read beyond that.
fn decode_cut_transactions(reader: &mut Reader<'_>) -> Result<Vec<Transaction>, DecodeError> {
    let rest = reader.rest();
    let allowed = &rest[..rest.len().min(MAX_BLOCK_WEIGHT)];
    let mut limited = Reader::new(allowed);
    let transactions = limited.list(MAX_TRANSACTIONS).map_err(|error| match error {
        DecodeError::Truncated if allowed.len() < rest.len() => {
            DecodeError::Invalid("the transactions are longer than those of any block")
        }
        other => other,
    })?;
    reader.take(allowed.len() - limited.rest().len())?;
    Ok(transactions)
}

/// Reads the trailer, and gives each redacted transaction its part. The trailer has no counts,
/// since the records say how many hashes there are.
fn attach_trailer(
    transactions: Vec<SealedTx>,
    reader: &mut Reader<'_>,
) -> Result<Vec<SealedTx>, DecodeError> {
    let hash_count = |tx: &SealedTx| tx.record().map_or(0, |record| record.cut_outputs().count());
    let mut hashes =
        Reader::new(reader.take(32 * transactions.iter().map(hash_count).sum::<usize>())?);
    let attach = |tx: SealedTx| {
        if !tx.is_redacted() {
            return Ok(tx);
        }
        let own = (0..hash_count(&tx)).map(|_| hashes.read()).collect::<Result<_, _>>()?;
        let midstate = tx.is_coinbase().then(|| reader.read()).transpose()?;
        Ok(tx.with_trailer_part(TrailerPart::new(own, midstate))?)
    };
    transactions.into_iter().map(attach).collect()
}
