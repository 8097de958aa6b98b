//! Reading a chain file: Bitcoin Core's block-file framing around each block's full form.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use redact_primitives::{Block, Decode, DecodeError, MAX_FULL_BLOCK_SIZE};
use redact_storage::StorageError;

use crate::consensus::Params;

/// Why a chain file cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ChainFileError {
    /// The file system refused.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What happened.
        source: io::Error,
    },
    /// No frame starts at this byte.
    #[error("not a regtest chain file: no block starts at byte {0}")]
    Magic(u64),
    /// The frame at this byte claims too many bytes.
    #[error("the block at byte {0} claims {1} bytes, above the limit of {MAX_FULL_BLOCK_SIZE}")]
    TooLarge(u64, usize),
    /// The file ends inside the frame at this byte.
    #[error("the file ends inside the block at byte {0}")]
    Truncated(u64),
    /// The frame at this byte holds no block.
    #[error("the block at byte {0} does not decode: {1}")]
    Decode(u64, DecodeError),
    /// The node's own store failed.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl ChainFileError {
    pub(super) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }
}

/// Reads the blocks of a chain file, one at a time.
#[derive(Debug)]
pub struct ChainFileReader {
    file: BufReader<File>,
    path: PathBuf,
    magic: [u8; 4],
    offset: u64,
}

impl ChainFileReader {
    /// Opens the file at `path`.
    ///
    /// # Errors
    ///
    /// If the file system refuses.
    pub fn open(path: &Path, params: &Params) -> Result<Self, ChainFileError> {
        let file =
            BufReader::with_capacity(1 << 16, File::open(path).map_err(ChainFileError::io(path))?);
        Ok(Self { file, path: path.to_owned(), magic: params.magic, offset: 0 })
    }

    /// The next block, or none at the end.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or the next frame is cut short, too large or no block.
    pub fn read_block(&mut self) -> Result<Option<Block>, ChainFileError> {
        if !self.skip_padding().map_err(ChainFileError::io(&self.path))? {
            return Ok(None);
        }
        let start = self.offset;
        if self.take(4, start)? != self.magic {
            return Err(ChainFileError::Magic(start));
        }
        let len = self.take(4, start)?.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte));
        if len > MAX_FULL_BLOCK_SIZE {
            return Err(ChainFileError::TooLarge(start, len));
        }
        let block = Block::from_bytes(&self.take(len, start)?);
        block.map(Some).map_err(|error| ChainFileError::Decode(start, error))
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    pub(super) fn seek(&mut self, offset: u64) -> Result<(), ChainFileError> {
        self.offset =
            self.file.seek(SeekFrom::Start(offset)).map_err(ChainFileError::io(&self.path))?;
        Ok(())
    }

    /// Skips the zeros with which Bitcoin Core pads its files. Returns whether anything follows.
    fn skip_padding(&mut self) -> io::Result<bool> {
        loop {
            let buffer = self.file.fill_buf()?;
            let (zeros, len) = (buffer.iter().take_while(|&&byte| byte == 0).count(), buffer.len());
            self.file.consume(zeros);
            self.offset += zeros as u64;
            if zeros < len || len == 0 {
                return Ok(len > 0);
            }
        }
    }

    fn take(&mut self, len: usize, frame: u64) -> Result<Vec<u8>, ChainFileError> {
        let mut bytes = vec![0; len];
        self.file.read_exact(&mut bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => ChainFileError::Truncated(frame),
            _ => ChainFileError::io(&self.path)(error),
        })?;
        self.offset += len as u64;
        Ok(bytes)
    }
}
