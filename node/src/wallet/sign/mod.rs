//! Signs transactions and PSBTs, with a wallet's keys or with any others.

mod convert;
mod error;
mod keys;
mod psbt;
mod raw;
mod solving;
mod spend;
mod verify;

pub use self::convert::{from_bitcoin_transaction, unsigned_psbt};
pub(super) use self::convert::{to_bitcoin_output, to_bitcoin_transaction};
pub use self::error::SignError;
pub use self::keys::SigningKeys;
pub(super) use self::psbt::{describe_inputs, sign_inputs};
pub use self::psbt::{
    extract_transaction, finalize_psbt, is_final, spent_output, valid_inputs, with_deep_stack,
};
pub use self::raw::sign;
pub use self::solving::{MissingData, SolvingData};
