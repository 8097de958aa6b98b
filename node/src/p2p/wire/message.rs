use std::sync::Arc;

use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::{Amount, Block, BlockHash, Decode, DecodeError, Encode, Header, SealedTx};

use super::address::{self, Address};
use super::filter_request::FilterRequest;
use super::inventory::Inventory;
use super::limits::{MAX_ADDRESSES, MAX_HEADERS, MAX_INVENTORY, MAX_LOCATOR, PROTOCOL_VERSION};
use super::version::{PolicyTerms, Version};

/// Says where a node's chain is, so that a peer can send what follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Locator {
    /// Blocks of the sender's chain, highest first.
    pub hashes: Vec<BlockHash>,
    /// The last block wanted, or zero for as many as fit.
    pub stop: BlockHash,
}

/// Every message that this node reads or writes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// Opens the handshake.
    Version(Version),
    /// The sender's policy. It goes before `verack`, to a peer with the `REDACT` service. It is
    /// no field of `version`, because some Bitcoin libraries refuse bytes that they do not know.
    RedactPolicy(PolicyTerms),
    /// Ends the handshake.
    Verack,
    /// Asks that transactions be announced by wtxid (BIP339).
    WtxidRelay,
    /// Asks for `addrv2` in place of `addr` (BIP155).
    SendAddrV2,
    /// Asks that blocks be announced by their headers (BIP130).
    SendHeaders,
    /// Asks for a `pong` with this nonce (BIP31).
    Ping(u64),
    /// Answers a `ping`.
    Pong(u64),
    /// Asks to hear of no transaction that pays less per 1,000 virtual bytes (BIP133).
    FeeFilter(Amount),
    /// Asks for addresses.
    GetAddr,
    /// Addresses of nodes.
    Addr(Vec<Address>),
    /// The same in BIP155's encoding.
    AddrV2(Vec<Address>),
    /// Announces blocks or transactions.
    Inv(Vec<Inventory>),
    /// Asks for blocks or transactions.
    GetData(Vec<Inventory>),
    /// Names what a `getdata` will not get.
    NotFound(Vec<Inventory>),
    /// Asks for `headers`.
    GetHeaders(Locator),
    /// Asks for an `inv` of blocks.
    GetBlocks(Locator),
    /// Consecutive headers, as mined.
    Headers(Vec<Header>),
    /// A transaction.
    Tx(Arc<SealedTx>),
    /// A block: `block` while it is as mined, and `redactblock` once it is redacted.
    Block(Block),
    /// Asks for compact block filters, or for their headers (BIP157).
    GetFilters(FilterRequest),
}

