//! The wallet's keys: eight BIP32 chains under one master key, each with its descriptor.

use std::collections::HashMap;
use std::sync::LazyLock;

use bitcoin::bip32::{ChildNumber, DerivationPath, Fingerprint, Xpriv, Xpub};
use bitcoin::secp256k1::{All, Secp256k1};
use bitcoin::{PrivateKey, PublicKey};
use miniscript::{Descriptor, MiniscriptKey};
use serde::{Deserialize, Deserializer, Serialize, de};

use super::WalletError;

pub(super) static SECP: LazyLock<Secp256k1<All>> = LazyLock::new(Secp256k1::new);

/// The most keys of one chain. All that are taken are derived at each load, and held in memory.
pub(super) const MAX_KEYS: u32 = 1_000_000;

/// The kind of script that an address pays to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AddressType {
    /// P2PKH (BIP44).
    Legacy,
    /// P2WPKH inside P2SH (BIP49).
    P2shSegwit,
    /// P2WPKH (BIP84).
    #[default]
    Bech32,
    /// Taproot, by its key path (BIP86).
    Bech32m,
}

impl AddressType {
    const ALL: [Self; 4] = [Self::Legacy, Self::P2shSegwit, Self::Bech32, Self::Bech32m];

    fn purpose(self) -> u32 {
        match self {
            Self::Legacy => 44,
            Self::P2shSegwit => 49,
            Self::Bech32 => 84,
            Self::Bech32m => 86,
        }
    }

    fn descriptor<K: MiniscriptKey>(self, key: K) -> Result<Descriptor<K>, WalletError> {
        let descriptor = match self {
            Self::Legacy => Descriptor::new_pkh(key),
            Self::P2shSegwit => Descriptor::new_sh_wpkh(key),
            Self::Bech32 => Descriptor::new_wpkh(key),
            Self::Bech32m => Descriptor::new_tr(key, None),
        };
        descriptor.map_err(WalletError::derivation)
    }

    /// The most that a signed input weighs, given that ECDSA signatures are ground to a low R.
    pub(super) fn input_weight(self) -> usize {
        const SIGNATURE_AND_KEY: usize = 1 + 71 + 1 + 33;
        const UNSIGNED: usize = 41 * 4 + 1;
        UNSIGNED
            + match self {
                Self::Legacy => SIGNATURE_AND_KEY * 4,
                Self::P2shSegwit => 23 * 4 + SIGNATURE_AND_KEY,
                Self::Bech32 => SIGNATURE_AND_KEY,
                Self::Bech32m => 1 + 65,
            }
    }
}

/// Names one of a wallet's keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeyPath {
    /// The kind of its address.
    pub kind: AddressType,
    /// Whether it is on the chain for change.
    pub change: bool,
    /// Its place on that chain.
    #[serde(deserialize_with = "key_index")]
    pub index: u32,
}

fn key_index<'de, D: Deserializer<'de>>(from: D) -> Result<u32, D::Error> {
    let index = u32::deserialize(from)?;
    if index < MAX_KEYS { Ok(index) } else { Err(de::Error::custom("key index out of range")) }
}

impl KeyPath {
    fn chain(self) -> usize {
        self.kind as usize * 2 + usize::from(self.change)
    }

    /// The steps from the master key to its account, such as `/84h/1h/0h`.
    fn account(self) -> String {
        format!("/{}h/1h/0h", self.kind.purpose())
    }

    fn steps(self) -> String {
        format!("{}/{}/{}", self.account(), u8::from(self.change), self.index)
    }
}

/// What is public about one of a wallet's keys.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyInfo {
    /// The compressed public key; for taproot, the internal one.
    pub public_key: [u8; 33],
    /// The script inside a P2SH address.
    pub redeem_script: Option<Vec<u8>>,
    /// The master key's fingerprint, in hex.
    pub fingerprint: String,
    /// Its path from the master key, such as `m/84h/1h/0h/0/7`.
    pub path: String,
    /// The descriptor of its script alone.
    pub descriptor: String,
    /// The descriptor of its whole chain.
    pub parent_descriptor: String,
}

/// One chain of keys.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChainInfo {
    /// Its ranged descriptor.
    pub descriptor: String,
    /// The key to be handed out next.
    pub next: KeyPath,
    /// How many of its keys are watched, from index 0.
    pub watched: u32,
}

struct Chain {
    next: KeyPath,
    account: Xpub,
    private: Xpriv,
    public: Xpub,
    /// The public key and script at each watched index.
    watched: Vec<(PublicKey, Vec<u8>)>,
}

/// Derives keys, and knows the scripts of all that were handed out and of some beyond them.
pub(super) struct Keychain {
    master: Xpriv,
    fingerprint: Fingerprint,
    lookahead: u32,
    chains: Vec<Chain>,
    by_script: HashMap<Vec<u8>, KeyPath, foldhash::fast::RandomState>,
}

impl Keychain {
    pub(super) fn new(master: Xpriv, lookahead: u32) -> Result<Self, WalletError> {
        let fingerprint = master.fingerprint(&SECP);
        let (chains, by_script) = Default::default();
        let mut keychain = Self { master, fingerprint, lookahead, chains, by_script };
        for kind in AddressType::ALL {
            for change in [false, true] {
                let next = KeyPath { kind, change, index: 0 };
                let path = format!("m{}", next.account()).parse::<DerivationPath>();
                let account = path.and_then(|path| master.derive_priv(&SECP, &path));
                let account = account.map_err(WalletError::derivation)?;
                let private = child(&account, change.into())?;
                let [account, public] = [account, private].map(|key| Xpub::from_priv(&SECP, &key));
                keychain.chains.push(Chain { next, account, private, public, watched: Vec::new() });
                keychain.advance_to(next)?;
            }
        }
        Ok(keychain)
    }

