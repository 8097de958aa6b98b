//! Drives real nodes from the end-to-end tests. Whatever goes wrong here panics.

#[cfg(target_os = "linux")]
mod accounts;
mod http;
mod network;
mod node;
mod program;

use std::thread;
use std::time::{Duration, Instant};

pub use http::{Response, basic_auth};
pub use node::TestNode;
pub use program::{Ran, program, run};
pub use redact_rpc::{Client, ClientError, Code, RpcError};
pub use serde_json::{Value, json};

/// How long anything may take. It is generous, since it costs nothing when a test passes.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// Polls until `attempt` gives a value. `what` names it in the panic if it never does.
#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for: {what}");
        thread::sleep(
            (start.elapsed() / 10).clamp(Duration::from_millis(5), Duration::from_millis(250)),
        );
    }
}

/// Polls until `condition` holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// The string in a JSON value.
#[track_caller]
pub fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a string")).to_owned()
}
