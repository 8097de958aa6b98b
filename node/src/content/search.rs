//! Searching the chain and then the mempool. A search holds one block at a time, and no lock.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use redact_primitives::redaction::{Pocket, default_pockets};
use redact_primitives::{Block, Height, SealedTx, Txid};
use redact_storage::StorageError;

use super::matcher::{Matcher, Place};
use super::pattern::Pattern;
use super::stored_tx::{StoredTx, needs_coins};
use crate::chain::ChainView;
use crate::mempool::Mempool;
use crate::redaction::{ChainState, Refusal};

/// One place that holds what was searched for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The transaction.
    pub txid: Txid,
    /// The height of its block, unless it is in the mempool.
    pub height: Option<Height>,
    /// Where in the transaction.
    pub place: Place,
    /// Whether a redaction can remove it, once the transaction is confirmed.
    pub is_removable: bool,
}

/// Where a search starts. As text it is a height, where one past the tip means the mempool. To
/// start with match number `N` of a transaction it is `HEIGHT:block:TXID:N`, or the same with
/// `mempool`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SearchPosition {
    height: Height,
    within: Option<(Txid, usize)>,
    /// Whether `within` names a transaction of the mempool, which is searched in another order.
    is_in_mempool: bool,
}

/// What one call of [`Node::search`](crate::Node::search) found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchPage {
    /// The matches in the chain's order, and then those of the mempool by txid.
    pub matches: Vec<Match>,
    /// Where to go on from, unless the search has reached the end of the mempool.
    pub next: Option<SearchPosition>,
}

impl SearchPosition {
    /// The height of the block at which it starts.
    pub fn height(self) -> Height {
        self.height
    }
}

impl From<Height> for SearchPosition {
    fn from(height: Height) -> Self {
        Self { height, ..Self::default() }
    }
}

impl fmt::Display for SearchPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.height.fmt(f)?;
        let part = if self.is_in_mempool { "mempool" } else { "block" };
        self.within.map_or(Ok(()), |(txid, number)| write!(f, ":{part}:{txid}:{number}"))
    }
}

impl FromStr for SearchPosition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || match *Vec::from_iter(text.trim().splitn(5, ':')) {
            [height] => Some(Height(height.parse().ok()?).into()),
            [height, part @ ("block" | "mempool"), txid, number] => Some(Self {
                height: Height(height.parse().ok()?),
                within: Some((txid.parse().ok()?, number.parse().ok()?)),
                is_in_mempool: part == "mempool",
            }),
            _ => None,
        };
        parse().ok_or("it must be a height, or the `next` of an earlier search")
    }
}

pub(crate) fn search(
    mempool: &Mempool,
    pattern: &Pattern,
    start: SearchPosition,
    limit: usize,
    may_go_on: impl Fn() -> bool,
) -> Result<SearchPage, StorageError> {
    let view = current_view(mempool);
    let (matcher, page) = (Matcher::new(pattern), SearchPage::default());
    let mut search = Search { view, matcher, at: start, limit, page };
    loop {
        if let Some(block) = search.next_block()? {
            search.block(&block)?;
            if search.page.next.is_none() && !may_go_on() {
                search.page.next = Some(search.at);
            }
        } else if let Some(txids) = search.catch_up(mempool) {
            search.mempool(mempool, txids, &may_go_on)?;
            return Ok(search.page);
        }
        if search.page.next.is_some() {
            return Ok(search.page);
        }
    }
}

fn current_view(mempool: &Mempool) -> Arc<ChainView> {
    mempool.read().view().clone()
}

struct Search<'a> {
    view: Arc<ChainView>,
    matcher: Matcher<'a>,
    at: SearchPosition,
    limit: usize,
    page: SearchPage,
}

