use redact_primitives::Txid;

use crate::mempool::event::MempoolEvent;

/// The events of the change that is being made to the pool, until they are published.
#[derive(Clone, Debug)]
pub(in crate::mempool) struct EventLog {
    pub(super) sequence: u64,
    events: Vec<MempoolEvent>,
}

impl EventLog {
    /// As in Bitcoin Core, the first event has the number 1.
    pub(super) fn new() -> Self {
        Self { sequence: 1, events: Vec::new() }
    }

    pub(in crate::mempool) fn added(&mut self, txid: Txid) {
        self.events.push(MempoolEvent::Added { txid, sequence: self.sequence });
        self.sequence += 1;
    }

    pub(in crate::mempool) fn removed(&mut self, txid: Txid) {
        self.events.push(MempoolEvent::Removed { txid, sequence: self.sequence });
        self.sequence += 1;
    }

    /// A transaction that is mined takes a number, but has no event.
    pub(in crate::mempool) fn mined(&mut self) {
        self.sequence += 1;
    }

    pub(in crate::mempool) fn push(&mut self, block_event: MempoolEvent) {
        self.events.push(block_event);
    }

    /// Drops the events of a transaction that was evicted as soon as it was added.
    pub(in crate::mempool) fn retract(&mut self, evicted: Txid) {
        self.events.retain(|event| match *event {
            MempoolEvent::Added { txid, .. } | MempoolEvent::Removed { txid, .. } => {
                txid != evicted
            }
            _ => true,
        });
    }

    pub(in crate::mempool) fn take(&mut self) -> Vec<MempoolEvent> {
        std::mem::take(&mut self.events)
    }
}
