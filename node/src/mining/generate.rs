//! Mining in the node. Each block is made and connected in one turn at the chain's lock, so it
//! always extends the tip, whoever else is mining.

use std::sync::Arc;

use redact_primitives::{Block, BlockHash, Header, SealedTx, Target, Txid};
use redact_storage::StorageError;

use super::Miner;
use crate::chain::{Chain, ChainError, ChainView};
use crate::consensus::{BlockError, check_block};
use crate::disk_failure::MaybeDiskError;

/// The most nonces that may fail for a block with given transactions.
const DEFAULT_TRIES: u64 = 1_000_000;

/// Why a block was not mined.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MiningError {
    /// The block breaks a rule: through the caller's transactions or payout, or its time.
    #[error("{reason}: {0}", reason = .0.reason())]
    Refused(#[from] BlockError),
    /// The block would bring back data that this node has erased.
    #[error("txn-redacted: this node has redacted {0}, and will not mine its original")]
    Redacted(Txid),
    /// No nonce was found.
    #[error("no nonce met the target in {DEFAULT_TRIES} tries")]
    OutOfTries,
    /// The disk has failed, and the node is stopping.
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl From<ChainError> for MiningError {
    fn from(error: ChainError) -> Self {
        match error {
            ChainError::Rejected(error) => Self::Refused(error),
            ChainError::Storage(error) => Self::Storage(error),
            // Another writer moved the tip after the template was made.
            ChainError::UnknownBlock(parent) => Self::Refused(BlockError::UnknownParent(parent)),
            ChainError::Genesis => Self::Refused(BlockError::KnownInvalid),
        }
    }
}

impl MaybeDiskError for MiningError {
    fn storage(&self) -> Option<&StorageError> {
        match self {
            Self::Storage(error) => Some(error),
            _ => None,
        }
    }
}

/// Raises the nonce until `header` meets its target, and says whether it does. Each nonce that
/// fails uses up one of `tries`.
pub fn solve(header: &mut Header, tries: &mut u64) -> bool {
    solve_if(header, tries, |_| true)
}

fn solve_if(header: &mut Header, tries: &mut u64, accept: impl Fn(BlockHash) -> bool) -> bool {
    let Some(target) = Target::from_compact(header.bits) else { return false };
    while *tries > 0 {
        let hash = header.hash();
        if target.is_met_by(hash) && accept(hash) {
            return true;
        }
        let Some(nonce) = header.nonce.checked_add(1) else { break };
        (header.nonce, *tries) = (nonce, *tries - 1);
    }
    false
}

/// Within a second of `invalidateblock`, the first solution would be the block just refused.
fn solve_anew(block: &mut Block, view: &ChainView, tries: &mut u64) -> bool {
    solve_if(&mut block.header, tries, |hash| view.info(hash).is_none())
}

impl Miner<'_> {
    pub(crate) fn generate_while(
        &self,
        count: u32,
        payout: &[u8],
        mut max_tries: u64,
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<BlockHash>, MiningError> {
        let mine_one = |_| {
            self.voter.review(self.chain);
            let mined = self.chain.write_unsynced(|chain| {
                let mut block = self.own_block(&self.filled_template(payout), payout, &[]);
                let is_solved = solve_anew(&mut block, &chain.view(), &mut max_tries);
                is_solved.then(|| self.connect(chain, block)).transpose()
            });
            mined.transpose()
        };
        let turns = (0..count).take_while(|_| is_wanted() && !self.chain.is_stopping());
        let hashes = turns.map_while(mine_one).collect();
        self.chain.sync()?;
        hashes
    }

    pub(crate) fn generate_with(
        &self,
        payout: &[u8],
        transactions: &[Arc<SealedTx>],
    ) -> Result<BlockHash, MiningError> {
        self.chain
            .write(|chain| self.connect(chain, self.generate_unsubmitted(payout, transactions)?))
    }

    pub(crate) fn generate_unsubmitted(
        &self,
        payout: &[u8],
        transactions: &[Arc<SealedTx>],
    ) -> Result<Block, MiningError> {
        let view = self.chain.view();
        let mut block = self.own_block(&self.template_on(&view), payout, transactions);
        view.test_block(block.clone())?;
        for tx in transactions {
            if view.has_redacted(tx.txid())? {
                return Err(MiningError::Redacted(tx.txid()));
            }
        }
        let mut tries = DEFAULT_TRIES;
        solve_anew(&mut block, &view, &mut tries).then_some(block).ok_or(MiningError::OutOfTries)
    }

    fn connect(&self, chain: &mut Chain, block: Block) -> Result<BlockHash, MiningError> {
        let block = check_block(block, self.chain.params())?;
        chain.submit(&block)?;
        Ok(block.hash())
    }
}
