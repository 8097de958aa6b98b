//! A socket, read as a stream of frames.

use bytes::BytesMut;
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

/// Lets go of the buffer that a long frame of `frame_len` bytes has needed, which the connection
/// would otherwise keep for good.
pub(super) fn shrink_buffer(frames: &mut Frames, frame_len: usize) {
    if frame_len > READ_BUFFER {
        let mut small = BytesMut::with_capacity(READ_BUFFER);
        small.extend_from_slice(frames.read_buffer());
        *frames.read_buffer_mut() = small;
    }
}
