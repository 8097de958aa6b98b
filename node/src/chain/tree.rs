//! Every known header, in memory.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};
use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use redact_primitives::{BlockHash, Header, Height, Target, Work};
use redact_storage::rows::{BodyRow, HeaderRow};

use crate::consensus::{self, BlockError, Params};

/// A block's median time is taken over this many blocks, ending with it (BIP113).
const MEDIAN_TIME_SPAN: usize = 11;

/// A header's place in the tree. Parents come before their children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct HeaderId(u32);

impl HeaderId {
    pub(super) const GENESIS: Self = Self(0);

    #[cfg(test)]
    pub(super) fn for_tests(place: u32) -> Self {
        Self(place)
    }
}

/// What is known of a block without reading its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockInfo {
    /// Its hash.
    pub hash: BlockHash,
    /// Its height.
    pub height: Height,
    /// Its header, with the current merkle root of the stored body.
    pub header: Header,
    /// The work of the chain up to and including it.
    pub work: Work,
    /// The median time of the 11 blocks that end with it.
    pub median_time: u32,
    /// How many transactions it has, if its body is stored.
    pub tx_count: Option<u32>,
    /// Whether it or an ancestor is invalid.
    pub failed: bool,
    pub(super) id: HeaderId,
    awaits_approval: bool,
}

impl BlockInfo {
    /// Whether its body is stored.
    pub fn has_body(&self) -> bool {
        self.tx_count.is_some()
    }

    /// Whether its stored body has a cut from elsewhere that the active chain has not approved.
    pub fn awaits_approval(&self) -> bool {
        self.awaits_approval
    }

    /// Whether its stored body is redacted.
    pub fn is_redacted(&self) -> bool {
        self.header.merkle_root != self.header.old_merkle_root
    }
}

#[derive(Debug)]
pub(super) struct HeaderEntry {
    pub(super) hash: BlockHash,
    pub(super) height: Height,
    pub(super) work: Work,
    pub(super) median_time: u32,
    pub(super) row: HeaderRow,
    /// Whether it or an ancestor is invalid.
    pub(super) failed: bool,
    /// When the block became *complete*: it has not failed, and it and its ancestors all have
    /// bodies. Among chains of equal work, the one that was complete first wins.
    pub(super) complete_since: Option<i64>,
    /// When the block first became complete. Unlike `complete_since`, this is kept while the block
    /// is marked invalid, so that it wins the same ties once the mark is lifted.
    seniority: Option<i64>,
    /// When its body came, which orders the siblings that one missing ancestor held back.
    arrival: i64,
    pub(super) parent: HeaderId,
    /// An ancestor, chosen so that any other is a logarithmic number of steps away.
    jump: HeaderId,
    first_child: Option<HeaderId>,
    next_sibling: Option<HeaderId>,
}

type Rank = (Work, Reverse<i64>, HeaderId);

#[derive(Debug)]
pub(super) struct HeaderTree {
    entries: Vec<HeaderEntry>,
    by_hash: HashMap<BlockHash, HeaderId>,
    /// The complete blocks with no complete child: the ends of the chains to choose among.
    candidates: BTreeSet<Rank>,
    /// The blocks with a redacted body that is not proven.
    unproven: BTreeSet<(Height, HeaderId)>,
    best_header: HeaderId,
    /// Counts arrivals and completions.
    events: i64,
}

impl HeaderTree {
    pub(super) fn new(genesis: HeaderRow) -> Self {
        let mut tree = Self {
            entries: Vec::new(),
            by_hash: HashMap::default(),
            candidates: BTreeSet::new(),
            unproven: BTreeSet::new(),
            best_header: HeaderId::GENESIS,
            events: 0,
        };
        tree.push(genesis.header.hash(), genesis, HeaderId::GENESIS, HeaderId::GENESIS);
        tree.refresh(HeaderId::GENESIS);
        tree
    }

    /// Adds a header under `parent`.
    pub(super) fn insert(&mut self, hash: BlockHash, row: HeaderRow, parent: HeaderId) -> HeaderId {
        // Skew-binary jump pointers (Myers, 1983): two equal jumps merge into one.
        let (near, far) = (self[parent].jump, self[self[parent].jump].jump);
        let [h0, h1, h2] = [parent, near, far].map(|id| self[id].height.0);
        let id = self.push(hash, row, parent, if h0 - h1 == h1 - h2 { far } else { parent });

        let mut times: Vec<_> =
            self.lineage(id).take(MEDIAN_TIME_SPAN).map(|id| self[id].row.header.time).collect();
        times.sort_unstable();
        self[id].median_time = times[times.len() / 2];
        self[id].next_sibling = self[parent].first_child.replace(id);
        self.refresh(id);
        id
    }

