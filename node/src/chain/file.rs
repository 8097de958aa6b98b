//! Chain files: Bitcoin Core's block-file framing around each block's full form.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use redact_primitives::{Block, Decode, DecodeError, Encode, Height, MAX_FULL_BLOCK_SIZE};
use redact_storage::StorageError;

use super::{ChainView, Rejection};
use crate::Node;
use crate::consensus::{CheckedBlock, Params, check_block};

/// How many decoded blocks may wait for the chain.
const READ_AHEAD: usize = 2;
/// An import lets other writers in, and syncs the disk, after this many blocks.
const BLOCKS_PER_TURN: usize = 512;
/// An import counts every refusal, but keeps only this many.
const MAX_REPORTED: usize = 100;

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
    pub fn open(path: &Path, params: &Params) -> Result<Self, ChainFileError> {
        let file =
            BufReader::with_capacity(1 << 16, File::open(path).map_err(ChainFileError::io(path))?);
        Ok(Self { file, path: path.to_owned(), magic: params.magic, offset: 0 })
    }

    /// The next block, or none at the end.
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

/// What an import did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportReport {
    /// The blocks read.
    pub blocks: u64,
    /// The blocks or bodies refused.
    pub refused: u64,
    /// The first of those.
    pub rejections: Vec<Rejection>,
}

impl ImportReport {
    fn add(&mut self, rejections: impl IntoIterator<Item = Rejection>) {
        for rejection in rejections {
            self.refused += 1;
            if self.rejections.len() < MAX_REPORTED {
                self.rejections.push(rejection);
            }
        }
    }
}

impl Node {
    /// Submits the blocks of a chain file, until it ends or the node is told to stop. A block
    /// that is refused is skipped. If the file is damaged, the blocks before the damage are kept.
    pub fn import_file(&self, path: &Path) -> Result<ImportReport, ChainFileError> {
        let file = ChainFileReader::open(path, self.params())?;
        let (sender, receiver) = mpsc::sync_channel(READ_AHEAD);
        thread::scope(|scope| {
            let reader = scope.spawn(move || self.read_checked(file, &sender));
            let mut refused = ImportReport::default();
            let mut blocks = receiver.into_iter().peekable();
            while blocks.peek().is_some() {
                refused.add(self.submit_blocks(blocks.by_ref().take(BLOCKS_PER_TURN))?);
            }
            let mut report =
                reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            report.refused += refused.refused - refused.rejections.len() as u64;
            report.add(refused.rejections);
            Ok(report)
        })
    }

    fn read_checked(
        &self,
        mut file: ChainFileReader,
        blocks: &mpsc::SyncSender<CheckedBlock>,
    ) -> Result<ImportReport, ChainFileError> {
        let mut report = ImportReport::default();
        while !self.is_stopping()
            && let Some(block) = file.read_block()?
        {
            report.blocks += 1;
            let hash = block.hash();
            match check_block(block, self.params()).map(|block| blocks.send(block)) {
                Ok(Ok(())) => {}
                Ok(Err(_chain_gave_up)) => break,
                Err(error) => report.add([Rejection { hash, error }]),
            }
        }
        Ok(report)
    }

    /// Writes the active chain, from genesis, to a new file at `path`, and returns the height
    /// of its last block. The file is a copy that no later redaction reaches.
    pub fn export_chain(&self, path: &Path) -> Result<Height, ChainFileError> {
        let file = File::create_new(path).map_err(ChainFileError::io(path))?;
        let written = self.read_whole_chain(|view| view.write_chain(&file, path));
        if written.is_err() {
            std::fs::remove_file(path).map_err(ChainFileError::io(path))?;
        }
        written
    }
}

impl ChainView {
    fn write_chain(&self, mut file: &File, path: &Path) -> Result<Height, ChainFileError> {
        let failed = ChainFileError::io(path);
        file.set_len(0).and_then(|()| file.rewind()).map_err(&failed)?;
        let mut out = BufWriter::new(file);
        for info in Height::GENESIS.through(self.tip().height).filter_map(|h| self.block_at(h)) {
            let block = self.full_block(info.hash)?;
            let missing = || StorageError::Corrupt(format!("the body of {} is missing", info.hash));
            let bytes = block.ok_or_else(missing)?.to_bytes();
            for part in [&self.params().magic[..], &(bytes.len() as u32).to_le_bytes(), &bytes] {
                out.write_all(part).map_err(&failed)?;
            }
        }
        out.flush().and_then(|()| file.sync_all()).map_err(&failed)?;
        Ok(self.tip().height)
    }
}
