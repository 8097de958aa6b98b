//! Filtering, counting and paging the proposals.

use std::ops::ControlFlow;

use foldhash::HashSet;
use redact_primitives::{Height, Txid};
use redact_storage::StorageError;

use super::edit_tx::EditTx;
use super::edit_tx_reader::{first_open_height, heights_of};
use super::entries::Entries;
use super::index::ProposalIndex;
use super::proposal::Proposal;
use super::representative::Representative;
use crate::redaction::Status;

/// Which proposals to list. The default is all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filter {
    statuses: &'static [Status],
    only_unreviewed: bool,
    only_taking_votes: bool,
    target: Option<Txid>,
}

impl Filter {
    /// Those that have one of `statuses`.
    pub const fn any_of(statuses: &'static [Status]) -> Self {
        Self { statuses, only_unreviewed: false, only_taking_votes: false, target: None }
    }

    /// The open ones that the operator has neither approved nor declined.
    pub const fn unreviewed() -> Self {
        Self { only_unreviewed: true, ..Self::any_of(Status::OPEN) }
    }

    /// The filter that a status's name, `all` or `unreviewed` stands for.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "all" => Some(Self::default()),
            "unreviewed" => Some(Self::unreviewed()),
            _ => Status::ALL.chunks(1).find(|one| one[0].name() == name).map(Self::any_of),
        }
    }

    /// Of these, only those whose window has not ended.
    pub const fn taking_votes(self) -> Self {
        Self { only_taking_votes: true, ..self }
    }

    /// Of these, only those that would redact `txid`.
    pub const fn targeting(self, txid: Txid) -> Self {
        Self { target: Some(txid), ..self }
    }
}

impl Default for Filter {
    fn default() -> Self {
        Self::any_of(Status::ALL)
    }
}

/// How many proposals passed a [`Filter`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// In the order of [`Status::ALL`].
    by_status: [usize; Status::ALL.len()],
    unreviewed: usize,
}

impl Counts {
    /// All of them.
    pub fn total(&self) -> usize {
        self.by_status.iter().sum()
    }

    /// Those with `status`.
    pub fn with(&self, status: Status) -> usize {
        let mut counts = Status::ALL.iter().zip(self.by_status);
        counts.find(|(other, _)| **other == status).map_or(0, |(_, count)| count)
    }

    /// The open ones that the operator has neither approved nor declined.
    pub fn unreviewed(&self) -> usize {
        self.unreviewed
    }
}

impl ProposalIndex<'_> {
    /// Up to `count` of the proposals that pass `filter`, after the first `skip`. Those of the
    /// chain come first, oldest first, and those of the mempool last.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn list(
        &self,
        filter: Filter,
        mut skip: usize,
        count: usize,
    ) -> Result<Vec<Proposal>, StorageError> {
        let mut page = Vec::new();
        if count > 0 {
            self.visit(filter, |edit_tx| {
                match skip.checked_sub(1) {
                    Some(left) => skip = left,
                    None => page.push(edit_tx),
                }
                if page.len() < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
        }
        self.describe(page)
    }

    /// Counts the proposals that pass `filter`.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn count(&self, filter: Filter) -> Result<Counts, StorageError> {
        let mut counts = Counts::default();
        self.visit(filter, |edit_tx| {
            for (status, count) in Status::ALL.iter().zip(&mut counts.by_status) {
                *count += usize::from(*status == edit_tx.status());
            }
            counts.unreviewed += usize::from(self.is_unreviewed(&edit_tx));
            ControlFlow::Continue(())
        })?;
        Ok(counts)
    }

    /// Gives `visitor` the editTx of each id that passes `filter`, until it breaks off.
    fn visit(
        &self,
        filter: Filter,
        mut visitor: impl FnMut(EditTx) -> ControlFlow<()>,
    ) -> Result<(), StorageError> {
        let only_open = filter.statuses.iter().all(|status| status.is_open());
        let first = if only_open { first_open_height(&self.view) } else { Height::GENESIS };
        for block in self.reader.blocks_from(&self.view, first) {
            let mut seen = HashSet::default();
            for edit_tx in block?.into_iter().filter(|it| seen.insert(it.id)).map(EditTx::Mined) {
                if self.passes(filter, &edit_tx)?
                    && self.represents_its_id(&edit_tx)?
                    && visitor(edit_tx).is_break()
                {
                    return Ok(());
                }
            }
        }

        let orphans = self.reader.orphans(&self.view)?.into_iter().map(|orphan| orphan.id);
        let mut seen = HashSet::default();
        for id in orphans.chain(self.unconfirmed.iter().map(|it| it.id)) {
            let is_outside = |it: &EditTx| it.mined().is_none_or(|it| it.location().is_none());
            if seen.insert(id)
                && let Some(edit_tx) = self.edit_tx(id)?.filter(is_outside)
                && self.passes(filter, &edit_tx)?
                && visitor(edit_tx).is_break()
            {
                break;
            }
        }
        Ok(())
    }

    fn represents_its_id(&self, edit_tx: &EditTx) -> Result<bool, StorageError> {
        let Some(mined) = edit_tx.mined() else { return Ok(false) };
        let heights = heights_of(&self.view, mined.id)?;
        let chosen = self.representative(mined.id, &heights, Some(mined))?;
        Ok(matches!(chosen, Some(Representative::At(height)) if height == mined.height))
    }

    fn passes(&self, filter: Filter, edit_tx: &EditTx) -> Result<bool, StorageError> {
        let window_end =
            edit_tx.mined().map(|it| self.view.parameters().schedule(it.height).window_end);
        let passes = filter.statuses.contains(&edit_tx.status())
            && (!filter.only_unreviewed || self.is_unreviewed(edit_tx))
            && (!filter.only_taking_votes
                || window_end.is_none_or(|end| self.view.tip().height < end));
        Ok(match (filter.target.filter(|_| passes), edit_tx) {
            (None, _) => passes,
            (Some(txid), EditTx::Mined(it)) => it.targets(&self.view)?.contains(&txid),
            (Some(txid), EditTx::Unconfirmed(it)) => Entries::targets_of(&it.tx).contains(&txid),
        })
    }

    fn is_unreviewed(&self, edit_tx: &EditTx) -> bool {
        edit_tx.status().is_open() && self.voter.choice(edit_tx.id()).is_none()
    }
}
