//! From the transactions that someone wants redacted to the editTx that proposes it.

use std::sync::Arc;

use foldhash::HashSet;
use redact_primitives::redaction::{Edit, EditList, EditListError, MAX_ENTRIES, Pocket};
use redact_primitives::{CandidateId, SealedTx, Txid};

use crate::chain::ChainView;
use crate::redaction::{Draft, Refusal};

/// A proposal that nobody has paid for yet. It holds none of its targets' data.
#[derive(Clone, Debug)]
pub struct ProposalDraft {
    list: EditList,
    targets: Vec<DraftTarget>,
}

/// What a draft would do to one transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DraftTarget {
    /// The transaction.
    pub txid: Txid,
    /// What it would become.
    pub candidate: CandidateId,
    /// The pockets that would be cut, spelled out even where the editTx lists none.
    pub pockets: Vec<Pocket>,
    /// How many bytes that would remove, opcodes included.
    pub removed_bytes: usize,
    /// How many outputs the transaction has.
    pub output_count: usize,
    /// The pockets that stay although no pockets were named. In a plain block a
    /// transaction can lose the data of its outputs or that of its tapscripts, and never both.
    pub left_out: Vec<Pocket>,
}

/// Why there is no draft.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DraftError {
    /// The entries do not fit in one editTx.
    #[error(transparent)]
    List(#[from] EditListError),
    /// The entry for this transaction cannot be cut.
    #[error("transaction {0}: {1}")]
    Entry(Txid, Refusal),
}

impl ProposalDraft {
    /// Works out the proposal that cuts the given pockets from each transaction, where none means
    /// all but evidence. It is of version 1 wherever that can say the same.
    ///
    /// # Errors
    ///
    /// If the entries break a limit of an editTx, or at the first that cannot be cut.
    pub fn new(view: &ChainView, entries: &[(Txid, Vec<Pocket>)]) -> Result<Self, DraftError> {
        if entries.len() > MAX_ENTRIES {
            return Err(EditListError::TooManyEntries(entries.len()).into());
        }
        let mut seen = HashSet::default();
        if let Some((txid, _)) = entries.iter().find(|(txid, _)| !seen.insert(txid)) {
            return Err(EditListError::RepeatedTarget(*txid).into());
        }
        let derived = view.propose_entries(entries).map(|(index, result)| {
            result.map(summarize).map_err(|refusal| DraftError::Entry(entries[index].0, refusal))
        });
        Self::assemble(derived.collect::<Result<_, DraftError>>()?)
    }

    /// The proposal of just `draft`.
    ///
    /// # Errors
    ///
    /// If it lists more pockets than an editTx holds.
    pub fn of(draft: Draft) -> Result<Self, DraftError> {
        Self::assemble(vec![summarize(draft)])
    }

    /// What the editTx must carry.
    pub fn list(&self) -> &EditList {
        &self.list
    }

    /// The targets, in the editTx's order. There is at least one.
    pub fn targets(&self) -> &[DraftTarget] {
        &self.targets
    }

    /// How many bytes it would remove from all its targets.
    pub fn removed_bytes(&self) -> usize {
        self.targets.iter().map(|target| target.removed_bytes).sum()
    }

    /// Derives again what the first target would become.
    ///
    /// # Errors
    ///
    /// If the target has changed since the draft was made.
    pub fn first_candidate(&self, view: &ChainView) -> Result<Arc<SealedTx>, Refusal> {
        let Edit { target, pockets, .. } = &self.list.entries()[0];
        let draft = match self.list.includes_witnesses() {
            true => view.propose_entry(*target, pockets),
            false => view.propose_edit(*target, pockets),
        };
        Ok(draft?.candidate)
    }

    fn assemble(mut entries: Vec<DraftEntry>) -> Result<Self, DraftError> {
        let list = match &entries[..] {
            [DraftEntry { version_1: Some(edit), .. }] => edit.clone().into(),
            _ => EditList::new(entries.iter().map(|entry| entry.version_2.clone()).collect())?,
        };
        entries.sort_unstable_by_key(|entry| entry.target.txid);
        Ok(Self { list, targets: entries.into_iter().map(|entry| entry.target).collect() })
    }
}

/// What is kept of a [`Draft`], which holds its whole transaction twice.
struct DraftEntry {
    version_1: Option<Edit>,
    version_2: Edit,
    target: DraftTarget,
}

fn summarize(draft: Draft) -> DraftEntry {
    let (version_1, removed_bytes) = (draft.version_1_edit(), draft.removed_bytes());
    let target = DraftTarget {
        txid: draft.edit.target,
        candidate: draft.edit.candidate,
        pockets: draft.pockets,
        removed_bytes,
        output_count: draft.current.outputs.len(),
        left_out: draft.left,
    };
    DraftEntry { version_1, version_2: draft.edit, target }
}
