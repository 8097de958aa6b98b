//! The addresses that flags name.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use anyhow::{Context, Result};

/// The address in `HOST` or `HOST:PORT`.
pub(super) fn resolve(text: &str, default_port: u16) -> Result<SocketAddr> {
    let mut found = match text.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(ip) => return Ok((ip, default_port).into()),
        Err(_) if text.contains(':') => text.to_socket_addrs()?,
        Err(_) => (text, default_port).to_socket_addrs()?,
    };
    found.next().context("the name has no address")
}
