//! The Redactchain node.

fn main() -> std::process::ExitCode {
    redactchain::daemon::main()
}
