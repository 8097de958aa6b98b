//! A wallet's addresses, their labels and their keys.

use std::collections::BTreeMap;

use bitcoin::PrivateKey;
use foldhash::HashSet;
use redact_primitives::{Template, script};

use super::error::WalletError;
use super::file::WalletEntry;
use super::keys::{AddressType, ChainInfo, KeyInfo, KeyPath, ScriptInfo, WatchedDescriptor};
use super::limits::{MAX_KEYS, MAX_TEXT_LEN};
use super::refusals::ImportError;
use super::session::WalletSession;
use super::sign::SigningKeys;

impl WalletSession<'_> {
    /// The type of a fresh receiving or change address, where the caller names none.
    pub fn default_address_type(&self, change: bool) -> AddressType {
        let config = &self.context.config;
        config.change_type.filter(|_| change).unwrap_or(config.address_type)
    }

    /// Hands out the script of a fresh key. The key is on disk when this returns.
    ///
    /// # Errors
    ///
    /// Fails if the label is too long, the wallet has no such key left, or its file cannot be
    /// written.
    pub fn new_script(
        &mut self,
        kind: AddressType,
        change: bool,
        label: &str,
    ) -> Result<Vec<u8>, WalletError> {
        check_text(label)?;
        let key = self.state.next_key(kind, change)?;
        self.state.hand_out(key, label)?;
        Ok(self.script(key).into())
    }

    /// Makes every active descriptor watch at least `count` unused keys.
    ///
    /// # Errors
    ///
    /// Fails if no descriptor has so many keys or none is active, or the file cannot be written.
    pub fn watch_ahead(&mut self, count: u32) -> Result<(), WalletError> {
        match self.state.keychain.records_watching(count) {
            _ if count > MAX_KEYS => Err(WalletError::OutOfKeys),
            descriptors if descriptors.is_empty() => Err(WalletError::NoActiveDescriptor),
            descriptors => self.state.commit(WalletEntry { descriptors, ..WalletEntry::default() }),
        }
    }

    /// What is public about one of this wallet's keys.
    ///
    /// # Errors
    ///
    /// Fails if the wallet does not watch `key`, or its script is not that of one compressed key.
    pub fn key_info(&self, key: KeyPath) -> Result<KeyInfo, WalletError> {
        let (watched, key) = self.solver(key)?;
        watched.key_info(key).ok_or_else(|| WalletError::derivation("it is not a single key"))
    }

    /// What is public about one of this wallet's scripts.
    ///
    /// # Errors
    ///
    /// Fails if the wallet does not watch `key`.
    pub fn script_info(&self, key: KeyPath) -> Result<ScriptInfo, WalletError> {
        let (watched, key) = self.solver(key)?;
        Ok(watched.script_info(key)?)
    }

    /// The public descriptor from which `key` derives.
    pub fn parent_descriptor(&self, key: KeyPath) -> Option<&str> {
        self.state.keychain.solver(key).map(|(watched, _)| watched.normalized.as_str())
    }

    /// The label of a receiving key, which may be empty. A change key has none until it gets one.
    pub fn label(&self, key: KeyPath) -> Option<&str> {
        self.label_of(self.script(key))
    }

    /// The label of an address, which need not be the wallet's own.
    pub fn label_of(&self, script: &[u8]) -> Option<&str> {
        self.state.labels.get(script).map(String::as_str).or_else(|| {
            let (watched, _) = self.state.keychain.solver(self.key_of(script)?)?;
            (!watched.record.internal).then_some("")
        })
    }

    /// Labels an address, which need not be the wallet's own.
    ///
    /// # Errors
    ///
    /// Fails if the label is too long, the script is an `OP_RETURN`, or the wallet's file cannot
    /// be written.
    pub fn set_label(&mut self, script: &[u8], label: &str) -> Result<(), WalletError> {
        check_text(label)?;
        if script::is_op_return(script) {
            return Err(ImportError::HoldsData.into());
        }
        let addresses = vec![(hex::encode(script), label.into())];
        self.state.commit(WalletEntry { addresses, ..WalletEntry::default() })
    }

    /// The scripts that were handed out or paid for receiving, or were labelled, with their labels.
    pub fn address_book(&self) -> BTreeMap<&[u8], &str> {
        let receiving = self.state.keychain.descriptors().filter(|it| !it.record.internal);
        let used = receiving.flat_map(WatchedDescriptor::used_scripts).map(|script| (script, ""));
        used.chain(self.state.labels.iter().map(|(script, label)| (&script[..], &label[..])))
            .collect()
    }

    /// The wallet's descriptors, with their private keys if `private`.
    ///
    /// # Errors
    ///
    /// Fails if private keys are asked of a watch-only wallet.
    pub fn chains(&self, private: bool) -> Result<Vec<ChainInfo>, WalletError> {
        if private && self.is_watch_only() {
            return Err(WalletError::WatchOnly);
        }
        Ok(self.state.keychain.descriptors().map(|watched| watched.chain_info(private)).collect())
    }

    /// The wallet's keys and descriptors for any of `scripts`.
    ///
    /// # Errors
    ///
    /// Fails if a key cannot be derived.
    pub fn signing_keys<'s>(
        &self,
        scripts: impl IntoIterator<Item = &'s [u8]>,
    ) -> Result<SigningKeys, WalletError> {
        let mut keys = SigningKeys::default();
        for key in scripts.into_iter().filter_map(|it| self.key_of(it)).collect::<HashSet<_>>() {
            keys.add_descriptor(&self.solver(key)?.0.descriptor, key.index)?;
        }
        Ok(keys)
    }

    /// The private key of a P2PKH script, which is what signs a message.
    ///
    /// # Errors
    ///
    /// Fails if the script is of another kind, or the wallet lacks the key.
    pub fn message_key(&self, script: &[u8]) -> Result<PrivateKey, WalletError> {
        let Template::PubKeyHash(hash) = Template::of(script) else {
            return Err(WalletError::NoPrivateKey);
        };
        self.signing_keys([script])?
            .by_hash(hash)
            .map(|(key, _)| *key)
            .ok_or(WalletError::NoPrivateKey)
    }

    fn solver(&self, key: KeyPath) -> Result<(&WatchedDescriptor, KeyPath), WalletError> {
        self.state.keychain.solver(key).ok_or_else(|| WalletError::derivation("it is not watched"))
    }
}

/// Checks the length of a label or comment.
pub(super) fn check_text(text: &str) -> Result<(), WalletError> {
    if text.len() > MAX_TEXT_LEN { Err(WalletError::TextTooLong) } else { Ok(()) }
}
