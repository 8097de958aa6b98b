use std::ops::Deref;
use std::sync::{LazyLock, OnceLock};

use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink, compact_len};
use crate::hashes::{Sha256, sha256d};
use crate::redaction::{Record, RecordMismatch};
use crate::{CandidateId, Transaction, Txid, WITNESS_SCALE_FACTOR, Wtxid, script};

static CANDIDATE_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/candidate"));
static LEAF_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/leaf"));

/// A transaction that can no longer change, with its hashes and sizes worked out once.
///
/// It is either an original or a *candidate*: a cut transaction with its [`Record`]. Either
/// way the ids, sizes and sigop count here are those of the transaction **as mined**, while
/// the fields, reached through `Deref`, are as they read now.
#[derive(Clone, Debug, Eq)]
pub struct SealedTx {
    tx: Transaction,
    txid: Txid,
    /// Found when first needed, which for a block read back from the disk is seldom.
    wtxid: OnceLock<Wtxid>,
    base_size: usize,
    total_size: usize,
    redaction: Option<Box<(Record, CandidateId)>>,
}

impl SealedTx {
    /// Seals an original.
    pub fn new(tx: Transaction) -> Self {
        let txid = tx.compute_txid();
        let (base_size, total_size) = (tx.stripped_len(), tx.encoded_len());
        Self { tx, txid, wtxid: OnceLock::new(), base_size, total_size, redaction: None }
    }

    /// Reads an original. Unless its `txid` is known, it hashes the bytes where they lie.
    pub(crate) fn read(reader: &mut Reader<'_>, txid: Option<Txid>) -> Result<Self, DecodeError> {
        let start = reader.rest();
        let tx: Transaction = reader.read()?;
        let bytes = &start[..start.len() - reader.rest().len()];
        let base_size = tx.stripped_len();
        let txid = txid.unwrap_or_else(|| hash_without_witness(bytes, base_size));
        Ok(Self {
            tx,
            txid,
            wtxid: OnceLock::new(),
            base_size,
            total_size: bytes.len(),
            redaction: None,
        })
    }

    /// Seals a candidate, if `record` is well formed and can describe `tx`. That says nothing
    /// of whether it was derived from the original, or approved.
    pub fn redacted(tx: Transaction, record: Record) -> Result<Self, RecordMismatch> {
        record.check(&tx)?;
        let mut hasher = CANDIDATE_TAG.clone();
        tx.encode(&mut hasher);
        record.encode(&mut hasher);
        let id = CandidateId(hasher.finish());

        let mut removed = 0;
        for cut in &record.cuts {
            let kept = cut.pocket.script(&tx).map_or(0, <[u8]>::len);
            let len = cut.len as usize;
            removed += len + compact_len(kept + len) - compact_len(kept);
        }
        Ok(Self {
            txid: record.old_txid,
            wtxid: record.old_wtxid.into(),
            base_size: tx.stripped_len() + removed,
            total_size: tx.encoded_len() + removed,
            tx,
            redaction: Some(Box::new((record, id))),
        })
    }

    /// The transaction as it reads now.
    pub fn transaction(&self) -> &Transaction {
        &self.tx
    }

    /// The txid as mined. Outpoints and indexes use it forever.
    pub fn txid(&self) -> Txid {
        self.txid
    }

    /// The wtxid as mined; zero for a redacted coinbase.
    pub fn wtxid(&self) -> Wtxid {
        let hash = || if self.has_witness() { self.tx.compute_wtxid() } else { Wtxid(self.txid.0) };
        *self.wtxid.get_or_init(hash)
    }

    /// The record, if this is redacted.
    pub fn record(&self) -> Option<&Record> {
        self.redaction.as_deref().map(|(record, _)| record)
    }

    /// The candidate id, if this is redacted.
    pub fn candidate_id(&self) -> Option<CandidateId> {
        self.redaction.as_deref().map(|(_, id)| *id)
    }

    /// Whether any pocket has been cut.
    pub fn is_redacted(&self) -> bool {
        self.redaction.is_some()
    }

    /// This version's leaf under the header's `merkle_root`.
    pub fn leaf(&self) -> [u8; 32] {
        let Some(candidate) = self.candidate_id() else { return self.txid.0 };
        let mut hasher = LEAF_TAG.clone();
        hasher.put(&self.txid.0);
        hasher.put(&candidate.0);
        hasher.finish()
    }

    /// The size as mined, without witnesses.
    pub fn base_size(&self) -> usize {
        self.base_size
    }

    /// The size as mined, with witnesses.
    pub fn total_size(&self) -> usize {
        self.total_size
    }

    /// The weight as mined (BIP141).
    pub fn weight(&self) -> usize {
        self.base_size * (WITNESS_SCALE_FACTOR - 1) + self.total_size
    }

    /// The virtual size as mined (BIP141).
    pub fn vsize(&self) -> usize {
        self.weight().div_ceil(WITNESS_SCALE_FACTOR)
    }

    /// The signature operations in its own scripts as mined, counted the legacy way.
    pub fn legacy_sigops(&self) -> usize {
        let inputs = self.inputs.iter().map(|input| &input.script_sig);
        let outputs = self.outputs.iter().map(|output| &output.script_pubkey);
        let kept: usize = inputs.chain(outputs).map(|script| script::legacy_sigops(script)).sum();
        let cuts = self.record().into_iter().flat_map(|record| &record.cuts);
        kept + cuts.map(|cut| cut.sigops as usize).sum::<usize>()
    }
}

/// The txid of the transaction encoded in `bytes`, of which `base_size` are not BIP144's.
fn hash_without_witness(bytes: &[u8], base_size: usize) -> Txid {
    if bytes.len() == base_size {
        return Txid(sha256d(bytes));
    }
    // The version, then the inputs and outputs after the two marker bytes, then the lock time.
    let mut hasher = Sha256::default();
    hasher.put(&bytes[..4]);
    hasher.put(&bytes[6..base_size - 2]);
    hasher.put(&bytes[bytes.len() - 4..]);
    Txid(hasher.finish_double())
}

/// All else follows from these.
impl PartialEq for SealedTx {
    fn eq(&self, other: &Self) -> bool {
        self.tx == other.tx && self.redaction == other.redaction
    }
}

impl Deref for SealedTx {
    type Target = Transaction;

    fn deref(&self) -> &Transaction {
        &self.tx
    }
}

/// The transaction as it reads now, without its record.
impl Encode for SealedTx {
    fn encode(&self, sink: &mut impl Sink) {
        self.tx.encode(sink);
    }
}

/// Reads an original.
impl Decode for SealedTx {
    const MIN_SIZE: usize = Transaction::MIN_SIZE;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Self::read(reader, None)
    }
}
