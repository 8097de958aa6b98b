//! The pool across restarts.
//!
//! The file exists only while the node is down, so it never holds a confirmed transaction,
//! whose data may have to be erased. With no older file to protect it is written in place,
//! and a crash leaves no second copy: only a shorter file, of which the whole records load.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;

use redact_primitives::encoding::Reader;
use redact_primitives::{DecodeError, Encode, MAX_BLOCK_WEIGHT, SealedTx};
use redact_storage::StorageError;

use super::handle::Mempool;
use super::submit::ArrivalTerms;

const FILE_NAME: &str = "mempool.dat";
/// Then records, parents first: a length, the time of arrival, whether it is unbroadcast,
/// and the transaction.
const HEADER: [u8; 16] = *b"redact-mempool\0\x01";
const MAX_RECORD_SIZE: usize = MAX_BLOCK_WEIGHT;

impl Mempool {
    /// Writes the pool into `directory`. No block may be connected afterwards.
    pub(crate) fn save(&self, directory: &Path) -> Result<(), StorageError> {
        let path = directory.join(FILE_NAME);
        self.write_file(&path).map_err(|error| StorageError::io(&path, &error))
    }

    /// Takes in what was saved in `directory` and still passes every rule, and removes the file.
    pub(crate) fn load(&self, directory: &Path) -> Result<(), StorageError> {
        let path = directory.join(FILE_NAME);
        let outcome = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            file => file.and_then(|file| {
                self.read_file(file);
                fs::remove_file(&path)?;
                File::open(directory)?.sync_all()
            }),
        };
        outcome.map_err(|error| StorageError::io(&path, &error))
    }

    fn write_file(&self, path: &Path) -> io::Result<()> {
        let pool = self.read();
        if !self.config.persist || pool.is_empty() {
            return Ok(());
        }
        let mut file = BufWriter::new(File::create(path)?);
        file.write_all(&HEADER)?;
        for entry in pool.iter() {
            let mut record = entry.time.to_bytes();
            pool.is_unbroadcast(&entry.txid()).encode(&mut record);
            entry.tx.encode(&mut record);
            file.write_all(&(record.len() as u32).to_le_bytes())?;
            file.write_all(&record)?;
        }
        file.into_inner()?.sync_all()
    }

    fn read_file(&self, file: File) {
        if self.config.persist {
            if let Err(error) = self.admit_saved(BufReader::new(file)) {
                tracing::warn!("{FILE_NAME} is damaged, and the rest of it is dropped: {error}");
            }
            tracing::info!("loaded {} transactions from {FILE_NAME}", self.read().len());
        }
    }

    fn admit_saved(&self, mut file: impl io::BufRead) -> io::Result<()> {
        if read_array(&mut file)? != HEADER {
            return Err(io::Error::other("unknown format"));
        }
        while !file.fill_buf()?.is_empty() {
            let size = u32::from_le_bytes(read_array(&mut file)?) as usize;
            if size > MAX_RECORD_SIZE {
                return Err(io::Error::other("a record is larger than a block"));
            }
            let mut record = vec![0; size];
            file.read_exact(&mut record)?;
            let (tx, terms) = decode(&record).map_err(io::Error::other)?;
            if let Err(rejection) = self.admit(&tx, terms) {
                tracing::debug!("dropped the saved {}: {}", tx.txid(), rejection.reason());
            }
        }
        Ok(())
    }
}

fn decode(record: &[u8]) -> Result<(Arc<SealedTx>, ArrivalTerms), DecodeError> {
    let mut reader = Reader::new(record);
    let (time, is_own, tx) = (reader.read()?, reader.read()?, reader.read()?);
    reader.finish()?;
    Ok((Arc::new(tx), ArrivalTerms { saved_time: Some(time), is_own, ..ArrivalTerms::default() }))
}

fn read_array<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}
