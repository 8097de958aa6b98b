use bytes::{Buf, Bytes, BytesMut};
use redact_primitives::encoding::Reader;
use redact_primitives::hashes::sha256d;
use redact_primitives::{DecodeError, Encode, MAX_FULL_BLOCK_SIZE};
use tokio_util::codec::Decoder;

use super::limits::MAX_PAYLOAD;
use super::message::Message;

const HEADER_LEN: usize = 24;
const COMMAND_LEN: usize = 12;

/// Why a stream of bytes is not the peer protocol.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// The connection failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A frame starts with another network's magic, or with garbage.
    #[error("a message does not start with this network's magic")]
    Magic,
    /// A command is not printable ASCII padded with zeros.
    #[error("a message has an unreadable command")]
    Command,
    /// A frame announces a payload above the limit.
    #[error("a message of {len} bytes is above the limit of {limit}")]
    TooLong {
        /// The length announced.
        len: usize,
        /// The most allowed.
        limit: usize,
    },
    /// A payload does not match its checksum.
    #[error("a message has a wrong checksum")]
    Checksum,
    /// The payload of a known command does not decode.
    #[error("malformed {command} message: {source}")]
    Payload {
        /// The command.
        command: String,
        /// What is wrong with the payload.
        source: DecodeError,
    },
}

/// One message, cut from the stream but not yet checked or decoded.
#[derive(Clone, Debug)]
pub struct Frame {
    command: String,
    checksum: [u8; 4],
    payload: Bytes,
}

impl Frame {
    /// The command: printable ASCII.
    pub fn command(&self) -> &str {
        &self.command
    }

    /// The bytes that it took on the wire.
    pub fn wire_len(&self) -> usize {
        HEADER_LEN + self.payload.len()
    }

    /// Verifies the checksum and decodes the payload. An unknown command gives `None`.
    ///
    /// # Errors
    ///
    /// Fails if the checksum is wrong, or the payload of a known command does not decode.
    pub fn message(&self) -> Result<Option<Message>, WireError> {
        if !sha256d(&self.payload).starts_with(&self.checksum) {
            return Err(WireError::Checksum);
        }
        Message::decode(&self.command, &self.payload)
            .map_err(|source| WireError::Payload { command: self.command.clone(), source })
    }
}

impl Message {
    /// Appends the whole frame to `out`.
    pub fn write_frame(&self, magic: [u8; 4], out: &mut Vec<u8>) {
        write(magic, self.command(), out, |payload| self.encode(payload));
    }
}

/// Appends a frame to `out`, with the payload that `write_payload` appends.
pub(in crate::p2p) fn write(
    magic: [u8; 4],
    command: &str,
    out: &mut Vec<u8>,
    write_payload: impl FnOnce(&mut Vec<u8>),
) {
    let start = out.len();
    out.extend_from_slice(&magic);
    out.extend_from_slice(command.as_bytes());
    out.resize(start + HEADER_LEN, 0);
    write_payload(out);
    let (header, payload) = out[start..].split_at_mut(HEADER_LEN);
    header[16..20].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    header[20..].copy_from_slice(&sha256d(payload)[..4]);
}

/// Cuts a stream into [`Frame`]s. It judges each header before it makes room for the payload.
#[derive(Clone, Debug)]
pub struct FrameDecoder {
    magic: [u8; 4],
}

impl FrameDecoder {
    /// A decoder for the network with this `magic`.
    pub fn new(magic: [u8; 4]) -> Self {
        Self { magic }
    }
}

impl Decoder for FrameDecoder {
    type Item = Frame;
    type Error = WireError;

    fn decode(&mut self, buffer: &mut BytesMut) -> Result<Option<Frame>, WireError> {
        if buffer.iter().zip(self.magic).any(|(got, wanted)| *got != wanted) {
            return Err(WireError::Magic);
        }
        let Ok((command, len, checksum)) = read_header(buffer) else { return Ok(None) };
        let command = parse_command(&command).ok_or(WireError::Command)?;
        let limit = if command == "redactblock" { MAX_FULL_BLOCK_SIZE } else { MAX_PAYLOAD };
        if len > limit {
            return Err(WireError::TooLong { len, limit });
        }
        if buffer.len() < HEADER_LEN + len {
            buffer.reserve(HEADER_LEN + len - buffer.len());
            return Ok(None);
        }
        buffer.advance(HEADER_LEN);
        let payload = buffer.split_to(len).freeze();
        Ok(Some(Frame { command: command.to_owned(), checksum, payload }))
    }
}

fn read_header(bytes: &[u8]) -> Result<([u8; COMMAND_LEN], usize, [u8; 4]), DecodeError> {
    let mut reader = Reader::new(bytes);
    reader.take(4)?;
    Ok((reader.read()?, reader.read::<u32>()? as usize, reader.read()?))
}

fn parse_command(field: &[u8; COMMAND_LEN]) -> Option<&str> {
    let command = str::from_utf8(field).ok()?.trim_end_matches('\0');
    command.bytes().all(|byte| (b' '..=b'~').contains(&byte)).then_some(command)
}
