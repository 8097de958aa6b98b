use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

use super::directory::{OUTBOX_FILE, create_file};
use super::outbox::Outbox;
use super::state::State;
use super::{Place, Session, WalletError};
use crate::Node;

/// A loaded wallet. All use of it goes through a [`Session`].
pub struct Wallet {
    node: Arc<Node>,
    name: String,
    file: PathBuf,
    slot: Mutex<Slot>,
    /// Taken after `slot`.
    outbox: Mutex<Outbox>,
}

enum Slot {
    /// The file is read, or for the default wallet made, on first use: start-up waits for none.
    Unread,
    Open(Box<State>),
    Unloaded,
}

impl Wallet {
    pub(super) fn new(node: &Arc<Node>, name: &str, file: PathBuf) -> Self {
        let outbox = Mutex::new(Outbox::resend(file.with_file_name(OUTBOX_FILE), node.mempool()));
        Self {
            node: Arc::clone(node),
            name: name.into(),
            file,
            slot: Mutex::new(Slot::Unread),
            outbox,
        }
    }

    /// Its name, which is empty for the default wallet.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Waits until no other caller uses the wallet, then catches up with the chain and mempool.
    pub fn session(&self) -> Result<Session<'_>, WalletError> {
        let mut state = self.read()?;
        state.follow(&self.node)?;
        let mut outbox = self.outbox.lock();
        outbox
            .retain(|txid| state.ledger.get(txid).is_some_and(|tx| tx.place == Place::Mempool))?;
        let trusted = state.ledger.trusted_in_mempool();
        Ok(Session { node: &self.node, state, outbox, trusted })
    }

    /// Whether any of its keys was handed out or paid.
    pub(super) fn has_addresses(&self) -> Result<bool, WalletError> {
        Ok(self.exists()? && self.read()?.keychain.last_used().next().is_some())
    }

    /// Lets `write` make the wallet's file, unless it has one.
    pub(super) fn initialise(
        &self,
        write: impl FnOnce(&Path) -> Result<(), WalletError>,
    ) -> Result<(), WalletError> {
        let slot = self.slot.lock();
        if !matches!(*slot, Slot::Unread) || self.exists()? {
            return Err(WalletError::AlreadyExists(self.name.clone()));
        }
        write(&self.file)
    }

    /// Reads the file now, to show any fault in it.
    pub(super) fn check(&self) -> Result<(), WalletError> {
        self.read().map(drop)
    }

    /// Waits for any session to end, and refuses later ones.
    pub(super) fn unload(&self) {
        *self.slot.lock() = Slot::Unloaded;
    }

    fn exists(&self) -> Result<bool, WalletError> {
        self.file.try_exists().map_err(WalletError::io(&self.file))
    }

    fn read(&self) -> Result<MappedMutexGuard<'_, State>, WalletError> {
        let mut slot = self.slot.lock();
        if matches!(*slot, Slot::Unread) {
            if self.name.is_empty() && !self.exists()? {
                create_file(&self.file, &self.node)?;
            }
            *slot = Slot::Open(Box::new(State::open(&self.file)?));
        }
        let state = MutexGuard::try_map(slot, |slot| match slot {
            Slot::Open(state) => Some(&mut **state),
            _ => None,
        });
        state.map_err(|_| WalletError::NotLoaded)
    }
}
