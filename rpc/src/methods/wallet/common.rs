//! What all of the wallet's methods need: the call's wallet, and common parameters and errors.

use std::sync::Arc;

use redact_node::wallet::{
    AddressType, BumpError, ImportError, SignError, SweepError, Wallet, WalletError, WalletSession,
};

use crate::arg::{FromArg, excerpt};
use crate::methods::prelude::*;

/// Bitcoin Core ignores this parameter too, since a descriptor wallet counts all that it watches.
pub(super) const INCLUDE_WATCHONLY: Param =
    Param::optional("include_watchonly", Kind::Bool, "Ignored.");
/// Bitcoin Core's parameter for a wallet flag that no wallet here has.
pub(super) const AVOID_REUSE: Param = Param::optional("avoid_reuse", Kind::Bool, "Ignored.");
pub(super) const MINCONF: Param =
    Param::optional("minconf", Kind::Number, "The least confirmations.");

/// The wallet that the call's path names, or else the one that it must mean.
pub(super) fn wallet(call: &Call) -> RpcResult<Arc<Wallet>> {
    Ok(call.service.wallets.get(call.wallet)?)
}

/// Runs `action` in the call's wallet, once that is free and up to date.
pub(in crate::methods) fn with_wallet<T>(
    call: &Call,
    action: impl FnOnce(WalletSession<'_>) -> RpcResult<T>,
) -> RpcResult<T> {
    let wallet = wallet(call)?;
    action(wallet.session()?)
}

/// A count of confirmations. Core takes any integer for one.
pub(super) fn depth(arg: Arg<'_>) -> RpcResult<u32> {
    Ok(arg.parse::<i64>()?.clamp(0, u32::MAX.into()) as u32)
}

/// A label. `*` is none, because it stands for all of them in a filter.
pub(super) fn label(arg: Arg<'_>) -> RpcResult<&str> {
    match arg.parse()? {
        "*" => Err(RpcError::new(Code::WALLET_INVALID_LABEL_NAME, "Invalid label name")),
        label => Ok(label),
    }
}

/// Outside `sendtoaddress` and `sendmany`, Core gives a failure to fund the general code.
pub(super) fn funding_error(error: WalletError) -> RpcError {
    match error {
        WalletError::Storage(error) => error.into(),
        error => RpcError::new(Code::WALLET, error),
    }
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
            OutOfKeys | NoDescriptorOfType(_) => Code::WALLET_KEYPOOL_RAN_OUT,
            Ambiguous => Code::WALLET_NOT_SPECIFIED,
            AlreadyLoaded(_) => Code::WALLET_ALREADY_LOADED,
            // Core gives this code to every failure to build a payment.
            InsufficientFunds
            | InsufficientSegwitFunds
            | ChainTooLong
            | NoRecipient
            | NoChangeAddress(_)
            | Dust
            | CannotPayFee
            | TooLarge { .. }
            | FeeRateTooLow(..)
            | FeeTooHigh(..) => Code::WALLET_INSUFFICIENT_FUNDS,
            Disabled => Code::METHOD_NOT_FOUND,
            RescanAborted | Stopping => Code::MISC,
            Sign(SignError::SighashMismatch) => Code::DESERIALIZATION,
            Bump(BumpError::Unknown) => Code::INVALID_ADDRESS_OR_KEY,
            Sign(SignError::TxidUnsupported)
            | Import(
                ImportError::ActiveWithoutRange
                | ImportError::NextOutOfRange
                | ImportError::RangeTooLarge,
            )
            | Bump(
                BumpError::WalletDescendants
                | BumpError::MempoolDescendants
                | BumpError::ChangeOutOfRange
                | BumpError::FeeTooLow { .. },
            )
            | Sweep(
                SweepError::NoRemainderOutput
                | SweepError::SpentInput(_)
                | SweepError::ForeignInput(_)
                | SweepError::DustOutput(_),
            ) => Code::INVALID_PARAMETER,
            Sweep(_) => Code::WALLET_INSUFFICIENT_FUNDS,
            _ => Code::WALLET,
        };
        Self::new(code, error)
    }
}
