//! Which proposals this node's blocks vote for. There is no default vote.

use std::path::Path;

use foldhash::HashSet;
use redact_primitives::ProposalId;
use redact_storage::{StorageError, Store};

use super::approve_list::{ApproveList, ApproveListInfo};
use super::choices::{Choice, Choices};
use crate::chain::{ChainManager, ChainView};
use crate::datadir::OpenError;

/// The operator's choices, and for a proposal with none, the approve list.
pub(crate) struct Voter {
    choices: Choices,
    list: Option<ApproveList>,
}

impl Voter {
    pub(crate) fn open(
        dir: &Path,
        store: &Store,
        list: Option<ApproveList>,
    ) -> Result<Self, OpenError> {
        Ok(Self { choices: Choices::open(dir, store)?, list })
    }

    pub(crate) fn choice(&self, id: ProposalId) -> Option<Choice> {
        self.choices.get(id)
    }

    pub(crate) fn choose(&self, id: ProposalId, choice: Choice) -> Result<(), StorageError> {
        self.choices.set(&[id], choice)
    }

    pub(crate) fn is_voting(&self, id: ProposalId) -> bool {
        match self.choice(id) {
            Some(choice) => choice == Choice::Approve,
            None => self.list.as_ref().is_some_and(|list| list.approves(id)),
        }
    }

    /// Brings the approve list's votes up to date. The caller must hold no lock of the chain or
    /// the mempool, since blocks would wait for the checks.
    pub(crate) fn review(&self, chain: &ChainManager) {
        if let Some(list) = &self.list {
            list.review(|| chain.view());
        }
    }

    pub(crate) fn list_info(&self) -> Option<ApproveListInfo> {
        self.list.as_ref().map(ApproveList::info)
    }

    /// The proposals to vote for in the block after `view`'s tip, oldest first. It checks nothing.
    pub(crate) fn due(&self, view: &ChainView) -> Vec<ProposalId> {
        let (next, parameters) = (view.tip().height + 1, view.parameters());
        let mut seen = HashSet::default();
        (view.open_proposals().iter())
            .filter(|(height, _)| parameters.schedule(*height).in_window(next))
            .map(|(_, row)| row.id)
            .filter(|&id| self.is_voting(id) && seen.insert(id))
            .collect()
    }
}
