//! The fields that every version of a record has.

use super::Residue;
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::pocket::Pocket;
use crate::{ProposalId, Txid, Wtxid};

/// What validation still needs of a transaction once its pockets are cut.
///
/// A record that cuts a witness goes on after these fields. Its whole encoding is that of a
/// [`FullRecord`](super::FullRecord), and this type reads and writes only the start of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The txid as mined.
    pub old_txid: Txid,
    /// The wtxid as mined, for the witness commitment; zero for a coinbase.
    pub old_wtxid: Wtxid,
    /// The pockets cut so far, ascending.
    pub cuts: Vec<Cut>,
    /// The distinct proposals approved for this target before the one that made this
    /// version, applied or void, in the order decided.
    pub history: Vec<ProposalId>,
    /// The hashes that signatures need in place of the outputs that were cut.
    pub residue: Residue,
}

/// One emptied pocket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cut {
    /// Which pocket.
    pub pocket: Pocket,
    /// How many bytes it held. For a witness, it is how much shorter the encoding became.
    pub len: u32,
    /// How many legacy signature operations those bytes counted as.
    pub sigops: u32,
    /// Which approval cut it: an index into the history, or the history's length for the
    /// approval of this version. It tells a node that never saw the earlier versions which
    /// proposals were applied and which void.
    pub step: u32,
}

/// Why a record cannot describe a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RecordMismatch(pub(crate) &'static str);

impl From<RecordMismatch> for DecodeError {
    fn from(mismatch: RecordMismatch) -> Self {
        Self::Invalid(mismatch.0)
    }
}

impl Record {
    /// The pockets that approval number `step` cut, ascending.
    pub fn pockets_of_step(&self, step: usize) -> Vec<Pocket> {
        self.cuts.iter().filter(|cut| cut.step as usize == step).map(|cut| cut.pocket).collect()
    }

    /// The indexes of the outputs that have been cut, ascending.
    pub fn cut_outputs(&self) -> impl Iterator<Item = usize> {
        self.cuts.iter().filter_map(|cut| cut.pocket.output_index())
    }

    /// Whether no cut is of an output or a scriptSig. The transaction then still hashes to its
    /// txid, so no payment in it can have changed.
    pub fn cuts_only_witnesses(&self) -> bool {
        self.witness_cuts().count() == self.cuts.len()
    }

    /// The version byte: 2 if a witness is cut, and otherwise 1.
    pub fn version(&self) -> u8 {
        if self.witness_cuts().next().is_some() { 2 } else { 1 }
    }

    pub(super) fn witness_cuts(&self) -> impl Iterator<Item = &Cut> {
        self.cuts.iter().filter(|cut| cut.pocket.witness_index().is_some())
    }
}

impl Encode for Record {
    fn encode(&self, sink: &mut impl Sink) {
        self.version().encode(sink);
        self.old_txid.encode(sink);
        self.old_wtxid.encode(sink);
        self.cuts.encode(sink);
        self.history.encode(sink);
        self.residue.encode(sink);
    }
}

impl Decode for Record {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let version: u8 = reader.read()?;
        if !(1..=2).contains(&version) {
            return Err(DecodeError::Invalid("unknown record version"));
        }
        let record = Self {
            old_txid: reader.read()?,
            old_wtxid: reader.read()?,
            cuts: reader.read()?,
            history: reader.read()?,
            residue: reader.read()?,
        };
        if record.version() != version {
            return Err(DecodeError::Invalid("a record's version does not match its cuts"));
        }
        Ok(record)
    }
}

impl Encode for Cut {
    fn encode(&self, sink: &mut impl Sink) {
        self.pocket.encode(sink);
        for number in [self.len, self.sigops, self.step] {
            sink.put_compact(number.into());
        }
    }
}

impl Decode for Cut {
    const MIN_SIZE: usize = 4;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self {
            pocket: reader.read()?,
            len: reader.compact_u32()?,
            sigops: reader.compact_u32()?,
            step: reader.compact_u32()?,
        })
    }
}
