//! The wallet's file: its lines, their entries, and the keys and coins that follow from them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use redact_primitives::hashes::sha256;

use self::keychain::KeyPath;
use self::state::State;

#[allow(dead_code)]
#[path = "../../../node/src/wallet/journal.rs"]
mod journal;
#[allow(dead_code)]
#[path = "../../../node/src/wallet/keychain.rs"]
mod keychain;
#[allow(dead_code)]
#[path = "../../../node/src/wallet/ledger.rs"]
mod ledger;
#[allow(dead_code)]
#[path = "../../../node/src/wallet/state.rs"]
mod state;
#[allow(dead_code)]
#[path = "../../../node/src/wallet/summary.rs"]
mod summary;

const MASTER: &str = crate::KEYS[4];

/// An input that starts with `@` is a list of edits to a good file. The checksums are added
/// afterwards, since no fuzzer finds one.
pub(crate) fn check(bytes: &[u8]) {
    if bytes.starts_with(b"redact-wallet") {
        open(bytes);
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
    assert!(open(&file) || !edits.is_empty());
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
    let counts = ["index\"", "lookahead\""].into_iter().flat_map(|name| text.split(name).skip(1));
    counts.flat_map(|rest| rest.split([',', '}']).next()).any(|count| count.len() > ":9".len())
}

/// Whether the file opens. If so, it must open again after a write, with the same coins.
fn open(bytes: &[u8]) -> bool {
    let folder = tempfile::tempdir().expect("a temporary folder opens");
    let path = folder.path().join("wallet.dat");
    fs::write(&path, bytes).expect("a temporary file has room");
    let Ok(mut state) = State::open(&path) else { return false };
    state.ledger.trusted_in_mempool();
    for tx in state.ledger.transactions() {
        tx.fee();
        state.ledger.conflicts(tx).count();
    }
    let key = state.keychain.next(Default::default(), false).expect("few keys are taken");
    state.hand_out(key, "label").expect("a temporary file has room");
    let again = State::open(&path).expect("a wallet opens after it has written");
    assert!(again.ledger.coins().keys().eq(state.ledger.coins().keys()));
    assert_eq!(
        again.keychain.next(key.kind, false).ok().map(|next| next.index),
        Some(key.index + 1)
    );
    true
}

/// What those modules need of the wallet's error, which names the mempool and the store.
#[allow(dead_code)]
#[derive(Debug, thiserror::Error)]
#[error("{self:?}")]
enum WalletError {
    Corrupt { path: PathBuf, line: usize },
    NewerFormat { path: PathBuf, version: u32 },
    BadDestination(PathBuf),
    Io(io::Error),
    Derivation(String),
    OutOfKeys,
}

impl WalletError {
    fn io(_: &Path) -> impl FnOnce(io::Error) -> Self {
        Self::Io
    }

    fn derivation(cause: impl ToString) -> Self {
        Self::Derivation(cause.to_string())
    }
}
