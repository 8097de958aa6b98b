//! The programs `redactd` and `redact-cli`, and a way to run a node from a test or a demo.

mod addresses;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod daemon;
mod demo;
pub mod sandbox;
mod settings;

#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use settings::fuzzing;
