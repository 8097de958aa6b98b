//! The wallets on disk, and which of them are loaded.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::config::{WalletConfig, WalletOptions};
use super::context::{WalletContext, WalletEvent};
use super::error::WalletError;
use super::file::{
    OUTBOX_FILE, WALLET_FILE, WALLETS_FOLDER, create_folder_of, keep_damaged_copy, sync_folder,
};
use super::limits::MAX_NAME_LEN;
use super::loaded::{Wallet, create_file};
use super::state::WalletState;
use crate::context::NodeContext;

/// An empty file, beside a wallet that is loaded at start-up.
const AUTOLOAD_FILE: &str = "autoload";

/// A node's wallets. Unless it is configured otherwise, a default one with an empty name is
/// loaded from the start.
pub struct Wallets {
    context: Arc<WalletContext>,
    folder: PathBuf,
    loaded: Mutex<BTreeMap<String, Arc<Wallet>>>,
    /// This is held while a wallet is made, loaded or unloaded, so that no file is open twice.
    managing: Mutex<()>,
}

impl Wallets {
    /// Loads the wallets that `config` asks for, and sends their recent payments again. It reads
    /// no keys or history yet.
    pub(crate) fn open(node: Arc<NodeContext>, config: WalletConfig) -> Self {
        let folder = node.dir().join(WALLETS_FOLDER);
        let context = Arc::new(WalletContext::new(node, config));
        let wallets =
            Self { context, folder, loaded: Mutex::default(), managing: Mutex::default() };
        let config = &wallets.context.config;
        if !config.enabled {
            return wallets;
        }
        let on_disk = wallets.on_disk();
        for name in config.load.iter().filter(|name| !on_disk.contains(name)) {
            tracing::warn!(name, "skipping -wallet, since there is no wallet of that name");
        }
        let mut payments = Vec::new();
        for name in on_disk {
            let folder = wallets.folder.join(&name);
            let is_marked = config.autoload && folder.join(AUTOLOAD_FILE).is_file();
            if wallets.is_built_in(&name) || is_marked || config.load.contains(&name) {
                let wallet = Wallet::new(&wallets.context, &name, folder.join(WALLET_FILE));
                payments.extend(wallet.kept_payments());
                wallets.loaded.lock().insert(name, Arc::new(wallet));
            }
        }
        wallets.context.send_again(payments);
        wallets
    }

    /// Whether wallets can be used at all.
    pub fn is_enabled(&self) -> bool {
        self.context.config.enabled
    }

    /// The loaded wallet of this name. With no name it is the default wallet. But as long as that
    /// has no address, it stands aside for those that the user loaded, as if it were not there.
    ///
    /// # Errors
    ///
    /// Fails if there is no such wallet, or several could be meant.
    pub fn get(&self, name: Option<&str>) -> Result<Arc<Wallet>, WalletError> {
        self.check_enabled()?;
        if let Some(name) = name {
            return self.loaded.lock().get(name).cloned().ok_or(WalletError::NotLoaded);
        }
        // The default wallet's name sorts first.
        let loaded: Vec<_> = self.loaded.lock().values().take(3).cloned().collect();
        let candidates = match &loaded[..] {
            [default, named @ ..] if self.is_built_in(default.name()) && !named.is_empty() => {
                if default.is_in_use()? {
                    &loaded[..1]
                } else {
                    named
                }
            }
            all => all,
        };
        match candidates {
            [] => Err(WalletError::NoneLoaded),
            [only] => Ok(Arc::clone(only)),
            _ => Err(WalletError::Ambiguous),
        }
    }

    /// The names of the loaded wallets, sorted.
    pub fn loaded(&self) -> Vec<String> {
        self.loaded.lock().keys().cloned().collect()
    }

    /// The names of all wallets, sorted.
    pub fn on_disk(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<_> = names.chain([String::new()]).filter(|it| self.has(it)).collect();
        names.sort();
        names
    }

    /// The [warnings](Wallet::warnings) of every loaded wallet.
    pub fn warnings(&self) -> Vec<String> {
        self.all_loaded().iter().flat_map(|wallet| wallet.warnings()).collect()
    }

    /// Calls `listener` whenever a wallet finds that one of its transactions is new or has moved.
    /// The wallet is locked meanwhile, so the listener must not use it.
    pub fn on_transaction(&self, listener: impl Fn(&WalletEvent) + Send + Sync + 'static) {
        self.context.listeners.write().push(Box::new(listener));
    }

    /// Brings every loaded wallet up to date, which it otherwise is only when it is used. A wallet
    /// that fails is passed over, and shows the fault to its next caller.
    pub fn catch_up(&self) {
        for wallet in self.all_loaded().iter().filter(|wallet| wallet.exists().unwrap_or(false)) {
            wallet.session().ok();
        }
    }

