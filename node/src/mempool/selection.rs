//! Which transactions go in the next block: packages by ancestor fee rate.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::pool::Rank;
use super::{Entry, FeeRate, Pool, Totals};

/// A block this close to full is given up on after [`MAX_MISFITS`] in a row.
const NEARLY_FULL: Room = Room { weight: 4000, sigop_cost: 400 };
const MAX_MISFITS: usize = 1000;

/// What is left of a block's limits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    pub(crate) weight: usize,
    pub(crate) sigop_cost: usize,
}

impl Room {
    fn after(self, package: &[&Entry]) -> Option<Self> {
        package.iter().try_fold(self, |room, entry| {
            Some(Self {
                weight: room.weight.checked_sub(entry.tx.weight())?,
                sigop_cost: room.sigop_cost.checked_sub(entry.sigop_cost)?,
            })
        })
    }

    fn is_nearly_gone(self) -> bool {
        self.weight < NEARLY_FULL.weight || self.sigop_cost < NEARLY_FULL.sigop_cost
    }
}

fn rank(entry: &Entry, package: Totals) -> Rank {
    (entry.mining_score(package), Reverse(entry.sequence))
}

/// The entries that have some ancestors in the block already, ranked by what is left.
#[derive(Default)]
struct Reranked {
    packages: HashMap<u64, Totals>,
    queue: BTreeSet<Rank>,
}

impl Reranked {
    fn discount(&mut self, entry: &Entry, mined: Totals) {
        let package = self.packages.entry(entry.sequence).or_insert(entry.ancestors);
        self.queue.remove(&rank(entry, *package));
        *package = *package - mined;
        self.queue.insert(rank(entry, *package));
    }
}

impl Pool {
    /// Fills `room` with the packages that pay best, and at least `min_rate`. Parents come
    /// first.
    pub(crate) fn select(&self, mut room: Room, min_rate: FeeRate) -> Vec<&Entry> {
        let (mut block, mut in_block) = (Vec::new(), HashSet::default());
        let mut untouched = self.best_first().peekable();
        let mut reranked = Reranked::default();
        let mut misfits = 0;
        while misfits < MAX_MISFITS || !room.is_nearly_gone() {
            while untouched.next_if(|e| reranked.packages.contains_key(&e.sequence)).is_some() {}
            let rival = untouched.peek().map(|entry| rank(entry, entry.ancestors));
            let best = if reranked.queue.last().copied() > rival {
                reranked.queue.pop_last().and_then(|(_, Reverse(sequence))| self.at(sequence))
            } else {
                untouched.next()
            };
            let Some(best) = best else { break };
            if in_block.contains(&best.sequence) {
                continue;
            }

            let mut package = self.with_ancestors(&[best.txid()]);
            package.retain(|entry| !in_block.contains(&entry.sequence));
            if Totals::of(package.iter().copied()).fee_rate().min(best.fee_rate()) < min_rate {
                break;
            }
            let is_ready = !package.iter().any(|entry| self.awaits_its_target(entry));
            let Some(left) = room.after(&package).filter(|_| is_ready) else {
                misfits += 1;
                continue;
            };
            (room, misfits) = (left, 0);
            in_block.extend(package.iter().map(|entry| entry.sequence));
            for entry in &package {
                for descendant in self.with_descendants(&entry.children) {
                    if !in_block.contains(&descendant.sequence) {
                        reranked.discount(descendant, entry.own());
                    }
                }
            }
            block.extend(package);
        }
        block
    }

    /// A reorg can return an editTx along with its target. Mined together, it would pay its
    /// fee and propose nothing.
    fn awaits_its_target(&self, entry: &Entry) -> bool {
        self.edit(entry).is_some_and(|edit| self.contains(&edit.target))
    }
}
