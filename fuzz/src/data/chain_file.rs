//! The framing of a chain file.

use std::sync::LazyLock;

use redact_node::chain::ChainFileReader;
use redact_node::consensus::Params;
use redact_primitives::{Block, Encode};
use tempfile::NamedTempFile;

use super::round_trip;
use crate::with_length;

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
    let (mut blocks, mut rest) = (0, bytes);
    while let Ok(block) = reader.read_block() {
        rest = &rest[rest.iter().take_while(|&&byte| byte == 0).count()..];
        let Some(block) = block else {
            assert!(rest.is_empty());
            break;
        };
        rest = rest.strip_prefix(&frame(&block)[..]).expect("the block encodes as it was read");
        blocks += 1;
    }
    blocks
}

fn frame(block: &Block) -> Vec<u8> {
    [&PARAMS.magic[..], &with_length(&block.to_bytes())].concat()
}
