//! One of a wallet's descriptors, with the scripts that have been derived from it.

use miniscript::descriptor::DescriptorType;
use serde::{Deserialize, Serialize};

use super::address_type::AddressType;
use super::info::{ChainInfo, KeyInfo, ScriptInfo};
use super::key_path::KeyPath;
use crate::wallet::descriptor::{Descriptor, DescriptorError};
use crate::wallet::limits::MAX_KEYS;

/// How many unused keys of an imported descriptor are watched. Another wallet may be handing them
/// out, so this is Bitcoin Core's figure.
pub(crate) const IMPORT_LOOKAHEAD: u32 = 1_000;
/// BIP32 has no higher index.
const MAX_INDEX: u32 = (1 << 31) - 1;

/// What a wallet's file says of one descriptor.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct DescriptorRecord {
    /// The first key of its range.
    pub(crate) first: KeyPath,
    /// Its text, with any private keys. The master key's own descriptors need none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) text: Option<String>,
    pub(crate) time: u64,
    /// Every index below this is watched, however few are used.
    pub(crate) end: u32,
    pub(crate) internal: bool,
    pub(crate) active: bool,
}

pub(crate) struct WatchedDescriptor {
    pub(crate) descriptor: Descriptor,
    pub(crate) record: DescriptorRecord,
    /// The public text, by which a second import of the descriptor is recognised.
    pub(super) public: String,
    /// The public text that other wallets can import.
    pub(crate) normalized: String,
    /// The first index that was neither handed out nor paid.
    pub(super) next: u32,
    lookahead: u32,
    /// For each script at an index, its type, and the weight of its spend if that is known.
    forms: Vec<(AddressType, Option<usize>)>,
    /// The scripts by index, and then by form.
    scripts: Vec<Vec<u8>>,
}

impl WatchedDescriptor {
    /// Derives no script yet: [`derive_missing`](Self::derive_missing) does.
    pub(super) fn new(
        descriptor: Descriptor,
        record: DescriptorRecord,
        lookahead: u32,
    ) -> Result<Self, DescriptorError> {
        let mut forms = Self::forms(&descriptor, record.first.index)?;
        if record.first.import.is_none() {
            forms = vec![(record.first.kind, Some(record.first.kind.input_weight()))];
        }
        let (public, normalized) = (descriptor.to_public(), descriptor.to_normalized());
        let (next, scripts) = (record.first.index, Vec::new());
        Ok(Self { descriptor, record, public, normalized, next, lookahead, forms, scripts })
    }

    /// The type of each script at `index`, and the most that an input which spends it can weigh.
    pub(crate) fn forms(
        descriptor: &Descriptor,
        index: u32,
    ) -> Result<Vec<(AddressType, Option<usize>)>, DescriptorError> {
        let definite = descriptor.definite(index)?;
        let form = |(position, script): (usize, &Vec<u8>)| {
            let Some(definite) = definite.get(position) else {
                let weight =
                    descriptor.is_raw_taproot().then(|| AddressType::Bech32m.input_weight());
                return (AddressType::of(script, false), weight);
            };
            let weight = definite.max_weight_to_satisfy().ok();
            let weight = weight.map(|it| AddressType::UNSIGNED_INPUT_WEIGHT + it.to_wu() as usize);
            (AddressType::of(script, definite.desc_type().segwit_version().is_some()), weight)
        };
        Ok(descriptor.scripts(index)?.iter().enumerate().map(form).collect())
    }

    /// The index after the last one that is watched.
    pub(crate) fn end(&self) -> u32 {
        self.record.first.index + (self.scripts.len() / self.forms.len()) as u32
    }

    /// The index after the last one that can ever be watched.
    pub(super) fn limit(&self) -> u32 {
        let count = if self.descriptor.is_range() { MAX_KEYS } else { 1 };
        self.record.first.index.saturating_add(count).min(MAX_INDEX + 1)
    }

    pub(super) fn key(&self, index: u32) -> KeyPath {
        KeyPath { index, ..self.record.first }
    }

