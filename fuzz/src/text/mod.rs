//! The parsers of text: amounts, addresses, descriptors, `redact.conf` and the wallet's file;
//! and the writers that turn any script into text. Nothing may panic, and what is written reads
//! back the same.

use std::sync::Arc;

use redact_node::wallet::Wallets;
use redact_node::{Config, Node};
use redact_primitives::{Encode, Transaction, TxIn, TxOut};
use redact_rpc::{Service, parse_btc};
use serde_json::{Value, json};
use tempfile::TempDir;

mod wallet_file;

/// `K0` to `K5` in an input stand for these, most of which are too long for a dictionary.
const KEYS: [&str; 6] = [
    "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
    "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798",
    "cMceqPhHedrhbcR9eXgzmfWy7kRqLyAxMYwFT6ABDWsiwUp9Nsq9",
    "91bMom7Qi9oc2VsLBKHK5EFwrZVjfxmrFAxLb1GDjiCwpGS6u85",
    "tprv8ZgxMBicQKsPctApesa5pSgtbDeXGwawgfkzsWBPXjjgEXF92BQTYA9R\
     XGe2FsQL5zm3ACoXUjzyrEtDev8rFURWNsuntNWBd8G1qtZpCpE",
    "tpubD6NzVbkrYhZ4WMCcYXEgDrM1AFATSGmrFyMnA2Dgx1Y551VueaE3iemH\
     hQW6MaZfCm67ek9JkvZboSbAjuvGk7foa2PinzkrKyRnxyLHWQ2",
];

/// Empty nodes, whose RPC methods and wallets are the way to the parsers.
pub struct Parsers {
    service: Service,
    wallets: Wallets,
    wallet_node: Arc<Node>,
    _folder: TempDir,
}

impl Default for Parsers {
    fn default() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder opens");
        let open = |name| Node::open(Config::new(folder.path().join(name))).expect("a node opens");
        // A service takes charge of its node's wallets, so the wallet files get a second node.
        let (service, wallet_node) = (Service::new(open("rpc"), Default::default()), open("keys"));
        Self { service, wallets: Wallets::new(wallet_node.clone()), wallet_node, _folder: folder }
    }
}

impl Parsers {
    /// Checks one input.
    pub fn check(&self, bytes: &[u8]) {
        self.check_script(bytes);
        redactchain::check_conf(bytes);
        wallet_file::check(&self.wallets, self.wallet_node.dir(), bytes);
        let Ok(text) = str::from_utf8(bytes) else { return };
        let with_key = |text: String, (n, key)| text.replace(&format!("K{n}"), key);
        let text = &KEYS.into_iter().enumerate().fold(text.to_owned(), with_key);
        if let Some(amount) = parse_btc(text) {
            assert_eq!(parse_btc(&amount.to_string()), Some(amount));
        }
        if let Some(address) = self.call("validateaddress", json!([text]))["address"].as_str() {
            assert!(address.eq_ignore_ascii_case(text));
        }
        self.check_descriptor(text);
    }

    fn check_script(&self, bytes: &[u8]) {
        let tx = Transaction {
            version: 2,
            inputs: vec![TxIn { script_sig: bytes.into(), ..TxIn::default() }],
            outputs: vec![TxOut { value: Default::default(), script_pubkey: bytes.into() }],
            lock_time: 0,
        };
        let decoded = self.call("decoderawtransaction", json!([hex::encode(tx.to_bytes()), false]));
        let script = &decoded["vout"][0]["scriptPubKey"];
        assert_eq!(script["hex"], hex::encode(bytes));
        if let Some(address) = script.get("address") {
            let parsed = self.call("validateaddress", json!([address]));
            assert_eq!(parsed["scriptPubKey"], script["hex"]);
            let derived = self.call("deriveaddresses", json!([script["desc"]]));
            assert!(derived.is_null() || derived == json!([address]), "{script}");
        }
    }

    /// A descriptor's public form parses, and gives the same addresses where it gives any.
    fn check_descriptor(&self, text: &str) {
        let info = self.call("getdescriptorinfo", json!([text]));
        let Some(public) = info["descriptor"].as_str() else { return };
        assert_eq!(self.call("getdescriptorinfo", json!([public]))["descriptor"], public);
        let range = (info["isrange"] == true).then_some([1, 1]);
        let addresses = self.call("deriveaddresses", json!([public, range]));
        if !addresses.is_null() && info.get("multipath_expansion").is_none() {
            let body = text.split_once('#').map_or(text, |(body, _)| body);
            let written = format!("{body}#{}", info["checksum"].as_str().expect("it is text"));
            assert_eq!(self.call("deriveaddresses", json!([written, range])), addresses);
        }
    }

    /// The method's result, or null if it refuses.
    fn call(&self, method: &str, params: Value) -> Value {
        self.service.call(method, params).unwrap_or_default()
    }
}
