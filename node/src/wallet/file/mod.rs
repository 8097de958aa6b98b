//! The files in which wallets are kept. `docs/wallet.md` gives their formats.

mod disk;
mod edit_outbox;
mod entry;
mod journal;
mod outbox;

#[cfg(test)]
pub(super) use self::disk::FAILING_SYNCS;
pub(super) use self::disk::{OUTBOX_FILE, WALLET_FILE, WALLETS_FOLDER, damaged_copies};
pub(super) use self::disk::{create_folder_of, keep_damaged_copy, sync_folder};
pub(super) use self::edit_outbox::EditOutbox;
pub use self::entry::FORMAT_VERSION;
pub(super) use self::entry::{WalletEntry, WalletOrigin};
pub(super) use self::journal::{Damage, Journal, JournalText};
pub(super) use self::outbox::PaymentOutbox;
