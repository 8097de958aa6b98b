//! The wallets on disk, and which of them are loaded.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::journal::sync_folder;
use super::state::State;
use super::{BlockId, Wallet, WalletError};
use crate::Node;

/// The longest wallet name, in bytes.
pub(super) const MAX_NAME_LEN: usize = 100;

const FOLDER: &str = "wallets";
pub(super) const WALLET_FILE: &str = "wallet.dat";
pub(super) const OUTBOX_FILE: &str = "outbox.dat";
/// An empty file, beside a wallet that is loaded at start-up.
const AUTOLOAD_FILE: &str = "autoload";

/// A node's wallets. The default one, whose name is empty, is loaded from the start.
pub struct Wallets {
    node: Arc<Node>,
    folder: PathBuf,
    loaded: Mutex<BTreeMap<String, Arc<Wallet>>>,
    /// Held while a wallet is made, loaded or unloaded, so that no file is ever open twice.
    managing: Mutex<()>,
}

impl Wallets {
    /// Takes charge of the wallets in `node`'s directory, which only one `Wallets` may do. It
    /// sends their unconfirmed payments again, but reads no keys or history yet.
    pub fn new(node: Arc<Node>) -> Self {
        let folder = node.dir().join(FOLDER);
        let mut wallets =
            Self { node, folder, loaded: Mutex::default(), managing: Mutex::default() };
        for name in wallets.on_disk() {
            let folder = wallets.folder.join(&name);
            if name.is_empty() || folder.join(AUTOLOAD_FILE).exists() {
                let wallet = Wallet::new(&wallets.node, &name, folder.join(WALLET_FILE));
                wallets.loaded.get_mut().insert(name, Arc::new(wallet));
            }
        }
        wallets
    }

    /// The loaded wallet of this name. With no name it is the default wallet. But as long as that
    /// has no address, it stands aside for those that the user loaded, as if it were not there.
    pub fn get(&self, name: Option<&str>) -> Result<Arc<Wallet>, WalletError> {
        if let Some(name) = name {
            return self.loaded.lock().get(name).cloned().ok_or(WalletError::NotLoaded);
        }
        // The default wallet's name sorts first.
        let loaded: Vec<_> = self.loaded.lock().values().take(3).cloned().collect();
        let candidates = match &loaded[..] {
            [default, named @ ..] if default.name().is_empty() && !named.is_empty() => {
                if default.has_addresses()? { &loaded[..1] } else { named }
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
        let mut names: Vec<_> = names.filter(|name| self.has_keys(name)).collect();
        names.push(String::new());
        names.sort();
        names
    }

    /// Whether the wallet has a file. The default wallet gets one when it is first used.
    fn has_keys(&self, name: &str) -> bool {
        self.file(name).is_ok_and(|file| file.exists())
    }

    /// Makes and loads a wallet with fresh keys. An unused default wallet counts as absent.
    pub fn create(&self, name: &str) -> Result<Arc<Wallet>, WalletError> {
        self.add(name, |file| create_file(file, &self.node))
    }

    /// Makes and loads a wallet from a backup.
    pub fn restore(&self, name: &str, from: &Path) -> Result<Arc<Wallet>, WalletError> {
        self.add(name, |file| {
            let backup = State::open(from)?;
            create_folder_of(file)?;
            backup.back_up(file)
        })
    }

    /// Loads a wallet that is on disk.
    pub fn load(&self, name: &str) -> Result<Arc<Wallet>, WalletError> {
        let _managing = self.managing.lock();
        let file = self.file(name)?;
        if self.loaded.lock().contains_key(name) {
            return Err(WalletError::AlreadyLoaded(name.into()));
        }
        if !name.is_empty() && !file.exists() {
            return Err(WalletError::NotFound(name.into()));
        }
        let wallet = Arc::new(Wallet::new(&self.node, name, file));
        wallet.check()?;
        self.loaded.lock().insert(name.into(), Arc::clone(&wallet));
        Ok(wallet)
    }

    /// Unloads a wallet, once any call in it has ended.
    pub fn unload(&self, name: &str) -> Result<(), WalletError> {
        let _managing = self.managing.lock();
        let wallet = self.loaded.lock().remove(name).ok_or(WalletError::NotLoaded)?;
        wallet.unload();
        Ok(())
    }

    /// Sets whether a wallet is loaded at start-up. The default wallet always is.
    pub fn set_load_on_startup(&self, name: &str, load: bool) -> Result<(), WalletError> {
        let marker = self.file(name)?.with_file_name(AUTOLOAD_FILE);
        let changed = match (load, marker.exists()) {
            (true, false) if !name.is_empty() => File::create(&marker).map(drop),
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
        let wallet = loaded.unwrap_or_else(|| Arc::new(Wallet::new(&self.node, name, file)));
        wallet.initialise(write)?;
        wallet.check()?;
        self.loaded.lock().insert(name.into(), Arc::clone(&wallet));
        Ok(wallet)
    }

    /// A name is one plain path component on every system, so it cannot leave the folder.
    fn file(&self, name: &str) -> Result<PathBuf, WalletError> {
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

/// Whether `path` is, or would be, among the wallets' own files.
pub(super) fn is_wallet_path(path: &Path, node: &Node) -> bool {
    let folder = std::path::absolute(path).ok().and_then(|p| p.parent()?.canonicalize().ok());
    folder
        .zip(node.dir().join(FOLDER).canonicalize().ok())
        .is_some_and(|(it, own)| it.starts_with(own))
}

/// Writes a wallet with fresh keys, which no block so far can have paid.
pub(super) fn create_file(file: &Path, node: &Node) -> Result<(), WalletError> {
    create_folder_of(file)?;
    State::create(file, BlockId::from(&node.view().tip()), node.clock().now())
}

/// Durably makes `folder` and any missing above it, for their owner alone.
fn create_folder(folder: &Path) -> io::Result<()> {
    let Some(parent) = folder.parent().filter(|_| !folder.exists()) else { return Ok(()) };
    create_folder(parent)?;
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    sync_folder(parent)
}

fn create_folder_of(file: &Path) -> Result<(), WalletError> {
    file.parent().map_or(Ok(()), create_folder).map_err(WalletError::io(file))
}
