//! The flags that name chain files: importing them, and verifying one.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use redact_node::Node;
use redact_node::chain::{self, ChainFileReader};
use redact_node::consensus::Params;
use redact_node::redaction::Policy;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::settings::path;

const BAR: &str = "{msg} [{wide_bar}] {bytes} of {total_bytes}, {eta} left";

#[derive(Debug, clap::Args)]
pub(super) struct ChainFileFlags {
    /// Import a chain file while running; may be repeated
    #[arg(long, value_name = "FILE", value_parser = path)]
    loadblock: Vec<PathBuf>,
    /// Stop once the files of -loadblock are imported
    #[arg(long)]
    stopafterblockimport: bool,
    /// Validate a chain file as offered, print the verdict, and exit with 0 or 1
    #[arg(long, value_name = "FILE", value_parser = path)]
    pub(super) verifyfile: Option<PathBuf>,
}

impl ChainFileFlags {
    /// Fails if a file of `-loadblock` cannot be opened.
    pub(super) fn check(&self) -> Result<()> {
        let open = |file: &PathBuf| ChainFileReader::open(file, &Params::regtest()).map(drop);
        self.loadblock.iter().try_for_each(open).context("-loadblock")
    }

    /// Imports the files of `-loadblock` beside the node's other work. The task fails if the node
    /// is to stop afterwards, and a file could not be read to its end.
    pub(super) fn import(
        &self,
        node: &Arc<Node>,
        shutdown: &CancellationToken,
    ) -> JoinHandle<Result<()>> {
        let (files, node) = (self.loadblock.clone(), node.clone());
        let then_stop = self.stopafterblockimport.then(|| shutdown.clone());
        tokio::task::spawn_blocking(move || {
            let outcomes = Vec::from_iter(files.iter().map(|file| import(&node, file)));
            // If the node is stopping already, that is what ended the import.
            let Some(shutdown) = then_stop.filter(|it| !it.is_cancelled()) else { return Ok(()) };
            shutdown.cancel();
            outcomes.into_iter().collect()
        })
    }
}

/// Prints the verdict on `file`.
pub(super) fn verify(file: &Path, params: &Params, policy: &dyn Policy) -> Result<ExitCode> {
    let verdict =
        chain::verify_file_with_progress(file, params, policy, progress("verifying", file)?)?;
    match &verdict {
        Ok(height) => writeln!(io::stdout(), "valid: the chain ends at height {height}")?,
        Err(fault) => writeln!(io::stdout(), "invalid: {fault}")?,
    }
    Ok(if verdict.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn import(node: &Node, file: &Path) -> Result<()> {
    tracing::info!("importing {file:?}");
    let start = Instant::now();
    let report = node.import_file_with_progress(file, progress("importing", file)?);
    let height = node.view().tip().height;
    let report = report
        .map_err(|error| anyhow!("import of {file:?} ended early, at height {height}: {error}"))
        .inspect_err(|error| tracing::error!("{error}"))?;
    if let Some(first) = report.rejections.first() {
        let (hash, error) = (first.hash, &first.error);
        tracing::warn!("the first block refused is {hash}: {}: {error}", error.reason());
    }
    tracing::info!(
        "import of {file:?} ended: {} blocks read and {} refused in {:.3} s; height {height}",
        report.blocks,
        report.refused,
        start.elapsed().as_secs_f64(),
    );
    Ok(())
}

/// Gives a function that shows how many bytes of `file` have been read, on standard error if that
/// is a terminal. Dropping the function clears the bar.
fn progress(activity: &'static str, file: &Path) -> Result<impl Fn(u64) + Sync + use<>> {
    let bar = ProgressBar::new(fs::metadata(file).map_or(0, |file| file.len()))
        .with_style(ProgressStyle::with_template(BAR)?.progress_chars("#."))
        .with_message(activity)
        .with_finish(ProgressFinish::AndClear);
    Ok(move |bytes| bar.set_position(bytes))
}
