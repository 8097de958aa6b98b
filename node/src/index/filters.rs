//! The basic block filters of BIP158.
//!
//! A filter covers the scripts that a block spends and makes, but none that starts with
//! `OP_RETURN`, and no scriptSig or witness. So it holds nothing that a redaction can remove.

use std::fmt;
use std::sync::Arc;

use bitcoin::bip158::GcsFilterWriter;
use redact_primitives::hashes::sha256d;
use redact_primitives::opcodes::OP_RETURN;
use redact_primitives::{Block, BlockHash, Coin, Height};
use redact_storage::tables::{BlockFilters, FilterHeaders, FiltersTip};
use redact_storage::{Batch, Read, StorageError, Store};

use super::follower::{Follower, IndexRows};
use crate::chain::ChainView;

/// BIP158's M: one in this many scripts matches by chance.
const FALSE_POSITIVE_RATE: u64 = 784_931;
/// BIP158's P: the bits of each remainder in the Golomb-Rice code.
const REMAINDER_BITS: u8 = 19;

/// The hash of a filter, or a filter header, in wire order. It is shown backwards, as a txid is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FilterHash(pub [u8; 32]);

impl serde::Serialize for FilterHash {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        BlockHash(self.0).serialize(serializer)
    }
}

/// One block's filter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockFilter {
    /// The encoded filter.
    pub filter: Vec<u8>,
    /// The hash that ties it to the filters of all earlier blocks (BIP157).
    pub header: FilterHash,
}

/// The filters of the active chain, and of the blocks that reorgs have taken from it.
pub struct FilterIndex(pub(super) Arc<Follower<FilterRows>>);

impl FilterIndex {
    /// The number of the basic filter type, which is the only one.
    pub const BASIC_TYPE: u8 = 0;

    /// Waits until the index has reached the tip, and returns true. It returns false at once if
    /// the index is far behind, as while it is first built.
    ///
    /// # Errors
    ///
    /// If the store cannot be read or written.
    pub fn catch_up(&self) -> Result<bool, StorageError> {
        Ok(self.0.catch_up()?.1)
    }

    /// The filter of `block`, if the index has it.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn get(&self, block: BlockHash) -> Result<Option<BlockFilter>, StorageError> {
        let filter = self.0.store.get::<BlockFilters>(&block)?;
        Ok(filter.zip(self.header(block)?).map(|(filter, header)| BlockFilter { filter, header }))
    }

    /// The filter header of `block`, if the index has it.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn header(&self, block: BlockHash) -> Result<Option<FilterHash>, StorageError> {
        Ok(self.0.store.get::<FilterHeaders>(&block)?.map(|row| split(&row).1))
    }

    /// The hash of the filter of `block`, if the index has it. The filter itself is not read.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn filter_hash(&self, block: BlockHash) -> Result<Option<FilterHash>, StorageError> {
        Ok(self.0.store.get::<FilterHeaders>(&block)?.map(|row| split(&row).0))
    }
}

impl fmt::Debug for FilterIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FilterIndex").finish_non_exhaustive()
    }
}

/// A row holds the filter's hash and then its header.
fn split(row: &[u8; 64]) -> (FilterHash, FilterHash) {
    let half = |start: usize| FilterHash(std::array::from_fn(|index| row[start + index]));
    (half(0), half(32))
}

pub(super) struct FilterRows;

impl IndexRows for FilterRows {
    const NAME: &'static str = "basic block filter index";
    type Tip = FiltersTip;

    fn add(
        batch: &mut Batch,
        store: &Store,
        view: &ChainView,
        block: &Block,
        height: Height,
    ) -> Result<(), StorageError> {
        let previous = match batch.over(store).get::<FilterHeaders>(&block.header.prev_blockhash)? {
            Some(row) => split(&row).1,
            None if height == Height::GENESIS => FilterHash::default(),
            None => {
                return Err(StorageError::Corrupt(format!(
                    "the filter before height {height} is missing"
                )));
            }
        };
        let filter = basic_filter(block, &view.undo(height)?);
        let hash = sha256d(&filter);
        let header = sha256d(&[hash, previous.0].concat());
        let row = std::array::from_fn(|index| [hash, header][index / 32][index % 32]);
        batch.put::<BlockFilters>(&block.hash(), &filter);
        batch.put::<FilterHeaders>(&block.hash(), &row);
        Ok(())
    }
}

/// `undo` holds the coins that each transaction of `block` spent.
fn basic_filter(block: &Block, undo: &[Vec<Coin>]) -> Vec<u8> {
    let hash = block.hash().0;
    let key = |start: usize| u64::from_le_bytes(std::array::from_fn(|index| hash[start + index]));
    let mut filter = Vec::new();
    let mut writer =
        GcsFilterWriter::new(&mut filter, key(0), key(8), FALSE_POSITIVE_RATE, REMAINDER_BITS);
    let made = block.transactions.iter().flat_map(|tx| &tx.outputs);
    let made = made.filter(|output| output.script_pubkey.first() != Some(&OP_RETURN));
    for output in made.chain(undo.iter().flatten().map(|coin| &coin.output)) {
        // The writer leaves out empty scripts and repeats.
        writer.add_element(&output.script_pubkey);
    }
    writer.finish().expect("writing to a vector does not fail");
    filter
}

#[cfg(test)]
mod tests {
    use redact_storage::tables::Withdrawn;

    use super::*;
    use crate::{Config, Node};

    /// Leaves the store as a forged body at `height` does once the chain has withdrawn it: the
    /// block's hash is the same, and its filter is wrong.
    fn spoil(node: &Node, height: Height) -> (BlockHash, Option<BlockFilter>) {
        let (index, view) = (node.indexes().filters().unwrap(), node.view());
        assert!(index.catch_up().unwrap());
        let hash = view.block_at(height).unwrap().hash;
        let (right, mut batch) = (index.get(hash).unwrap(), Batch::default());
        batch.put::<BlockFilters>(&hash, &vec![0]);
        batch.put::<Withdrawn>(&(), &[view.withdrawn_bodies().unwrap(), vec![height]].concat());
        index.0.store.write(batch).unwrap();
        assert_ne!(index.get(hash).unwrap(), right);
        (hash, right)
    }

    #[test]
    fn the_filter_of_a_withdrawn_body_is_made_again_even_after_a_restart() {
        let dir = tempfile::tempdir().unwrap();
        let mut config = Config::new(dir.path());
        config.indexes.block_filters = true;
        let filter = |node: &Node, hash| {
            let index = node.indexes().filters().unwrap();
            assert!(index.catch_up().unwrap());
            index.get(hash).unwrap()
        };
        let node = Node::open(config.clone()).unwrap();
        node.generate(5, &[0x51], u64::MAX).unwrap();
        let (hash, right) = spoil(&node, Height(3));
        node.generate(1, &[0x51], u64::MAX).unwrap();
        assert_eq!(filter(&node, hash), right);

        let (hash, right) = spoil(&node, Height(2));
        drop(node);
        assert_eq!(filter(&Node::open(config).unwrap(), hash), right);
    }
}
