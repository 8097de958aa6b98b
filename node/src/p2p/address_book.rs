use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use rand::seq::{IteratorRandom, SliceRandom};

use super::error::NetworkError;
use super::json_file;
use super::wire::{Address, Services};

/// The most addresses kept. Beyond that, a new address replaces a random one.
const CAPACITY: usize = 4096;
/// An address not seen for this long is neither passed on nor dialled.
const HORIZON: u64 = 30 * 24 * 3600;

/// The addresses at which other nodes are said to listen.
pub(super) struct AddressBook {
    path: PathBuf,
    entries: Vec<Address>,
    places: HashMap<SocketAddr, usize>,
}

impl AddressBook {
    /// Starts empty if the file is damaged: peers will fill it again.
    pub(super) fn load(dir: &Path) -> Self {
        let path = dir.join("peers.json");
        let saved = json_file::load(&path).unwrap_or_else(|error| {
            tracing::warn!("Ignoring the saved addresses: {error}");
            Vec::new()
        });
        let mut book = Self { path, entries: Vec::new(), places: HashMap::new() };
        for address in saved {
            book.insert(address);
        }
        book
    }

    pub(super) fn save(&self) -> Result<(), NetworkError> {
        if self.entries.is_empty() { Ok(()) } else { json_file::save(&self.path, &self.entries) }
    }

    /// Notes what the peer at `source` said, and tells whether the address is new.
    pub(super) fn learn(&mut self, address: Address, source: IpAddr, now: u64) -> bool {
        let (ip, port) = (address.socket.ip(), address.socket.port());
        let is_host = port != 0 && !ip.is_unspecified() && !ip.is_multicast();
        let serves_blocks = [Services::NETWORK, Services::NETWORK_LIMITED]
            .into_iter()
            .any(|service| address.services.has(service));
        // A peer from farther away must not point this node at its own machine or network.
        is_host
            && serves_blocks
            && Reach::of(ip) >= Reach::of(source)
            && self.insert(Address { time: u64::from(address.time).min(now) as u32, ..address })
    }

    /// Picks up to `count` recent addresses at random, among those for which `is_wanted` holds.
    pub(super) fn sample(
        &self,
        count: usize,
        now: u64,
        is_wanted: impl Fn(&Address) -> bool,
    ) -> Vec<Address> {
        let fresh = self.entries.iter().filter(|entry| now < u64::from(entry.time) + HORIZON);
        let rng = &mut rand::thread_rng();
        let mut chosen = fresh.copied().filter(is_wanted).choose_multiple(rng, count.min(CAPACITY));
        chosen.shuffle(rng);
        chosen
    }

    /// The addresses that the node may dial unasked, at random: those on loopback. A peer's word
    /// never makes it call another machine.
    pub(super) fn dialable(&self, now: u64) -> Vec<Address> {
        self.sample(CAPACITY, now, |address| Reach::of(address.socket.ip()) == Reach::Machine)
    }

    fn insert(&mut self, address: Address) -> bool {
        if let Some(&place) = self.places.get(&address.socket) {
            let known = &mut self.entries[place];
            known.time = known.time.max(address.time);
            return false;
        }
        let mut place = self.entries.len();
        if place < CAPACITY {
            self.entries.push(address);
        } else {
            place = rand::random::<usize>() % CAPACITY;
            self.places.remove(&std::mem::replace(&mut self.entries[place], address).socket);
        }
        self.places.insert(address.socket, place);
        true
    }
}

/// How far away an IP address still names the same host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// A loopback address, which has a meaning only on one machine.
    Machine,
    /// A private or link-local address, which has a meaning only in one network.
    Site,
    /// Any other address.
    Internet,
}

impl Reach {
    /// The reach of `ip`.
    pub fn of(ip: IpAddr) -> Self {
        match ip.to_canonical() {
            ip if ip.is_loopback() => Self::Machine,
            IpAddr::V4(ip) if ip.is_private() || ip.is_link_local() => Self::Site,
            IpAddr::V6(ip) if ip.is_unique_local() || ip.is_unicast_link_local() => Self::Site,
            _ => Self::Internet,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: u64 = 1_700_000_000;

    fn address(text: &str) -> Address {
        Address { time: NOW as u32, services: Services::LOCAL, socket: text.parse().unwrap() }
    }

    #[test]
    fn a_distant_peer_cannot_name_a_nearer_host() {
        let mut book = AddressBook::load(tempfile::tempdir().unwrap().path());
        let (distant, local) = ([192, 0, 2, 1].into(), [127, 0, 0, 1].into());
        for near in ["127.0.0.1:1", "[::1]:1", "10.0.0.1:1", "[fd00::1]:1"] {
            assert!(!book.learn(address(near), distant, NOW), "{near}");
            assert!(book.learn(address(near), local, NOW), "{near}");
        }
        assert!(book.learn(address("192.0.2.2:1"), distant, NOW));
        assert!(!book.learn(address("0.0.0.0:1"), local, NOW));
    }

    #[test]
    fn only_loopback_is_dialable() {
        let mut book = AddressBook::load(tempfile::tempdir().unwrap().path());
        for text in ["192.0.2.2:1", "10.0.0.1:1", "[2001:db8::1]:1", "127.0.0.1:1"] {
            assert!(book.learn(address(text), [127, 0, 0, 1].into(), NOW), "{text}");
        }
        assert_eq!(book.dialable(NOW), [address("127.0.0.1:1")]);
    }

    #[test]
    fn the_book_is_bounded_kept_and_forgets() {
        let dir = tempfile::tempdir().unwrap();
        let mut book = AddressBook::load(dir.path());
        for port in 1..=2 * CAPACITY {
            book.learn(address(&format!("192.0.2.2:{port}")), [192, 0, 2, 1].into(), NOW);
        }
        assert_eq!(book.places.len(), CAPACITY);
        book.save().unwrap();

        let book = AddressBook::load(dir.path());
        assert_eq!(book.sample(usize::MAX, NOW, |_| true).len(), CAPACITY);
        assert_eq!(book.sample(usize::MAX, NOW + HORIZON, |_| true), []);
    }
}
