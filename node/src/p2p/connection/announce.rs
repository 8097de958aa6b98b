//! Tells a peer of new blocks and transactions. Nothing is queued: each announcement is read
//! from the chain or the mempool when the socket has room for it.

use redact_primitives::{Amount, BlockHash, Txid};
use tokio::sync::broadcast;

use crate::chain::{BlockInfo, ChainView};
use crate::context::NodeContext;
use crate::mempool::{Announcement, Entry, Mempool};
use crate::p2p::peer::Peer;
use crate::p2p::wire::{Inventory, MAX_INVENTORY, Message};

/// More new blocks than this are announced by an `inv` of the tip, as in Bitcoin Core.
const MAX_ANNOUNCED_HEADERS: u32 = 8;
/// The first protocol version that knows `feefilter` (BIP133).
const FEE_FILTER_VERSION: u32 = 70013;

pub(super) struct Announcer {
    tip: BlockHash,
    /// The last header that the peer was told of.
    pub(super) told: Option<BlockHash>,
    /// The mempool's sequence number up to which entries were announced, once any were.
    sequence: Option<u64>,
    announcements: broadcast::Receiver<Announcement>,
    /// The announcement that `hear_of_transaction` took from the channel, and that is still to be
    /// sent.
    heard: Option<Txid>,
    fee_filter: Option<Amount>,
}

impl Announcer {
    pub(super) fn new(node: &NodeContext) -> Self {
        Self {
            tip: node.view().tip().hash,
            told: None,
            sequence: None,
            announcements: node.mempool().subscribe(),
            heard: None,
            fee_filter: None,
        }
    }

    /// Waits until [`transactions`](Self::transactions) may have something to say.
    pub(super) async fn hear_of_transaction(&mut self) {
        self.heard = self.announcements.recv().await.ok().map(|news| news.txid);
    }

    /// Announces the tip, if it has moved and the peer does not have it.
    pub(super) fn block(&mut self, peer: &Peer, view: &ChainView) -> Option<Message> {
        let tip = view.tip();
        if std::mem::replace(&mut self.tip, tip.hash) == tip.hash {
            return None;
        }
        let known = [peer.best.lock().map(|best| best.hash), self.told.replace(tip.hash)];
        let forks = known.into_iter().filter_map(|hash| view.fork_point(hash?));
        match forks.map(|fork: BlockInfo| fork.height).max() {
            Some(common) if common == tip.height => None,
            Some(common)
                if tip.height <= common + MAX_ANNOUNCED_HEADERS
                    && peer.activity.lock().wants_headers =>
            {
                let blocks = (common + 1).through(tip.height).filter_map(|at| view.block_at(at));
                Some(Message::Headers(blocks.map(|block| block.header).collect()))
            }
            _ => Some(Message::Inv(vec![Inventory::Block(tip.hash)])),
        }
    }

    /// Announces what has entered the mempool since the last call, or was broadcast again. The
    /// first call announces this node's own transactions that no peer has fetched.
    pub(super) fn transactions(&mut self, peer: &Peer, mempool: &Mempool) -> Vec<Message> {
        let waiting = 0..self.announcements.len();
        let heard =
            waiting.filter_map(|_| self.announcements.try_recv().ok()).map(|news| news.txid);
        let heard: Vec<Txid> = self.heard.take().into_iter().chain(heard).collect();
        let least = peer.activity.lock().fee_filter;
        let pool = mempool.read();
        // The channel may have overflowed, but the pool's own order misses nothing.
        let mut entries: Vec<&Entry> = match self.sequence.replace(pool.sequence()) {
            _ if !peer.features.version.relay => return Vec::new(),
            Some(sequence) => pool.since(sequence).collect(),
            None => pool.unbroadcast().collect(),
        };
        entries.extend(heard.iter().filter_map(|txid| pool.get(txid)));
        entries.retain(|entry| entry.fee_rate().per_kvb() >= least);

        let mut known = peer.known.lock();
        let item = |entry: &Entry| match (entry.tx.txid(), entry.tx.wtxid()) {
            (_, wtxid) if peer.features.wtxid_relay => {
                known.insert(wtxid.0).then_some(Inventory::Wtx(wtxid))
            }
            (txid, _) => known.insert(txid.0).then_some(Inventory::Tx(txid)),
        };
        let items: Vec<Inventory> = entries.into_iter().filter_map(item).collect();
        items.chunks(MAX_INVENTORY).map(|items| Message::Inv(items.to_vec())).collect()
    }

    /// Tells of the mempool's least fee rate, when it has moved by about a quarter (BIP133).
    pub(super) fn fee_filter(&mut self, peer: &Peer, mempool: &Mempool) -> Option<Message> {
        let (rate, floor) = (mempool.min_fee_rate(), mempool.config().min_relay_fee);
        let is_near = |told: Amount| {
            let (told, now) = (told.to_sat(), rate.to_sat_per_kvb());
            told == now || (rate != floor && (told - now).abs() < told / 4)
        };
        if peer.features.version.protocol < FEE_FILTER_VERSION
            || self.fee_filter.is_some_and(is_near)
        {
            return None;
        }
        Some(Message::FeeFilter(*self.fee_filter.insert(rate.per_kvb())))
    }
}
