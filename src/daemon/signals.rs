//! What the process does on signals.

use std::io;

use tokio_util::sync::CancellationToken;

/// Makes a write past `ulimit -f` fail as on a full disk, where it would kill the process.
#[cfg(unix)]
pub(super) async fn survive_file_size_limit() -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    // The handler stays for the life of the process.
    signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)
}

/// Makes Ctrl-C and SIGTERM cancel `shutdown`. Call it inside a runtime.
pub(crate) fn stop_on_signals(shutdown: &CancellationToken) -> io::Result<()> {
    #[cfg(unix)]
    let signals = {
        use tokio::signal::unix::{SignalKind, signal};
        [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]
    };
    #[cfg(windows)]
    let signals = [tokio::signal::windows::ctrl_c()?];

    for mut signal in signals {
        let shutdown = shutdown.clone();
        tokio::spawn(async move {
            signal.recv().await;
            shutdown.cancel();
        });
    }
    Ok(())
}
