//! Importing and exporting chain files.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;
use std::sync::mpsc;
use std::thread;

use redact_primitives::{BlockHash, Encode, Height};
use redact_storage::StorageError;

use super::{ChainFileError, ChainFileReader, ChainManager, ChainView, Rejection};
use crate::consensus::{CheckedBlock, check_block};

/// How many decoded blocks may wait for the chain.
const READ_AHEAD: usize = 2;
/// An import lets other writers in, and syncs the disk, after this many blocks.
const BLOCKS_PER_TURN: usize = 512;
/// An import counts every refusal, but keeps only this many.
const MAX_REPORTED: usize = 100;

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

impl ChainManager {
    pub(crate) fn import_file(
        &self,
        path: &Path,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<ImportReport, ChainFileError> {
        let mut file = ChainFileReader::open(path, self.params())?;
        let _importing = self.importing.lock();
        let (sender, receiver) = mpsc::sync_channel(READ_AHEAD);
        let (mut report, other_copies) = thread::scope(|scope| {
            let reader = scope.spawn(|| self.read_checked(&mut file, sender, progress));
            let mut refused = ImportReport::default();
            let mut blocks = receiver.into_iter().peekable();
            while blocks.peek().is_some() {
                refused.add(self.submit_blocks(blocks.by_ref().take(BLOCKS_PER_TURN))?);
            }
            let (mut report, other_copies) =
                reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            report.refused += refused.refused - refused.rejections.len() as u64;
            report.add(refused.rejections);
            Ok::<_, ChainFileError>((report, other_copies))
        })?;

        // The file's chain may have refuted a body that the node had when the file offered its own.
        for (hash, offset) in other_copies {
            if self.view().info(hash).is_some_and(|block| !block.has_body() && !block.failed) {
                file.seek(offset)?;
                let block = file.read_block()?.and_then(|it| check_block(it, self.params()).ok());
                report.add(self.submit_blocks(block)?);
            }
        }
        Ok(report)
    }

    /// Sends the blocks of `file` that pass their own checks. It also returns the offset of each
    /// one of which the node already has another redacted copy.
    fn read_checked(
        &self,
        file: &mut ChainFileReader,
        blocks: mpsc::SyncSender<CheckedBlock>,
        progress: &dyn Fn(u64),
    ) -> Result<(ImportReport, Vec<(BlockHash, u64)>), ChainFileError> {
        let (mut report, mut other_copies) = (ImportReport::default(), Vec::new());
        while !self.is_stopping() {
            let offset = file.offset();
            progress(offset);
            let Some(block) = file.read_block()? else { break };
            report.blocks += 1;
            let header = block.header;
            let block = match check_block(block, self.params()) {
                Ok(block) => block,
                Err(error) => {
                    report.add([Rejection::of(&header, error)]);
                    continue;
                }
            };
            let stored = self.view().info(block.hash());
            if stored.is_some_and(|stored| stored.is_redacted() && stored.header != header) {
                other_copies.push((block.hash(), offset));
            }
            if blocks.send(block).is_err() {
                break;
            }
        }
        Ok((report, other_copies))
    }

    pub(crate) fn export_chain(&self, path: &Path) -> Result<Height, ChainFileError> {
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
