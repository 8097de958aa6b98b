//! Copying the headers and bodies of an old store, and the rows that do not follow from them.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use redact_primitives::{Block, BlockHash, Decode, Encode, Header, Height};
use redact_storage::rows::{BodyId, BodyRow, CutBasis, HeaderRow, ReceivedCut};
use redact_storage::tables::{Announced, Choices, Erased, Headers, Performed, Received, Withdrawn};
use redact_storage::{Batch, Read, Salvage, StorageError, Store, Table};

use super::progress::{ProgressReporter, ReindexStage};
use crate::chain::damage::has_performed_cuts;
use crate::chain::handles::{new_body_row, write_genesis};
use crate::chain::provenance::{is_trusted, received_cuts};
use crate::chain::tree::{HeaderId, HeaderTree};
use crate::consensus::{CheckedBlock, Params, check_block};

/// What the old store has of one block.
struct OldBlock {
    header: Header,
    /// The body that its header row names.
    named: Option<BodyRow>,
    /// The bodies of it that no readable row names, oldest first.
    unnamed: Vec<BodyId>,
}

struct Copier<'a> {
    old: &'a Salvage,
    new: &'a Store,
    params: &'a Params,
    tree: HeaderTree,
    withdrawn: Vec<Height>,
    /// How many blocks had a body, and have none that can be used.
    lost: u64,
}

/// Copies each block that leads back to genesis, parents first. Returns the greatest height.
pub(super) fn copy_chain(
    old: &Salvage,
    new: &Store,
    params: &Params,
    progress: &ProgressReporter,
) -> Result<Height, StorageError> {
    write_genesis(new, &params.genesis)?;
    new.write(lasting_rows(old, new))?;
    let mut by_parent = HashMap::<BlockHash, Vec<OldBlock>>::default();
    let blocks = find_blocks(old)?.into_iter().filter(|(hash, _)| *hash != params.genesis.hash());
    blocks.for_each(|(_, it)| by_parent.entry(it.header.prev_blockhash).or_default().push(it));
    let total = by_parent.values().map(Vec::len).sum::<usize>() as u64;
    progress.begin(ReindexStage::Copying, total);

    let genesis = HeaderRow { header: params.genesis.header, invalid: false, body: None };
    let withdrawn = old.get_or_default::<Withdrawn>(&()).unwrap_or_default();
    let mut copier =
        Copier { old, new, params, tree: HeaderTree::new(genesis), withdrawn, lost: 0 };
    let (mut parents, mut done) = (VecDeque::from([params.genesis.hash()]), 0);
    while let Some(parent) = parents.pop_front() {
        for block in by_parent.remove(&parent).unwrap_or_default() {
            parents.extend(copier.copy(block)?);
            done += 1;
            progress.advance(done);
        }
    }

    let Copier { tree, withdrawn, lost, .. } = copier;
    if let lost @ 1.. = lost + total - done {
        tracing::warn!("{lost} blocks were damaged, failed a check or had no parent");
    }
    let mut batch = Batch::default();
    batch.put_list::<Withdrawn, _>(&(), &withdrawn);
    new.write(batch)?;
    Ok(tree[tree.best_header()].height)
}

/// The rows that record what this node has done, or has yet to tell its operator.
fn lasting_rows(old: &Salvage, new: &Store) -> Batch {
    fn keep<T: Table>(old: &Salvage, batch: &mut Batch) {
        old.rows::<T>().for_each(|(key, value)| batch.put::<T>(&key, &value));
    }
    let mut batch = Batch::default();
    keep::<Performed>(old, &mut batch);
    keep::<Choices>(old, &mut batch);
    keep::<Announced>(old, &mut batch);
    // Deleting the old store will finish the erasures that it had pending.
    for txids in old.rows::<Erased>().map(|(_, txids)| txids).chain(old.pending_erasures()) {
        batch.put_list::<Erased, _>(&new.new_body_id(), &txids);
    }
    batch
}

/// The blocks that have a header row or a body. One that was found invalid has lost its body, and is
/// forgotten, so that a wrong verdict does not outlast the reindex.
fn find_blocks(old: &Salvage) -> Result<HashMap<BlockHash, OldBlock>, StorageError> {
    let describe = |header, named| OldBlock { header, named, unnamed: Vec::new() };
    let rows = old.rows::<Headers>().filter(|(_, row)| !row.invalid || row.body.is_some());
    let mut blocks: HashMap<_, _> =
        rows.map(|((_, hash), row)| (hash, describe(row.header, row.body))).collect();
    let named: HashSet<_> = blocks.values().filter_map(|block| Some(block.named?.id)).collect();
    for id in old.body_ids()?.filter(|id| !named.contains(id)) {
        if let Some(Block { header, .. }) = read_block(old, id)? {
            let header = Header { merkle_root: header.old_merkle_root, ..header };
            blocks.entry(header.hash()).or_insert(describe(header, None)).unnamed.push(id);
        }
    }
    Ok(blocks)
}