    fn push(
        &mut self,
        hash: BlockHash,
        row: HeaderRow,
        parent: HeaderId,
        jump: HeaderId,
    ) -> HeaderId {
        let id = HeaderId(self.entries.len() as u32);
        let work = Target::from_compact(row.header.bits).map_or(Work::default(), Target::work);
        let below = self.entries.get(parent.0 as usize);
        self.entries.push(HeaderEntry {
            hash,
            height: below.map_or(Height::GENESIS, |parent| parent.height + 1),
            work: below.map_or(work, |parent| parent.work + work),
            median_time: row.header.time,
            row,
            failed: false,
            complete_since: None,
            seniority: None,
            arrival: 0,
            parent,
            jump,
            first_child: None,
            next_sibling: None,
        });
        self.by_hash.insert(hash, id);
        id
    }

    /// Checks a new header against its branch, and returns its parent.
    pub(super) fn check(
        &self,
        params: &Params,
        header: &Header,
        now: u64,
    ) -> Result<HeaderId, BlockError> {
        let parent = self.find(header.prev_blockhash);
        let parent = parent.ok_or(BlockError::UnknownParent(header.prev_blockhash))?;
        if self[parent].failed {
            return Err(BlockError::InvalidParent(header.prev_blockhash));
        }
        let bits = self.next_bits(params, parent, header.time);
        consensus::check_header_context(header, bits, self[parent].median_time, now)?;
        consensus::check_commitment_promised(params, header)?;
        Ok(parent)
    }

    pub(super) fn next_bits(&self, params: &Params, parent: HeaderId, time: u32) -> u32 {
        let header_at = |height| self[self.ancestor(parent, height).unwrap_or(parent)].row.header;
        consensus::next_bits(params, self[parent].height, time, header_at)
    }

    /// The median time of the block at `height` on the way to `id`.
    pub(super) fn median_time_at(&self, id: HeaderId, height: Height) -> u32 {
        self[self.ancestor(id, height).unwrap_or(id)].median_time
    }

    pub(super) fn set_body(&mut self, id: HeaderId, body: Option<BodyRow>) {
        if self[id].row.body.is_none() {
            self.events += 1;
            self[id].arrival = self.events;
        }
        self[id].row.body = body;
        self.refresh(id);
    }

    /// Lets the chain up to `tip` win every tie. The order of arrival is not stored, so this
    /// is what keeps a restart from changing the tip.
    pub(super) fn favour(&mut self, tip: HeaderId) {
        for id in self.lineage(tip).collect::<Vec<_>>() {
            self[id].seniority = Some(0);
            self.set_complete(id, self[id].complete_since.is_some());
        }
    }

    /// Lets `id` win every tie, also against the blocks that were preferred before it.
    pub(super) fn prefer(&mut self, id: HeaderId) {
        self[id].seniority = Some(-self.events);
        self.set_complete(id, self[id].complete_since.is_some());
    }

    pub(super) fn set_invalid(&mut self, id: HeaderId, invalid: bool) {
        self[id].row.invalid = invalid;
        self.refresh(id);
        if self[self.best_header].failed {
            let sound = self.ids().filter(|&id| !self[id].failed);
            let best = sound.max_by_key(|&id| (self[id].work, Reverse(id)));
            self.best_header = best.unwrap_or(HeaderId::GENESIS);
        }
    }

    /// Works out again whether `root` and its descendants have failed or are complete, after a
    /// change to its row.
    fn refresh(&mut self, root: HeaderId) {
        let key = (self[root].height, root);
        match self[root].row.body {
            Some(body) if !body.proven => self.unproven.insert(key),
            _ => self.unproven.remove(&key),
        };

        let mut todo = VecDeque::from([root]);
        while let Some(id) = todo.pop_front() {
            let (entry, parent) = (&self[id], &self[self[id].parent]);
            let failed = entry.row.invalid || parent.failed;
            let supported = id == HeaderId::GENESIS || parent.complete_since.is_some();
            let complete = supported && !failed && entry.row.body.is_some();
            if (failed, complete) != (entry.failed, entry.complete_since.is_some()) {
                self[id].failed = failed;
                self.set_complete(id, complete);
                let mut children: Vec<_> = self.children(id).collect();
                children.sort_by_key(|&child| self[child].arrival);
                todo.extend(children);
            }
            if !failed && self[id].work > self[self.best_header].work {
                self.best_header = id;
            }
        }
    }

