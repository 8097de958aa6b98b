//! Who sent each body that is stored but not connected, and how much each sender has left waiting.
//!
//! Proof of work does not cover a redacted body, so one block can have many copies. The record is
//! kept for each copy: a fault is then laid on the peer that sent the faulty one.

use foldhash::HashMap;
use redact_primitives::{BlockHash, MAX_BLOCK_WEIGHT, MerkleRoot};

use crate::p2p::link::{Link, PeerId};

/// No block is longer than [`MAX_BLOCK_WEIGHT`] as mined, and only records with long histories make
/// a redacted one longer. Each byte beyond that length counts this many times, so that a limit
/// which has room for a window of full blocks has room for only a few padded ones.
const PADDING_FACTOR: u64 = 256;

/// Names a copy: its block's hash, and its current merkle root.
pub(super) type CopyId = (BlockHash, MerkleRoot);

/// What a redacted body of `size` bytes counts against the limits.
pub(super) fn charge_for(size: usize) -> u64 {
    size as u64 + (PADDING_FACTOR - 1) * size.saturating_sub(MAX_BLOCK_WEIGHT) as u64
}

/// One copy of a body that was handed to the chain.
#[derive(Clone, Debug)]
pub(super) struct SentCopy {
    pub(super) merkle_root: MerkleRoot,
    /// Its sender. The bodies that were waiting when the node started have none, and count as one
    /// sender's.
    pub(super) sender: Option<Link>,
    /// Its [charge](charge_for) if it is redacted, and otherwise zero.
    pub(super) charge: u64,
    /// The block of its sender's chain that ends the evidence which it cites.
    pub(super) evidence_end: Option<BlockHash>,
    /// Whether it is to be dropped, as soon as the chain has taken it.
    pub(super) is_unwanted: bool,
}

impl SentCopy {
    pub(super) fn sender_id(&self) -> Option<PeerId> {
        self.sender.as_ref().map(|link| link.id)
    }

    pub(super) fn is_padded(&self) -> bool {
        self.charge > MAX_BLOCK_WEIGHT as u64
    }
}

pub(super) struct Senders {
    /// The copies of each block, oldest first. There are two while one replaces a refused one.
    copies: HashMap<BlockHash, Vec<SentCopy>>,
    /// The charges of each sender's copies together, where those are not zero.
    charged: HashMap<Option<PeerId>, u64>,
    /// The limit for all senders together. Each may have half of it.
    limit: u64,
}

/// Whether a redacted body can be stored.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Space {
    Free,
    /// There is room if this sender's bodies are dropped.
    TakenBy(Option<PeerId>),
    Full,
}

impl Senders {
    pub(super) fn new(limit: u64) -> Self {
        Self { copies: HashMap::default(), charged: HashMap::default(), limit }
    }

    pub(super) fn insert(&mut self, hash: BlockHash, copy: SentCopy) {
        if copy.charge > 0 {
            *self.charged.entry(copy.sender_id()).or_default() += copy.charge;
        }
        self.copies.entry(hash).or_default().push(copy);
    }

    /// How many copies with this id are recorded.
    pub(super) fn count(&self, (hash, root): CopyId) -> usize {
        self.copies.get(&hash).into_iter().flatten().filter(|it| it.merkle_root == root).count()
    }

    /// Removes the record of the oldest copy with this id.
    pub(super) fn take(&mut self, (hash, root): CopyId) -> Option<SentCopy> {
        let copies = self.copies.get_mut(&hash)?;
        let copy = copies.remove(copies.iter().position(|copy| copy.merkle_root == root)?);
        release(&mut self.charged, &copy);
        Some(copy)
    }

    /// Removes the records of the copies for which `is_kept` does not hold.
    pub(super) fn retain(&mut self, is_kept: impl Fn(CopyId) -> bool) {
        self.copies.retain(|hash, copies| {
            let gone = copies.extract_if(.., |copy| !is_kept((*hash, copy.merkle_root)));
            gone.for_each(|copy| release(&mut self.charged, &copy));
            !copies.is_empty()
        });
    }

    /// Marks as unwanted the redacted copies for which `is_meant` holds.
    pub(super) fn give_up(&mut self, is_meant: impl Fn(&SentCopy) -> bool) {
        for copy in self.copies.values_mut().flatten() {
            copy.is_unwanted |= copy.charge > 0 && is_meant(copy);
        }
    }

    pub(super) fn unwanted(&self) -> impl Iterator<Item = CopyId> {
        self.copies.iter().flat_map(|(hash, copies)| {
            copies.iter().filter(|copy| copy.is_unwanted).map(|copy| (*hash, copy.merkle_root))
        })
    }

