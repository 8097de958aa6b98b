//! The wallet's file: its lines, their entries, and the keys and coins that follow from them.

use std::fs;
use std::path::Path;

use redact_node::wallet::{Wallet, Wallets};
use redact_primitives::OutPoint;
use redact_primitives::hashes::sha256;

const NAME: &str = "fuzzed";
const MASTER: &str = super::KEYS[4];

/// An input that starts with `@` is a list of edits to a good file. The checksums are added
/// afterwards, since no fuzzer finds one.
pub(crate) fn check(wallets: &Wallets, dir: &Path, bytes: &[u8]) {
    if bytes.starts_with(b"redact-wallet") {
        open(wallets, dir, bytes);
    }
    let Some(edits) = bytes.strip_prefix(b"@") else { return };
    let text = crate::edits::apply(edits, good_entries().into_bytes());
    if asks_for_many_keys(&text) {
        return;
    }
    let mut file = b"redact-wallet 1\n".to_vec();
    for json in text.split(|&byte| byte == b'\n') {
        file.extend([hex::encode(&sha256(json)[..4]).as_bytes(), b" ", json, b"\n"].concat());
    }
    assert!(open(wallets, dir, &file) || !edits.is_empty());
}

fn good_entries() -> String {
    let [first, second] = ["11", "22"].map(|byte| byte.repeat(32));
    let block = format!(r#"{{"hash":"{first}","height":1}}"#);
    let key = r#"{"kind":"bech32","change":false,"index":1}"#;
    let paying = |txid, place: &str, inputs: &str| {
        format!(
            r#"{{"tip":{block},"transactions":[{{"txid":"{txid}","place":{place},"time":1,
            "inputs":[{inputs}],"debit":9,"from_me":true,"replaceable":true,
            "outputs":[{{"vout":0,"value":7,"key":{key}}}],"memo":{{"comment":"a","to":"b"}}}}]}}"#
        )
        .replace(['\n', ' '], "")
    };
    let origin = format!(r#"{{"master":"{MASTER}","lookahead":1,"time":1,"block":{block}}}"#);
    [
        format!(r#"{{"origin":{origin},"tip":{block},"used":[{key}],"labels":[[{key},"a"]]}}"#),
        paying(&first, &format!(r#"{{"chain":{{"block":{block},"index":0,"time":1}}}}"#), ""),
        paying(&second, r#""mempool""#, &format!(r#"["{first}",0]"#)),
    ]
    .join("\n")
}

/// Each key is derived as the file opens, which would take up the whole run.
fn asks_for_many_keys(text: &[u8]) -> bool {
    let text = String::from_utf8_lossy(text);
    let counts =
        ["index\"", "lookahead\"", "end\""].into_iter().flat_map(|name| text.split(name).skip(1));
    counts.flat_map(|rest| rest.split([',', '}']).next()).any(|count| count.len() > ":9".len())
}

/// Whether the file opens. If so, it must open again after a write, with the same coins.
fn open(wallets: &Wallets, dir: &Path, bytes: &[u8]) -> bool {
    let folder = dir.join("wallets").join(NAME);
    fs::create_dir_all(&folder).expect("a temporary folder opens");
    fs::write(folder.join("wallet.dat"), bytes).expect("a temporary file has room");
    let load = || {
        let outcome = hand_out_script(&*wallets.load(NAME).ok()?);
        wallets.unload(NAME).expect("the wallet is loaded");
        outcome
    };
    let first = load();
    if let Some((script, coins)) = &first {
        let (next_script, same_coins) = load().expect("a wallet opens after it has written");
        assert_ne!(next_script, *script);
        assert_eq!(same_coins, *coins);
    }
    fs::remove_dir_all(folder).expect("the folder is ours");
    first.is_some()
}

/// Reads the history, and gives a fresh script and the wallet's coins.
fn hand_out_script(wallet: &Wallet) -> Option<(Vec<u8>, Vec<OutPoint>)> {
    let mut session = wallet.session().ok()?;
    session.balances(0);
    for tx in session.transactions() {
        tx.fee();
        session.conflicts(tx);
    }
    let script = session.new_script(Default::default(), false, "label").ok()?;
    Some((script, session.coins().map(|coin| coin.outpoint).collect()))
}
