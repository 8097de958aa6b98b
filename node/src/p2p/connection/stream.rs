//! A socket, read as a stream of frames.

use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio_util::codec::FramedRead;

use crate::p2p::wire::FrameDecoder;

const READ_BUFFER: usize = 64 * 1024;
/// Bitcoin Core's heading for the traffic of commands that it does not know.
pub(super) const OTHER_COMMANDS: &str = "*other*";

pub(super) type Frames = FramedRead<OwnedReadHalf, FrameDecoder>;

/// Splits `stream` into the frames that arrive and the half to write to.
pub(super) fn split(stream: TcpStream, magic: [u8; 4]) -> (Frames, OwnedWriteHalf) {
    // Writes are batched already, and a small request must not wait for an acknowledgement.
    let _ = stream.set_nodelay(true);
    let (read_half, write_half) = stream.into_split();
    (FramedRead::with_capacity(read_half, FrameDecoder::new(magic), READ_BUFFER), write_half)
}
