//! Which transactions go in the next block: packages by ancestor fee rate.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use redact_primitives::redaction::EditList;

use super::entry::{Entry, Totals};
use super::fee_rate::FeeRate;
use super::pool::{Pool, Rank};

/// When less than this is left, selection gives up after [`MAX_CONSECUTIVE_FAILURES`] packages in a
/// row that do not fit.
const NEARLY_FULL: BlockBudget = BlockBudget { weight: 4000, sigop_cost: 400 };
const MAX_CONSECUTIVE_FAILURES: usize = 1000;

/// What is left of a block's limits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockBudget {
    pub(crate) weight: usize,
    pub(crate) sigop_cost: usize,
}

impl BlockBudget {
    fn after(self, package: &[&Entry]) -> Option<Self> {
        package.iter().try_fold(self, |budget, entry| {
            Some(Self {
                weight: budget.weight.checked_sub(entry.tx.weight())?,
                sigop_cost: budget.sigop_cost.checked_sub(entry.sigop_cost)?,
            })
        })
    }

    fn is_nearly_spent(self) -> bool {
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
    /// Fills `budget` with the packages that pay best, and at least `min_rate`. Parents come first.
    pub(crate) fn select(&self, mut budget: BlockBudget, min_rate: FeeRate) -> Vec<&Entry> {
        let (mut block, mut in_block) = (Vec::new(), HashSet::default());
        let mut untouched = self.best_first().peekable();
        let mut reranked = Reranked::default();
        let mut failures = 0;
        while failures < MAX_CONSECUTIVE_FAILURES || !budget.is_nearly_spent() {
            while untouched.next_if(|e| reranked.packages.contains_key(&e.sequence)).is_some() {}
            let next_untouched = untouched.peek().map(|entry| rank(entry, entry.ancestors));
            let best = if reranked.queue.last().copied() > next_untouched {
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
            if Totals::of(package.iter().copied()).fee_rate().min(best.own().fee_rate()) < min_rate
            {
                break;
            }
            let is_ready = !package.iter().any(|entry| self.awaits_its_target(entry));
            let Some(left) = budget.after(&package).filter(|_| is_ready) else {
                failures += 1;
                continue;
            };
            (budget, failures) = (left, 0);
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

    /// Whether `entry` is an editTx of which a target is in the pool too, as a reorg can cause. Mined in
    /// the same block, it would pay its fee and propose nothing.
    fn awaits_its_target(&self, entry: &Entry) -> bool {
        let edits = self.edit_list(entry).map_or(&[][..], EditList::entries);
        edits.iter().any(|edit| self.contains(&edit.target))
    }
}
