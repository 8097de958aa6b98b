use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::{Decode, DecodeError, Encode};
use serde::{Deserialize, Serialize};

use super::limits::MAX_ADDRESSES;

/// BIP155's network ids, and its limit on an address.
const IPV4: u8 = 1;
const IPV6: u8 = 2;
const MAX_ADDRESS_LEN: u64 = 512;

/// What a node says that it offers, as a set of bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Services(pub u64);

impl Services {
    /// Serves the whole chain.
    pub const NETWORK: Self = Self(1);
    /// Serves witnesses (BIP144).
    pub const WITNESS: Self = Self(1 << 3);
    /// Serves compact block filters (BIP157).
    pub const COMPACT_FILTERS: Self = Self(1 << 6);
    /// Serves at least the last 288 blocks (BIP159).
    pub const NETWORK_LIMITED: Self = Self(1 << 10);
    /// Performs redactions and speaks `redactblock`. Bits 24 to 31 are free for experiments.
    pub const REDACT: Self = Self(1 << 28);
    /// Knows version 2 of the redaction rules: committed blocks, witness cuts and many targets.
    pub const REDACT_V2: Self = Self(1 << 29);
    /// What this node always offers.
    pub const LOCAL: Self =
        Self(Self::NETWORK.0 | Self::WITNESS.0 | Self::REDACT.0 | Self::REDACT_V2.0);

    /// Whether every bit of `other` is set.
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The name of each bit that is set, as Bitcoin Core spells it.
    pub fn names(self) -> Vec<String> {
        let name = |bit: u32| match Self(1 << bit) {
            Self::NETWORK => "NETWORK".into(),
            Self(4) => "BLOOM".into(),
            Self::WITNESS => "WITNESS".into(),
            Self::COMPACT_FILTERS => "COMPACT_FILTERS".into(),
            Self::NETWORK_LIMITED => "NETWORK_LIMITED".into(),
            Self(2048) => "P2P_V2".into(),
            Self::REDACT => "REDACT".into(),
            Self::REDACT_V2 => "REDACT_V2".into(),
            _ => format!("UNKNOWN[2^{bit}]"),
        };
        (0..u64::BITS).filter(|bit| self.0 >> bit & 1 == 1).map(name).collect()
    }
}

/// Where a node is said to listen. It encodes as an entry of `addr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Address {
    /// When it was last seen, in seconds since 1970.
    pub time: u32,
    /// What it offers.
    pub services: Services,
    /// Its IP address and port.
    pub socket: SocketAddr,
}

impl Encode for Address {
    fn encode(&self, sink: &mut impl Sink) {
        self.time.encode(sink);
        self.services.0.encode(sink);
        encode_socket(self.socket, sink);
    }
}

impl Decode for Address {
    const MIN_SIZE: usize = 30;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (time, services) = (reader.read()?, Services(reader.read()?));
        Ok(Self { time, services, socket: decode_socket(reader)? })
    }
}

pub(super) fn encode_socket(socket: SocketAddr, sink: &mut impl Sink) {
    let ip = match socket.ip() {
        IpAddr::V4(ip) => ip.to_ipv6_mapped(),
        IpAddr::V6(ip) => ip,
    };
    sink.put(&ip.octets());
    sink.put(&socket.port().to_be_bytes());
}

pub(super) fn decode_socket(reader: &mut Reader<'_>) -> Result<SocketAddr, DecodeError> {
    let ip = Ipv6Addr::from(reader.read::<[u8; 16]>()?).to_canonical();
    Ok(SocketAddr::new(ip, u16::from_be_bytes(reader.read()?)))
}

/// Writes the payload of an `addrv2` (BIP155).
pub(super) fn encode_v2(addresses: &[Address], sink: &mut impl Sink) {
    sink.put_compact(addresses.len() as u64);
    for address in addresses {
        address.time.encode(sink);
        sink.put_compact(address.services.0);
        let (network, octets) = match address.socket.ip() {
            IpAddr::V4(ip) => (IPV4, ip.octets().to_vec()),
            IpAddr::V6(ip) => (IPV6, ip.octets().to_vec()),
        };
        network.encode(sink);
        sink.put_prefixed(&octets);
        sink.put(&address.socket.port().to_be_bytes());
    }
}

/// Reads the payload of an `addrv2`, and leaves out networks other than IPv4 and IPv6.
pub(super) fn decode_v2(reader: &mut Reader<'_>) -> Result<Vec<Address>, DecodeError> {
    let mut addresses = Vec::new();
    for _ in 0..reader.compact(MAX_ADDRESSES as u64)? {
        let (time, services) = (reader.read()?, Services(reader.compact(u64::MAX)?));
        let network: u8 = reader.read()?;
        let len = reader.compact(MAX_ADDRESS_LEN)?;
        let octets = reader.take(len as usize)?;
        let port = u16::from_be_bytes(reader.read()?);
        let ip = match network {
            IPV4 => Ipv4Addr::from(<[u8; 4]>::from_bytes(octets)?).into(),
            IPV6 => Ipv6Addr::from(<[u8; 16]>::from_bytes(octets)?).to_canonical(),
            _ => continue,
        };
        addresses.push(Address { time, services, socket: SocketAddr::new(ip, port) });
    }
    Ok(addresses)
}
