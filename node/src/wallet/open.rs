//! Reads a wallet from its file, and salvages what a damaged file still holds.

use std::path::Path;

use bitcoin::bip32::Xpriv;
use redact_primitives::Height;

use super::error::WalletError;
use super::file::{Damage, FORMAT_VERSION, Journal, WalletEntry, WalletOrigin, keep_damaged_copy};
use super::history::BlockId;
use super::state::{BACKUP_LOOKAHEAD, LOOKAHEAD, WalletState};
use crate::context::NodeContext;

/// No entry that hands out a key is shorter, in bytes.
const MIN_ENTRY_LEN: usize = 60;

impl WalletState {
    /// Opens a wallet's own file. A damaged one is copied aside, and then written afresh.
    pub(super) fn open(path: &Path, node: &NodeContext) -> Result<Self, WalletError> {
        let (mut state, bad_line) = Self::read(path, node)?;
        if let Some(line) = bad_line {
            let copy = keep_damaged_copy(path, path)?;
            state.rewrite()?;
            tracing::warn!(?path, line, ?copy, "the wallet was damaged, and has been salvaged");
        }
        Ok(state)
    }

    /// Reads a file without changing it. It also gives the first damaged line, if there is one.
    pub(super) fn read(
        path: &Path,
        node: &NodeContext,
    ) -> Result<(Self, Option<usize>), WalletError> {
        let read = Journal::read::<WalletEntry>(path, FORMAT_VERSION)?;
        let corrupt = |line| WalletError::Corrupt { path: path.into(), line };
        let view = node.view();
        let genesis = BlockId::from(&view.block_at(Height::GENESIS).unwrap_or(view.tip()));
        drop(view);

        let origin = read.entries.iter().find_map(|(_, entry)| entry.origin.clone());
        let origin = origin.or_else(|| salvage_origin(read.damage.as_ref()?, genesis));
        let origin = origin.filter(|it| it.master.iter().all(|key| key.parse::<Xpriv>().is_ok()));
        let origin = origin.ok_or_else(|| corrupt(read.damage.as_ref().map_or(2, |it| it.line)))?;
        let mut state = Self::new(origin, read.journal).map_err(|_| corrupt(2))?;
        for (line, mut entry) in read.entries {
            for record in entry.descriptors.drain(..) {
                state.keychain.put(record).map_err(|_| corrupt(line))?;
            }
            // A damaged line may have held the descriptor that a key belongs to.
            if entry.drop_unknown_keys(|key| state.keychain.has(key)) && read.damage.is_none() {
                return Err(corrupt(line));
            }
            state.apply(entry)?;
        }
        state.mark_saved();
        state.history.take_moved().for_each(drop);
        if let Some(damage) = &read.damage {
            state.make_good(damage, node, genesis)?;
        }
        Ok((state, read.damage.map(|damage| damage.line)))
    }

    /// Reads the history from the chain again, and retires every key that the lost entries can
    /// have handed out.
    fn make_good(
        &mut self,
        damage: &Damage,
        node: &NodeContext,
        genesis: BlockId,
    ) -> Result<(), WalletError> {
        let lost_keys =
            u32::try_from(damage.bytes.len().div_ceil(MIN_ENTRY_LEN)).unwrap_or(u32::MAX);
        for record in self.keychain.records_watching(lost_keys.saturating_add(LOOKAHEAD)) {
            self.keychain.put(record)?;
        }
        self.rewind_to(genesis);
        self.catch_up(node)?;
        // The lost entries may have followed a payment that only the chain has now told of.
        Ok(self.keychain.skip(lost_keys)?)
    }

    /// Whether the file at `path` is an earlier copy of this wallet, and so holds no other keys.
    pub(super) fn is_copied_in(&self, path: &Path) -> bool {
        let Ok(read) = Journal::read::<WalletEntry>(path, FORMAT_VERSION) else { return false };
        let entries = || read.entries.iter().map(|(_, entry)| entry);
        let origin = entries().find_map(|entry| entry.origin.as_ref());
        let mut texts = entries().flat_map(|it| &it.descriptors).filter_map(|it| it.text.as_ref());
        let identity = |origin: &WalletOrigin| (origin.master.clone(), origin.time, origin.block);
        origin.map(identity) == Some(identity(&self.origin))
            && read.damage.is_none()
            && texts.all(|text| self.keychain.covers(text))
    }
}

/// Finds the master key in a line that is damaged elsewhere. The key has a checksum of its own.
fn salvage_origin(damage: &Damage, block: BlockId) -> Option<WalletOrigin> {
    const KEY_LEN: usize = 111;
    let text = String::from_utf8_lossy(&damage.bytes);
    let mut keys = text.split("\"master\":\"").skip(1).filter_map(|rest| rest.get(..KEY_LEN));
    let master = Some(keys.find(|key| key.parse::<Xpriv>().is_ok())?.to_owned());
    let lookahead = BACKUP_LOOKAHEAD;
    Some(WalletOrigin { master, lookahead, time: 0, block, blank: false, watch_only: false })
}
