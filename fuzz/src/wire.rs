//! The peer protocol's frames and messages. Nothing may panic, a message survives being sent
//! again, and how a stream is split into reads does not change what is read.

use bytes::BytesMut;
use redact_node::p2p::wire::{FrameDecoder, Message};
use tokio_util::codec::Decoder;

const MAGIC: [u8; 4] = [0xfa, 0xbf, 0xb5, 0xda];
const COMMANDS: [&str; 20] = [
    "version",
    "redactpolicy",
    "verack",
    "ping",
    "pong",
    "feefilter",
    "addr",
    "addrv2",
    "inv",
    "getdata",
    "notfound",
    "getheaders",
    "getblocks",
    "headers",
    "tx",
    "block",
    "redactblock",
    "getcfilters",
    "getcfheaders",
    "getcfcheckpt",
];

/// Checks one input.
pub fn check(bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let read_size = usize::from(choice) + 1;
    assert_eq!(read_stream(bytes, read_size), read_stream(bytes, usize::MAX));

    // A payload is also decoded directly, since no fuzzer finds a checksum.
    let command = COMMANDS[usize::from(choice) % COMMANDS.len()];
    if let Ok(Some(message)) = Message::decode(command, bytes) {
        let mut stream = Vec::new();
        message.write_frame(MAGIC, &mut stream);
        assert_eq!(read_stream(&stream, read_size), [Ok(Some(message))]);
    }
}

/// The outcome of each frame, up to one that breaks the stream.
fn read_stream(stream: &[u8], read_size: usize) -> Vec<Result<Option<Message>, String>> {
    let (mut decoder, mut buffer) = (FrameDecoder::new(MAGIC), BytesMut::new());
    let mut outcomes = Vec::new();
    for read in stream.chunks(read_size) {
        buffer.extend_from_slice(read);
        while let Some(frame) = decoder.decode(&mut buffer).transpose() {
            let broken = frame.is_err();
            outcomes.push(frame.and_then(|frame| frame.message()).map_err(|e| e.to_string()));
            if broken {
                return outcomes;
            }
        }
    }
    outcomes
}