fn read_block(old: &Salvage, id: BodyId) -> Result<Option<Block>, StorageError> {
    Ok(old.body(id)?.and_then(|bytes| Block::from_bytes(&bytes).ok()))
}

impl Copier<'_> {
    /// Copies the header of `block` and its best body. Returns its hash, unless the header is invalid.
    fn copy(&mut self, mut block: OldBlock) -> Result<Option<BlockHash>, StorageError> {
        // The header met the clock when it came. The clock may have been set back since.
        let Ok(parent) = self.tree.check(self.params, &block.header, u32::MAX.into()) else {
            return Ok(None);
        };
        let (hash, height) = (block.header.hash(), self.tree[parent].height + 1);
        let mut row = HeaderRow { header: block.header, invalid: false, body: None };
        // Damage can end the walk over a table before rows that a lookup still finds.
        let looked_up = || self.old.get::<Headers>(&(height, hash)).ok()??.body;
        block.named = block.named.or_else(looked_up);
        let old_cuts = self.old.get_or_default::<Received>(&hash).ok();

        let mut batch = Batch::default();
        let (copied, is_invalid) = self.best_body(&block, parent)?;
        let is_named = copied.as_ref().map(|(id, _)| *id) == block.named.map(|body| body.id);
        row.invalid = is_invalid;
        if let Some((_, copy)) = copied {
            let mut body = new_body_row(self.new.new_body_id(), &copy);
            let named = block.named.filter(|named| is_named && named.validated && !body.proven);
            if let Some((named, cuts)) = named.zip(old_cuts.clone()) {
                let cuts = self.cuts_to_keep(&copy, named, cuts);
                // The node's own cuts need no evidence, and nor can it be asked of those that format 1
                // kept, which may be its own. Any other cut is proven again.
                body.proven =
                    named.proven && cuts.iter().all(|it| it.basis == CutBasis::Unrecorded);
                body.validated = true;
                batch.put_list::<Received, _>(&hash, &cuts);
            }
            batch.put_body(body.id, copy.to_bytes());
            row.body = Some(body);
        } else if block.named.is_some() || !block.unnamed.is_empty() {
            self.lost += 1;
        }
        if !is_named && old_cuts.iter().flatten().any(is_trusted) {
            self.withdrawn.push(height);
        }
        batch.put::<Headers>(&(height, hash), &row);
        self.new.write(batch)?;
        self.tree.insert(hash, row, parent);
        Ok(Some(hash))
    }

    /// The first body of `block` that passes its checks: the named one, or else the newest. If there
    /// is none, the flag says whether a body has shown the block itself to be invalid.
    fn best_body(
        &self,
        block: &OldBlock,
        parent: HeaderId,
    ) -> Result<(Option<(BodyId, CheckedBlock)>, bool), StorageError> {
        let (height, median_time) = (self.tree[parent].height + 1, self.tree[parent].median_time);
        let named = block.named.map(|body| body.id);
        for id in named.into_iter().chain(block.unnamed.iter().rev().copied()) {
            let copy = read_block(self.old, id)?.filter(|copy| copy.hash() == block.header.hash());
            let Some(copy) = copy.and_then(|it| check_block(it, self.params).ok()) else {
                continue;
            };
            // A stale block that lost its body to a redaction must not get it back.
            if named.is_none() && self.holds_erased_data(&copy)? {
                continue;
            }
            match copy.check_context(height, median_time) {
                Ok(()) => return Ok((Some((id, copy)), false)),
                Err(error) if error.condemns_block() => return Ok((None, true)),
                Err(_) => {}
            }
        }
        Ok((None, false))
    }

    fn holds_erased_data(&self, block: &Block) -> Result<bool, StorageError> {
        for tx in &block.transactions {
            if !has_performed_cuts(self.new, tx)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The cuts that the body `named` came with, given the old store's row of them.
    fn cuts_to_keep(
        &self,
        copy: &Block,
        named: BodyRow,
        row: Vec<ReceivedCut>,
    ) -> Vec<ReceivedCut> {
        if !row.is_empty() || self.old.format_version() > 1 {
            return row;
        }
        let mut cuts: Vec<_> = received_cuts(copy).collect();
        if named.proven {
            cuts.iter_mut().for_each(|cut| cut.basis = CutBasis::Unrecorded);
        }
        cuts
    }
}
