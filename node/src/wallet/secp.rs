//! The context for all of the wallet's work with keys.

use std::sync::LazyLock;

use bitcoin::secp256k1::{All, Secp256k1};

pub(super) static SECP: LazyLock<Secp256k1<All>> = LazyLock::new(Secp256k1::new);
