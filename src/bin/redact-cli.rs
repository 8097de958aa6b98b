//! The command-line client of `redactd`.

fn main() -> std::process::ExitCode {
    redactchain::cli::main()
}
