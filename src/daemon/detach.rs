//! `-daemon`: runs the node as a second process, which outlives this one.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::addresses::Addresses;
use crate::sandbox::spawn_and_wait;

/// Returns once the node answers, so that its errors at start reach the terminal.
pub(super) fn start(network_dir: &Path) -> Result<Addresses> {
    let mut command = Command::new(env::current_exe()?);
    command.args(env::args_os().skip(1).filter(|arg| arg != "--"));
    command.args(["-daemon=0", "-daemonwait=0"]);
    // In a group of its own, the node gets none of the terminal's signals.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    Ok(spawn_and_wait(&mut command, network_dir)?.addresses)
}
