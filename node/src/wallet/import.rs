//! Adds descriptors to a wallet.

use std::ops::RangeInclusive;

use redact_primitives::script;

use super::addresses::check_text;
use super::descriptor::Descriptor;
use super::error::WalletError;
use super::file::WalletEntry;
use super::keys::{DescriptorRecord, IMPORT_LOOKAHEAD, KeyPath, WatchedDescriptor};
use super::limits::MAX_KEYS;
use super::refusals::ImportError;
use super::session::WalletSession;

/// How to import a descriptor.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The earliest time at which it can have been paid, in seconds since 1970.
    pub time: u64,
    /// The indexes of a ranged descriptor to watch at least; by default the first 1,000.
    pub range: Option<RangeInclusive<u32>>,
    /// The first index that is unused; by default the first of the range.
    pub next_index: Option<u32>,
    /// Whether fresh addresses of its type come from it from now on.
    pub active: bool,
    /// Whether it is for change.
    pub internal: bool,
    /// The label of a descriptor that is not ranged.
    pub label: Option<String>,
}

impl WalletSession<'_> {
    /// Adds a descriptor, or updates one that the wallet has. It is on disk when this returns.
    /// Only a [rescan](super::Wallet::begin_rescan) finds what it was paid before.
    ///
    /// # Errors
    ///
    /// Fails if the descriptor does not suit this wallet or these options, or the wallet's file
    /// cannot be written.
    pub fn import(
        &mut self,
        descriptor: &Descriptor,
        options: &ImportOptions,
    ) -> Result<(), WalletError> {
        match (self.is_watch_only(), descriptor.has_private_keys()) {
            (true, true) => return Err(ImportError::PrivateKeysDisabled.into()),
            (false, false) => return Err(ImportError::NoPrivateKey.into()),
            _ => {}
        }
        let record = self.record_for(descriptor, options)?;
        let first = record.first;
        let scripts = descriptor.scripts(first.index)?;
        if scripts.iter().any(|script| script::is_op_return(script)) {
            return Err(ImportError::HoldsData.into());
        }
        let next = if descriptor.is_range() { options.next_index } else { Some(1) };
        let last_used = next.filter(|next| *next > first.index).map(|next| next - 1);
        let mut addresses = Vec::new();
        if let Some(label) = options.label.as_ref().filter(|_| !descriptor.is_range()) {
            check_text(label)?;
            addresses.extend(scripts.iter().map(|script| (hex::encode(script), label.clone())));
        }
        self.state.commit(WalletEntry {
            descriptors: vec![record],
            used: Vec::from_iter(last_used.map(|index| KeyPath { index, ..first })),
            addresses,
            ..WalletEntry::default()
        })
    }

    /// Writes the wallet's file afresh, so that what was imported is in both copies of its keys.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be written. Nothing is lost then.
    pub fn rewrite_file(&mut self) -> Result<(), WalletError> {
        self.state.rewrite()
    }

    fn record_for(
        &self,
        descriptor: &Descriptor,
        options: &ImportOptions,
    ) -> Result<DescriptorRecord, ImportError> {
        let known = self.state.keychain.find_descriptor(descriptor);
        let known_range = known.map(|known| (known.record.first.index, known.end() - 1));
        let (start, last) = match (&options.range, known_range) {
            _ if !descriptor.is_range() => (0, 0),
            (Some(range), _) => (*range.start(), *range.end()),
            (None, range) => range.unwrap_or((0, IMPORT_LOOKAHEAD - 1)),
        };
        let forms =
            WatchedDescriptor::forms(descriptor, start).map_err(|_| ImportError::CannotExpand)?;
        if let Some((from, to)) = known_range.filter(|(from, to)| start > *from || last < *to) {
            return Err(ImportError::RangeShrinks(from, to));
        }
        match options.next_index {
            _ if last.saturating_sub(start) >= MAX_KEYS => Err(ImportError::RangeTooLarge),
            _ if options.active && !descriptor.is_range() => Err(ImportError::ActiveWithoutRange),
            _ if options.active && forms.len() > 1 => Err(ImportError::ActiveCombo),
            Some(next) if !(start..=last).contains(&next) => Err(ImportError::NextOutOfRange),
            _ => Ok(()),
        }?;

        let import = Some(self.state.keychain.next_import());
        let new =
            KeyPath { kind: forms[0].0, change: options.internal, index: start, import, form: 0 };
        let first = known.map_or(new, |known| KeyPath { index: start, ..known.record.first });
        let merged = |known: &WatchedDescriptor| known.descriptor.to_private_with(descriptor);
        Ok(DescriptorRecord {
            first,
            text: first.import.map(|_| known.map_or_else(|| descriptor.to_private(), merged)),
            time: known.map_or(options.time, |known| known.record.time.min(options.time)),
            end: last.saturating_add(1),
            internal: options.internal,
            active: options.active,
        })
    }
}
