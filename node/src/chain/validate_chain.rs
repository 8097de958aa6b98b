//! The paper's *validate a chain*: replay it from genesis, exactly as it is offered.
//!
//! The replay keeps its coins and tallies in a scratch store. No body is ever written there.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Block, CandidateId, Height, Txid};
use redact_storage::rows::{HeaderRow, TxLocation};
use redact_storage::tables::{Histories, Transactions, Unchecked};
use redact_storage::{Batch, Read, StorageError, Store};
use tempfile::TempDir;

use super::tree::{HeaderId, HeaderTree};
use super::{
    ChainFault, ChainFileError, ChainFileReader, ChainManager, ChainVerdict, ChainView, UtxoSummary,
};
use crate::clock::Clock;
use crate::consensus::{
    BlockError, ConnectError, Params, ScriptCache, ScriptJob, check_block, check_txids_are_new,
    connect_coins,
};
use crate::redaction::{
    CandidatePool, ChainState, Parameters, Policy, RedactedBlock, Tallies, decide,
};

const SCRATCH_MEMORY: usize = 32 << 20;

/// Validates the chain file at `path`. It may leave out genesis, and must hold no fork.
///
/// # Errors
///
/// If the file cannot be read or decoded. A chain that breaks a rule is a verdict, not an error.
pub fn verify_file(
    path: &Path,
    params: &Params,
    policy: &dyn Policy,
) -> Result<ChainVerdict, ChainFileError> {
    verify_file_with_progress(path, params, policy, |_| {})
}

/// Does what [`verify_file`] does, and tells `progress` before each block how many bytes are done.
///
/// # Errors
///
/// As for [`verify_file`].
pub fn verify_file_with_progress(
    path: &Path,
    params: &Params,
    policy: &dyn Policy,
    progress: impl Fn(u64),
) -> Result<ChainVerdict, ChainFileError> {
    let mut file = ChainFileReader::open(path, params)?;
    let (again, offsets) = (ChainFileReader::open(path, params)?, vec![0]);
    let index = RefCell::new((again, offsets, None::<(Height, Arc<Block>)>));
    let earlier = |height: Height| {
        let (file, offsets, last) = &mut *index.borrow_mut();
        if let Some((_, block)) = last.as_ref().filter(|(cached, _)| *cached == height) {
            return Ok(block.clone());
        }
        let read = file.seek(offsets[height.0 as usize]).and_then(|()| file.read_block());
        let changed = || StorageError::Io("the chain file changed while it was read".into());
        Ok(last.insert((height, Arc::new(read.ok().flatten().ok_or_else(changed)?))).1.clone())
    };

    let mut replay =
        Replay::new(params, policy, &Clock::default(), &std::env::temp_dir(), &earlier)?;
    loop {
        let offset = file.offset();
        progress(offset);
        let Some(block) = file.read_block()? else { return Ok(replay.finish()?) };
        if offset == 0 && block == *params.genesis {
            continue;
        }
        index.borrow_mut().1.push(offset);
        if let Err(fault) = replay.connect(block, false)? {
            return Ok(Err(fault));
        }
    }
}

impl ChainManager {
    /// Validates the last `count` blocks again, or the whole chain from genesis, and checks that
    /// they give the stored coins.
    pub(crate) fn verify_chain(
        &self,
        count: Option<u32>,
        scratch: &Path,
    ) -> Result<ChainVerdict, StorageError> {
        let verdict = self.read_whole_chain(|view| {
            let count = count.filter(|&count| count < view.tip().height.0);
            match count.map(|count| view.verify_recent(count)).transpose()?.flatten() {
                Some(verdict) => Ok(verdict),
                None => self.replay(view, scratch),
            }
        })?;
        if let Err(fault) = &verdict {
            tracing::warn!("the chain does not verify: {fault}");
        }
        Ok(verdict)
    }

    fn replay(&self, view: &ChainView, scratch: &Path) -> Result<ChainVerdict, StorageError> {
        let earlier = |height| view.body_at(height);
        // The stored blocks met the clock when they came. It may have been set back since.
        let clock = Clock::default();
        clock.set_mock(Some(u32::MAX.into()));
        let mut replay = Replay::new(self.params(), self.policy(), &clock, scratch, &earlier)?;
        for height in Height(1).through(view.tip().height) {
            if self.is_stopping() {
                return Err(StorageError::Interrupted);
            }
            let block = Arc::unwrap_or_clone(earlier(height)?);
            let is_unchecked = view.snapshot().get::<Unchecked>(&block.hash())?.is_some();
            if let Err(fault) = replay.connect(block, is_unchecked)? {
                return Ok(Err(fault));
            }
        }
        if UtxoSummary::of(&replay.state.store.snapshot())? != view.utxo_summary()? {
            return Err(StorageError::Corrupt("the UTXO set does not match the blocks".into()));
        }
        replay.finish()
    }
}

type Earlier<'a> = &'a dyn Fn(Height) -> Result<Arc<Block>, StorageError>;

struct Replay<'a> {
    params: &'a Params,
    now: u64,
    tree: HeaderTree,
    tip: HeaderId,
    tallies: Tallies,
    state: Scratch<'a>,
    /// The redacted transactions met so far.
    offered: HashMap<Txid, (Height, Option<CandidateId>)>,
}

struct Scratch<'a> {
    policy: &'a dyn Policy,
    earlier: Earlier<'a>,
    pool: CandidatePool,
    store: Store,
    // After the store, which must close before its directory goes.
    _dir: TempDir,
}

