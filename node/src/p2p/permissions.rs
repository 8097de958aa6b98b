//! What the operator grants to the peers at certain addresses, with `-whitelist`.

use std::net::IpAddr;
use std::str::FromStr;

use super::bans::Subnet;
use super::error::NetworkError;

const BLOOM_FILTER: u8 = 1;
const NO_BAN: u8 = 1 << 1;
const FORCE_RELAY: u8 = 1 << 2;
const RELAY: u8 = 1 << 3;
const MEMPOOL: u8 = 1 << 4;
const DOWNLOAD: u8 = 1 << 5;
const ADDR: u8 = 1 << 6;

/// Bitcoin Core's names in its order, each with the permissions that it implies.
const NAMES: [(&str, u8); 7] = [
    ("bloomfilter", BLOOM_FILTER),
    ("noban", NO_BAN | DOWNLOAD),
    ("forcerelay", FORCE_RELAY | RELAY),
    ("relay", RELAY),
    ("mempool", MEMPOOL),
    ("download", DOWNLOAD),
    ("addr", ADDR),
];
/// What an entry grants if it names no permission.
const IMPLICIT: u8 = NO_BAN | DOWNLOAD | RELAY | MEMPOOL;

/// A set of Bitcoin Core's permissions. Only `noban` and `addr` have an effect here: the others
/// concern services and limits that this node does not have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Permissions(u8);

impl Permissions {
    /// The names of the permissions in the set.
    pub fn names(self) -> Vec<&'static str> {
        NAMES.iter().filter(|(_, bits)| self.0 & bits == *bits).map(|(name, _)| *name).collect()
    }

    /// Whether the peer is exempt from bans, from eviction, and from being dropped for a bad
    /// message.
    pub(super) fn has_noban(self) -> bool {
        self.0 & NO_BAN != 0
    }

    /// Whether the peer may send addresses at any rate.
    pub(super) fn has_addr(self) -> bool {
        self.0 & ADDR != 0
    }

    /// What `whitelist` grants to an inbound peer at `ip`.
    pub(super) fn of_inbound(whitelist: &[WhitelistEntry], ip: IpAddr) -> Self {
        Self::of(whitelist.iter().filter(|entry| entry.inbound), ip)
    }

    /// What `whitelist` grants to a peer at `ip` that the operator named.
    pub(super) fn of_manual(whitelist: &[WhitelistEntry], ip: IpAddr) -> Self {
        Self::of(whitelist.iter().filter(|entry| entry.manual), ip)
    }

    fn of<'a>(entries: impl Iterator<Item = &'a WhitelistEntry>, ip: IpAddr) -> Self {
        let matching = entries.filter(|entry| entry.subnet.contains(ip));
        Self(matching.fold(0, |bits, entry| bits | entry.permissions.0))
    }
}

/// One value of `-whitelist`: `SUBNET`, or `PERMISSION,..@SUBNET`. It applies to inbound peers,
/// unless `in` and `out` among the permissions say otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WhitelistEntry {
    subnet: Subnet,
    permissions: Permissions,
    inbound: bool,
    manual: bool,
}

impl FromStr for WhitelistEntry {
    type Err = NetworkError;

    fn from_str(text: &str) -> Result<Self, NetworkError> {
        let (names, subnet, mut bits) = match text.split_once('@') {
            Some((names, subnet)) => (names, subnet, 0),
            None => ("", text, IMPLICIT),
        };
        let (mut inbound, mut manual) = (false, false);
        for name in names.split(',') {
            match name {
                "" => {}
                "in" => inbound = true,
                "out" => manual = true,
                "bloom" => bits |= BLOOM_FILTER,
                "all" => bits = u8::MAX,
                _ => match NAMES.iter().find(|(known, _)| *known == name) {
                    Some((_, implied)) => bits |= implied,
                    None => {
                        return Err(NetworkError::BadPermission(name.chars().take(100).collect()));
                    }
                },
            }
        }
        let permissions = Permissions(bits);
        Ok(Self { subnet: subnet.parse()?, permissions, inbound: inbound || !manual, manual })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_read_as_in_bitcoin_core() {
        let granted = |texts: &[&str]| {
            let list: Vec<WhitelistEntry> = texts.iter().map(|it| it.parse().unwrap()).collect();
            let ip = [192, 0, 2, 7].into();
            [Permissions::of_inbound(&list, ip), Permissions::of_manual(&list, ip)]
                .map(|permissions| permissions.names().join(" "))
        };
        assert_eq!(granted(&["192.0.2.7"]), ["noban relay mempool download", ""]);
        assert_eq!(granted(&["192.0.3.0/24", "@192.0.2.7"]), ["", ""]);
        assert_eq!(granted(&["addr@192.0.2.7", "noban@0.0.0.0/0"]), ["noban download addr", ""]);
        assert_eq!(granted(&["forcerelay,out@192.0.2.0/24"]), ["", "forcerelay relay"]);
        assert_eq!(granted(&["relay,in,out@192.0.2.7"]), ["relay", "relay"]);
        for (bad, why) in [("oops@192.0.2.7", "permission: 'oops'"), ("noban@host", "IP/Subnet")] {
            assert!(bad.parse::<WhitelistEntry>().unwrap_err().to_string().contains(why));
        }
    }
}