    /// The charges of the senders for which `is_meant` holds, together.
    pub(super) fn charged_to(&self, is_meant: impl Fn(Option<PeerId>) -> bool) -> u64 {
        self.charged.iter().filter(|(sender, _)| is_meant(**sender)).map(|(_, sum)| sum).sum()
    }

    /// Whether `peer` may add a body with this `charge`. When all senders together are at the limit,
    /// one that has left gives way, or else one that has more than twice as much as `peer`. So
    /// hostile peers cannot keep an honest one out by filling the space first.
    pub(super) fn space_for(
        &self,
        peer: PeerId,
        charge: u64,
        is_connected: impl Fn(PeerId) -> bool,
    ) -> Space {
        let own = charge + self.charged_to(|sender| sender == Some(peer));
        if own > self.limit / 2 {
            return Space::Full;
        }
        let Some(excess @ 1..) = (charge + self.charged_to(|_| true)).checked_sub(self.limit)
        else {
            return Space::Free;
        };
        let others = self
            .charged
            .iter()
            .map(|(sender, &sum)| (!sender.is_some_and(&is_connected), sum, *sender));
        let yielding =
            others.filter(|&(has_left, sum, _)| sum >= excess && (has_left || sum > 2 * own));
        yielding.max().map_or(Space::Full, |(.., sender)| Space::TakenBy(sender))
    }
}

fn release(charged: &mut HashMap<Option<PeerId>, u64>, copy: &SentCopy) {
    if let Some(sum) = charged.get_mut(&copy.sender_id()) {
        *sum -= copy.charge;
        if *sum == 0 {
            charged.remove(&copy.sender_id());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::p2p::config::NetworkConfig;
    use crate::redaction::{Majority, Policy};

    fn add(senders: &mut Senders, block: u8, root: u8, peer: u64, charge: u64) -> CopyId {
        let link = Link::inbound_for_tests(peer as u16, 1);
        let (hash, merkle_root) = (BlockHash([block; 32]), MerkleRoot([root; 32]));
        let copy = SentCopy {
            merkle_root,
            sender: Some(link),
            charge,
            evidence_end: None,
            is_unwanted: false,
        };
        senders.insert(hash, copy);
        (hash, merkle_root)
    }

    #[test]
    fn a_peer_has_room_for_a_window_of_full_blocks_but_for_few_padded_ones() {
        let senders = Senders::new(NetworkConfig::default().max_unproven);
        let space = |count, size| senders.space_for(PeerId(0), count * charge_for(size), |_| true);
        let schedule = Majority::default().parameters().schedule(redact_primitives::Height(1));
        assert_eq!(space(u64::from(schedule.decision.0) + 1, MAX_BLOCK_WEIGHT), Space::Free);
        assert_eq!([1050, 1051].map(|n| space(n, MAX_BLOCK_WEIGHT)), [Space::Free, Space::Full]);
        assert_eq!([2, 3].map(|n| space(n, 12_000_000)), [Space::Free, Space::Full]);
        assert_eq!([1, 2].map(|n| space(n, 16_000_000)), [Space::Free, Space::Full]);
    }

    #[test]
    fn at_the_limit_a_sender_that_left_gives_way_and_then_one_that_has_far_more() {
        let mut senders = Senders::new(100);
        for (peer, charge) in [(1, 50), (2, 20), (3, 20)] {
            add(&mut senders, peer as u8, 0, peer, charge);
        }
        assert_eq!(senders.space_for(PeerId(4), 10, |_| true), Space::Free);
        assert_eq!(senders.space_for(PeerId(4), 11, |_| true), Space::TakenBy(Some(PeerId(1))));
        assert_eq!(senders.space_for(PeerId(2), 11, |_| true), Space::Full);
        let space = senders.space_for(PeerId(2), 11, |peer| peer != PeerId(3));
        assert_eq!(space, Space::TakenBy(Some(PeerId(3))));
    }

    #[test]
    fn each_copy_of_a_block_has_its_own_sender() {
        let mut senders = Senders::new(100);
        let [forged, honest] = [1, 2].map(|peer| add(&mut senders, 0, peer as u8, peer, 5));
        assert_eq!(senders.take(honest).unwrap().sender_id(), Some(PeerId(2)));
        assert!(senders.take(honest).is_none());
        senders.give_up(|copy| copy.sender_id() == Some(PeerId(1)));
        assert_eq!(senders.unwanted().collect::<Vec<_>>(), [forged]);
        senders.retain(|_| false);
        assert_eq!(senders.charged_to(|_| true), 0);
    }
}
