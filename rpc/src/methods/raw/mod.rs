//! Methods that build, read and sign raw transactions without a wallet.

mod create;
mod decode;
mod sign;

pub(super) use self::decode::read_draft;
pub(super) use self::sign::{PREVTXS, SIGHASHTYPE, sign_request};
use super::prelude::*;

pub(super) const METHODS: &[Method] =
    &[create::CREATE, decode::DECODE_TRANSACTION, decode::DECODE_SCRIPT, sign::SIGN_WITH_KEY];
