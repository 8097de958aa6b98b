//! All of a wallet's descriptors: eight under its master key, if it has one, and those imported.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::address_type::AddressType;
use super::key_path::{FIRST_IMPORT, KeyPath};
use super::watched::{DescriptorRecord, IMPORT_LOOKAHEAD, WatchedDescriptor};
use crate::wallet::descriptor::{Descriptor, DescriptorError};

/// Knows the scripts of all keys that were handed out, and of some beyond them.
#[derive(Default)]
pub(crate) struct Keychain {
    descriptors: BTreeMap<u32, WatchedDescriptor>,
    /// For each address type, the descriptors that give fresh receiving and change addresses.
    active: HashMap<(AddressType, bool), u32>,
    by_script: HashMap<Vec<u8>, KeyPath>,
}

impl Keychain {
    /// Adds the receiving and the change descriptor of each address type under `master`.
    pub(crate) fn add_master(
        &mut self,
        master: &str,
        time: u64,
        lookahead: u32,
    ) -> Result<(), DescriptorError> {
        for (kind, internal) in AddressType::ALL.into_iter().flat_map(|k| [(k, false), (k, true)]) {
            let first = KeyPath::own(kind, internal);
            let record =
                DescriptorRecord { first, text: None, time, end: 0, internal, active: true };
            let descriptor = parse_one(&kind.descriptor(master, internal))?;
            let watched = WatchedDescriptor::new(descriptor, record.clone(), lookahead)?;
            self.descriptors.insert(first.number(), watched);
            self.put(record)?;
        }
        Ok(())
    }

    /// Adds a descriptor, or changes what is known of one. No key becomes unused again.
    pub(crate) fn put(&mut self, record: DescriptorRecord) -> Result<(), DescriptorError> {
        let number = record.first.number();
        let is_same = |known: &WatchedDescriptor| {
            (known.record.first, &known.record.text) == (record.first, &record.text)
        };
        let known = self.descriptors.get(&number);
        if !known.is_some_and(is_same) {
            let descriptor = parse_one(record.text.as_deref().unwrap_or_default())?;
            let mut watched = WatchedDescriptor::new(descriptor, record.clone(), IMPORT_LOOKAHEAD)?;
            watched.next = known.map_or(0, |known| known.next).max(watched.next);
            self.descriptors.insert(number, watched);
        }
        self.active.retain(|_, active| *active != number);
        if record.active
            && let Some(old) = self.active.insert((record.first.kind, record.internal), number)
            && let Some(old) = self.descriptors.get_mut(&old)
        {
            old.record.active = false;
        }
        self.update(number, |watched| watched.record = record)
    }

    /// The number that the next imported descriptor gets.
    pub(crate) fn next_import(&self) -> u32 {
        let last = self.descriptors.keys().next_back();
        last.map_or(0, |last| last.saturating_add(1)).max(FIRST_IMPORT)
    }

    pub(crate) fn has_imports(&self) -> bool {
        self.next_import() > FIRST_IMPORT
    }

    pub(crate) fn descriptors(&self) -> impl Iterator<Item = &WatchedDescriptor> {
        self.descriptors.values()
    }

    /// The wallet's descriptor that has the same public text as `descriptor`.
    pub(crate) fn find_descriptor(&self, descriptor: &Descriptor) -> Option<&WatchedDescriptor> {
        let public = descriptor.to_public();
        self.descriptors().find(|watched| watched.public == public)
    }

    /// Whether the wallet has the descriptor `text`, with every private key that is in it.
    pub(crate) fn covers(&self, text: &str) -> bool {
        let Ok(other) = parse_one(text) else { return false };
        self.find_descriptor(&other).is_some_and(|WatchedDescriptor { descriptor, .. }| {
            descriptor.to_private_with(&other) == descriptor.to_private()
        })
    }

    /// The key that `script` pays, if it is a watched one.
    pub(crate) fn find(&self, script: &[u8]) -> Option<KeyPath> {
        self.by_script.get(script).copied()
    }

    /// The descriptor that knows most about the script of `key`, and its own name for that script.
    pub(crate) fn solver(&self, key: KeyPath) -> Option<(&WatchedDescriptor, KeyPath)> {
        let key = self.find(self.script(key))?;
        Some((self.descriptors.get(&key.number())?, key))
    }

