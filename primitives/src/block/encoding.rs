//! A block on the wire: Bitcoin's encoding until it is redacted, and then the full form.

use std::sync::Arc;

use super::{Block, MAX_TRANSACTIONS, full_form};
use crate::encoding::{Decode, DecodeError, Encode, Reader, Sink};
use crate::{Header, SealedTx, Txid};

impl Block {
    /// As [`from_bytes`](Decode::from_bytes), for bytes that have been decoded before and gave
    /// `txids`. These are believed, to save hashing; any that are left out are worked out.
    ///
    /// # Errors
    ///
    /// As for [`from_bytes`](Decode::from_bytes). A wrong txid is not noticed.
    pub fn from_bytes_with_txids(bytes: &[u8], txids: &[Txid]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let block = Self::read(&mut reader, txids)?;
        reader.finish()?;
        Ok(block)
    }

    /// Writes what stock Bitcoin libraries can parse: the header as mined and the
    /// transactions as they read now, with no record.
    pub fn encode_stock(&self, sink: &mut impl Sink) {
        self.header.encode(sink);
        self.encode_transactions(sink);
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
