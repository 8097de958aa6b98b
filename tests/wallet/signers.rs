//! Keys for descriptors, and wallets that are made of them.

use bitcoin::bip32::{Xpriv, Xpub};
use bitcoin::secp256k1::Secp256k1;

use super::*;

pub(super) fn xprv(seed: u8) -> Xpriv {
    Xpriv::new_master(Network::Regtest, &[seed; 32]).unwrap()
}

pub(super) fn xpub(seed: u8) -> Xpub {
    Xpub::from_priv(&Secp256k1::new(), &xprv(seed))
}

pub(super) fn checksummed(node: &TestNode, descriptor: &str) -> String {
    let checksum = node.call("getdescriptorinfo", json!([descriptor]))["checksum"].take();
    format!("{descriptor}#{}", text(&checksum))
}

/// The first address of a descriptor that is not ranged.
pub(super) fn address_of(node: &TestNode, descriptor: &str) -> String {
    text(&node.call("deriveaddresses", json!([checksummed(node, descriptor)]))[0])
}

/// One of a node's named wallets.
pub(super) struct Named<'a>(pub(super) &'a TestNode, pub(super) &'a str);

impl<'a> Named<'a> {
    pub(super) fn blank(node: &'a TestNode, name: &'a str) -> Self {
        node.call("createwallet", json!({"wallet_name": name, "blank": true}));
        Self(node, name)
    }

    pub(super) fn watch_only(node: &'a TestNode, name: &'a str) -> Self {
        node.call("createwallet", json!({"wallet_name": name, "disable_private_keys": true}));
        Self(node, name)
    }

    #[track_caller]
    pub(super) fn call(&self, method: &str, params: Value) -> Value {
        call_in(self.0, self.1, method, params)
    }

    #[track_caller]
    pub(super) fn assert_fails(&self, method: &str, params: Value, code: i32, message: &str) {
        let error = self.0.client().wallet(self.1).call(method, params).unwrap_err().to_string();
        assert!(error.contains(message) && error.contains(&format!("(code {code})")), "{error}");
    }

    pub(super) fn balance(&self) -> i64 {
        sat(&self.call("getbalance", json!([])))
    }

    /// Imports a descriptor with the further fields in `request`, and gives the outcome.
    pub(super) fn try_import(&self, descriptor: &str, mut request: Value) -> Value {
        request["desc"] = checksummed(self.0, descriptor).into();
        request["timestamp"] = 0.into();
        self.call("importdescriptors", json!([[request]]))[0].take()
    }

    #[track_caller]
    pub(super) fn import(&self, descriptor: &str, request: Value) {
        let outcome = self.try_import(descriptor, request);
        assert_eq!(outcome["success"], true, "{outcome}");
    }
}