    /// The key that pays to `script`, if it is a watched one.
    pub(super) fn find(&self, script: &[u8]) -> Option<KeyPath> {
        self.by_script.get(script).copied()
    }

    /// The script of a watched key.
    pub(super) fn script(&self, key: KeyPath) -> &[u8] {
        self.chains[key.chain()].watched.get(key.index as usize).map_or(&[], |(_, script)| script)
    }

    /// The first key of its kind that was neither handed out nor paid.
    pub(super) fn next(&self, kind: AddressType, change: bool) -> Result<KeyPath, WalletError> {
        let next = self.chains[KeyPath { kind, change, index: 0 }.chain()].next;
        if next.index < MAX_KEYS { Ok(next) } else { Err(WalletError::OutOfKeys) }
    }

    /// The last key taken from each chain that has given any.
    pub(super) fn last_used(&self) -> impl Iterator<Item = KeyPath> {
        let last = |next: KeyPath| Some(KeyPath { index: next.index.checked_sub(1)?, ..next });
        self.chains.iter().filter_map(move |chain| last(chain.next))
    }

    /// Notes that `key` and all before it are taken.
    pub(super) fn mark_used(&mut self, key: KeyPath) -> Result<(), WalletError> {
        self.advance_to(KeyPath { index: key.index.saturating_add(1), ..key })
    }

    fn advance_to(&mut self, next: KeyPath) -> Result<(), WalletError> {
        let chain = &mut self.chains[next.chain()];
        let end = next.index.saturating_add(self.lookahead).min(MAX_KEYS);
        for index in chain.watched.len() as u32..end {
            let key = ChildNumber::from_normal_idx(index)
                .and_then(|step| chain.public.ckd_pub(&SECP, step))
                .map_err(WalletError::derivation)?;
            let key = PublicKey::new(key.public_key);
            let script = next.kind.descriptor(key)?.script_pubkey().into_bytes();
            self.by_script.insert(script.clone(), KeyPath { index, ..next });
            chain.watched.push((key, script));
        }
        chain.next.index = chain.next.index.max(next.index);
        Ok(())
    }

    pub(super) fn private_key(&self, key: KeyPath) -> Result<PrivateKey, WalletError> {
        Ok(child(&self.chains[key.chain()].private, key.index)?.to_priv())
    }

    pub(super) fn key_info(&self, key: KeyPath) -> Result<KeyInfo, WalletError> {
        let chain = &self.chains[key.chain()];
        let (public, _) = (chain.watched.get(key.index as usize))
            .ok_or_else(|| WalletError::derivation("the key is not watched"))?;
        let public_key = public.inner.serialize();
        let written = hex::encode(&public_key[usize::from(key.kind == AddressType::Bech32m)..]);
        let with_origin = format!("[{}{}]{written}", self.fingerprint, key.steps());
        let redeem_script = match key.kind {
            AddressType::P2shSegwit => key.kind.descriptor(*public)?.explicit_script().ok(),
            _ => None,
        };
        Ok(KeyInfo {
            public_key,
            redeem_script: redeem_script.map(|script| script.into_bytes()),
            fingerprint: self.fingerprint.to_string(),
            path: format!("m{}", key.steps()),
            descriptor: key.kind.descriptor(with_origin)?.to_string(),
            parent_descriptor: self.chain_descriptor(chain, false)?,
        })
    }

    pub(super) fn chains(&self, private: bool) -> Result<Vec<ChainInfo>, WalletError> {
        let info = |chain: &Chain| {
            let descriptor = self.chain_descriptor(chain, private)?;
            Ok(ChainInfo { descriptor, next: chain.next, watched: chain.watched.len() as u32 })
        };
        self.chains.iter().map(info).collect()
    }

    fn chain_descriptor(&self, chain: &Chain, private: bool) -> Result<String, WalletError> {
        let (account, change) = (chain.next.account(), u8::from(chain.next.change));
        let key = if private {
            format!("{}{account}/{change}/*", self.master)
        } else {
            format!("[{}{account}]{}/{change}/*", self.fingerprint, chain.account)
        };
        Ok(chain.next.kind.descriptor(key)?.to_string())
    }
}

fn child(parent: &Xpriv, index: u32) -> Result<Xpriv, WalletError> {
    ChildNumber::from_normal_idx(index)
        .and_then(|step| parent.derive_priv(&SECP, &[step]))
        .map_err(WalletError::derivation)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_ends_after_its_last_key() {
        let master = Xpriv::new_master(bitcoin::NetworkKind::Test, &[1; 32]).unwrap();
        let mut keychain = Keychain::new(master, 1).unwrap();
        keychain.chains[0].next.index = MAX_KEYS - 1;
        assert_eq!(keychain.next(AddressType::Legacy, false).unwrap().index, MAX_KEYS - 1);
        keychain.chains[0].next.index = MAX_KEYS;
        assert!(matches!(keychain.next(AddressType::Legacy, false), Err(WalletError::OutOfKeys)));
        assert_eq!(keychain.next(AddressType::Legacy, true).unwrap().index, 0);
    }
}
