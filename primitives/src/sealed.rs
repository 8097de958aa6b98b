use std::ops::Deref;
use std::sync::{LazyLock, OnceLock};

use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink, compact_len};
use crate::hashes::{Sha256, sha256d};
use crate::pocket::{OldHashes, Pocket};
use crate::record::{self, Cut, FullRecord, Record, RecordMismatch, TrailerPart};
use crate::{CandidateId, ProposalId, Transaction, Txid, WITNESS_SCALE_FACTOR, Wtxid, script};

static CANDIDATE_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/candidate"));
static LEAF_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/leaf"));

const NO_RECORD: RecordMismatch = RecordMismatch("the transaction is not redacted");

/// A transaction that can no longer change, with its hashes and sizes worked out once.
///
/// It is either an original or a *candidate*: a cut transaction with its [`Record`]. Either
/// way the ids, sizes and sigop count here are those of the transaction **as mined**, while
/// the fields, reached through `Deref`, are as they read now.
#[derive(Clone, Debug)]
pub struct SealedTx {
    tx: Transaction,
    txid: Txid,
    /// The wtxid is hashed on first use, because a block read back from disk seldom needs it.
    wtxid: OnceLock<Wtxid>,
    base_size: usize,
    total_size: usize,
    redaction: Option<Box<Redaction>>,
}

/// What a candidate has beside its transaction.
#[derive(Clone, Debug)]
struct Redaction {
    full: FullRecord,
    /// The length of `full` as encoded. It is kept because a block adds up the lengths of all its
    /// records each time that a candidate is derived in it.
    record_len: usize,
    id: CandidateId,
    trailer_part: Option<TrailerPart>,
}

impl SealedTx {
    /// Seals an original.
    pub fn new(tx: Transaction) -> Self {
        let txid = tx.compute_txid();
        let (base_size, total_size) = (tx.stripped_len(), tx.encoded_len());
        Self { tx, txid, wtxid: OnceLock::new(), base_size, total_size, redaction: None }
    }

    /// Reads an original. If `txid` is not given, it is hashed from the reader's own bytes, which
    /// saves encoding the transaction again.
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

    /// Seals a candidate that has no witness cut. See [`from_full_record`](Self::from_full_record).
    ///
    /// # Errors
    ///
    /// If `record` cuts a witness, is not well formed, or cannot describe `tx`.
    pub fn redacted(tx: Transaction, record: Record) -> Result<Self, RecordMismatch> {
        Self::from_full_record(tx, FullRecord::new(record, Vec::new())?)
    }

    /// Seals a candidate. That says nothing of whether it was derived from the original, or
    /// approved. Its witness cuts are held against the outputs spent when its scripts are verified.
    ///
    /// # Errors
    ///
    /// If `full` is not well formed, or cannot describe `tx`.
    pub fn from_full_record(tx: Transaction, full: FullRecord) -> Result<Self, RecordMismatch> {
        record::rules::check(&full, &tx)?;
        let mut hasher = CANDIDATE_TAG.clone();
        tx.encode(&mut hasher);
        full.encode(&mut hasher);
        let id = CandidateId(hasher.finish());

        let record = full.record();
        let (mut from_scripts, mut from_witnesses) = (0, 0);
        for cut in &record.cuts {
            let len = cut.len as usize;
            match cut.pocket.script(&tx).map(<[u8]>::len) {
                // The script's length prefix may have shrunk too.
                Some(kept) => from_scripts += len + compact_len(kept + len) - compact_len(kept),
                None => from_witnesses += len,
            }
        }
        let needs_hashes = tx.is_coinbase() || record.cut_outputs().next().is_some();
        let trailer_part = (!needs_hashes).then(TrailerPart::default);
        Ok(Self {
            txid: record.old_txid,
            wtxid: record.old_wtxid.into(),
            base_size: tx.stripped_len() + from_scripts,
            total_size: tx.encoded_len() + from_scripts + from_witnesses,
            tx,
            redaction: Some(Box::new(Redaction {
                record_len: full.encoded_len(),
                full,
                id,
                trailer_part,
            })),
        })
    }

