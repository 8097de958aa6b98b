//! `redact-cli -demo`: one vote that removes a text and a picture, on a node of its own.

mod narration;
mod stage;
mod story;

use std::time::Instant;

use anyhow::{Result, bail, ensure};
use tokio_util::sync::CancellationToken;

use self::stage::Stage;

const DEFAULT_TEXT: &str = "This sentence should never have been put on a blockchain.";
const MAX_TEXT_BYTES: usize = 10_000;

/// Redacts the text that `words` make up, or a default one.
pub(crate) fn run(words: &[String]) -> Result<()> {
    let text = if words.is_empty() { DEFAULT_TEXT.to_owned() } else { words.join(" ") };
    ensure!(!text.is_empty(), "the text is empty, so there is nothing to redact");
    ensure!(text.len() <= MAX_TEXT_BYTES, "the text may be at most {MAX_TEXT_BYTES} bytes long");

    // On Ctrl-C the story ends at its next call, so that the node and its files are removed.
    let interrupted = CancellationToken::new();
    let runtime = tokio::runtime::Runtime::new()?;
    runtime.block_on(async { crate::daemon::stop_on_signals(&interrupted) })?;

    let start = Instant::now();
    let outcome = Stage::set(interrupted.clone()).and_then(|stage| story::tell(stage, text));
    if interrupted.is_cancelled() {
        bail!("interrupted");
    }
    outcome?;
    let seconds = start.elapsed().as_secs_f64();
    narration::line(format!("\nDone in {seconds:.1} s. The node and its directory are removed."))
}