impl Search<'_> {
    /// There is none past the view's tip, or if a reorg has let a redaction delete the body.
    fn next_block(&self) -> Result<Option<Arc<Block>>, StorageError> {
        self.view.block_at(self.at.height).map_or(Ok(None), |info| self.view.block(info.hash))
    }

    /// Gives the mempool's txids if the chain has not moved. Otherwise it moves the search to the
    /// new chain, so that it misses no transaction that was mined meanwhile.
    fn catch_up(&mut self, mempool: &Mempool) -> Option<Vec<Txid>> {
        let (pool, old_tip) = (mempool.read(), self.view.tip());
        if pool.view().tip().hash == old_tip.hash {
            return Some(pool.iter().map(|entry| entry.txid()).collect());
        }
        self.view = pool.view().clone();
        let fork = self.view.fork_point(old_tip.hash).map_or(Height::GENESIS, |fork| fork.height);
        if fork < old_tip.height && fork < self.at.height {
            self.at = (fork + 1).into();
            self.page.matches.retain(|it| it.height <= Some(fork));
        }
        None
    }

    fn block(&mut self, block: &Block) -> Result<(), StorageError> {
        let (height, transactions) = (self.at.height, &block.transactions);
        let has_witness_data = transactions.iter().any(|tx| needs_coins(tx));
        let undo = if has_witness_data { self.view.undo(height)? } else { Vec::new() };
        // A position that named the mempool may name this block now, and then all of it is new.
        if self.at.is_in_mempool {
            self.at = height.into();
        }
        let first = self
            .at
            .within
            .and_then(|(txid, _)| transactions.iter().position(|tx| tx.txid() == txid));
        for (index, tx) in transactions.iter().enumerate().skip(first.unwrap_or(0)) {
            let places = self.matcher.places(tx, undo.get(index).map_or(&[], Vec::as_slice));
            if !self.add(tx, Some(height), places)? {
                return Ok(());
            }
        }
        self.at = (height + 1).into();
        Ok(())
    }

    fn mempool(
        &mut self,
        mempool: &Mempool,
        mut txids: Vec<Txid>,
        may_go_on: impl Fn() -> bool,
    ) -> Result<(), StorageError> {
        if self.at.height <= self.view.tip().height {
            // The active chain has a body for every block, so this reports the damage.
            self.view.body_at(self.at.height)?;
        }
        let within = self.at.within.filter(|_| self.at.is_in_mempool);
        self.at =
            SearchPosition { height: self.view.tip().height + 1, within, is_in_mempool: true };
        txids.retain(|txid| self.at.within.is_none_or(|(first, _)| first <= *txid));
        txids.sort_unstable();
        for (index, txid) in txids.into_iter().enumerate() {
            if index > 0 && !may_go_on() {
                self.page.next = Some(SearchPosition { within: Some((txid, 0)), ..self.at });
                break;
            }
            let stored = match StoredTx::unconfirmed(mempool, txid)? {
                // It may have been mined since the list was taken.
                None => current_view(mempool).stored_tx(txid)?,
                found => found,
            };
            let Some(stored) = stored else { continue };
            let places = self.matcher.places(stored.tx(), stored.spent());
            if !self.add(stored.tx(), stored.location().map(|at| at.height), places)? {
                break;
            }
        }
        Ok(())
    }

    /// Adds the matches of `tx`, and says whether they all fitted. If not, the page is finished.
    fn add(
        &mut self,
        tx: &SealedTx,
        height: Option<Height>,
        places: Vec<Place>,
    ) -> Result<bool, StorageError> {
        let txid = tx.txid();
        let given =
            self.at.within.filter(|(first, _)| *first == txid).map_or(0, |(_, number)| number);
        let ordinary = if places.is_empty() { Vec::new() } else { default_pockets(tx) };
        for (number, place) in places.into_iter().enumerate().skip(given) {
            if self.page.matches.len() >= self.limit {
                self.page.next = Some(SearchPosition { within: Some((txid, number)), ..self.at });
                return Ok(false);
            }
            let is_removable = match place.pocket() {
                None => false,
                Some(_) if height.is_none() => true,
                Some(_) if height == Some(Height::GENESIS) => false,
                Some(pocket) if tx.is_redacted() => self.can_cut(txid, pocket)?,
                Some(pocket) if pocket.witness_index().is_some() => true,
                Some(pocket) => {
                    ordinary.binary_search(&pocket).is_ok() || self.can_cut(txid, pocket)?
                }
            };
            self.page.matches.push(Match { txid, height, place, is_removable });
        }
        Ok(true)
    }

    /// Evidence may be protected, and an earlier cut can rule another out.
    fn can_cut(&self, txid: Txid, pocket: Pocket) -> Result<bool, StorageError> {
        match self.view.propose_entry(txid, &[pocket]) {
            Ok(_) | Err(Refusal::Erased(_)) => Ok(true),
            Err(Refusal::Storage(error)) => Err(error),
            Err(_) => Ok(false),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use redact_primitives::script;

    use super::*;
    use crate::{Config, Node};

    #[test]
    fn blocks_connect_and_reorganise_in_the_middle_of_a_search() {
        let dir = tempfile::tempdir().unwrap();
        let node = Node::open(Config::new(dir.path())).unwrap();
        let mine =
            |count, text: &[u8]| node.generate(count, &script::op_return(text), u64::MAX).unwrap();
        let replaced = mine(3, b"wanted, at first")[1];

        // The search would deadlock here if it held a lock that the chain needs.
        let blocks_searched = Cell::new(0);
        let may_go_on = || {
            if blocks_searched.replace(blocks_searched.get() + 1) == 2 {
                node.invalidate_block(replaced).unwrap();
                mine(1, b"something else");
                mine(2, b"wanted, in the end");
            }
            true
        };
        let pattern = Pattern::bytes(b"wanted").unwrap();
        let page = node.search(&pattern, SearchPosition::default(), 10, may_go_on).unwrap();
        let heights = Vec::from_iter(page.matches.iter().filter_map(|found| found.height));
        assert_eq!(heights, [1, 3, 4].map(Height));
        assert_eq!(page, node.search(&pattern, SearchPosition::default(), 10, || true).unwrap());
    }
}
