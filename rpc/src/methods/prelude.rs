//! What every topic needs.

pub(super) use serde::Serialize;
pub(super) use serde_json::{Value, json};

pub(super) use crate::arg::{Arg, Verbosity};
pub(super) use crate::declaration::{Call, Category, Kind, Method, Param};
pub(super) use crate::error::{Code, RpcError, RpcResult};
pub(super) use crate::reply::{Btc, Hex, Reply};
