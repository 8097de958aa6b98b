//! The sockets that subscribers connect to.

use std::io;

use anyhow::{Result, bail, ensure};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;

use crate::daemon::host::resolve;

/// A connection of either kind.
pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(super) enum Listener {
    Tcp(TcpListener),
    #[cfg(unix)]
    Unix {
        listener: tokio::net::UnixListener,
        _file: crate::addresses::Published,
    },
}

impl Listener {
    /// Binds an address in ZeroMQ's notation. It also gives the address to tell subscribers of,
    /// which differs only if any free port was asked for.
    pub(super) async fn bind(address: &str) -> Result<(Self, String)> {
        #[cfg(unix)]
        if let Some(path) = address.strip_prefix("ipc://").or(address.strip_prefix("unix:")) {
            return Ok((Self::bind_file(path).await?, format!("ipc://{path}")));
        }
        let Some((host, port)) = address.strip_prefix("tcp://").and_then(|it| it.rsplit_once(':'))
        else {
            bail!("expected tcp://HOST:PORT or ipc://PATH");
        };
        let number = if port == "*" { "0" } else { port };
        let wanted = resolve(&format!("{}:{number}", host.replace('*', "0.0.0.0")), 0)?;
        let listener = TcpListener::bind(wanted).await?;
        let port = listener.local_addr()?.port();
        Ok((Self::Tcp(listener), format!("tcp://{host}:{port}")))
    }

    #[cfg(unix)]
    async fn bind_file(path: &str) -> Result<Self> {
        use std::fs;
        use std::os::unix::fs::FileTypeExt;

        use tokio::net::{UnixListener, UnixStream};

        // A node that was killed leaves its socket's file behind.
        if fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket()) {
            let is_dead = |error: io::Error| error.kind() == io::ErrorKind::ConnectionRefused;
            ensure!(UnixStream::connect(path).await.is_err_and(is_dead), "the socket is in use");
            fs::remove_file(path)?;
        }
        let listener = UnixListener::bind(path)?;
        Ok(Self::Unix { listener, _file: crate::addresses::Published(path.into()) })
    }

    pub(super) async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        match self {
            Self::Tcp(listener) => {
                let (stream, _) = listener.accept().await?;
                stream.set_nodelay(true)?;
                Ok(Box::new(stream))
            }
            #[cfg(unix)]
            Self::Unix { listener, .. } => Ok(Box::new(listener.accept().await?.0)),
        }
    }
}