    /// This candidate with `part` as its share of a committed block's trailer.
    ///
    /// # Errors
    ///
    /// If this is an original, or unless `part` has one hash for each cut output and has a
    /// midstate exactly if this is a coinbase.
    pub fn with_trailer_part(mut self, part: TrailerPart) -> Result<Self, RecordMismatch> {
        let redaction = self.redaction.as_deref_mut().ok_or(NO_RECORD)?;
        if part.pocket_hashes().len() != redaction.full.record().cut_outputs().count()
            || part.midstate().is_some() != self.tx.is_coinbase()
        {
            return Err(RecordMismatch("the trailer does not fit a record"));
        }
        redaction.trailer_part = Some(part);
        Ok(self)
    }

    /// This candidate with another `history`, and with each cut credited to the step that
    /// `step_of` gives for its pocket. All else is kept, the trailer part included.
    ///
    /// # Errors
    ///
    /// If this is an original, the history repeats an id, or the highest step is not the
    /// history's length.
    pub fn with_history(
        &self,
        history: &[ProposalId],
        step_of: impl Fn(Pocket) -> usize,
    ) -> Result<Self, RecordMismatch> {
        let redaction = self.redaction.as_deref().ok_or(NO_RECORD)?;
        let mut record = Record { history: history.to_vec(), ..redaction.full.record().clone() };
        for cut in &mut record.cuts {
            cut.step = step_of(cut.pocket).try_into().unwrap_or(u32::MAX);
        }
        let full = FullRecord::new(record, redaction.full.old_hashes().to_vec())?;
        let candidate = Self::from_full_record(self.tx.clone(), full)?;
        match redaction.trailer_part.clone() {
            Some(part) => candidate.with_trailer_part(part),
            None => Ok(candidate),
        }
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
        self.full_record().map(FullRecord::record)
    }

    /// The record with the old hashes of its witness cuts, if this is redacted.
    pub fn full_record(&self) -> Option<&FullRecord> {
        self.redaction.as_deref().map(|redaction| &redaction.full)
    }

    /// The length of the encoding of the [`full_record`](Self::full_record); 0 for an original.
    pub fn record_len(&self) -> usize {
        self.redaction.as_deref().map_or(0, |redaction| redaction.record_len)
    }

    /// The cut of the witness of input `index` and its old hashes, if that witness is cut.
    pub fn witness_cut(&self, index: usize) -> Option<(Cut, OldHashes)> {
        self.full_record()?.witness_cut(index)
    }

    /// The candidate id, if this is redacted.
    pub fn candidate_id(&self) -> Option<CandidateId> {
        self.redaction.as_deref().map(|redaction| redaction.id)
    }

    /// What this adds to a committed block's trailer. An original adds nothing. A candidate has
    /// lost its part if it needs one and was read from a block with no trailer, or sealed from
    /// its record alone.
    pub fn trailer_part(&self) -> Option<&TrailerPart> {
        self.redaction.as_deref()?.trailer_part.as_ref()
    }

    /// Whether any pocket has been cut.
    pub fn is_redacted(&self) -> bool {
        self.redaction.is_some()
    }

    /// The leaf under the header's `merkle_root`: the txid of an original, and for a candidate a
    /// hash of its old txid and its candidate id.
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

/// The txid of the transaction encoded in `bytes`, which is `base_size` bytes long without its
/// witnesses and their marker (BIP144).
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

/// The candidate id covers the whole record. The trailer part is left out, so that a candidate
/// is the same in a plain block and in a committed one.
impl PartialEq for SealedTx {
    fn eq(&self, other: &Self) -> bool {
        self.tx == other.tx && self.candidate_id() == other.candidate_id()
    }
}

impl Eq for SealedTx {}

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
