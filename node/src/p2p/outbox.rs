//! What waits to be written to a peer.
//!
//! A request for chain data waits as the request, and is answered from the chain when its turn
//! comes. So nothing in a queue can outlive a redaction.

use std::sync::Arc;

use redact_primitives::Encode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::wire::{Inventory, Locator, Message};

/// The bytes that each of a peer's two queues may hold. The longest `getdata` fits.
const QUEUE_BYTES: usize = 2_000_000;
/// What a job is charged beyond its content.
const JOB_BYTES: usize = 256;

pub(super) enum Job {
    Send(Message),
    ServeData(Vec<Inventory>),
    ServeHeaders(Locator),
    ServeBlockIds(Locator),
}

impl Job {
    fn cost(&self) -> u32 {
        let content = match self {
            Self::Send(message) => message.encoded_len(),
            Self::ServeData(items) => size_of_val(&items[..]),
            Self::ServeHeaders(locator) | Self::ServeBlockIds(locator) => locator.encoded_len(),
        };
        (JOB_BYTES + content).min(QUEUE_BYTES) as u32
    }
}

/// The sending end of a queue that is bounded in bytes.
pub(super) struct Outbox {
    room: Arc<Semaphore>,
    jobs: mpsc::UnboundedSender<(Job, OwnedSemaphorePermit)>,
}

/// The writer's end.
pub(super) struct Jobs(mpsc::UnboundedReceiver<(Job, OwnedSemaphorePermit)>);

pub(super) fn queue() -> (Outbox, Jobs) {
    let (jobs, receiver) = mpsc::unbounded_channel();
    (Outbox { room: Arc::new(Semaphore::new(QUEUE_BYTES)), jobs }, Jobs(receiver))
}

impl Outbox {
    /// Waits for room. A peer that asks faster than it reads is thereby no longer read from.
    pub(super) async fn push(&self, job: Job) {
        if let Ok(room) = self.room.clone().acquire_many_owned(job.cost()).await {
            // With no writer left, there is nobody to tell.
            let _ = self.jobs.send((job, room));
        }
    }

    /// Tells whether there was room.
    pub(super) fn try_push(&self, job: Job) -> bool {
        let room = self.room.clone().try_acquire_many_owned(job.cost());
        room.is_ok_and(|room| self.jobs.send((job, room)).is_ok())
    }
}

impl Jobs {
    pub(super) async fn next(&mut self) -> Option<Job> {
        self.0.recv().await.map(|(job, _room)| job)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn room_runs_out_and_comes_back() {
        let (outbox, mut jobs) = queue();
        let push = || outbox.try_push(Job::Send(Message::Verack));
        assert_eq!(std::iter::repeat_with(push).take_while(|fit| *fit).count(), 7812);
        jobs.next().await.unwrap();
        assert_eq!([push(), push()], [true, false]);
    }
}