impl Message {
    /// The command under which it travels.
    pub fn command(&self) -> &'static str {
        match self {
            Self::Version(_) => "version",
            Self::RedactPolicy(_) => "redactpolicy",
            Self::Verack => "verack",
            Self::WtxidRelay => "wtxidrelay",
            Self::SendAddrV2 => "sendaddrv2",
            Self::SendHeaders => "sendheaders",
            Self::Ping(_) => "ping",
            Self::Pong(_) => "pong",
            Self::FeeFilter(_) => "feefilter",
            Self::GetAddr => "getaddr",
            Self::Addr(_) => "addr",
            Self::AddrV2(_) => "addrv2",
            Self::Inv(_) => "inv",
            Self::GetData(_) => "getdata",
            Self::NotFound(_) => "notfound",
            Self::GetHeaders(_) => "getheaders",
            Self::GetBlocks(_) => "getblocks",
            Self::Headers(_) => "headers",
            Self::Tx(_) => "tx",
            Self::Block(block) if block.is_redacted() => "redactblock",
            Self::Block(_) => "block",
            Self::GetFilters(request) => request.command(),
        }
    }

    /// Reads the `payload` of a `command`. An unknown command gives `None`.
    ///
    /// # Errors
    ///
    /// Fails if the payload is malformed or above a limit, or holds a block whose form does not
    /// match the command.
    pub fn decode(command: &str, payload: &[u8]) -> Result<Option<Self>, DecodeError> {
        let reader = &mut Reader::new(payload);
        // Like Bitcoin Core, this ignores bytes after the last field.
        let message = match command {
            "version" => Self::Version(reader.read()?),
            "redactpolicy" => Self::RedactPolicy(reader.read()?),
            "verack" => Self::Verack,
            "wtxidrelay" => Self::WtxidRelay,
            "sendaddrv2" => Self::SendAddrV2,
            "sendheaders" => Self::SendHeaders,
            "ping" => Self::Ping(reader.read()?),
            "pong" => Self::Pong(reader.read()?),
            "feefilter" => Self::FeeFilter(reader.read()?),
            "getaddr" => Self::GetAddr,
            "addr" => Self::Addr(reader.list(MAX_ADDRESSES as u64)?),
            "addrv2" => Self::AddrV2(address::decode_v2(reader)?),
            "inv" => Self::Inv(reader.list(MAX_INVENTORY as u64)?),
            "getdata" => Self::GetData(reader.list(MAX_INVENTORY as u64)?),
            "notfound" => Self::NotFound(reader.list(MAX_INVENTORY as u64)?),
            "getheaders" => Self::GetHeaders(reader.read()?),
            "getblocks" => Self::GetBlocks(reader.read()?),
            "headers" => Self::Headers(decode_headers(reader)?),
            "tx" => Self::Tx(Arc::new(reader.read()?)),
            "block" | "redactblock" => Self::Block(reader.read()?),
            "getcfilters" | "getcfheaders" | "getcfcheckpt" => {
                Self::GetFilters(FilterRequest::decode(command, reader)?)
            }
            _ => return Ok(None),
        };
        if message.command() != command {
            return Err(DecodeError::Invalid("the block's form does not match the command"));
        }
        Ok(Some(message))
    }
}

/// The payload alone.
impl Encode for Message {
    fn encode(&self, sink: &mut impl Sink) {
        match self {
            Self::Verack | Self::WtxidRelay | Self::SendAddrV2 => {}
            Self::SendHeaders | Self::GetAddr => {}
            Self::Version(version) => version.encode(sink),
            Self::RedactPolicy(terms) => terms.encode(sink),
            Self::Ping(nonce) | Self::Pong(nonce) => nonce.encode(sink),
            Self::FeeFilter(rate) => rate.encode(sink),
            Self::Addr(addresses) => addresses.encode(sink),
            Self::AddrV2(addresses) => address::encode_v2(addresses, sink),
            Self::Inv(items) | Self::GetData(items) | Self::NotFound(items) => items.encode(sink),
            Self::GetHeaders(locator) | Self::GetBlocks(locator) => locator.encode(sink),
            Self::Headers(headers) => encode_headers(headers, sink),
            Self::Tx(tx) => tx.encode(sink),
            Self::Block(block) => block.encode(sink),
            Self::GetFilters(request) => request.encode(sink),
        }
    }
}

impl Encode for Locator {
    fn encode(&self, sink: &mut impl Sink) {
        PROTOCOL_VERSION.encode(sink);
        self.hashes.encode(sink);
        self.stop.encode(sink);
    }
}

impl Decode for Locator {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let _protocol: u32 = reader.read()?;
        Ok(Self { hashes: reader.list(MAX_LOCATOR as u64)?, stop: reader.read()? })
    }
}

/// Each header travels as a block with no transactions.
fn encode_headers(headers: &[Header], sink: &mut impl Sink) {
    sink.put_compact(headers.len() as u64);
    for header in headers {
        header.encode(sink);
        sink.put_compact(0);
    }
}

fn decode_headers(reader: &mut Reader<'_>) -> Result<Vec<Header>, DecodeError> {
    let count = reader.compact(MAX_HEADERS as u64)?;
    let read_one = |_| {
        let header = reader.read()?;
        reader.compact_u32()?;
        Ok(header)
    };
    (0..count).map(read_one).collect()
}
