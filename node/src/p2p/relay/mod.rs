//! The loop that fetches transactions and offers them to the mempool.
//!
//! As in Bitcoin Core 30, no transaction gets its sender dropped: peers may differ in policy,
//! and a Bitcoin node in what it takes for valid.

mod derivation;
mod derivation_budget;
mod orphans;
mod requests;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use redact_primitives::redaction::EditList;
use redact_primitives::{BlockHash, Txid, Wtxid};
use tokio::sync::broadcast::error::TryRecvError;
use tokio::sync::{broadcast, mpsc};
use tracing::debug;

use self::derivation::{DerivationRequest, QueuedEdit};
use self::orphans::{Orphan, Orphans};
use self::requests::TxRequests;
use super::context::NetworkContext;
use super::error::NetworkError;
use super::events::{DerivedEdit, RelayEvent, TxNews, WorkGuard};
use super::link::PeerId;
use super::peer::Peer;
use super::recent::RecentSet;
use super::wire::Inventory;
use crate::mempool::RejectionKind::{MissingInputs, Policy, Premature};
use crate::mempool::{Accepted, Announcement, PendingTx, Rejection};

/// How often time-outs and the tip are looked at.
const TICK: Duration = Duration::from_millis(100);
/// How many refused transactions are remembered, until the next block.
const REFUSALS: usize = 100_000;
/// No more editTxs of a peer are queued for deriving once this many wait, or they weigh this much.
/// That is room for all of its orphans, and for the one that its connection waits for.
const MAX_DERIVING: usize = 101;
const MAX_DERIVING_WEIGHT: usize = 808_000;

struct TxRelay {
    context: Arc<NetworkContext>,
    requests: TxRequests,
    orphans: Orphans,
    /// The wtxids that the mempool has refused. Txids are not kept, because the same txid may be
    /// valid with another witness.
    refused: RecentSet,
    /// The wtxids whose fee was too low. They are not fetched when announced, but are taken when
    /// they come, since a child may pay for them.
    underpaid: RecentSet,
    deriver: std::sync::mpsc::Sender<DerivationRequest>,
    /// The editTxs that are with the deriver, each with its sender and its weight.
    deriving: HashMap<Wtxid, (PeerId, usize)>,
    accepted: broadcast::Receiver<Announcement>,
    tip: BlockHash,
}

pub(super) fn start(
    context: &Arc<NetworkContext>,
    events: mpsc::Receiver<RelayEvent>,
) -> Result<(), NetworkError> {
    let relay = TxRelay {
        context: context.clone(),
        requests: TxRequests::default(),
        orphans: Orphans::default(),
        refused: RecentSet::new(REFUSALS),
        underpaid: RecentSet::new(REFUSALS),
        deriver: derivation::start(context)?,
        deriving: HashMap::new(),
        accepted: context.node.mempool().subscribe(),
        tip: context.node.view().tip().hash,
    };
    context.spawn_thread("relay", move || relay.run(events))
}

impl TxRelay {
    fn run(mut self, mut events: mpsc::Receiver<RelayEvent>) {
        let mut next_tick = Instant::now();
        while let Some(event) = self.context.wait_until(next_tick, events.recv()) {
            match event.flatten() {
                Some(RelayEvent::News(peer, news, guard)) => self.handle(&peer, news, guard),
                Some(RelayEvent::Derived(edit)) => self.on_derived(edit),
                Some(RelayEvent::Left(peer)) => {
                    self.requests.forget(peer);
                    self.orphans.forget(peer);
                    self.deriving.retain(|_, (from, _)| *from != peer);
                    let _ = self.deriver.send(DerivationRequest::Forget(peer));
                }
                None => {}
            }
            if Instant::now() >= next_tick {
                self.tick();
                next_tick = Instant::now() + TICK;
            }
        }
    }

    fn handle(&mut self, peer: &Peer, news: TxNews, guard: WorkGuard) {
        match news {
            TxNews::Announced(items) => self.announced(peer, &items),
            TxNews::NotFound(items) => {
                items.into_iter().for_each(|item| self.requests.close(peer.id(), item));
            }
            TxNews::Transaction(tx) => {
                let (txid, wtxid) = (tx.txid(), tx.wtxid());
                [txid.0, wtxid.0].into_iter().for_each(|id| _ = peer.known.lock().insert(id));
                if self.is_wanted(Inventory::Wtx(wtxid)) {
                    let offer = Orphan { tx, from: peer.id(), arrived: Instant::now() };
                    self.submit(offer, Some(guard.clone()));
                    self.adopt_orphans();
                }
                self.requests.close(peer.id(), Inventory::WitnessTx(txid));
                self.requests.close(peer.id(), Inventory::Wtx(wtxid));
            }
        }
        self.ask(peer);
    }