    fn set_complete(&mut self, id: HeaderId, complete: bool) {
        let parent = self[id].parent;
        for rank in [id, parent].map(|id| self.rank(id)).into_iter().flatten() {
            self.candidates.remove(&rank);
        }
        self.events += 1;
        let (now, entry) = (self.events, &mut self[id]);
        entry.complete_since = complete.then(|| entry.seniority.unwrap_or(now));
        if !entry.failed {
            entry.seniority = entry.complete_since;
        }
        for id in [id, parent] {
            if self.children(id).all(|child| self[child].complete_since.is_none()) {
                self.candidates.extend(self.rank(id));
            }
        }
    }

    fn rank(&self, id: HeaderId) -> Option<Rank> {
        Some((self[id].work, Reverse(self[id].complete_since?), id))
    }

    /// The ends of the complete chains, best first.
    pub(super) fn candidates(&self) -> impl Iterator<Item = HeaderId> {
        self.candidates.iter().rev().map(|&(_, _, id)| id)
    }

    /// The blocks with an unproven body, lowest first.
    pub(super) fn unproven(&self) -> impl Iterator<Item = HeaderId> {
        self.unproven.iter().map(|&(_, id)| id)
    }

    pub(super) fn best_header(&self) -> HeaderId {
        self.best_header
    }

    pub(super) fn find(&self, hash: BlockHash) -> Option<HeaderId> {
        self.by_hash.get(&hash).copied()
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = HeaderId> + use<> {
        (0..self.entries.len() as u32).map(HeaderId)
    }

    pub(super) fn children(&self, id: HeaderId) -> impl Iterator<Item = HeaderId> {
        std::iter::successors(self[id].first_child, |&child| self[child].next_sibling)
    }

    /// `id` and all its descendants.
    pub(super) fn subtree(&self, id: HeaderId) -> Vec<HeaderId> {
        let mut ids = vec![id];
        let mut next = 0;
        while let Some(&id) = ids.get(next) {
            ids.extend(self.children(id));
            next += 1;
        }
        ids
    }

    /// `id`, its parent, and so on to genesis.
    pub(super) fn lineage(&self, id: HeaderId) -> impl Iterator<Item = HeaderId> {
        std::iter::successors(Some(id), |&id| (id != HeaderId::GENESIS).then(|| self[id].parent))
    }

    /// The blocks above `height` on the way to `id`, ascending.
    pub(super) fn path_above(&self, height: Height, id: HeaderId) -> Vec<HeaderId> {
        let mut path: Vec<_> =
            self.lineage(id).take_while(|&id| self[id].height > height).collect();
        path.reverse();
        path
    }

    /// The block at `height` on the way to `id`.
    pub(super) fn ancestor(&self, id: HeaderId, height: Height) -> Option<HeaderId> {
        (height <= self[id].height).then(|| self.last_where(id, |id| self[id].height <= height))
    }

    /// Whether `block` is `end` or an ancestor of it.
    pub(super) fn leads_to(&self, block: HeaderId, end: HeaderId) -> bool {
        self.ancestor(end, self[block].height) == Some(block)
    }

    /// The last block that `a` and `b` have in common.
    pub(super) fn fork(&self, a: HeaderId, b: HeaderId) -> HeaderId {
        self.last_where(a, |id| self.leads_to(id, b))
    }

    /// The highest block on the way to `id` for which `holds` is true. It must be true of genesis,
    /// and of the parent of every block of which it is true.
    pub(super) fn last_where(
        &self,
        mut id: HeaderId,
        holds: impl Fn(HeaderId) -> bool,
    ) -> HeaderId {
        while !holds(id) && id != HeaderId::GENESIS {
            id = if holds(self[id].jump) { self[id].parent } else { self[id].jump };
        }
        id
    }

    pub(super) fn info(&self, id: HeaderId) -> BlockInfo {
        let HeaderEntry { hash, height, work, median_time, row, failed, .. } = self[id];
        let merkle_root = row.body.map_or(row.header.old_merkle_root, |body| body.merkle_root);
        let header = Header { merkle_root, ..row.header };
        let tx_count = row.body.map(|body| body.tx_count);
        let awaits_approval = row.body.is_some_and(|body| !body.proven);
        BlockInfo { hash, height, header, work, median_time, tx_count, failed, id, awaits_approval }
    }
}

impl Index<HeaderId> for HeaderTree {
    type Output = HeaderEntry;

    fn index(&self, id: HeaderId) -> &HeaderEntry {
        &self.entries[id.0 as usize]
    }
}

impl IndexMut<HeaderId> for HeaderTree {
    fn index_mut(&mut self, id: HeaderId) -> &mut HeaderEntry {
        &mut self.entries[id.0 as usize]
    }
}
