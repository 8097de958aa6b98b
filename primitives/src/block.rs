use std::sync::Arc;

use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink, compact_len};
use crate::opcodes::OP_RETURN;
use crate::redaction::MAX_BLOCK_RECORDS_SIZE;
use crate::{BlockHash, Header, Height, SealedTx, Transaction, Txid, full_form, merkle};

/// The most that a block may weigh as mined (BIP141).
pub const MAX_BLOCK_WEIGHT: usize = 4_000_000;
/// The longest full form that a peer or a chain file may offer. Records can outweigh the
/// data that they replace, so it is above the size of any block as mined.
pub const MAX_FULL_BLOCK_SIZE: usize = 16_000_000;

/// No more fit in a block, even of the smallest transactions that decode.
pub(crate) const MAX_TRANSACTIONS: u64 = (MAX_BLOCK_WEIGHT / 4 / Transaction::MIN_SIZE) as u64;
const COMMITMENT_PREFIX: [u8; 6] = [OP_RETURN, 36, 0xaa, 0x21, 0xa9, 0xed];
pub(crate) const COMMITMENT_LEN: usize = COMMITMENT_PREFIX.len() + 32;

/// A block, as mined or redacted.
///
/// It encodes as its *full form*, which is Bitcoin's encoding until something is redacted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The header.
    pub header: Header,
    /// The transactions, coinbase first.
    pub transactions: Vec<Arc<SealedTx>>,
    /// The heights of the editTxs behind its redactions, ascending. Nothing vouches for
    /// them: they tell a syncing node how far to look for the evidence.
    pub hints: Vec<Height>,
}

impl Block {
    /// Puts `transactions` under `header`, and sets both of its roots to match.
    pub fn assemble(header: Header, transactions: Vec<Arc<SealedTx>>) -> Self {
        let mut block = Self { header, transactions, hints: Vec::new() };
        block.header.old_merkle_root = block.old_tree().root;
        block.header.merkle_root = block.current_tree().root;
        block
    }

    /// As [`from_bytes`](Decode::from_bytes), for bytes that have been decoded before and gave
    /// `txids`. These are believed, to save hashing; any that are left out are worked out.
    pub fn from_bytes_with_txids(bytes: &[u8], txids: &[Txid]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let block = Self::read(&mut reader, txids)?;
        reader.finish()?;
        Ok(block)
    }

    /// The hash, which no redaction changes.
    pub fn hash(&self) -> BlockHash {
        self.header.hash()
    }

    /// Whether any transaction is redacted.
    pub fn is_redacted(&self) -> bool {
        self.transactions.iter().any(|tx| tx.is_redacted())
    }

    /// Whether this is a committed block that was redacted without keeping the hashes for its
    /// trailer, as a node that knows no commitments does. Its commitment cannot be checked, and
    /// it encodes with the marker of a plain block.
    pub fn lacks_trailer(&self) -> bool {
        self.header.is_committed()
            && self.transactions.iter().any(|tx| tx.is_redacted() && tx.trailer_part().is_none())
    }

    /// The bytes that the records take together.
    pub fn records_len(&self) -> usize {
        self.transactions.iter().map(|tx| tx.record_len()).sum()
    }

    /// Whether the records stay within [`MAX_BLOCK_RECORDS_SIZE`] if `candidate` takes the place
    /// of the transaction at `position`.
    pub fn has_room_for(&self, position: usize, candidate: &SealedTx) -> bool {
        let replaced = self.transactions.get(position).map_or(0, |tx| tx.record_len());
        self.records_len() - replaced + candidate.record_len() <= MAX_BLOCK_RECORDS_SIZE
    }

    /// The tree over the txids as mined.
    pub fn old_tree(&self) -> merkle::Tree {
        merkle::tree(self.transactions.iter().map(|tx| tx.txid().0))
    }

    /// The tree over the current leaves.
    pub fn current_tree(&self) -> merkle::Tree {
        merkle::tree(self.transactions.iter().map(|tx| tx.leaf()))
    }

    /// The size as mined, without witnesses.
    pub fn base_size(&self) -> usize {
        self.measure(1, SealedTx::base_size)
    }

    /// The size as mined, with witnesses.
    pub fn total_size(&self) -> usize {
        self.measure(1, SealedTx::total_size)
    }

    /// The weight as mined (BIP141).
    pub fn weight(&self) -> usize {
        self.measure(crate::WITNESS_SCALE_FACTOR, SealedTx::weight)
    }

    fn measure(&self, scale: usize, of: impl Fn(&SealedTx) -> usize) -> usize {
        let framing = Header::SIZE + compact_len(self.transactions.len());
        self.transactions.iter().map(|tx| of(tx)).fold(scale * framing, usize::saturating_add)
    }

    /// The witness commitment that the coinbase holds, if any (BIP141).
    pub fn witness_commitment(&self) -> Option<&[u8]> {
        let coinbase = self.transactions.first()?;
        let script = &coinbase.outputs[commitment_index(coinbase)?].script_pubkey;
        Some(&script[COMMITMENT_PREFIX.len()..COMMITMENT_LEN])
    }

    /// The output script that commits to the wtxids of a block's transactions after its
    /// coinbase, whose witness is `reserved` (BIP141).
    pub fn witness_commitment_script(others: &[Arc<SealedTx>], reserved: &[u8; 32]) -> Vec<u8> {
        let leaves = std::iter::once([0; 32]).chain(others.iter().map(|tx| tx.wtxid().0));
        [&COMMITMENT_PREFIX[..], &merkle::parent(&merkle::tree(leaves).root.0, reserved)].concat()
    }

    /// Writes what stock Bitcoin libraries can parse: the header as mined and the
    /// transactions as they read now, with no record.
    pub fn encode_stock(&self, sink: &mut impl Sink) {
        self.header.encode(sink);
        self.encode_transactions(sink);
    }

    pub(crate) fn encode_transactions(&self, sink: &mut impl Sink) {
        sink.put_compact(self.transactions.len() as u64);
        for tx in &self.transactions {
            tx.encode(sink);
        }
    }

    fn read(reader: &mut Reader<'_>, txids: &[Txid]) -> Result<Self, DecodeError> {
        let header = reader.read()?;
        if full_form::has_marker(reader.rest()) {
            return full_form::decode(header, reader);
        }
        let count = reader.count::<SealedTx>(MAX_TRANSACTIONS)?;
        let mut transactions = Vec::with_capacity(count);
        for position in 0..count {
            transactions.push(Arc::new(SealedTx::read(reader, txids.get(position).copied())?));
        }
        Ok(Self { header, transactions, hints: Vec::new() })
    }
}

/// Which output of `coinbase` is the witness commitment: the last that looks like one.
pub(crate) fn commitment_index(coinbase: &Transaction) -> Option<usize> {
    coinbase.outputs.iter().rposition(|output| {
        let script = &output.script_pubkey;
        script.len() >= COMMITMENT_LEN && script.starts_with(&COMMITMENT_PREFIX)
    })
}

impl Encode for Block {
    fn encode(&self, sink: &mut impl Sink) {
        if self.is_redacted() { full_form::encode(self, sink) } else { self.encode_stock(sink) }
    }
}

impl Decode for Block {
    const MIN_SIZE: usize = Header::SIZE + 1;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Self::read(reader, &[])
    }
}
