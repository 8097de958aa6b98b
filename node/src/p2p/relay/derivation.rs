//! The thread that derives the candidates of peers' editTxs.
//!
//! Deriving can take seconds for each entry. On its own thread it holds up no payment, and takes at
//! most one core. The peers take turns at it, one step each.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use redact_primitives::SealedTx;
use tracing::debug;

use super::derivation_budget::DerivationBudget;
use crate::mempool::{Accepted, PendingTx, Rejection};
use crate::p2p::context::NetworkContext;
use crate::p2p::error::NetworkError;
use crate::p2p::events::{DerivedEdit, RelayEvent, WorkGuard};
use crate::p2p::link::PeerId;

pub(super) enum DerivationRequest {
    Derive(Box<QueuedEdit>),
    /// The peer has left, so its editTxs and its budget are dropped.
    Forget(PeerId),
}

pub(super) struct QueuedEdit {
    pub(super) tx: Arc<SealedTx>,
    pub(super) from: PeerId,
    pub(super) pending: PendingTx,
    /// The sender's connection reads no further message until this is dropped.
    pub(super) guard: Option<WorkGuard>,
}

struct Deriver {
    context: Arc<NetworkContext>,
    /// The editTxs of each peer that has any, in the order of the peers' turns.
    turns: VecDeque<(PeerId, VecDeque<QueuedEdit>)>,
    budgets: HashMap<PeerId, DerivationBudget>,
}

/// Starts the thread, and gives its queue. The relay loop limits what it puts there.
pub(super) fn start(
    context: &Arc<NetworkContext>,
) -> Result<mpsc::Sender<DerivationRequest>, NetworkError> {
    let (sender, requests) = mpsc::channel();
    let deriver =
        Deriver { context: context.clone(), turns: VecDeque::new(), budgets: HashMap::new() };
    context.spawn_thread("derive", move || deriver.run(&requests))?;
    Ok(sender)
}

impl Deriver {
    fn run(mut self, requests: &mpsc::Receiver<DerivationRequest>) {
        while !self.context.stop.is_cancelled() {
            if self.turns.is_empty() {
                let Ok(request) = requests.recv() else { return };
                self.take(request);
            }
            requests.try_iter().for_each(|request| self.take(request));
            if let Some((peer, mut edits)) = self.turns.pop_front() {
                if let Some(unfinished) = edits.pop_front().and_then(|edit| self.step(edit)) {
                    edits.push_front(unfinished);
                }
                self.turns.extend((!edits.is_empty()).then_some((peer, edits)));
            }
        }
    }

    fn take(&mut self, request: DerivationRequest) {
        match request {
            DerivationRequest::Derive(edit) => {
                match self.turns.iter_mut().find(|(peer, _)| *peer == edit.from) {
                    Some((_, edits)) => edits.push_back(*edit),
                    None => self.turns.push_back((edit.from, VecDeque::from([*edit]))),
                }
            }
            DerivationRequest::Forget(gone) => {
                self.turns.retain(|(peer, _)| *peer != gone);
                self.budgets.remove(&gone);
            }
        }
    }

    /// Does one step on `edit`, and gives it back unless that was the last.
    fn step(&mut self, mut edit: QueuedEdit) -> Option<QueuedEdit> {
        let (mempool, budget) =
            (self.context.node.mempool(), self.budgets.entry(edit.from).or_default());
        let mut outcome: Option<Result<Accepted, Rejection>> = None;
        if budget.is_spent(Instant::now()) {
            debug!("Ignoring editTx {}: too many of its sender's have failed", edit.tx.txid());
        } else {
            let step = mempool.derive_some(&mut edit.pending);
            if step.is_ok() && edit.pending.needs_derivation() {
                return Some(edit);
            }
            let derivations = edit.pending.derivations();
            if outcome.insert(step.and_then(|()| mempool.finish_relayed(edit.pending))).is_err() {
                budget.charge(derivations, Instant::now());
            }
        }
        let derived = DerivedEdit { tx: edit.tx, from: edit.from, outcome, _guard: edit.guard };
        self.context.wait(self.context.send_to_relay(RelayEvent::Derived(derived)));
        None
    }
}
