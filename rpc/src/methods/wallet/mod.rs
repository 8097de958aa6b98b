//! Methods that use a wallet.

pub(super) mod addresses;
pub(super) mod coins;
pub(super) mod history;
pub(super) mod manage;
pub(super) mod raw;
pub(super) mod send;

use std::sync::Arc;

use redact_node::wallet::{AddressType, Session, Wallet, WalletError};

use super::prelude::*;
use crate::arg::{FromArg, excerpt};

/// Core's parameter for watch-only coins, which no wallet here has.
const INCLUDE_WATCHONLY: Param = Param::optional("include_watchonly", Kind::Bool, "Ignored.");
/// Core's parameter for a wallet flag that no wallet here has.
const AVOID_REUSE: Param = Param::optional("avoid_reuse", Kind::Bool, "Ignored.");

/// The wallet that the call's path names, or else the one that it must mean.
fn wallet(call: &Call) -> RpcResult<Arc<Wallet>> {
    Ok(call.service.wallets.get(call.wallet)?)
}

/// Runs `action` in the call's wallet, once that is free and up to date.
pub(in crate::methods) fn with_wallet<T>(
    call: &Call,
    action: impl FnOnce(Session<'_>) -> RpcResult<T>,
) -> RpcResult<T> {
    let wallet = wallet(call)?;
    action(wallet.session()?)
}

/// The `lastprocessedblock` of a result.
fn last_block(wallet: &Session<'_>) -> Value {
    json!(wallet.tip())
}

/// A count of confirmations. Core takes any integer for one.
fn depth(arg: Arg<'_>) -> RpcResult<u32> {
    Ok(arg.parse::<i64>()?.clamp(0, u32::MAX.into()) as u32)
}

impl FromArg<'_> for AddressType {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        let name = excerpt(arg.parse()?);
        serde::Deserialize::deserialize(arg.value).map_err(|_| {
            let known = "legacy, p2sh-segwit, bech32 or bech32m";
            RpcError::not_found(format!("Unknown address type '{name}': use {known}"))
        })
    }
}

impl From<WalletError> for RpcError {
    fn from(error: WalletError) -> Self {
        use WalletError::*;
        let code = match error {
            Rejected(rejection) => return rejection.into(),
            Storage(error) => return error.into(),
            BadName | MediaType(_) | TextTooLong | DataTooLarge { .. } | AmountOutOfRange => {
                Code::INVALID_PARAMETER
            }
            NotFound(_) | NotLoaded | NoneLoaded => Code::WALLET_NOT_FOUND,
            OutOfKeys => Code::WALLET_KEYPOOL_RAN_OUT,
            Ambiguous => Code::WALLET_NOT_SPECIFIED,
            AlreadyLoaded(_) => Code::WALLET_ALREADY_LOADED,
            // Core gives this code to every failure to build a payment.
            InsufficientFunds
            | InsufficientSegwitFunds
            | ChainTooLong
            | NoRecipient
            | Dust
            | CannotPayFee
            | TooLarge { .. }
            | FeeRateTooLow(..)
            | FeeTooHigh(..) => Code::WALLET_INSUFFICIENT_FUNDS,
            _ => Code::WALLET,
        };
        Self::new(code, error)
    }
}
