//! The short name under which a wallet's file refers to one of its scripts.

use serde::{Deserialize, Serialize};

use super::address_type::AddressType;

/// The descriptors of a wallet's own master key have the numbers below this.
pub(super) const FIRST_IMPORT: u32 = 8;

/// Names one of a wallet's keys, or one script of an imported descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeyPath {
    /// The kind of its address.
    pub kind: AddressType,
    /// Whether its descriptor was for change when the wallet got it.
    pub change: bool,
    /// Its index in the descriptor's range.
    pub index: u32,
    /// The number of its descriptor, if that was imported.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) import: Option<u32>,
    /// Which script at that index it is. Only `combo` has more than one.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) form: u8,
}

impl KeyPath {
    /// The first key of one of the master key's own descriptors.
    pub(super) fn own(kind: AddressType, change: bool) -> Self {
        Self { kind, change, index: 0, import: None, form: 0 }
    }

    /// The number of its descriptor.
    pub(crate) fn number(self) -> u32 {
        self.import.unwrap_or(self.kind as u32 * 2 + u32::from(self.change))
    }
}

fn is_zero(form: &u8) -> bool {
    *form == 0
}