    /// Whether `key` names one of its scripts, watched already or not.
    pub(super) fn has(&self, key: KeyPath) -> bool {
        (self.record.first.index..self.limit()).contains(&key.index)
            && usize::from(key.form) < self.forms.len()
    }

    /// Derives the scripts that should be watched and are not, and gives their keys.
    pub(super) fn derive_missing(&mut self) -> Result<Vec<KeyPath>, DescriptorError> {
        let wanted = self.next.saturating_add(self.lookahead).max(self.record.end);
        let mut keys = Vec::new();
        for index in self.end()..wanted.min(self.limit()) {
            self.scripts.extend(self.descriptor.scripts(index)?);
            let forms = (0..).zip(&self.forms);
            keys.extend(forms.map(|(form, &(kind, _))| KeyPath { kind, form, ..self.key(index) }));
        }
        Ok(keys)
    }

    pub(super) fn script(&self, key: KeyPath) -> Option<&[u8]> {
        let offset = key.index.checked_sub(self.record.first.index)? as usize;
        self.scripts.get(offset * self.forms.len() + usize::from(key.form)).map(Vec::as_slice)
    }

    /// The scripts that were handed out or paid.
    pub(crate) fn used_scripts(&self) -> impl Iterator<Item = &[u8]> {
        let count = (self.next - self.record.first.index) as usize * self.forms.len();
        self.scripts.iter().take(count).map(Vec::as_slice)
    }

    pub(super) fn input_weight(&self, key: KeyPath) -> Option<usize> {
        self.forms.get(usize::from(key.form))?.1
    }

    /// Of two descriptors with the same script, the one that ranks higher knows more about it.
    pub(super) fn rank(&self) -> (bool, bool) {
        (self.descriptor.has_private_keys(), self.descriptor.is_solvable())
    }

    pub(crate) fn script_info(&self, key: KeyPath) -> Result<ScriptInfo, DescriptorError> {
        use DescriptorType::{
            Sh, ShSortedMulti, ShWpkh, ShWsh, ShWshSortedMulti, Wsh, WshSortedMulti,
        };

        let form = usize::from(key.form);
        let (mut redeem_script, mut witness_script) = (None, None);
        if let Some(definite) = self.descriptor.definite(key.index)?.get(form) {
            let inner = || definite.explicit_script().ok();
            (redeem_script, witness_script) = match definite.desc_type() {
                Sh | ShSortedMulti | ShWpkh => (inner(), None),
                Wsh | WshSortedMulti => (None, inner()),
                ShWsh | ShWshSortedMulti => (inner().map(|script| script.to_p2wsh()), inner()),
                _ => (None, None),
            };
        }
        let descriptor = self.descriptor.describe(key.index)?.into_iter().nth(form);
        Ok(ScriptInfo {
            descriptor: descriptor.filter(|_| self.descriptor.is_solvable()),
            parent_descriptor: self.normalized.clone(),
            redeem_script: redeem_script.map(|script| script.into_bytes()),
            witness_script: witness_script.map(|script| script.into_bytes()),
            time: self.record.time,
        })
    }

    /// Gives nothing unless the script belongs to a single compressed key.
    pub(crate) fn key_info(&self, key: KeyPath) -> Option<KeyInfo> {
        let (public, (fingerprint, path)) = self.descriptor.only_key(key.index)?;
        let script = self.script_info(key).ok()?;
        let steps: String = path.into_iter().map(|step| format!("/{step:#}")).collect();
        Some(KeyInfo {
            public_key: public.to_bytes().try_into().ok()?,
            redeem_script: script.redeem_script,
            fingerprint: fingerprint.to_string(),
            path: format!("m{steps}"),
            descriptor: script.descriptor?,
            parent_descriptor: script.parent_descriptor,
        })
    }

    pub(crate) fn chain_info(&self, private: bool) -> ChainInfo {
        ChainInfo {
            descriptor: if private {
                self.descriptor.to_private()
            } else {
                self.normalized.clone()
            },
            next: self.key(self.next),
            watched: self.end(),
            first: self.descriptor.is_range().then_some(self.record.first.index),
            is_active: self.record.active,
            is_internal: self.record.internal,
            time: self.record.time,
        }
    }
}
