//! The flag `-reindex`, and its progress bar.

use std::sync::mpsc::{self, Receiver};
use std::thread;

use indicatif::{ProgressBar, ProgressStyle};
use redact_node::Config;
use redact_node::chain::ReindexProgress;

#[derive(Debug, clap::Args)]
pub(super) struct ReindexFlags {
    /// Rebuild the chain's database from the blocks that can be read, then run as usual
    #[arg(long)]
    reindex: bool,
}

impl ReindexFlags {
    /// Calls `open` with `config` and this flag, and shows the progress of any reindex. One that was
    /// cut short starts again without the flag.
    pub(super) fn around<T>(&self, mut config: Config, open: impl FnOnce(Config) -> T) -> T {
        let (sender, receiver) = mpsc::channel();
        (config.reindex, config.reindex_progress) = (self.reindex, Some(sender));
        thread::scope(|scope| {
            scope.spawn(|| show(receiver));
            open(config)
        })
    }
}

/// Draws a bar on standard error, if that is a terminal, until the sender is dropped.
fn show(reports: Receiver<ReindexProgress>) {
    let mut bar = None;
    for ReindexProgress { stage, done, total, .. } in reports {
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}");
            ProgressBar::new(total)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        bar.set_message(format!("Reindexing: {}", stage.description()));
        bar.set_length(total);
        bar.set_position(done);
    }
    bar.inspect(ProgressBar::finish_and_clear);
}
