//! Methods that build, read and sign raw transactions without a wallet.

pub(super) mod combine;
pub(super) mod create;
pub(super) mod decode;
pub(super) mod sign;

pub(super) use self::decode::{ISWITNESS, read_draft};
pub(super) use self::sign::{PREVTXS, SIGHASHTYPE, Signed, sign_request};
