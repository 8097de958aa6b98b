use std::sync::Arc;

use redact_primitives::opcodes::OP_0;
use redact_primitives::redaction::vote;
use redact_primitives::{
    Amount, Block, Header, Height, MAX_BLOCK_WEIGHT, MerkleRoot, OutPoint, ProposalId, SealedTx,
    Transaction, TxIn, TxOut, WITNESS_SCALE_FACTOR, Witness, payments, script,
};

use crate::chain::{ChainManager, ChainView};
use crate::consensus::MAX_BLOCK_SIGOPS_COST;
use crate::mempool::{BlockBudget, Mempool};
use crate::proposals::Voter;

/// BIP9's top bits, and no signal.
const BLOCK_VERSION: i32 = 0x2000_0000;
/// What Bitcoin Core keeps free for the header and a miner's own coinbase. Votes come on top.
const RESERVED: BlockBudget = BlockBudget { weight: 8000, sigop_cost: 400 };
/// An amount, a length and 38 bytes of script.
const VOTE_WEIGHT: usize = 47 * WITNESS_SCALE_FACTOR;
/// As many as leave the block valid, in round figures.
const MAX_VOTES: usize = 20_000;
/// The coinbase's witness (BIP141).
const WITNESS_RESERVED_VALUE: [u8; 32] = [0; 32];

/// The next block, but for who is paid and the proof of work.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockTemplate {
    /// The header of a plain block, without merkle roots or nonce.
    pub header: Header,
    /// The block's height.
    pub height: Height,
    /// The earliest time that the block may have.
    pub min_time: u32,
    /// The transactions after the coinbase, parents first.
    pub transactions: Vec<TemplateTx>,
    /// The proposals that the operator chose to vote for.
    pub votes: Vec<ProposalId>,
    /// The subsidy and the fees.
    pub coinbase_value: Amount,
    /// The mempool's [sequence](crate::mempool::Pool::sequence) when the template was made.
    pub mempool_sequence: u64,
}

/// A transaction in a template.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TemplateTx {
    /// The transaction.
    pub tx: Arc<SealedTx>,
    /// What it pays.
    pub fee: Amount,
    /// What it takes of the block's limit on signature operations.
    pub sigop_cost: usize,
}

/// Makes blocks for one node.
#[derive(Clone, Copy)]
pub(crate) struct Miner<'a> {
    pub(crate) chain: &'a ChainManager,
    pub(crate) mempool: &'a Mempool,
    pub(crate) voter: &'a Voter,
    /// Whether the operator wants the node's own blocks to commit to their payments.
    pub(crate) commit_payments: bool,
}

impl Miner<'_> {
    /// The next block, with votes, the best-paying transactions and room for the script `payout`.
    pub(crate) fn filled_template(&self, payout: &[u8]) -> BlockTemplate {
        let pool = self.mempool.read();
        let mut template = self.template_on(pool.view());
        let min_rate = self.mempool.config().block_min_fee;
        for entry in pool.select(template.room(payout), min_rate) {
            let (tx, fee, sigop_cost) = (entry.tx.clone(), entry.fee, entry.sigop_cost);
            template.transactions.push(TemplateTx { tx, fee, sigop_cost });
            template.coinbase_value =
                template.coinbase_value.checked_add(fee).unwrap_or(Amount::MAX_MONEY);
        }
        template.mempool_sequence = pool.sequence();
        template
    }

    /// The node's own block from `template`, with `extra` transactions at the end, unchecked.
    pub(super) fn own_block(
        &self,
        template: &BlockTemplate,
        payout: &[u8],
        extra: &[Arc<SealedTx>],
    ) -> Block {
        let commits = self.commit_payments || self.chain.params().requires_commitments;
        template.assemble(payout, extra, commits)
    }

    pub(super) fn template_on(&self, view: &ChainView) -> BlockTemplate {
        let tip = view.tip();
        let (height, min_time) = (tip.height + 1, tip.median_time.saturating_add(1));
        let time = u32::try_from(self.chain.clock().now()).unwrap_or(u32::MAX).max(min_time);
        let mut votes = self.voter.due(view);
        votes.truncate(MAX_VOTES);
        BlockTemplate {
            header: Header {
                version: BLOCK_VERSION,
                prev_blockhash: tip.hash,
                time,
                bits: view.next_bits(time),
                ..Header::default()
            },
            height,
            min_time,
            transactions: Vec::new(),
            votes,
            coinbase_value: self.chain.params().subsidy(height),
            mempool_sequence: 0,
        }
    }
}

