//! An editTx, whether it is in the chain or in the mempool.

use std::sync::Arc;

use redact_primitives::{ProposalId, SealedTx, Txid};
use redact_storage::StorageError;

use super::edit_tx_reader::MinedEditTx;
use super::entries::Entries;
use crate::chain::ChainView;
use crate::redaction::Status;

#[derive(Clone)]
pub(super) struct UnconfirmedEditTx {
    pub(super) id: ProposalId,
    pub(super) tx: Arc<SealedTx>,
}

pub(super) enum EditTx {
    Mined(MinedEditTx),
    Unconfirmed(UnconfirmedEditTx),
}

impl EditTx {
    pub(super) fn id(&self) -> ProposalId {
        match self {
            Self::Mined(it) => it.id,
            Self::Unconfirmed(it) => it.id,
        }
    }

    pub(super) fn status(&self) -> Status {
        self.mined().map_or(Status::Pending, MinedEditTx::status)
    }

    pub(super) fn mined(&self) -> Option<&MinedEditTx> {
        match self {
            Self::Mined(it) => Some(it),
            Self::Unconfirmed(_) => None,
        }
    }

    pub(super) fn entries(&self, view: &ChainView) -> Result<Option<Entries>, StorageError> {
        match self {
            Self::Mined(it) => Entries::read(view, it.location()),
            Self::Unconfirmed(it) => Ok(Entries::of(&it.tx)),
        }
    }

    pub(super) fn txid(&self) -> Txid {
        match self {
            Self::Mined(it) => it.txid,
            Self::Unconfirmed(it) => it.tx.txid(),
        }
    }
}
