use std::collections::BTreeSet;

use super::{Pocket, Residue, pockets};
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::{MAX_BLOCK_WEIGHT, ProposalId, Transaction, Txid, Wtxid, script};

const VERSION: u8 = 1;

/// What validation still needs of a transaction once its pockets are cut.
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
    /// What the signatures need.
    pub residue: Residue,
}

/// One emptied pocket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cut {
    /// Which pocket.
    pub pocket: Pocket,
    /// How many bytes it held.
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

    /// Checks all that can be checked of a record without the original.
    pub(crate) fn check(&self, tx: &Transaction) -> Result<(), RecordMismatch> {
        let require = |holds: bool, fault| if holds { Ok(()) } else { Err(RecordMismatch(fault)) };

        let last_step = self.cuts.iter().map(|cut| cut.step as usize).max();
        require(last_step == Some(self.history.len()), "a record's last step cuts nothing")?;
        let distinct: BTreeSet<_> = self.history.iter().collect();
        require(distinct.len() == self.history.len(), "a record's history repeats an id")?;

        // Both lists ascend, so one pass also refuses cuts that repeat or are out of order.
        let mut pockets = pockets(tx);
        for cut in &self.cuts {
            let content = pockets.find(|content| content.pocket == cut.pocket);
            let emptied = content.is_some_and(|content| content.data.is_empty());
            require(emptied, "a record's cuts are not emptied pockets in ascending order")?;
            let (len, sigops) = (cut.len as usize, cut.sigops as usize);
            require(
                (1..=MAX_BLOCK_WEIGHT).contains(&len)
                    && sigops <= len * script::MAX_PUBKEYS_PER_MULTISIG,
                "a record's cut has an impossible length or sigop count",
            )?;
        }

        // This also keeps every size as mined far from overflowing.
        let removed: u64 = self.cuts.iter().map(|cut| u64::from(cut.len)).sum();
        require(removed <= MAX_BLOCK_WEIGHT as u64, "a record's cuts are longer than any block")?;

        let bare = self.old_wtxid == Wtxid::ZERO && self.residue == Residue::default();
        require(bare || !tx.is_coinbase(), "a coinbase's record has a wtxid or a residue")
    }
}

impl Encode for Record {
    fn encode(&self, sink: &mut impl Sink) {
        VERSION.encode(sink);
        self.old_txid.encode(sink);
        self.old_wtxid.encode(sink);
        self.cuts.encode(sink);
        self.history.encode(sink);
        self.residue.encode(sink);
    }
}

impl Decode for Record {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        if reader.read::<u8>()? != VERSION {
            return Err(DecodeError::Invalid("unknown record version"));
        }
        Ok(Self {
            old_txid: reader.read()?,
            old_wtxid: reader.read()?,
            cuts: reader.read()?,
            history: reader.read()?,
            residue: reader.read()?,
        })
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
