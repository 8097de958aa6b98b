//! What the fuzzer checks of a configuration file.

use super::{Spelling, conf, text};

/// Panics unless the lines that are kept are good together, and each fault fits on one line of
/// the log.
pub(crate) fn check_conf(bytes: &[u8], ours: &Spelling, theirs: &Spelling) {
    let Ok(text) = text::read(bytes, conf::MAX_BYTES) else { return };
    let mut conf = conf::Conf::new(ours, theirs);
    assert!(conf.add_file(&text).iter().all(|fault| !fault.message.contains(['\n', '\r'])));
    ours.command().try_get_matches_from(conf.into_words()).expect("each word was checked");
}
