//! The framing of a chain file.

use std::sync::LazyLock;

use redact_primitives::{Block, Encode};
use tempfile::NamedTempFile;

use crate::consensus::Params;
use crate::file_reader::ChainFileReader;
use crate::{round_trip, with_length};

static PARAMS: LazyLock<Params> = LazyLock::new(Params::regtest);

/// A file costs far more than all other checks together, so most inputs go without.
pub(crate) fn check(bytes: &[u8]) {
    if bytes.iter().find(|&&byte| byte != 0) == PARAMS.magic.first() {
        read(bytes);
    }
    if bytes.len().is_multiple_of(4)
        && let Some((block, rest)) = round_trip::<Block>(bytes)
    {
        assert!(read(&[&frame(&block), rest].concat()) > 0);
    }
}

/// How many blocks the file gives before its end or a fault.
fn read(bytes: &[u8]) -> usize {
    let file = NamedTempFile::new().expect("a temporary file opens");
    std::fs::write(&file, bytes).expect("a temporary file has room");
    let mut reader = ChainFileReader::open(file.path(), &PARAMS).expect("the file exists");
    let mut blocks = 0;
    while let Ok(block) = reader.read_block() {
        let read = &bytes[..reader.offset() as usize];
        let Some(block) = block else {
            assert_eq!(read, bytes);
            break;
        };
        assert!(read.ends_with(&frame(&block)));
        blocks += 1;
    }
    blocks
}

fn frame(block: &Block) -> Vec<u8> {
    [&PARAMS.magic[..], &with_length(&block.to_bytes())].concat()
}
