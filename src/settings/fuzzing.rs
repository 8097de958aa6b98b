//! The fuzz targets' way to the private parser of configuration files.

use std::sync::LazyLock;

use super::{Spelling, conf, text};

static DAEMON: LazyLock<Spelling> = LazyLock::new(Spelling::of::<crate::daemon::Flags>);
static CLI: LazyLock<Spelling> = LazyLock::new(Spelling::of::<crate::cli::Flags>);

/// Panics unless the lines that are kept are good together, and each fault fits on one line of
/// the log.
pub fn check_conf(bytes: &[u8]) {
    let Ok(text) = text::read(bytes, conf::MAX_BYTES) else { return };
    let conf = conf::parse(&text, &DAEMON, &CLI);
    assert!(conf.faults.iter().all(|(_, fault)| !fault.contains(['\n', '\r'])));
    if !conf.words.is_empty() {
        DAEMON.command().try_get_matches_from(&conf.words).expect("each word was checked");
    }
}
