//! Text as editors and shells save it: UTF-8 or UTF-16, with any line ending.

use std::io::{self, Read};

/// Reads at most `limit` bytes as text with `\n` line ends. Bytes that are not text become
/// U+FFFD, since they do no harm in a comment.
pub(crate) fn read(source: impl Read, limit: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    if source.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::other(format!("it is longer than {limit} bytes")));
    }
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd_byte) = bytes.as_chunks();
    let text = String::from_utf16_lossy(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
    if odd_byte.is_empty() { text } else { text + "\u{fffd}" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_alike() {
        for text in ["a=é\r\nb\r\n", "\u{feff}a=é\rb\n"] {
            let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            for bytes in [Vec::from(text), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                assert_eq!(read(&bytes[..], 100).unwrap(), "a=é\nb\n");
            }
        }
    }

    #[test]
    fn the_limit_is_exact() {
        assert_eq!(read(&b"abc"[..], 3).unwrap(), "abc");
        assert!(read(&b"abcd"[..], 3).is_err());
    }
}
