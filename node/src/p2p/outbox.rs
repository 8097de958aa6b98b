//! What waits to be written to a peer.
//!
//! A request for chain data waits as the request, and is answered from the chain when its turn
//! comes. So nothing in a queue can outlive a redaction.

use std::sync::Arc;

use redact_primitives::Encode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::wire::{FilterRequest, Inventory, Locator, Message};

/// The bytes that each of a peer's two queues may hold. The longest `getdata` fits.
const QUEUE_BYTES: usize = 2_000_000;
/// The bytes that a job is charged on top of its content.
const JOB_BYTES: usize = 256;

/// A message to send, or a peer's request to answer.
pub(super) enum WriteJob {
    Send(Message),
    ServeData(Vec<Inventory>),
    ServeHeaders(Locator),
    ServeBlockIds(Locator),
    ServeFilters(FilterRequest),
}

impl WriteJob {
    fn cost(&self) -> u32 {
        let content = match self {
            Self::Send(message) => message.encoded_len(),
            Self::ServeFilters(request) => size_of_val(request),
            Self::ServeData(items) => size_of_val(&items[..]),
            Self::ServeHeaders(locator) | Self::ServeBlockIds(locator) => locator.encoded_len(),
        };
        (JOB_BYTES + content).min(QUEUE_BYTES) as u32
    }
}

/// The sending end of a queue that is bounded in bytes.
pub(super) struct Outbox {
    capacity: Arc<Semaphore>,
    jobs: mpsc::UnboundedSender<(WriteJob, OwnedSemaphorePermit)>,
}

/// The receiving end of the queue, which the connection's writer holds.
pub(super) struct JobReceiver(mpsc::UnboundedReceiver<(WriteJob, OwnedSemaphorePermit)>);

pub(super) fn queue() -> (Outbox, JobReceiver) {
    let (jobs, receiver) = mpsc::unbounded_channel();
    (Outbox { capacity: Arc::new(Semaphore::new(QUEUE_BYTES)), jobs }, JobReceiver(receiver))
}

impl Outbox {
    /// Queues `job`, and waits while the queue is full. The reader calls this, so a peer that asks
    /// faster than it reads is no longer read from.
    pub(super) async fn push(&self, job: WriteJob) {
        if let Ok(capacity) = self.capacity.clone().acquire_many_owned(job.cost()).await {
            // Sending fails only when the connection has ended, and then the job is moot.
            let _ = self.jobs.send((job, capacity));
        }
    }

    /// Queues `job` unless the queue is full, and tells whether it did.
    pub(super) fn try_push(&self, job: WriteJob) -> bool {
        let capacity = self.capacity.clone().try_acquire_many_owned(job.cost());
        capacity.is_ok_and(|capacity| self.jobs.send((job, capacity)).is_ok())
    }
}

impl JobReceiver {
    pub(super) async fn next(&mut self) -> Option<WriteJob> {
        self.0.recv().await.map(|(job, _capacity)| job)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn room_runs_out_and_comes_back() {
        let (outbox, mut jobs) = queue();
        let push = || outbox.try_push(WriteJob::Send(Message::Verack));
        assert_eq!(std::iter::repeat_with(push).take_while(|fit| *fit).count(), 7812);
        jobs.next().await.unwrap();
        assert_eq!([push(), push()], [true, false]);
    }
}
