//! A configuration file, for a program with one flag of each kind.

use std::sync::LazyLock;

use clap::Parser;

use self::spelling::Spelling;

#[allow(dead_code)]
#[path = "../../../src/settings/conf.rs"]
mod conf;
#[allow(dead_code)]
#[path = "../../../src/settings/spelling.rs"]
mod spelling;
#[path = "../../../src/settings/text.rs"]
mod text;

const NETWORK: &str = "regtest";

static SPELLING: LazyLock<Spelling> = LazyLock::new(Spelling::of::<Flags>);

#[derive(Parser)]
struct Flags {
    #[arg(long)]
    listen: bool,
    #[arg(long)]
    port: Option<u16>,
    #[arg(long)]
    connect: Vec<String>,
    #[arg(long)]
    rpcpassword: Option<String>,
}

/// Whatever lines are kept must be good together, and no fault may break its line in the log.
pub(crate) fn check(bytes: &[u8]) {
    let Ok(text) = text::read(bytes, conf::MAX_BYTES) else { return };
    let conf = conf::parse(&text, &SPELLING, &SPELLING);
    assert!(conf.faults.iter().all(|(_, fault)| !fault.contains(['\n', '\r'])));
    if !conf.words.is_empty() {
        SPELLING.command().try_get_matches_from(&conf.words).expect("each word was checked");
    }
}
