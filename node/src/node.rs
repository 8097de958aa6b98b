//! The wiring: [`Node`] opens the parts, and passes each call to the one that does the work.

use std::path::Path;
use std::sync::Arc;

use redact_primitives::{Block, BlockHash, Header, Height, ProposalId, SealedTx};
use redact_storage::StorageError;
use tokio::sync::watch;

use crate::chain::{
    BlockInfo, ChainError, ChainFileError, ChainManager, ChainVerdict, ChainView, ImportReport,
    Rejection, Submitted, WaitingBody,
};
use crate::consensus::{CheckedBlock, Params};
use crate::content::{self, Pattern, SearchPage, SearchPosition};
use crate::context::NodeContext;
use crate::datadir::DataDir;
use crate::index::{Indexes, InitialDownload};
use crate::mempool::Mempool;
use crate::mining::{BlockTemplate, Miner, MiningError};
use crate::proposals::{ApproveList, ApproveListInfo, Choice, EventFeed, ProposalIndex, Voter};
use crate::redaction::Policy;
use crate::{Clock, Config, OpenError};

/// A running node. Every method blocks, and may be called from any thread.
///
/// Reads go through a [`ChainView`] and never wait. Writers take turns, and each returns once its
/// effects would survive a crash. After the disk has failed, every write returns that failure.
pub struct Node {
    context: Arc<NodeContext>,
    voter: Voter,
    commit_payments: bool,
    initial_download: Arc<InitialDownload>,
}

impl Node {
    /// Opens the data directory, or makes it, and finishes whatever a crash cut short.
    ///
    /// # Errors
    ///
    /// If another node has the directory, it was made for other rules, or it cannot be read.
    pub fn open(config: Config) -> Result<Arc<Self>, OpenError> {
        // The list is read first, so that a start which it refuses leaves the directory alone.
        let list = config.approve_list.as_deref().map(ApproveList::open).transpose();
        let list = list.map_err(OpenError::ApproveList)?;
        let (dir, store) = DataDir::open(&config)?;
        let voter = Voter::open(dir.path(), &store, list)?;
        let chain = ChainManager::open(config.params, config.policy, config.clock, store)?;
        let mempool = Arc::new(Mempool::new(config.mempool, chain.view(), chain.handles()));
        mempool.load(dir.path())?;
        chain.observe(mempool.clone());
        let initial_download =
            InitialDownload::new(config.max_tip_age, chain.clock().clone(), &chain.view());
        chain.observe(initial_download.clone());
        let indexes = Indexes::start(config.indexes, &chain)?;
        let context = Arc::new(NodeContext { indexes, chain, mempool, dir });
        Ok(Arc::new(Self {
            context,
            voter,
            commit_payments: config.commit_payments,
            initial_download,
        }))
    }

    /// The active chain, as of now.
    pub fn view(&self) -> Arc<ChainView> {
        self.context.view()
    }

    /// Whether the tip has been old ever since the node was opened.
    pub fn is_initial_block_download(&self) -> bool {
        self.initial_download.is_running(&self.view())
    }

    /// Gives each new view. A slow reader skips to the latest.
    pub fn subscribe(&self) -> watch::Receiver<Arc<ChainView>> {
        self.chain().subscribe()
    }

    /// The transactions that wait for a block.
    pub fn mempool(&self) -> &Mempool {
        self.context.mempool()
    }

    /// The optional indexes.
    pub fn indexes(&self) -> &Indexes {
        self.context.indexes()
    }

    /// The network's parameters.
    pub fn params(&self) -> &Params {
        self.chain().params()
    }

    /// The policy that decides votes.
    pub fn policy(&self) -> &dyn Policy {
        self.chain().policy()
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        self.chain().clock()
    }

    /// The directory of this network's files.
    pub fn dir(&self) -> &Path {
        self.context.dir()
    }

    /// Adds `headers`, in order, and returns the last one.
    ///
    /// # Errors
    ///
    /// At the first header that is refused. Those before it are kept.
    pub fn submit_headers(&self, headers: &[Header]) -> Result<Option<BlockInfo>, ChainError> {
        self.chain().submit_headers(headers)
    }

    /// Validates and stores `block`, and moves to the best chain.
    ///
    /// # Errors
    ///
    /// If the block, or this copy of it, breaks a rule.
    pub fn submit_block(&self, block: Block) -> Result<Submitted, ChainError> {
        self.chain().submit_block(block)
    }

