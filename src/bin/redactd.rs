//! The Redactchain node.

/// Blocks are decoded on one thread and freed on another, which the C library's allocator is
/// slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    redactchain::daemon::main()
}