    /// Notes the transactions that a peer announced. It announces either by wtxid or by txid, as
    /// agreed in the handshake, and the other kind is ignored (BIP339).
    fn announced(&mut self, peer: &Peer, items: &[Inventory]) {
        let (mut known, by_wtxid) = (peer.known.lock(), peer.features.wtxid_relay);
        let requests = items.iter().filter_map(|item| match *item {
            Inventory::Wtx(wtxid) if by_wtxid => Some((wtxid.0, *item)),
            Inventory::Tx(txid) | Inventory::WitnessTx(txid) if !by_wtxid => {
                Some((txid.0, Inventory::WitnessTx(txid)))
            }
            _ => None,
        });
        let requests = (requests.inspect(|(id, _)| _ = known.insert(*id)))
            .filter(|(id, _)| !self.underpaid.contains(Wtxid(*id)))
            .map(|(_, request)| request);
        self.requests.offer(peer.id(), requests);
    }

    /// Whether `peer` has blocks that the mempool has yet to see. Its transactions may need them.
    fn is_ahead(&self, peer: &Peer) -> bool {
        let (best, view) = (*peer.best.lock(), self.context.node.mempool().read().view().clone());
        let best = best.filter(|best| best.work > view.tip().work);
        best.and_then(|best| view.info(best.hash)).is_some_and(|best| !best.failed)
    }

    fn ask(&mut self, peer: &Peer) {
        if self.is_ahead(peer) {
            return;
        }
        let mut requests = std::mem::take(&mut self.requests);
        peer.request(requests.next_for(peer.id(), Instant::now(), |item| self.is_wanted(item)));
        self.requests = requests;
    }

    fn is_wanted(&self, item: Inventory) -> bool {
        let pool = self.context.node.mempool().read();
        let (wtxid, is_pooled) = match item {
            Inventory::Wtx(wtxid) => (wtxid, pool.get_by_wtxid(&wtxid).is_some()),
            // Without a witness, the two ids are the same.
            Inventory::WitnessTx(txid) => {
                (Wtxid(txid.0), pool.contains(&txid) || self.is_mined_or_redacted(txid))
            }
            _ => return false,
        };
        !is_pooled
            && !self.refused.contains(wtxid)
            && !self.orphans.contains(&wtxid)
            && !self.deriving.contains_key(&wtxid)
    }

    /// Whether `txid` is mined, or was redacted on any branch. It is then neither fetched nor kept.
    fn is_mined_or_redacted(&self, txid: Txid) -> bool {
        let view = self.context.node.view();
        matches!(view.locate(txid), Ok(Some(_))) || matches!(view.has_redacted(txid), Ok(true))
    }

    /// Offers a transaction to the mempool. `guard` is kept until the mempool has answered.
    fn submit(&mut self, offer: Orphan, guard: Option<WorkGuard>) {
        let mempool = self.context.node.mempool();
        match mempool.start_relayed(&offer.tx) {
            Ok(pending) if pending.needs_derivation() => self.derive(offer, pending, guard),
            started => {
                let outcome = started.and_then(|pending| mempool.finish_relayed(pending));
                self.on_outcome(offer, outcome);
            }
        }
    }

    /// Hands an editTx to the deriver, unless too many of its sender's wait there.
    fn derive(
        &mut self,
        Orphan { tx, from, .. }: Orphan,
        pending: PendingTx,
        guard: Option<WorkGuard>,
    ) {
        if may_queue_another(from, self.deriving.values()) {
            self.deriving.insert(tx.wtxid(), (from, tx.weight()));
            let edit = Box::new(QueuedEdit { tx, from, pending, guard });
            // The deriver ends only when the network stops.
            let _ = self.deriver.send(DerivationRequest::Derive(edit));
        }
    }

