//! A loaded wallet, and the lock that its callers take turns on.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};
use redact_primitives::SealedTx;

use super::config::WalletOptions;
use super::context::{WalletContext, WalletEvent};
use super::error::WalletError;
use super::file::{OUTBOX_FILE, PaymentOutbox, create_folder_of, damaged_copies};
use super::history::BlockId;
use super::session::WalletSession;
use super::state::WalletState;

/// A loaded wallet. All use of it goes through a [`WalletSession`].
pub struct Wallet {
    pub(super) context: Arc<WalletContext>,
    name: String,
    file: PathBuf,
    state: Mutex<LoadState>,
    /// This lock is taken after that of `state`.
    outbox: Mutex<PaymentOutbox>,
    /// This lock is never held together with another, so that a rescan can be watched.
    pub(super) rescan: Mutex<Option<RescanStatus>>,
}

enum LoadState {
    /// The file is read, or for the default wallet made, on first use: start-up waits for none.
    Unread,
    Open(Box<WalletState>),
    Unloaded,
}

/// How a wallet's rescan stands.
pub(super) struct RescanStatus {
    pub(super) started: Instant,
    pub(super) fraction: f64,
    pub(super) is_aborted: bool,
}

impl Wallet {
    pub(super) fn new(context: &Arc<WalletContext>, name: &str, file: PathBuf) -> Self {
        Self {
            context: Arc::clone(context),
            name: name.into(),
            outbox: Mutex::new(PaymentOutbox::open(&file.with_file_name(OUTBOX_FILE))),
            file,
            state: Mutex::new(LoadState::Unread),
            rescan: Mutex::default(),
        }
    }

    /// Its name, which is empty for the default wallet.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Waits until no other caller uses the wallet, then catches up with the chain and mempool.
    ///
    /// # Errors
    ///
    /// Fails if the wallet was unloaded, its file or the chain cannot be read, an abandoned
    /// payment cannot be taken out of its outbox, or the node stops first.
    pub fn session(&self) -> Result<WalletSession<'_>, WalletError> {
        let mut state = self.read()?;
        let caught_up = state.catch_up(&self.context.node);
        state.save_progress();
        caught_up?;
        let listeners = self.context.listeners.read();
        for tx in state.history.take_moved().filter(|_| !listeners.is_empty()) {
            let event =
                WalletEvent { wallet: self.name.clone(), txid: tx.txid, block: tx.place.block() };
            listeners.iter().for_each(|listener| listener(&event));
        }
        let mut session =
            WalletSession { context: &self.context, state, outbox: self.outbox.lock() };
        session.prune_outboxes()?;
        Ok(session)
    }

    /// What its user should know: one warning for each damaged file that was salvaged, for as long
    /// as the copy of that file is there.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |copy: &PathBuf| {
            format!(
                "The file of wallet \"{}\" was damaged. Its keys and readable entries were \
                 salvaged and its history was read from the chain again, but labels, comments and \
                 imports on the damaged lines are lost. The damaged file is kept as {}: remove it \
                 to end this warning.",
                self.name,
                copy.display()
            )
        };
        damaged_copies(&self.file).iter().map(warning).collect()
    }

    /// The payments that its outbox holds.
    pub(super) fn kept_payments(&self) -> Vec<Arc<SealedTx>> {
        self.outbox.lock().payments().to_vec()
    }

    /// Whether any of its keys was handed out or paid, or it was given descriptors.
    pub(super) fn is_in_use(&self) -> Result<bool, WalletError> {
        let is_used = |state: &WalletState| {
            state.keychain.last_used().next().is_some() || state.keychain.has_imports()
        };
        Ok(self.exists()? && is_used(&*self.read()?))
    }

    /// Lets `write` make the wallet's file, unless it has one.
    pub(super) fn initialise(
        &self,
        write: impl FnOnce(&Path) -> Result<(), WalletError>,
    ) -> Result<(), WalletError> {
        let state = self.state.lock();
        if !matches!(*state, LoadState::Unread) || self.exists()? {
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
        *self.state.lock() = LoadState::Unloaded;
    }

    pub(super) fn exists(&self) -> Result<bool, WalletError> {
        self.file.try_exists().map_err(WalletError::io(&self.file))
    }

    fn read(&self) -> Result<MappedMutexGuard<'_, WalletState>, WalletError> {
        let mut state = self.state.lock();
        if matches!(*state, LoadState::Unread) {
            if self.name.is_empty() && !self.exists()? {
                create_file(&self.file, WalletOptions::default(), &self.context)?;
            }
            *state = LoadState::Open(Box::new(WalletState::open(&self.file, &self.context.node)?));
        }
        let open = MutexGuard::try_map(state, |state| match state {
            LoadState::Open(state) => Some(&mut **state),
            _ => None,
        });
        open.map_err(|_| WalletError::NotLoaded)
    }
}

/// Writes a new wallet, which no block so far can have paid.
pub(super) fn create_file(
    file: &Path,
    options: WalletOptions,
    context: &WalletContext,
) -> Result<(), WalletError> {
    create_folder_of(file)?;
    let tip = BlockId::from(&context.node.view().tip());
    WalletState::create(file, options, tip, context.node.chain().clock().now())
}
