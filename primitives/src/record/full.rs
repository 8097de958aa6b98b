//! A record together with what it keeps of each cut witness.

use super::{Cut, Record, RecordMismatch};
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::pocket::{OldHashes, Pocket};

/// The most bytes that the records of one block may take together. A candidate that would go
/// past it does not derive, which keeps every full form within
/// [`MAX_FULL_BLOCK_SIZE`](crate::MAX_FULL_BLOCK_SIZE).
pub const MAX_BLOCK_RECORDS_SIZE: usize = 8_000_000;

/// A whole record, as candidate ids and the full form have it: a [`Record`], then the
/// [`OldHashes`] of each witness cut. With no witness cut it encodes just as the `Record` does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FullRecord {
    record: Record,
    old_hashes: Vec<OldHashes>,
}

impl FullRecord {
    /// Joins `record` and the hashes of its witness cuts, in order.
    ///
    /// # Errors
    ///
    /// Unless `old_hashes` has one entry for each witness cut.
    pub fn new(record: Record, old_hashes: Vec<OldHashes>) -> Result<Self, RecordMismatch> {
        if record.witness_cuts().count() != old_hashes.len() {
            return Err(RecordMismatch("a record's old hashes do not match its witness cuts"));
        }
        Ok(Self { record, old_hashes })
    }

    /// The fields that every version of the record has.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// The hashes of each witness cut, in order.
    pub fn old_hashes(&self) -> &[OldHashes] {
        &self.old_hashes
    }

    /// Whether only a committed block may hold this, because it has an old leaf hash and cuts an
    /// output. Nothing ties a cut script to its old hash, so the txid or the commitment must tie
    /// down the payment. Otherwise a vote could spend any coin whose leaf is known.
    pub fn needs_commitment(&self) -> bool {
        self.old_hashes.iter().any(|old| old.leaf().is_some())
            && self.record.cut_outputs().next().is_some()
    }

    /// Each witness cut with its hashes, in order.
    pub(crate) fn witness_cuts(&self) -> impl Iterator<Item = (&Cut, OldHashes)> {
        self.record.witness_cuts().zip(self.old_hashes.iter().copied())
    }

    /// The cut of the witness of `input`. The cuts must ascend, which puts witnesses last.
    pub(crate) fn witness_cut(&self, input: usize) -> Option<(Cut, OldHashes)> {
        let cuts = &self.record.cuts[self.record.cuts.len() - self.old_hashes.len()..];
        let pocket = Pocket::witness(input.try_into().ok()?);
        let position = cuts.binary_search_by_key(&pocket, |cut| cut.pocket).ok()?;
        Some((cuts[position], self.old_hashes[position]))
    }
}

impl Encode for FullRecord {
    fn encode(&self, sink: &mut impl Sink) {
        self.record.encode(sink);
        self.old_hashes.iter().for_each(|old| old.encode(sink));
    }
}

impl Decode for FullRecord {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let record: Record = reader.read()?;
        let old_hashes = record.witness_cuts().map(|_| reader.read()).collect::<Result<_, _>>()?;
        Ok(Self { record, old_hashes })
    }
}
