//! One message, by ids until it is sent.

use redact_node::Node;
use redact_primitives::{BlockHash, Encode, Txid};

use super::topic::Topic;

/// A message's three frames are its topic, its body, and its number within the topic.
pub(super) struct Message {
    pub(super) topic: Topic,
    pub(super) subject: Subject,
    pub(super) number: u32,
}

/// What a message's body is made from.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Block(BlockHash),
    /// A transaction that was in the mempool, or has been erased.
    Transaction(Txid),
    /// The transaction at this position of a block.
    InBlock(BlockHash, u32),
    /// A hash, a letter that says what befell it, and for the mempool the number of the change.
    Change([u8; 32], u8, Option<u64>),
}

impl Message {
    /// The frames, with the body as the node has it now. There are none if the node has it no more.
    pub(super) fn frames(&self, node: &Node) -> Option<[Vec<u8>; 3]> {
        let body = self.body(node)?;
        Some([self.topic.name().into(), body, self.number.to_le_bytes().into()])
    }

    fn body(&self, node: &Node) -> Option<Vec<u8>> {
        // Events come from the mempool, whose view may be newer than the one that the node gives.
        let view = || node.mempool().read().view().clone();
        // A failure of the store stops the node by other ways, so here it only skips the message.
        let block = |hash| view().block(hash).ok().flatten();
        let is_raw = matches!(self.topic, Topic::RawBlock | Topic::RawTx);
        Some(match self.subject {
            Subject::Block(hash) if is_raw => {
                let mut bytes = Vec::new();
                block(hash)?.encode_stock(&mut bytes);
                bytes
            }
            Subject::Block(hash) => reversed(hash.0),
            Subject::Transaction(txid) if is_raw => {
                let mined = || Some(view().transaction(txid).ok()??.0);
                node.mempool().transaction(&txid).or_else(mined)?.to_bytes()
            }
            Subject::Transaction(txid) => reversed(txid.0),
            Subject::InBlock(hash, position) => {
                let tx = block(hash)?.transactions.get(position as usize)?.clone();
                if is_raw { tx.to_bytes() } else { reversed(tx.txid().0) }
            }
            Subject::Change(hash, letter, number) => {
                let mut bytes = reversed(hash);
                bytes.push(letter);
                bytes.extend(number.into_iter().flat_map(u64::to_le_bytes));
                bytes
            }
        })
    }
}

/// A hash goes out in the order in which RPCs print it.
fn reversed(hash: [u8; 32]) -> Vec<u8> {
    hash.into_iter().rev().collect()
}