    /// As [`submit_block`](Self::submit_block) for many, with their work overlapped. Other
    /// writers wait until `blocks` ends. Returns the refusals, of which some may be of bodies
    /// that were submitted earlier.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn submit_blocks(
        &self,
        blocks: impl IntoIterator<Item = CheckedBlock>,
    ) -> Result<Vec<Rejection>, StorageError> {
        self.chain().submit_blocks(blocks)
    }

    /// Treats `hash` as invalid, and moves to the best chain without it.
    ///
    /// # Errors
    ///
    /// If `hash` is unknown, or is the genesis block.
    pub fn invalidate_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.chain().invalidate_block(hash)
    }

    /// Lifts the invalid marks on `hash`, its ancestors and its descendants.
    ///
    /// # Errors
    ///
    /// If `hash` is unknown.
    pub fn reconsider_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.chain().reconsider_block(hash)
    }

    /// Treats `hash` as if it had come before every other block with as much work.
    ///
    /// # Errors
    ///
    /// If `hash` is unknown.
    pub fn prefer_block(&self, hash: BlockHash) -> Result<(), ChainError> {
        self.chain().prefer_block(hash)
    }

    /// The redacted bodies that await their evidence, lowest first.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn waiting_bodies(&self) -> Result<Vec<WaitingBody>, StorageError> {
        self.chain().waiting_bodies()
    }

    /// Drops the body of `hash` if it is one of the [`waiting_bodies`](Self::waiting_bodies),
    /// so that it can be fetched again. Returns whether it was.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn discard_body(&self, hash: BlockHash) -> Result<bool, StorageError> {
        self.chain().discard_body(hash)
    }

    /// Submits the blocks of a chain file, until it ends or the node is told to stop. A block
    /// that is refused is skipped.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or is damaged. The blocks before the damage are kept.
    pub fn import_file(&self, path: &Path) -> Result<ImportReport, ChainFileError> {
        self.import_file_with_progress(path, |_| {})
    }

    /// Does what [`import_file`](Self::import_file) does, and tells `progress` before each block
    /// how many bytes have been read.
    ///
    /// # Errors
    ///
    /// As for [`import_file`](Self::import_file).
    pub fn import_file_with_progress(
        &self,
        path: &Path,
        progress: impl Fn(u64) + Sync,
    ) -> Result<ImportReport, ChainFileError> {
        self.chain().import_file(path, &progress)
    }

    /// Writes the active chain, from genesis, to a new file at `path`, and returns the height
    /// of its last block. The file is a copy that no later redaction reaches.
    ///
    /// # Errors
    ///
    /// If `path` exists or cannot be written. No partial file is left.
    pub fn export_chain(&self, path: &Path) -> Result<Height, ChainFileError> {
        self.chain().export_chain(path)
    }

    /// Validates the active chain again from genesis, and checks that it gives the stored coins.
    ///
    /// # Errors
    ///
    /// If the store cannot be read, its coins differ, or the node is told to stop. A chain that
    /// breaks a rule is a verdict, not an error.
    pub fn verify_chain(&self) -> Result<ChainVerdict, StorageError> {
        self.chain().verify_chain(None, &self.context.dir.scratch())
    }

    /// Validates the last `count` blocks again. If they change over a million rows, it validates
    /// the whole chain instead, which needs less memory.
    ///
    /// # Errors
    ///
    /// As [`verify_chain`](Self::verify_chain).
    pub fn verify_last_blocks(&self, count: u32) -> Result<ChainVerdict, StorageError> {
        self.chain().verify_chain(Some(count), &self.context.dir.scratch())
    }

    /// What is proposed in the chain and the mempool now, and how it stands.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn proposals(&self) -> Result<ProposalIndex<'_>, StorageError> {
        self.apply_approve_list();
        ProposalIndex::new(self.mempool(), &self.voter)
    }

    /// Starts to follow confirmed editTxs and finished erasures.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn event_feed(&self) -> Result<EventFeed, StorageError> {
        EventFeed::open(self.context.clone())
    }

    /// Searches the chain from `start`, and then the mempool, until it has `limit` matches or
    /// `may_go_on` is false. It always gets further, by at least one block or one match.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    pub fn search(
        &self,
        pattern: &Pattern,
        start: SearchPosition,
        limit: usize,
        may_go_on: impl Fn() -> bool,
    ) -> Result<SearchPage, StorageError> {
        content::search(self.mempool(), pattern, start, limit.max(1), may_go_on)
    }

    /// Reads the approve list again if it has changed, and checks new proposals against it. Mining
    /// does this before each block, so calling it earlier only spares the miner the wait.
    pub fn apply_approve_list(&self) {
        self.voter.review(self.chain());
    }

    /// How the approve list stands, if there is one.
    pub fn approve_list_info(&self) -> Option<ApproveListInfo> {
        self.voter.list_info()
    }

    /// Makes this node's blocks vote for `id` in any window that it has, or declines it. The choice
    /// is kept across restarts, and outranks the approve list.
    ///
    /// # Errors
    ///
    /// Only if the disk fails.
    pub fn set_vote(&self, id: ProposalId, vote: bool) -> Result<(), StorageError> {
        let choice = if vote { Choice::Approve } else { Choice::Decline };
        self.chain().failure().watch(self.voter.choose(id, choice))
    }

    /// Whether the operator has chosen to vote for `id`.
    pub fn is_voting(&self, id: ProposalId) -> bool {
        self.voter.choice(id) == Some(Choice::Approve)
    }

    /// The chosen proposals for which a vote in the block after `view`'s tip would count.
    pub fn votes_for_next_block(&self, view: &ChainView) -> Vec<ProposalId> {
        self.voter.due(view)
    }

    /// The next block, with the operator's votes and the mempool's best-paying transactions.
    pub fn block_template(&self) -> BlockTemplate {
        self.apply_approve_list();
        self.miner().filled_template(&[])
    }

    /// Mines `count` blocks from the mempool that pay the script `payout`, or fewer if
    /// `max_tries` nonces fail first. It waits for the disk once, at the end.
    ///
    /// # Errors
    ///
    /// If `payout` or the clock makes a block invalid. The blocks before that one are kept.
    pub fn generate(
        &self,
        count: u32,
        payout: &[u8],
        max_tries: u64,
    ) -> Result<Vec<BlockHash>, MiningError> {
        self.generate_while(count, payout, max_tries, || true)
    }

    /// As [`generate`](Self::generate), but it also ends as soon as `is_wanted` is false.
    ///
    /// # Errors
    ///
    /// As [`generate`](Self::generate).
    pub fn generate_while(
        &self,
        count: u32,
        payout: &[u8],
        max_tries: u64,
        is_wanted: impl Fn() -> bool,
    ) -> Result<Vec<BlockHash>, MiningError> {
        self.miner().generate_while(count, payout, max_tries, is_wanted)
    }

    /// Mines one block with exactly `transactions`, and claims none of their fees.
    ///
    /// # Errors
    ///
    /// If a transaction is invalid, or this node has redacted it. Nothing is stored then.
    pub fn generate_with(
        &self,
        payout: &[u8],
        transactions: &[Arc<SealedTx>],
    ) -> Result<BlockHash, MiningError> {
        self.apply_approve_list();
        self.miner().generate_with(payout, transactions)
    }

    /// The block that [`generate_with`](Self::generate_with) would add.
    ///
    /// # Errors
    ///
    /// As [`generate_with`](Self::generate_with).
    pub fn generate_unsubmitted(
        &self,
        payout: &[u8],
        transactions: &[Arc<SealedTx>],
    ) -> Result<Block, MiningError> {
        self.apply_approve_list();
        self.miner().generate_unsubmitted(payout, transactions)
    }

    /// Resolves if the disk fails. The node then refuses every write, and should be closed.
    pub async fn failed(&self) -> StorageError {
        self.chain().failure().wait().await
    }

    /// Tells long calls, such as an import, to return early.
    pub fn interrupt(&self) {
        self.chain().interrupt();
    }

    /// Finishes any erasure, and leaves the files ready for a quick start. Dropping the node
    /// without this loses no block.
    ///
    /// # Errors
    ///
    /// If the disk has failed, or the mempool cannot be saved.
    pub fn close(&self) -> Result<(), StorageError> {
        self.indexes().stop();
        self.chain().close(|| self.mempool().save(self.dir()))
    }

    pub(crate) fn context(&self) -> &Arc<NodeContext> {
        &self.context
    }

    fn chain(&self) -> &ChainManager {
        self.context().chain()
    }

    fn miner(&self) -> Miner<'_> {
        Miner {
            chain: self.chain(),
            mempool: self.mempool(),
            voter: &self.voter,
            commit_payments: self.commit_payments,
        }
    }
}

impl std::fmt::Debug for Node {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Node").field("dir", &self.dir()).finish_non_exhaustive()
    }
}
