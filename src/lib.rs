//! The programs `redactd` and `redact-cli`, and a way to run a node from a test or a demo.

use std::process::ExitCode;

mod addresses;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod daemon;
mod demo;
mod json_text;
pub mod sandbox;
mod settings;

// The programs share a configuration file, so each is told the other's flags, to pass them over.

#[doc(hidden)]
pub fn redactd() -> ExitCode {
    daemon::run_program::<cli::Flags>()
}

#[doc(hidden)]
pub fn redact_cli() -> ExitCode {
    cli::run_program::<daemon::Flags>()
}

/// The fuzz targets' way to the parser of configuration files.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub fn check_conf(bytes: &[u8]) {
    use std::sync::LazyLock;

    use settings::Spelling;

    static DAEMON: LazyLock<Spelling> = LazyLock::new(Spelling::of::<daemon::Flags>);
    static CLI: LazyLock<Spelling> = LazyLock::new(Spelling::of::<cli::Flags>);
    settings::fuzzing::check_conf(bytes, &DAEMON, &CLI);
}