impl<'a> Replay<'a> {
    fn new(
        params: &'a Params,
        policy: &'a dyn Policy,
        clock: &Clock,
        parent_dir: &Path,
        earlier: Earlier<'a>,
    ) -> Result<Self, StorageError> {
        let dir = std::fs::create_dir_all(parent_dir)
            .and_then(|()| TempDir::with_prefix_in("redact-verify-", parent_dir))
            .map_err(|error| StorageError::io(parent_dir, &error))?;
        let store = Store::open(dir.path(), SCRATCH_MEMORY)?;
        let mut batch = Batch::default();
        let genesis = TxLocation { height: Height::GENESIS, position: 0 };
        batch.put::<Transactions>(&params.genesis.transactions[0].txid(), &genesis);
        store.write(batch)?;

        let header = params.genesis.header;
        Ok(Self {
            params,
            now: clock.now(),
            tree: HeaderTree::new(HeaderRow { header, invalid: false, body: None }),
            tip: HeaderId::GENESIS,
            tallies: Tallies::new(policy.parameters()),
            state: Scratch { policy, earlier, pool: CandidatePool::default(), store, _dir: dir },
            offered: HashMap::default(),
        })
    }

    /// Connects `block`. `is_unchecked` waives its commitment.
    fn connect(
        &mut self,
        block: Block,
        is_unchecked: bool,
    ) -> Result<Result<(), ChainFault>, StorageError> {
        let (height, hash) = (self.tree[self.tip].height + 1, block.hash());
        Ok(match self.validate(block, height, is_unchecked) {
            Ok(None) => Ok(()),
            Ok(Some((height, error))) => Err(self.fault(height, error)),
            Err(ConnectError::Rejected(error)) => Err(ChainFault { height, hash, error }),
            Err(ConnectError::Storage(error)) => return Err(error),
        })
    }

    /// Returns the first earlier block, if any, whose body is not as this block's decisions leave
    /// it, with what is wrong.
    fn validate(
        &mut self,
        block: Block,
        height: Height,
        is_unchecked: bool,
    ) -> Result<Option<(Height, BlockError)>, ConnectError> {
        let mut block = check_block(block, self.params)?;
        if is_unchecked {
            block.waive_commitment();
        }
        if self.tree.check(self.params, &block.header, self.now)? != self.tip {
            return Err(BlockError::UnknownParent(block.header.prev_blockhash).into());
        }
        block.check_context(height, self.tree[self.tip].median_time)?;
        let median_time_at = |height| self.tree.median_time_at(self.tip, height);
        let (mut batch, spent) =
            connect_coins(self.params, &block, height, &self.state.store, median_time_at)?;
        check_txids_are_new(&block, &self.state.store, |txid| self.offered.contains_key(&txid))?;
        ScriptJob::start(block.block().clone(), spent, &ScriptCache::default()).wait()?;

        let policy = self.state.policy;
        let approvals =
            decide::connect(&self.state, policy, &mut self.tallies, &block, height, &mut batch)?;
        let mut outdated = None;
        if let Some(approvals) = approvals {
            approvals.apply(&self.state, &mut batch, |block, _| {
                outdated = outdated.take().or_else(|| missing_redaction(&block));
                Ok(())
            })?;
        }
        self.state.store.write(batch)?;
        let row = HeaderRow { header: block.header, invalid: false, body: None };
        self.tip = self.tree.insert(block.hash(), row, self.tip);
        let redacted = block.transactions.iter().filter(|tx| tx.is_redacted());
        self.offered.extend(redacted.map(|tx| (tx.txid(), (height, tx.candidate_id()))));
        Ok(outdated)
    }

    /// Checks that each redacted transaction is the version that the chain ends with.
    fn finish(self) -> Result<ChainVerdict, StorageError> {
        let mut offered: Vec<_> = self.offered.iter().map(|(txid, &at)| (at, *txid)).collect();
        offered.sort_unstable();
        for ((height, candidate), txid) in offered {
            let history = self.state.store.get_or_default::<Histories>(&txid)?;
            if history.iter().rev().find_map(|approval| approval.candidate) != candidate {
                return Ok(Err(self.fault(height, BlockError::RedactionNotApproved(txid))));
            }
        }
        Ok(Ok(self.tree[self.tip].height))
    }

    fn fault(&self, height: Height, error: BlockError) -> ChainFault {
        let block = self.tree.ancestor(self.tip, height).unwrap_or(self.tip);
        ChainFault { height, hash: self.tree[block].hash, error }
    }
}

/// The fault of a body that a decision had to change.
fn missing_redaction(block: &RedactedBlock) -> Option<(Height, BlockError)> {
    let entry = block.applied.iter().find(|entry| entry.is_new)?;
    // The target is either cut into another version than the chain approves, or not cut at all.
    let error = match entry.was_ahead {
        true => BlockError::RedactionNotApproved(entry.txid),
        false => BlockError::RedactionNotPerformed(entry.txid),
    };
    Some((block.height, error))
}

impl ChainState for Scratch<'_> {
    fn tables(&self) -> &impl Read {
        &self.store
    }

    fn parameters(&self) -> Parameters {
        self.policy.parameters()
    }

    fn pool(&self) -> &CandidatePool {
        &self.pool
    }

    fn body_at(&self, height: Height) -> Result<Arc<Block>, StorageError> {
        (self.earlier)(height)
    }
}