impl BlockTemplate {
    /// The plain block that pays `payout`, without its proof of work.
    pub fn block(&self, payout: &[u8]) -> Block {
        self.assemble(payout, &[], false)
    }

    /// As [`block`](Self::block), but committed to its payments.
    pub fn committed_block(&self, payout: &[u8]) -> Block {
        self.assemble(payout, &[], true)
    }

    /// The payment root of the transactions, for a miner that makes its own committed coinbase.
    pub fn payment_root(&self) -> MerkleRoot {
        payment_root(&self.sealed().collect::<Vec<_>>())
    }

    /// The block that also has `extra` transactions at the end. It claims no fee of theirs.
    fn assemble(&self, payout: &[u8], extra: &[Arc<SealedTx>], commits: bool) -> Block {
        let mut transactions: Vec<_> = self.sealed().chain(extra.iter().cloned()).collect();
        let witnesses = Block::witness_commitment_script(&transactions, &WITNESS_RESERVED_VALUE);
        let (mut header, mut coinbase) = (self.header, self.coinbase(payout, witnesses));
        if commits {
            header.version |= Header::COMMITMENT_BIT;
            payments::commit(&mut coinbase, payment_root(&transactions));
        }
        transactions.insert(0, Arc::new(SealedTx::new(coinbase)));
        Block::assemble(header, transactions)
    }

    /// The output script that commits to the transactions' witnesses (BIP141).
    pub fn witness_commitment(&self) -> Vec<u8> {
        let transactions: Vec<_> = self.sealed().collect();
        Block::witness_commitment_script(&transactions, &WITNESS_RESERVED_VALUE)
    }

    fn sealed(&self) -> impl Iterator<Item = Arc<SealedTx>> {
        self.transactions.iter().map(|item| item.tx.clone())
    }

    fn room(&self, payout: &[u8]) -> BlockBudget {
        let weight = self.votes.len() * VOTE_WEIGHT + payout.len() * WITNESS_SCALE_FACTOR;
        let sigop_cost = script::legacy_sigops(payout) * WITNESS_SCALE_FACTOR;
        BlockBudget {
            weight: MAX_BLOCK_WEIGHT.saturating_sub(RESERVED.weight + weight),
            sigop_cost: MAX_BLOCK_SIGOPS_COST.saturating_sub(RESERVED.sigop_cost.max(sigop_cost)),
        }
    }

    fn coinbase(&self, payout: &[u8], commitment: Vec<u8>) -> Transaction {
        // BIP34, and a filler: the first 16 heights are one byte, and the minimum is two.
        let mut script_sig = Vec::new();
        script::push_int(&mut script_sig, self.height.0.into());
        script_sig.push(OP_0);

        let reward = TxOut { value: self.coinbase_value, script_pubkey: payout.to_vec() };
        let data = self.votes.iter().map(|id| vote::to_script(*id)).chain([commitment]);
        let data = data.map(|script_pubkey| TxOut { value: Amount::ZERO, script_pubkey });
        // The lock time and sequence are those that BIP54 asks for.
        Transaction {
            version: 2,
            inputs: vec![TxIn {
                prevout: OutPoint::NULL,
                script_sig,
                sequence: TxIn::SEQUENCE_FINAL - 1,
                witness: Witness::from_iter([WITNESS_RESERVED_VALUE]),
            }],
            outputs: std::iter::once(reward).chain(data).collect(),
            lock_time: self.height.0 - 1,
        }
    }
}

/// Only a redacted transaction with no trailer part has no leaf. A block with one is refused for
/// that reason, whatever its root.
fn payment_root(transactions: &[Arc<SealedTx>]) -> MerkleRoot {
    payments::root(transactions).unwrap_or_default()
}
