//! Numbers the node's events, and hands them to every subscriber.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use redact_node::Node;
use redact_node::mempool::MempoolEvent;
use redact_primitives::Txid;
use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{Semaphore, broadcast};

use super::flags::{Socket, Sockets};
use super::notice::{Counters, Event, Notice};
use super::subscriber::Subscriber;
use crate::daemon::tips;

/// The most subscribers on all sockets together. A further connection is closed.
pub(in crate::daemon) const MAX_SUBSCRIBERS: usize = 32;
/// An error in accepting, such as a lack of descriptors, would come again at once.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

pub(in crate::daemon) struct Publisher {
    counters: Mutex<Counters>,
    notices: broadcast::Sender<Notice>,
    places: Arc<Semaphore>,
}

impl Publisher {
    /// Serves `sockets`, if there are any, until the runtime ends.
    pub(in crate::daemon) fn start(sockets: Sockets, node: &Arc<Node>) -> Option<Arc<Self>> {
        if sockets.sockets.is_empty() {
            return None;
        }
        let publisher = Arc::new(Self::new(sockets.backlog));
        tokio::spawn(publisher.clone().follow(node.mempool().events(), node.clone()));
        for socket in sockets.sockets {
            tokio::spawn(publisher.clone().accept(socket, node.clone()));
        }
        Some(publisher)
    }

    fn new(backlog: usize) -> Self {
        Self {
            counters: Mutex::default(),
            notices: broadcast::Sender::new(backlog),
            places: Arc::new(Semaphore::new(MAX_SUBSCRIBERS)),
        }
    }

    /// Announces that the removed bytes of this transaction have left the disk.
    pub(in crate::daemon) fn erased(&self, txid: Txid) {
        self.publish(Some(Event::Erased(txid)));
    }

    /// Publishes an event, or for none marks that some were lost.
    fn publish(&self, event: Option<Event>) {
        // The lock is held while sending, so that notices go out in the order of their numbers.
        let mut counters = self.counters.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            // Sending fails only when nobody has subscribed.
            Some(event) => _ = self.notices.send(counters.number(event)),
            None => counters.leave_gap(),
        }
    }

    async fn follow(
        self: Arc<Self>,
        mut events: broadcast::Receiver<MempoolEvent>,
        node: Arc<Node>,
    ) {
        let tx_count = |hash| node.view().info(hash).and_then(|info| info.tx_count).unwrap_or(0);
        loop {
            self.publish(Some(match events.recv().await {
                Ok(MempoolEvent::Added { txid, sequence }) => Event::Added(txid, sequence),
                Ok(MempoolEvent::Removed { txid, sequence }) => Event::Removed(txid, sequence),
                Ok(MempoolEvent::BlockConnected(hash)) => Event::Connected(hash, tx_count(hash)),
                Ok(MempoolEvent::BlockDisconnected(hash)) => {
                    Event::Disconnected(hash, tx_count(hash))
                }
                Ok(MempoolEvent::NewTip(hash)) if tips::is_announced(&node, hash).await => {
                    Event::NewTip(hash)
                }
                Ok(_) => continue,
                Err(RecvError::Lagged(_)) => {
                    self.publish(None);
                    continue;
                }
                Err(RecvError::Closed) => return,
            }));
        }
    }

    async fn accept(self: Arc<Self>, socket: Socket, node: Arc<Node>) {
        loop {
            let Ok(stream) = socket.listener.accept().await else {
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                continue;
            };
            let Ok(place) = self.places.clone().try_acquire_owned() else {
                tracing::debug!("refused a subscriber, since there are {MAX_SUBSCRIBERS}");
                continue;
            };
            let subscriber = Subscriber::new(stream, socket.topics.clone(), node.clone());
            let notices = self.notices.subscribe();
            tokio::spawn(async move {
                if let Err(error) = subscriber.serve(notices).await {
                    tracing::debug!("dropped a subscriber: {:?}", error.to_string());
                }
                drop(place);
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};
    use tokio::sync::broadcast::error::TryRecvError;

    use super::*;
    use crate::daemon::zmq::flags::ZmqFlags;

    /// Checks that with these high-water marks on two topics, `count` events wait for a subscriber
    /// and one more loses the oldest.
    async fn assert_backlog([first, second]: [u32; 2], count: usize) {
        let args = format!(
            "redactd --zmqpubhashtx=tcp://127.0.0.1:0 --zmqpubhashtxhwm={first} \
             --zmqpubrawtx=tcp://127.0.0.1:0 --zmqpubrawtxhwm={second}"
        );
        let command = ZmqFlags::augment_args(Command::new("redactd"));
        let given = command.try_get_matches_from(args.split(' ')).unwrap();
        let sockets = ZmqFlags::from_arg_matches(&given).unwrap().bind().await.unwrap();
        let notices = Publisher::new(sockets.backlog).notices;
        let [mut slow, mut slower] = [notices.subscribe(), notices.subscribe()];
        let notice = Counters::default().number(Event::Erased(Txid([1; 32])));
        (0..count).for_each(|_| _ = notices.send(notice));
        assert_eq!(slow.try_recv().err(), None, "{first} and {second}");
        _ = notices.send(notice);
        assert_eq!(slower.try_recv().err(), Some(TryRecvError::Lagged(1)), "{first} and {second}");
    }

    #[tokio::test]
    async fn the_backlog_is_the_highest_mark_rounded_up_and_at_least_16_384() {
        assert_backlog([1, 1000], 16_384).await;
        assert_backlog([16_384, 1], 16_384).await;
        assert_backlog([16_385, 1], 32_768).await;
        assert_backlog([1, 16_385], 32_768).await;
    }

    #[tokio::test]
    async fn the_backlog_is_at_most_1_048_576() {
        assert_backlog([1_048_577, 1], 1_048_576).await;
    }

    #[tokio::test]
    async fn a_mark_of_0_asks_for_the_longest_backlog() {
        assert_backlog([0, 1], 1_048_576).await;
    }
}