    /// Whether `key` names a script of the wallet, watched already or not.
    pub(crate) fn has(&self, key: KeyPath) -> bool {
        self.descriptors.get(&key.number()).is_some_and(|watched| watched.has(key))
    }

    /// The script of a watched key.
    pub(crate) fn script(&self, key: KeyPath) -> &[u8] {
        self.descriptors.get(&key.number()).and_then(|watched| watched.script(key)).unwrap_or(&[])
    }

    /// The most that an input which spends from `key` weighs, if the wallet knows how to spend it.
    pub(crate) fn input_weight(&self, key: KeyPath) -> Option<usize> {
        self.solver(key).and_then(|(watched, key)| watched.input_weight(key))
    }

    pub(crate) fn is_active(&self, kind: AddressType, change: bool) -> bool {
        self.active.contains_key(&(kind, change))
    }

    /// The first key of its kind that was neither handed out nor paid, if there is one.
    pub(crate) fn next(&self, kind: AddressType, change: bool) -> Option<KeyPath> {
        let watched = self.descriptors.get(self.active.get(&(kind, change))?)?;
        (watched.next < watched.limit()).then(|| watched.key(watched.next))
    }

    /// The last key taken from each descriptor that has given any.
    pub(crate) fn last_used(&self) -> impl Iterator<Item = KeyPath> {
        let used = self.descriptors().filter(|watched| watched.next > watched.record.first.index);
        used.map(|watched| watched.key(watched.next - 1))
    }

    /// Notes that `key` and all before it are taken.
    pub(crate) fn mark_used(&mut self, key: KeyPath) -> Result<(), DescriptorError> {
        self.update(key.number(), |watched| watched.next = watched.next.max(key.index + 1))
    }

    /// Takes the next `count` keys of every active descriptor, so that none is handed out.
    pub(crate) fn skip(&mut self, count: u32) -> Result<(), DescriptorError> {
        let skip = |watched: &mut WatchedDescriptor| {
            watched.next = watched.next.saturating_add(count).min(watched.limit());
        };
        let active: Vec<_> = self.active.values().copied().collect();
        active.into_iter().try_for_each(|number| self.update(number, skip))
    }

    /// The records that make every active descriptor watch at least `count` unused keys.
    pub(crate) fn records_watching(&self, count: u32) -> Vec<DescriptorRecord> {
        let record = |watched: &WatchedDescriptor| DescriptorRecord {
            end: watched.next.saturating_add(count).max(watched.record.end),
            ..watched.record.clone()
        };
        self.descriptors().filter(|watched| watched.record.active).map(record).collect()
    }

    /// Changes one descriptor, and then watches the scripts that it has come to cover.
    fn update(
        &mut self,
        number: u32,
        change: impl FnOnce(&mut WatchedDescriptor),
    ) -> Result<(), DescriptorError> {
        let Some(watched) = self.descriptors.get_mut(&number) else { return Ok(()) };
        change(watched);
        let rank = |descriptors: &BTreeMap<_, WatchedDescriptor>, key: KeyPath| {
            descriptors.get(&key.number()).map(WatchedDescriptor::rank)
        };
        for key in watched.derive_missing()? {
            let script = self.script(key).to_vec();
            let known = self.by_script.entry(script).or_insert(key);
            if rank(&self.descriptors, key) > rank(&self.descriptors, *known) {
                *known = key;
            }
        }
        Ok(())
    }
}

fn parse_one(text: &str) -> Result<Descriptor, DescriptorError> {
    Descriptor::parse(text, false)?.pop().ok_or(DescriptorError::Multipath)
}

#[cfg(test)]
mod tests {
    use bitcoin::bip32::Xpriv;

    use super::*;
    use crate::wallet::limits::MAX_KEYS;

    #[test]
    fn a_descriptor_ends_after_its_last_key() {
        let master = Xpriv::new_master(bitcoin::NetworkKind::Test, &[1; 32]).unwrap();
        let mut keychain = Keychain::default();
        keychain.add_master(&master.to_string(), 0, 1).unwrap();
        let mut next_at = |next| {
            keychain.descriptors.get_mut(&0).unwrap().next = next;
            [false, true].map(|change| keychain.next(AddressType::Legacy, change).map(|k| k.index))
        };
        assert_eq!(next_at(MAX_KEYS - 1), [Some(MAX_KEYS - 1), Some(0)]);
        assert_eq!(next_at(MAX_KEYS), [None, Some(0)]);
    }
}
