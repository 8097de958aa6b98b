//! The declaration of one method.

use std::fmt;
use std::panic::RefUnwindSafe;

use super::call::Call;
use super::param::Param;
use crate::error::RpcResult;
use crate::reply::{IntoReply, Reply};

/// One RPC method.
#[derive(Debug)]
pub struct Method {
    /// What callers call it.
    pub name: &'static str,
    pub(crate) category: Category,
    /// What it does. The first sentence stands alone.
    pub summary: &'static str,
    /// Its parameters, in positional order.
    pub params: &'static [Param],
    pub(crate) result: &'static str,
    /// How it differs from Bitcoin Core's method of this name. Empty if it does not.
    pub(crate) differences: &'static str,
    pub(crate) handler: &'static dyn Handler,
}

impl Method {
    /// The parameter, or the field of an options object, that has this name or alias.
    pub fn param(&self, name: &str) -> Option<&'static Param> {
        let fields = self.params.iter().flat_map(|param| param.fields);
        self.params.iter().chain(fields).find(|param| param.is_called(name))
    }
}

/// A heading in `help` and in the reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Category {
    Blockchain,
    Control,
    Mining,
    Network,
    Rawtransactions,
    Redaction,
    Util,
    Wallet,
    Zmq,
}

/// The function that runs a method. It may return any type that serializes itself, or a [`Reply`].
pub(crate) trait Handler: Sync + RefUnwindSafe {
    fn run(&self, call: &Call) -> RpcResult<Reply>;
}

impl<T: IntoReply, F: Fn(&Call) -> RpcResult<T> + Sync + RefUnwindSafe> Handler for F {
    fn run(&self, call: &Call) -> RpcResult<Reply> {
        self(call)?.into_reply()
    }
}

impl fmt::Debug for dyn Handler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Handler")
    }
}
