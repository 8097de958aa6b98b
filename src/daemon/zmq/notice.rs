//! What waits for a subscriber: an event, which stands for any number of messages.

use redact_primitives::{BlockHash, Txid};

use super::message::{Message, Subject};
use super::topic::Topic;

#[derive(Clone, Copy)]
pub(super) enum Event {
    /// A transaction entered the mempool, in the change with this number.
    Added(Txid, u64),
    /// A transaction left the mempool without being mined.
    Removed(Txid, u64),
    /// A block of this many transactions joined the active chain.
    Connected(BlockHash, u32),
    Disconnected(BlockHash, u32),
    NewTip(BlockHash),
    Erased(Txid),
}

/// The number of each topic's next message.
#[derive(Clone, Copy, Default)]
pub(super) struct Counters([u32; Topic::COUNT]);

/// An event, and the numbers that its first messages get.
#[derive(Clone, Copy)]
pub(super) struct Notice {
    event: Event,
    first: Counters,
}

impl Event {
    /// The event's messages, in Core's order.
    fn subjects(self) -> impl Iterator<Item = (Topic, Subject)> {
        let change =
            |hash, letter, number| (Topic::Sequence, Subject::Change(hash, letter, number));
        let transaction = |subject| [(Topic::HashTx, subject), (Topic::RawTx, subject)];
        let (block, rest) = match self {
            Self::Added(txid, number) => {
                let [hash, raw] = transaction(Subject::Transaction(txid));
                (None, vec![hash, raw, change(txid.0, b'A', Some(number))])
            }
            Self::Removed(txid, number) => (None, vec![change(txid.0, b'R', Some(number))]),
            Self::Connected(hash, count) => (Some((hash, count)), vec![change(hash.0, b'C', None)]),
            Self::Disconnected(hash, count) => {
                (Some((hash, count)), vec![change(hash.0, b'D', None)])
            }
            Self::NewTip(hash) => (
                None,
                [Topic::HashBlock, Topic::RawBlock].map(|it| (it, Subject::Block(hash))).into(),
            ),
            Self::Erased(txid) => (None, vec![(Topic::Redaction, Subject::Transaction(txid))]),
        };
        let in_block = |(hash, count)| (0..count).map(move |index| Subject::InBlock(hash, index));
        block.into_iter().flat_map(in_block).flat_map(transaction).chain(rest)
    }
}

impl Counters {
    /// Numbers the messages of `event`, whether or not anyone receives them.
    pub(super) fn number(&mut self, event: Event) -> Notice {
        let notice = Notice { event, first: *self };
        event.subjects().for_each(|(topic, _)| _ = self.take(topic));
        notice
    }

    /// Leaves a gap in the topics that follow the chain and the mempool, which is how a
    /// subscriber learns that it has missed something.
    pub(super) fn leave_gap(&mut self) {
        let all_but_redaction = &mut self.0[..Topic::Redaction as usize];
        all_but_redaction.iter_mut().for_each(|next| *next = next.wrapping_add(1));
    }

    fn take(&mut self, topic: Topic) -> u32 {
        let next = &mut self.0[topic as usize];
        std::mem::replace(next, next.wrapping_add(1))
    }
}

impl Notice {
    pub(super) fn messages(self) -> impl Iterator<Item = Message> {
        let mut counters = self.first;
        let number =
            move |(topic, subject)| Message { topic, subject, number: counters.take(topic) };
        self.event.subjects().map(number)
    }
}
