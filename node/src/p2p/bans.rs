use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use super::error::NetworkError;
use super::json_file;

/// An IP address or a range of them: `192.0.2.7`, `192.0.2.0/24` or `192.0.2.0/255.255.255.0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Subnet(IpNet);

impl Subnet {
    pub(super) fn contains(self, ip: IpAddr) -> bool {
        self.0.contains(&ip.to_canonical())
    }

    fn parse(text: &str) -> Option<IpNet> {
        let Some((ip, mask)) = text.split_once('/') else {
            return Some(text.parse::<IpAddr>().ok()?.to_canonical().into());
        };
        match mask.parse() {
            Ok(prefix) => IpNet::new(ip.parse().ok()?, prefix).ok(),
            Err(_) => IpNet::with_netmask(ip.parse().ok()?, mask.parse().ok()?).ok(),
        }
    }
}

impl FromStr for Subnet {
    type Err = NetworkError;

    fn from_str(text: &str) -> Result<Self, NetworkError> {
        Self::parse(text).map(|net| Self(net.trunc())).ok_or(NetworkError::BadSubnet)
    }
}

impl TryFrom<String> for Subnet {
    type Error = NetworkError;

    fn try_from(text: String) -> Result<Self, NetworkError> {
        text.parse()
    }
}

impl From<Subnet> for String {
    fn from(subnet: Subnet) -> Self {
        subnet.to_string()
    }
}

impl fmt::Display for Subnet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The operator's order to keep away from a subnet. Times are in seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ban {
    /// Who is banned.
    pub subnet: Subnet,
    /// When the ban was set.
    pub created: u64,
    /// When it ends.
    pub until: u64,
}

/// The list of bans. A change is written to the disk before it takes effect.
pub(super) struct Bans {
    path: PathBuf,
    bans: Vec<Ban>,
    /// Whether the file could not be read. It is then set aside before a new one is written.
    is_damaged: bool,
}

impl Bans {
    /// Starts with no bans, and warns, if the file cannot be read.
    pub(super) fn load(dir: &Path) -> Self {
        let path = dir.join("banlist.json");
        let loaded = json_file::load(&path).inspect_err(|error| {
            tracing::warn!("Starting with no bans; use setban to set them again. {error}");
        });
        Self { is_damaged: loaded.is_err(), bans: loaded.unwrap_or_default(), path }
    }

    pub(super) fn active(&self, now: u64) -> impl Iterator<Item = Ban> {
        self.bans.iter().copied().filter(move |ban| now < ban.until)
    }

    pub(super) fn covers(&self, ip: IpAddr, now: u64) -> bool {
        self.active(now).any(|ban| ban.subnet.contains(ip))
    }

    pub(super) fn add(&mut self, ban: Ban) -> Result<(), NetworkError> {
        if self.active(ban.created).any(|old| old.subnet == ban.subnet) {
            return Err(NetworkError::AlreadyBanned);
        }
        self.replace(self.active(ban.created).chain([ban]).collect())
    }

    pub(super) fn remove(&mut self, subnet: Subnet, now: u64) -> Result<(), NetworkError> {
        if !self.active(now).any(|ban| ban.subnet == subnet) {
            return Err(NetworkError::NotBanned);
        }
        self.replace(self.active(now).filter(|ban| ban.subnet != subnet).collect())
    }

    pub(super) fn replace(&mut self, bans: Vec<Ban>) -> Result<(), NetworkError> {
        if std::mem::take(&mut self.is_damaged) {
            // If this fails, the file is gone already or `save` reports the cause.
            let _ = std::fs::rename(&self.path, self.path.with_extension("json.bak"));
        }
        json_file::save(&self.path, &bans)?;
        self.bans = bans;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subnets_read_as_in_bitcoin_core() {
        let shown = |text: &str| text.parse::<Subnet>().ok().map(|subnet| subnet.to_string());
        assert_eq!(shown("192.0.2.7").unwrap(), "192.0.2.7/32");
        assert_eq!(shown("::ffff:192.0.2.7").unwrap(), "192.0.2.7/32");
        assert_eq!(shown("192.0.2.7/24").unwrap(), "192.0.2.0/24");
        assert_eq!(shown("192.0.2.7/255.255.0.0").unwrap(), "192.0.0.0/16");
        assert_eq!(shown("2001:db8::1/32").unwrap(), "2001:db8::/32");
        for bad in ["", "host", "192.0.2.7/33", "192.0.2.7/255.0.255.0", "192.0.2.7:1"] {
            assert_eq!(shown(bad), None, "{bad}");
        }
    }

    #[test]
    fn a_ban_outlives_a_restart_and_ends_on_time() {
        let dir = tempfile::tempdir().unwrap();
        let ban = Ban { subnet: "192.0.2.0/24".parse().unwrap(), created: 10, until: 20 };
        Bans::load(dir.path()).add(ban).unwrap();

        let mut bans = Bans::load(dir.path());
        assert!(bans.covers([192, 0, 2, 9].into(), 19));
        assert!(!bans.covers([192, 0, 2, 9].into(), 20));
        assert!(!bans.covers([192, 0, 3, 9].into(), 19));
        assert!(matches!(bans.add(ban), Err(NetworkError::AlreadyBanned)));
        assert!(matches!(bans.remove(ban.subnet, 20), Err(NetworkError::NotBanned)));
    }
}
