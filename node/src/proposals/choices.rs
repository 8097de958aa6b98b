use std::collections::BTreeSet;

use parking_lot::RwLock;
use redact_primitives::ProposalId;
use redact_storage::rows::Present;
use redact_storage::{Batch, StorageError, Store, tables};

use crate::chain::ChainView;

/// The proposals that the operator votes for. There is no default vote.
pub(crate) struct Choices(RwLock<BTreeSet<ProposalId>>);

impl Choices {
    pub(crate) fn load(store: &Store) -> Result<Self, StorageError> {
        let snapshot = store.snapshot();
        let ids = snapshot.iter::<tables::Choices>().map(|row| row.map(|(id, _)| id));
        Ok(Self(RwLock::new(ids.collect::<Result<_, _>>()?)))
    }

    pub(crate) fn contains(&self, id: ProposalId) -> bool {
        self.0.read().contains(&id)
    }

    pub(crate) fn set(
        &self,
        store: &Store,
        id: ProposalId,
        vote: bool,
    ) -> Result<(), StorageError> {
        let mut ids = self.0.write();
        let mut batch = Batch::default();
        if vote {
            batch.put::<tables::Choices>(&id, &Present);
            ids.insert(id);
        } else {
            batch.delete::<tables::Choices>(&id);
            ids.remove(&id);
        }
        store.write(batch)?;
        drop(ids);
        store.sync()
    }

    /// The chosen proposals whose window includes the block after `view`'s tip, oldest first.
    pub(crate) fn due(&self, view: &ChainView) -> Vec<ProposalId> {
        let chosen = self.0.read();
        let (next, parameters) = (view.tip().height + 1, view.parameters());
        let mut seen = BTreeSet::new();
        (view.open_proposals().iter())
            .filter(|(height, _)| parameters.schedule(*height).in_window(next))
            .map(|(_, row)| row.id)
            .filter(|id| chosen.contains(id) && seen.insert(*id))
            .collect()
    }
}
