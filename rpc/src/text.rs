//! The text of a response, in pieces.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::body::Bytes;
use hyper::body::{Body, Frame, SizeHint};

/// Once a piece is this long, the next bytes start a new one.
const PIECE_LEN: usize = 256 << 10;

/// Text that takes about as much memory as it is long. Growing it, or joining two, copies at most
/// one piece, and as an HTTP body it frees each piece once that is sent.
#[derive(Debug, Default)]
pub(crate) struct ChunkedText {
    full: VecDeque<Vec<u8>>,
    last: Vec<u8>,
}

impl ChunkedText {
    pub(crate) fn len(&self) -> usize {
        self.full.iter().map(Vec::len).sum::<usize>() + self.last.len()
    }

    pub(crate) fn push(&mut self, bytes: &[u8]) {
        if self.last.len() + bytes.len() > PIECE_LEN {
            self.end_piece();
        }
        self.last.extend_from_slice(bytes);
    }

    pub(crate) fn append(&mut self, other: Self) {
        if !other.full.is_empty() || other.last.len() > PIECE_LEN {
            self.end_piece();
            self.full.extend(other.full);
            self.last = other.last;
        } else {
            self.push(&other.last);
        }
    }

    pub(crate) fn to_vec(&self) -> Vec<u8> {
        Vec::from_iter(self.full.iter().chain([&self.last]).map(Vec::as_slice)).concat()
    }

    fn end_piece(&mut self) {
        if !self.last.is_empty() {
            self.last.shrink_to_fit();
            self.full.push_back(std::mem::take(&mut self.last));
        }
    }
}

impl From<&str> for ChunkedText {
    fn from(text: &str) -> Self {
        Self { full: VecDeque::new(), last: text.into() }
    }
}

impl io::Write for ChunkedText {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes);
        Ok(bytes.len())
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.push(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Body for ChunkedText {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let piece = self.full.pop_front().unwrap_or_else(|| std::mem::take(&mut self.last));
        Poll::Ready((!piece.is_empty()).then(|| Ok(Frame::data(piece.into()))))
    }

    fn is_end_stream(&self) -> bool {
        self.full.is_empty() && self.last.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.len() as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_of_any_length_keep_their_order() {
        let lengths = [0, 1, PIECE_LEN - 1, PIECE_LEN, 3 * PIECE_LEN, 7];
        let (mut text, mut expected) = (ChunkedText::default(), Vec::new());
        for (first, byte) in lengths.into_iter().zip(1..) {
            for second in lengths {
                let mut other = ChunkedText::default();
                for part in [vec![byte; first], vec![!byte; second]] {
                    other.push(&part);
                    expected.extend(part);
                }
                text.append(other);
            }
        }
        assert!(text.len() == expected.len() && text.to_vec() == expected);
    }
}
