//! A file of SHA-256 hashes, as `sha256sum` writes it and as people then edit and save it.

use std::io::{self, BufRead, BufReader, Read};

/// The most hashes in a list. They take 32 bytes of memory each.
const MAX_HASHES: usize = 10_000_000;
/// The longest line, which leaves room for any path.
const MAX_LINE_BYTES: usize = 16 << 10;

/// The hashes of a file's good lines.
#[derive(Debug, Default)]
pub(super) struct HashList {
    /// Sorted, and without repeats.
    hashes: Vec<[u8; 32]>,
    /// The number of the first line that is neither a hash, a comment nor empty.
    pub(super) first_bad_line: Option<usize>,
}

impl HashList {
    /// Reads UTF-8 or UTF-16 with any line ending, a piece at a time.
    pub(super) fn read(source: impl Read) -> io::Result<Self> {
        let mut source = BufReader::with_capacity(1 << 16, source);
        let unit: Option<fn([u8; 2]) -> u16> = match source.fill_buf()? {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
            _ => None,
        };
        match unit {
            Some(unit) => Self::read_lines(BufReader::new(Utf16AsAscii { source, unit })),
            None => Self::read_lines(source),
        }
    }

    pub(super) fn contains(&self, hash: &[u8; 32]) -> bool {
        self.hashes.binary_search(hash).is_ok()
    }

    pub(super) fn len(&self) -> usize {
        self.hashes.len()
    }

    fn read_lines(mut source: impl BufRead) -> io::Result<Self> {
        let (mut list, mut line, mut number) = (Self::default(), Vec::new(), 0);
        while read_line(&mut source, &mut line)? {
            number += 1;
            if line.len() > MAX_LINE_BYTES {
                let fault = format!("line {number} is longer than {MAX_LINE_BYTES} bytes");
                return Err(io::Error::other(fault));
            }
            // Files that were joined end to end can have a byte-order mark on any line.
            let text = String::from_utf8_lossy(&line);
            let text = text.trim_start_matches('\u{feff}').trim();
            match hash_in(text) {
                Some(_) if list.hashes.len() == MAX_HASHES => {
                    return Err(io::Error::other(format!("it has more than {MAX_HASHES} hashes")));
                }
                Some(hash) => list.hashes.push(hash),
                None if is_comment(text) => {}
                None => list.first_bad_line = list.first_bad_line.or(Some(number)),
            }
        }
        list.hashes.sort_unstable();
        list.hashes.dedup();
        list.hashes.shrink_to_fit();
        Ok(list)
    }
}

/// Reads up to `\n`, `\r\n` or `\r`, or until the line is too long. False means the file has ended.
fn read_line(source: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    while line.len() <= MAX_LINE_BYTES {
        let buffer = source.fill_buf()?;
        if buffer.is_empty() {
            return Ok(!line.is_empty());
        }
        let end = memchr::memchr2(b'\n', b'\r', buffer);
        let (len, ending) = end.map_or((buffer.len(), None), |end| (end, Some(buffer[end])));
        line.extend(&buffer[..len]);
        source.consume(len + usize::from(ending.is_some()));
        if ending == Some(b'\r') && source.fill_buf()?.first() == Some(&b'\n') {
            source.consume(1);
        }
        if ending.is_some() {
            break;
        }
    }
    Ok(true)
}

/// `\x1a` is the mark with which DOS tools end a file.
fn is_comment(line: &str) -> bool {
    ["", "\x1a"].contains(&line) || ["#", ";", "//"].iter().any(|mark| line.starts_with(mark))
}

/// The hash in `HASH`, `HASH  NAME` or `SHA256 (NAME) = HASH`.
fn hash_in(line: &str) -> Option<[u8; 32]> {
    // `sha256sum` starts a line with a backslash if it has escaped the name. A spreadsheet quotes.
    let line = line.trim_start_matches(['\\', '"']);
    let line = match line.strip_prefix("SHA256").or(line.strip_prefix("SHA2-256")) {
        Some(tagged) => tagged.rsplit_once('=')?.1.trim_start(),
        None => line,
    };
    let (digits, rest) = line.split_at_checked(64)?;
    let is_end = |next: char| next.is_whitespace() || "#,;\"".contains(next);
    rest.chars().next().is_none_or(is_end).then(|| const_hex::decode_to_array(digits).ok())?
}

/// Turns UTF-16 into one byte for each unit. Only names and comments can be other than ASCII.
struct Utf16AsAscii<R> {
    source: R,
    unit: fn([u8; 2]) -> u16,
}

impl<R: BufRead> Read for Utf16AsAscii<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        for (filled, byte) in out.iter_mut().enumerate() {
            if self.source.fill_buf()?.is_empty() {
                return Ok(filled);
            }
            let mut pair = [0; 2];
            self.source.read_exact(&mut pair)?;
            *byte = match (self.unit)(pair) {
                0xfeff | 0xa0 => b' ',
                unit => u8::try_from(unit).ok().filter(u8::is_ascii).unwrap_or(b'?'),
            };
        }
        Ok(out.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hash(byte: u8) -> String {
        hex::encode([byte; 32])
    }

    #[test]
    fn every_way_to_save_a_list_reads_alike() {
        let lines = [
            format!("{}  a picture.png", hash(0xa1)),
            "# 上 comment".into(),
            format!("\\{} *line\\nbreak", hash(0xa2).to_uppercase()),
            " \t".into(),
            format!("SHA256 (a = b) = {}", hash(0xa3)),
            format!("  \"{}\",name", hash(0xa4)),
            format!("{}# why", hash(0xa1)),
        ];
        for (mark, ending) in [("", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            let text = format!("{mark}{}", lines.join(ending));
            let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            for bytes in [Vec::from(&*text), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                let list = HashList::read(&bytes[..]).unwrap();
                assert_eq!(list.hashes, [0xa1, 0xa2, 0xa3, 0xa4].map(|byte| [byte; 32]));
                assert_eq!(list.first_bad_line, None);
            }
        }
    }

    #[test]
    #[ignore = "slow: cargo test --workspace --lib a_million -- --ignored"]
    fn a_million_lines_are_read() {
        let hash_of = |number: u32| redact_primitives::hashes::sha256(&number.to_le_bytes());
        let line =
            |number| format!("{}  {number}.jpg\r\n", const_hex::encode_upper(hash_of(number)));
        let list = HashList::read(String::from_iter((0..1_000_000).map(line)).as_bytes()).unwrap();
        assert_eq!((list.len(), list.first_bad_line), (1_000_000, None));
        assert!(list.contains(&hash_of(999_999)) && !list.contains(&hash_of(1_000_000)));
    }

    #[test]
    fn a_bad_line_is_named_and_lists_nothing() {
        let good = hash(1);
        let sha512 = hex::encode([2; 64]);
        for bad in [&good[1..], &sha512, &format!("0x{}", &good[2..]), &format!("name {good}"), "é"]
        {
            let text = format!("# first\r\n\r\n{bad}\r\n{}\r\n{bad}", hash(3));
            let list = HashList::read(text.as_bytes()).unwrap();
            assert_eq!((list.first_bad_line, list.hashes), (Some(3), vec![[3; 32]]), "{bad}");
        }
        let endless = HashList::read(io::repeat(b'#')).unwrap_err();
        assert_eq!(endless.to_string(), "line 1 is longer than 16384 bytes");
    }
}
