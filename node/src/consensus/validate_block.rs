//! The paper's *validate a block*: everything that needs no coin.

use std::ops::Deref;
use std::sync::Arc;

use redact_primitives::{Block, BlockHash, Height, MAX_BLOCK_WEIGHT, WITNESS_SCALE_FACTOR, script};

use super::payments::check_payments;
use super::{
    BlockError, MAX_BLOCK_SIGOPS_COST, Params, TxError, check_proof_of_work, check_transaction,
    is_final,
};

/// A block that has passed [`check_block`]. The chain takes no other.
#[derive(Clone, Debug)]
pub struct CheckedBlock {
    block: Arc<Block>,
    hash: BlockHash,
    /// This verdict is worked out with the other hashes, off the chain's thread, but is reported
    /// in Bitcoin Core's order.
    witness_verdict: Result<(), BlockError>,
    /// This one is reported after Core's own rules, where a fault can condemn the block.
    payments_verdict: Result<(), BlockError>,
}

/// The rules that need nothing but the block. A failure here never marks the hash invalid,
/// since the body may not be the one that was mined.
///
/// # Errors
///
/// With the first rule that the block breaks, in Bitcoin Core's order.
pub fn check_block(block: Block, params: &Params) -> Result<CheckedBlock, BlockError> {
    check_proof_of_work(params, block.hash(), block.header.bits)?;
    CheckedBlock::without_work(block)
}

impl CheckedBlock {
    /// As [`check_block`], for a template that has not been mined yet.
    pub(crate) fn without_work(block: Block) -> Result<Self, BlockError> {
        check_roots(&block)?;
        check_transactions(&block).map_err(|error| error.found_in(&block))?;
        let (witness_verdict, payments_verdict) = (check_witnesses(&block), check_payments(&block));
        Ok(Self { hash: block.hash(), block: Arc::new(block), witness_verdict, payments_verdict })
    }

    /// Waives the commitment of a block that the node stored before it knew that rule.
    pub(crate) fn waive_commitment(&mut self) {
        self.payments_verdict = Ok(());
    }

    /// The block's hash.
    pub fn hash(&self) -> BlockHash {
        self.hash
    }

    pub(crate) fn block(&self) -> &Arc<Block> {
        &self.block
    }

    /// The rules that need the block's place: its height, and its parent's median time.
    pub(crate) fn check_context(&self, height: Height, median_time: u32) -> Result<(), BlockError> {
        let check = || {
            if let Some(tx) = self.transactions.iter().find(|tx| !is_final(tx, height, median_time))
            {
                return Err(TxError::NotFinal.of(tx.txid()));
            }
            let mut height_push = Vec::new();
            script::push_int(&mut height_push, height.0.into());
            if !self.transactions[0].inputs[0].script_sig.starts_with(&height_push) {
                return Err(BlockError::CoinbaseHeight);
            }
            // Until the witnesses are known to be the mined ones, weight proves nothing.
            self.witness_verdict.clone()?;
            match self.weight() {
                weight if weight > MAX_BLOCK_WEIGHT => Err(BlockError::Weight(weight)),
                _ => self.payments_verdict.clone(),
            }
        };
        check().map_err(|error| error.found_in(self))
    }
}

impl Deref for CheckedBlock {
    type Target = Block;

    fn deref(&self) -> &Block {
        &self.block
    }
}

fn check_roots(block: &Block) -> Result<(), BlockError> {
    let mined = block.old_tree();
    if mined.root != block.header.old_merkle_root {
        return Err(BlockError::WrongOldRoot);
    }
    if mined.mutated {
        return Err(BlockError::DuplicateLeaves);
    }
    let current = if block.is_redacted() { block.current_tree() } else { mined };
    if current.root != block.header.merkle_root {
        return Err(BlockError::WrongCurrentRoot);
    }
    Ok(())
}

fn check_transactions(block: &Block) -> Result<(), BlockError> {
    let (first, others) = block.transactions.split_first().ok_or(BlockError::Length)?;
    if block.base_size() * WITNESS_SCALE_FACTOR > MAX_BLOCK_WEIGHT {
        return Err(BlockError::Length);
    }
    if !first.is_coinbase() {
        return Err(BlockError::NoCoinbase);
    }
    if others.iter().any(|tx| tx.is_coinbase()) {
        return Err(BlockError::SecondCoinbase);
    }
    let mut sigops = 0;
    for tx in &block.transactions {
        check_transaction(tx).map_err(|error| error.of(tx.txid()))?;
        sigops += tx.legacy_sigops();
    }
    if sigops * WITNESS_SCALE_FACTOR > MAX_BLOCK_SIGOPS_COST {
        return Err(BlockError::Sigops);
    }
    Ok(())
}

/// The witnesses must match the coinbase's commitment, and without one there may be none (BIP141).
fn check_witnesses(block: &Block) -> Result<(), BlockError> {
    let Some(commitment) = block.witness_commitment() else {
        let any = block.transactions.iter().any(|tx| tx.has_witness());
        return if any { Err(BlockError::UnexpectedWitness) } else { Ok(()) };
    };
    let witness = &block.transactions[0].inputs[0].witness;
    let reserved = witness.last().filter(|_| witness.len() == 1);
    let reserved = reserved.and_then(|item| item.try_into().ok());
    let reserved = reserved.ok_or(BlockError::WitnessReservedValue)?;
    if Block::witness_commitment_script(&block.transactions[1..], reserved).ends_with(commitment) {
        Ok(())
    } else {
        Err(BlockError::WitnessCommitment)
    }
}
