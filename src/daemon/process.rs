//! The flags of the process itself: its threads, its pid file, and running in the background.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::{fs, process, thread};

use anyhow::{Context, Result};

use crate::addresses::Published;
use crate::settings::path;

/// The most threads that `-par` can ask for.
const MAX_THREADS: usize = 256;

#[derive(Debug, clap::Args)]
pub(super) struct ProcessFlags {
    /// Run in the background, and return once JSON-RPC answers
    #[arg(long)]
    daemon: bool,
    /// The same as -daemon
    #[arg(long)]
    daemonwait: bool,
    /// Keep the process id in this file while running, from DIR/regtest
    #[arg(long, value_name = "FILE", value_parser = path)]
    pid: Option<PathBuf>,
    /// Threads that check scripts; 0 takes one for each core, and -N leaves N cores free
    #[arg(long, value_name = "N", default_value = "0", allow_negative_numbers = true)]
    par: isize,
}

impl ProcessFlags {
    pub(super) fn is_daemon(&self) -> bool {
        self.daemon || self.daemonwait
    }

    /// Starts the threads that check scripts, and says how many there are.
    pub(super) fn start_script_threads(&self) -> Result<usize> {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let base = if self.par > 0 { 0 } else { cores };
        let threads = base.saturating_add_signed(self.par).clamp(1, MAX_THREADS.max(cores));
        let pool = rayon::ThreadPoolBuilder::new().thread_name(|index| format!("script-{index}"));
        pool.num_threads(threads).build_global().context("-par")?;
        Ok(threads)
    }

    pub(super) fn pid_path(&self, network_dir: &Path) -> Option<PathBuf> {
        self.pid.as_ref().filter(|name| *name != Path::new("0")).map(|name| network_dir.join(name))
    }

    /// Call this with the directory locked, so that a second node replaces no file of the first.
    pub(super) fn write_pid(&self, network_dir: &Path) -> Result<Option<Published>> {
        let Some(path) = self.pid_path(network_dir) else { return Ok(None) };
        fs::write(&path, format!("{}\n", process::id()))
            .with_context(|| format!("-pid: cannot write {}", path.display()))?;
        Ok(Some(Published(path)))
    }
}

/// Raises the soft limit on open files, which is often 1,024 or less, towards the hard one.
#[cfg(unix)]
pub(super) fn raise_descriptor_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let limit = getrlimit(Resource::Nofile);
    for wanted in higher_limits(limit.current, limit.maximum) {
        if setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit }).is_ok() {
            return;
        }
    }
}

/// The soft limits on open files to try, in turn. A limit of `None` is infinite.
#[cfg(unix)]
fn higher_limits(soft: Option<u64>, hard: Option<u64>) -> impl Iterator<Item = u64> {
    // macOS refuses more than 10,240, whatever its hard limit says.
    let wanted = [65_536, 10_240].map(|wanted| hard.unwrap_or(wanted).min(wanted));
    wanted.into_iter().filter(move |&it| soft.is_some_and(|soft| soft < it))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn the_limit_on_open_files_is_raised_to_at_most_65_536_and_never_lowered() {
        let under = |hard| higher_limits(Some(1024), hard).next().unwrap();
        let hard_limits = [Some(65_535), Some(65_536), Some(65_537), None];
        assert_eq!(hard_limits.map(under), [65_535, 65_536, 65_536, 65_536]);
        let from = |soft| higher_limits(soft, None).collect::<Vec<_>>();
        assert_eq!([Some(65_535), Some(65_537), None].map(from), [vec![65_536], vec![], vec![]]);
    }
}