    fn on_derived(&mut self, DerivedEdit { tx, from, outcome, _guard }: DerivedEdit) {
        // If its sender has left, it is no longer listed, and must not come back as an orphan.
        if self.deriving.remove(&tx.wtxid()).is_some()
            && let Some(outcome) = outcome
        {
            self.on_outcome(Orphan { tx, from, arrived: Instant::now() }, outcome);
            self.adopt_orphans();
        }
    }

    fn on_outcome(&mut self, offer: Orphan, outcome: Result<Accepted, Rejection>) {
        let sender = self.context.peer(offer.from);
        let is_early = sender.as_ref().is_some_and(|peer| self.is_ahead(peer));
        match outcome {
            Ok(_) => {
                if let Some(peer) = sender {
                    peer.activity.lock().last_transaction = self.context.now();
                }
            }
            Err(_) if self.is_mined_or_redacted(offer.tx.txid()) => {
                _ = self.refused.insert(offer.tx.wtxid())
            }
            Err(why) if why.kind() == MissingInputs => {
                let parents = why.missing_parents().iter().copied().map(Inventory::WitnessTx);
                self.requests.offer(offer.from, parents);
                self.orphans.insert(offer);
            }
            Err(why) if why.is_for_low_fee() => self.submit_with_child(offer),
            Err(why) if is_early && matches!(why.kind(), Premature | Policy) => {
                self.orphans.insert(offer);
            }
            Err(why) => {
                debug!("Refusing transaction {}: {}", offer.tx.txid(), why.reason());
                self.refused.insert(offer.tx.wtxid());
            }
        }
    }

    /// Tries a transaction whose fee is too low together with an orphan of the same peer that
    /// spends from it. Without such a child it may be fetched again, when one asks for it.
    fn submit_with_child(&mut self, parent: Orphan) {
        self.underpaid.insert(parent.tx.wtxid());
        let Some(child) = self.orphans.take_child_from(parent.tx.txid(), parent.from) else {
            return;
        };
        let mempool = self.context.node.mempool();
        let package = [parent.tx, child.tx.clone()];
        // A package is checked on this thread, where no candidate may be derived.
        if package.iter().any(|tx| EditList::from_transaction(tx).is_some())
            || mempool.submit_relayed_package(&package).is_err()
            || !mempool.read().contains(&child.tx.txid())
        {
            self.refused.insert(child.tx.wtxid());
        }
    }

    /// Submits the orphans whose parent has entered the mempool, from a peer or from this node.
    fn adopt_orphans(&mut self) {
        loop {
            let orphans = match self.accepted.try_recv() {
                Ok(parent) => self.orphans.take_children(parent.txid),
                Err(TryRecvError::Lagged(_)) => self.orphans.take_all(Instant::now()),
                Err(TryRecvError::Empty | TryRecvError::Closed) => return,
            };
            orphans.into_iter().for_each(|orphan| self.submit(orphan, None));
        }
    }

    fn tick(&mut self) {
        let (now, tip) = (Instant::now(), self.context.node.mempool().read().view().tip().hash);
        if std::mem::replace(&mut self.tip, tip) != tip {
            self.refused.clear();
            self.underpaid.clear();
            self.orphans.take_all(now).into_iter().for_each(|orphan| self.submit(orphan, None));
        }
        self.adopt_orphans();
        self.orphans.expire(now);
        self.requests.expire(now);
        self.context.peers().iter().for_each(|peer| self.ask(peer));
    }
}

/// Whether `peer` may have one more editTx derived. `deriving` has the sender and the weight of each
/// that waits.
fn may_queue_another<'a>(
    peer: PeerId,
    deriving: impl Iterator<Item = &'a (PeerId, usize)>,
) -> bool {
    let waiting = deriving.filter(|(sender, _)| *sender == peer);
    let weights: Vec<usize> = waiting.map(|(_, weight)| *weight).collect();
    weights.len() < MAX_DERIVING && weights.iter().sum::<usize>() < MAX_DERIVING_WEIGHT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peers_queue_for_deriving_is_full_at_101_edit_txs_or_808_000_weight_units() {
        for (count, weight, has_room) in
            [(100, 1, true), (101, 1, false), (1, 807_999, true), (2, 404_000, false)]
        {
            let deriving = vec![(PeerId(1), weight); count];
            assert_eq!(may_queue_another(PeerId(1), deriving.iter()), has_room, "{count}");
            assert!(may_queue_another(PeerId(2), deriving.iter()));
        }
    }
}