    /// Makes and loads a wallet with fresh keys. An unused default wallet counts as absent.
    ///
    /// # Errors
    ///
    /// Fails if the name is invalid or taken, or the file cannot be written.
    pub fn create(&self, name: &str) -> Result<Arc<Wallet>, WalletError> {
        self.create_with(name, WalletOptions::default())
    }

    /// Makes and loads a wallet that may be blank or watch-only.
    ///
    /// # Errors
    ///
    /// Fails as [`create`](Self::create) does.
    pub fn create_with(
        &self,
        name: &str,
        options: WalletOptions,
    ) -> Result<Arc<Wallet>, WalletError> {
        self.add(name, |file| create_file(file, options, &self.context))
    }

    /// Makes and loads a wallet from a backup, which is salvaged if it is damaged.
    ///
    /// # Errors
    ///
    /// Fails as [`create`](Self::create) does, or if `from` is no wallet file.
    pub fn restore(&self, name: &str, from: &Path) -> Result<Arc<Wallet>, WalletError> {
        self.add(name, |file| {
            let (backup, bad_line) = WalletState::read(from, &self.context.node)?;
            create_folder_of(file)?;
            if bad_line.is_some() {
                keep_damaged_copy(from, file)?;
            }
            backup.write_copy(file)
        })
    }

    /// Loads a wallet that is on disk, and sends its recent payments again.
    ///
    /// # Errors
    ///
    /// Fails if there is no such wallet, it is loaded already, or its file cannot be read.
    pub fn load(&self, name: &str) -> Result<Arc<Wallet>, WalletError> {
        let _managing = self.managing.lock();
        let file = self.file(name)?;
        if self.loaded.lock().contains_key(name) {
            return Err(WalletError::AlreadyLoaded(name.into()));
        }
        if !self.has(name) {
            return Err(WalletError::NotFound(name.into()));
        }
        let wallet = Arc::new(Wallet::new(&self.context, name, file));
        self.context.send_again(wallet.kept_payments());
        wallet.check()?;
        self.loaded.lock().insert(name.into(), Arc::clone(&wallet));
        Ok(wallet)
    }

    /// Unloads a wallet, once any call in it has ended.
    ///
    /// # Errors
    ///
    /// Fails if the wallet is not loaded.
    pub fn unload(&self, name: &str) -> Result<(), WalletError> {
        self.check_enabled()?;
        let _managing = self.managing.lock();
        let wallet = self.loaded.lock().remove(name).ok_or(WalletError::NotLoaded)?;
        wallet.unload();
        Ok(())
    }

    /// Sets whether a wallet is loaded at start-up. The default wallet always is.
    ///
    /// # Errors
    ///
    /// Fails if the name is invalid, or the wallet's folder cannot be written.
    pub fn set_load_on_startup(&self, name: &str, load: bool) -> Result<(), WalletError> {
        let marker = self.file(name)?.with_file_name(AUTOLOAD_FILE);
        let changed = match (load, marker.is_file()) {
            (true, false) if !self.is_built_in(name) => File::create(&marker).map(drop),
            (false, true) => fs::remove_file(&marker),
            _ => return Ok(()),
        };
        changed
            .and_then(|()| sync_folder(&self.folder.join(name)))
            .map_err(WalletError::io(&marker))
    }

    fn add(
        &self,
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), WalletError>,
    ) -> Result<Arc<Wallet>, WalletError> {
        let _managing = self.managing.lock();
        let file = self.file(name)?;
        let loaded = self.loaded.lock().get(name).cloned();
        let wallet = loaded.unwrap_or_else(|| Arc::new(Wallet::new(&self.context, name, file)));
        wallet.initialise(write)?;
        wallet.check()?;
        self.loaded.lock().insert(name.into(), Arc::clone(&wallet));
        Ok(wallet)
    }

    fn all_loaded(&self) -> Vec<Arc<Wallet>> {
        self.loaded.lock().values().cloned().collect()
    }

    fn check_enabled(&self) -> Result<(), WalletError> {
        if self.is_enabled() { Ok(()) } else { Err(WalletError::Disabled) }
    }

    fn is_built_in(&self, name: &str) -> bool {
        name.is_empty() && self.context.config.default_wallet
    }

    /// Whether there is such a wallet. The default one gets its file when it is first used.
    fn has(&self, name: &str) -> bool {
        self.is_built_in(name) || self.file(name).is_ok_and(|file| file.exists())
    }

    /// A name is one plain path component on every system, so it cannot leave the folder.
    fn file(&self, name: &str) -> Result<PathBuf, WalletError> {
        self.check_enabled()?;
        let is_special = |c: char| c.is_control() || matches!(c, '/' | '\\' | ':');
        if name.len() > MAX_NAME_LEN
            || name.starts_with('.')
            || name.contains(is_special)
            || [WALLET_FILE, OUTBOX_FILE].iter().any(|file| name.eq_ignore_ascii_case(file))
        {
            return Err(WalletError::BadName);
        }
        Ok(self.folder.join(name).join(WALLET_FILE))
    }
}
