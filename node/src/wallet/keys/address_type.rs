//! The four kinds of address that a wallet hands out.

use std::fmt;

use redact_primitives::Template;
use serde::{Deserialize, Serialize};

/// The kind of script that an address pays to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AddressType {
    /// P2PKH (BIP44), or an imported script that is not segwit.
    Legacy,
    /// P2WPKH inside P2SH (BIP49), or an imported P2WSH inside P2SH.
    P2shSegwit,
    /// P2WPKH (BIP84), or an imported P2WSH.
    #[default]
    Bech32,
    /// Taproot, by its key path (BIP86) unless it was imported with scripts.
    Bech32m,
}

impl AddressType {
    pub(crate) const ALL: [Self; 4] = [Self::Legacy, Self::P2shSegwit, Self::Bech32, Self::Bech32m];
    /// The weight of an input with an empty scriptSig and an empty witness.
    pub(crate) const UNSIGNED_INPUT_WEIGHT: usize = 41 * 4 + 1;

    /// The type of `script`. Only its descriptor can tell whether a P2SH script `is_segwit`.
    pub(super) fn of(script: &[u8], is_segwit: bool) -> Self {
        match Template::of(script) {
            Template::Taproot(_) => Self::Bech32m,
            Template::WitnessKeyHash(_) | Template::WitnessScriptHash(_) => Self::Bech32,
            Template::ScriptHash(_) if is_segwit => Self::P2shSegwit,
            _ => Self::Legacy,
        }
    }

    /// The descriptor of this type's receiving or change addresses under a master key.
    pub(super) fn descriptor(self, master: &str, change: bool) -> String {
        let key = |purpose: u8| format!("{master}/{purpose}h/1h/0h/{}/*", u8::from(change));
        match self {
            Self::Legacy => format!("pkh({})", key(44)),
            Self::P2shSegwit => format!("sh(wpkh({}))", key(49)),
            Self::Bech32 => format!("wpkh({})", key(84)),
            Self::Bech32m => format!("tr({})", key(86)),
        }
    }

    /// The most that an input of a single key weighs once this wallet has signed it. The wallet
    /// grinds ECDSA signatures to a low R, which saves a byte.
    pub(crate) fn input_weight(self) -> usize {
        const SIGNATURE_AND_KEY: usize = 1 + 71 + 1 + 33;
        Self::UNSIGNED_INPUT_WEIGHT
            + match self {
                Self::Legacy => SIGNATURE_AND_KEY * 4,
                Self::P2shSegwit => 23 * 4 + SIGNATURE_AND_KEY,
                Self::Bech32 => SIGNATURE_AND_KEY,
                Self::Bech32m => 1 + 65,
            }
    }
}

impl fmt::Display for AddressType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
