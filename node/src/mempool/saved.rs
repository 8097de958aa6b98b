//! The pool across restarts.
//!
//! The file exists only while the node is down, so it never holds a confirmed transaction,
//! whose data may have to be erased. With no older file to protect it is written in place,
//! and a crash leaves no second copy: only a shorter file, of which the whole records load.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::encoding::Reader;
use redact_primitives::{Amount, DecodeError, Encode, MAX_BLOCK_WEIGHT, SealedTx, Txid};
use redact_storage::StorageError;

use super::handle::Mempool;
use super::submit::ArrivalTerms;

const FILE_NAME: &str = "mempool.dat";
/// The file starts with this and a version byte. In version 2, a `u32` count of fee deltas follows,
/// each a txid and an amount. Then come the records, parents first: a `u32` length, the time of
/// arrival, whether the transaction is unbroadcast, and the transaction.
const MAGIC: [u8; 15] = *b"redact-mempool\0";
const WITHOUT_DELTAS: u8 = 1;
const WITH_DELTAS: u8 = 2;
const MAX_RECORD_SIZE: usize = MAX_BLOCK_WEIGHT;

impl Mempool {
    /// Takes in the saved transactions that still pass every rule, and removes their file. Only a
    /// program that has set [`defer_load`](super::MempoolConfig::defer_load) needs to call this,
    /// and it must do so before the node gets any block. A second call does nothing.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be opened or removed. A damaged file gives only a warning.
    pub fn load_saved(&self) -> Result<(), StorageError> {
        let mut unloaded = self.unloaded.lock();
        if let Some(directory) = unloaded.as_deref() {
            let path = directory.join(FILE_NAME);
            self.consume_file(&path, directory).map_err(|error| StorageError::io(&path, &error))?;
        }
        *unloaded = None;
        Ok(())
    }

    /// Loads the pool that was saved in `directory`, unless that is deferred.
    pub(crate) fn load(&self, directory: &Path) -> Result<(), StorageError> {
        *self.unloaded.lock() = Some(directory.into());
        if self.config.defer_load { Ok(()) } else { self.load_saved() }
    }

    /// Writes the pool into `directory`, unless the file there was never loaded. No block may be
    /// connected afterwards.
    pub(crate) fn save(&self, directory: &Path) -> Result<(), StorageError> {
        if !self.config.persist || self.unloaded.lock().is_some() {
            return Ok(());
        }
        let path = directory.join(FILE_NAME);
        self.write_file(&path).map_err(|error| StorageError::io(&path, &error))
    }

    fn write_file(&self, path: &Path) -> io::Result<()> {
        let pool = self.read();
        if pool.is_empty() && pool.fee_deltas.is_empty() {
            return Ok(());
        }
        let mut file = BufWriter::new(File::create(path)?);
        file.write_all(&MAGIC)?;
        if pool.fee_deltas.is_empty() {
            file.write_all(&[WITHOUT_DELTAS])?;
        } else {
            file.write_all(&[WITH_DELTAS])?;
            file.write_all(&(pool.fee_deltas.len() as u32).to_le_bytes())?;
        }
        for (txid, delta) in pool.fee_deltas() {
            file.write_all(&txid.0)?;
            file.write_all(&delta.to_sat().to_le_bytes())?;
        }
        for entry in pool.iter() {
            let mut record = entry.time.to_bytes();
            pool.is_unbroadcast(&entry.txid()).encode(&mut record);
            entry.tx.encode(&mut record);
            file.write_all(&(record.len() as u32).to_le_bytes())?;
            file.write_all(&record)?;
        }
        file.into_inner()?.sync_all()
    }

    fn consume_file(&self, path: &Path, directory: &Path) -> io::Result<()> {
        let file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            file => file?,
        };
        if self.config.persist {
            if let Err(error) = self.admit_saved(BufReader::new(file)) {
                tracing::warn!("{FILE_NAME} is damaged, and the rest of it is dropped: {error}");
            }
            tracing::info!("loaded {} transactions from {FILE_NAME}", self.read().len());
        }
        fs::remove_file(path)?;
        File::open(directory)?.sync_all()
    }

    fn admit_saved(&self, mut file: impl io::BufRead) -> io::Result<()> {
        let deltas = match (read_array(&mut file)?, read_array(&mut file)?) {
            (MAGIC, [WITHOUT_DELTAS]) => 0,
            (MAGIC, [WITH_DELTAS]) => u32::from_le_bytes(read_array(&mut file)?),
            _ => return Err(io::Error::other("unknown format")),
        };
        for _ in 0..deltas {
            let txid = Txid(read_array(&mut file)?);
            let delta = Amount::from_sat(i64::from_le_bytes(read_array(&mut file)?));
            self.prioritise(txid, delta).ok();
        }
        // The parents that came in a package, and whose fee is too low without their child.
        let mut underpaid = HashMap::default();
        while !file.fill_buf()?.is_empty() {
            let size = u32::from_le_bytes(read_array(&mut file)?) as usize;
            if size > MAX_RECORD_SIZE {
                return Err(io::Error::other("a record is larger than a block"));
            }
            let mut record = vec![0; size];
            file.read_exact(&mut record)?;
            let (tx, terms) = decode(&record).map_err(io::Error::other)?;
            match self.admit(&tx, terms) {
                Ok(_) => {}
                Err(why) if why.is_for_low_fee() => _ = underpaid.insert(tx.txid(), tx),
                Err(why) => {
                    let parents =
                        why.missing_parents().iter().filter_map(|it| underpaid.remove(it));
                    let package: Vec<_> = parents.chain([tx]).collect();
                    if package.len() == 1 || self.admit_package(&package, terms).is_err() {
                        tracing::debug!("dropped a saved transaction: {}", why.reason());
                    }
                }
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
