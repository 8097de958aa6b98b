use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use redact_primitives::{BlockHash, Height, MerkleRoot, Target, Work};
use tokio::sync::watch;

use super::download::{BlockDownload, RETRY};
use super::download_peer::{DownloadPeer, MissingBody, SkipReason};
use super::senders::SentCopy;
use super::syncer::Syncer;
use crate::p2p::context::NetworkContext;
use crate::p2p::link::{Link, PeerId};
use crate::p2p::peer::RedactionSupport::{self, Version1, Version2};
use crate::p2p::peer::{BlockPosition, Peer};

const PEER_TIMEOUT: Duration = Duration::from_secs(60);
const PATIENCE: Duration = Duration::from_secs(3);
const MOMENT: Duration = Duration::from_millis(1);

fn hash(height: u32) -> BlockHash {
    let mut hash = BlockHash::ZERO;
    hash.0[..4].copy_from_slice(&height.to_le_bytes());
    hash
}

fn height(hash: BlockHash) -> u32 {
    u32::from_le_bytes(hash.0[..4].try_into().unwrap())
}

/// Peers on one chain, of which no body is stored yet.
struct World {
    download: BlockDownload,
    now: Instant,
}

impl World {
    /// Each peer is what it can read, and its height.
    fn new(peers: &[(RedactionSupport, u32)]) -> Self {
        let mut world = Self { download: BlockDownload::new(PEER_TIMEOUT), now: Instant::now() };
        for (id, &(redaction, height)) in (0..).zip(peers) {
            world.download.peers.insert(PeerId(id), DownloadPeer::default());
            world.state(id).redaction = redaction;
            world.state(id).has_witnesses = true;
            world.grow(id, height);
        }
        world
    }

    fn state(&mut self, id: u64) -> &mut DownloadPeer {
        self.download.peers.get_mut(&PeerId(id)).unwrap()
    }

    fn grow(&mut self, id: u64, to: u32) {
        let work = Target::from_compact(0x207f_ffff).unwrap().work();
        self.state(id).best = Some(BlockPosition { hash: hash(to), height: Height(to), work });
    }

    fn wait(&mut self, time: Duration) {
        self.now += time;
        self.download.expire(self.now);
    }

    /// The peer, the first height and the last of each request.
    fn plan(&mut self) -> Vec<(u64, u32, u32)> {
        let missing = |best, limit| -> Vec<MissingBody> {
            (1..=height(best)).take(limit).map(|at| (hash(at), Height(at))).collect()
        };
        let plan = self.download.plan(self.now, Work::default(), missing).into_iter();
        plan.map(|(id, asked)| (id.0, height(asked[0]), height(asked[asked.len() - 1]))).collect()
    }

    fn arrive(&mut self, id: u64, at: u32, size: usize) -> bool {
        self.download.arrived(PeerId(id), hash(at), size, self.now)
    }

    fn deliver(&mut self, id: u64, (first, last): (u32, u32), size: usize) {
        for at in first..=last {
            assert!(self.arrive(id, at, size));
            self.download.start_import(hash(at));
        }
    }
}

#[test]
fn equal_peers_share_the_work() {
    let mut world = World::new(&[(Version2, 100); 3]);
    assert_eq!(world.plan(), [(0, 1, 16), (1, 17, 32), (2, 33, 48)]);
    assert_eq!(world.plan(), []);
}

#[test]
fn the_window_doubles_until_it_holds_too_many_blocks_or_bytes() {
    for (size, steady) in [(200, 512), (250_000, 16), (4_000_000, 2)] {
        let mut world = World::new(&[(Version2, 100_000)]);
        let round = |_| {
            let (_, first, last) = world.plan()[0];
            world.deliver(0, (first, last), size);
            last - first + 1
        };
        assert_eq!((0..8).map(round).collect::<Vec<_>>()[7], steady);
    }
}

#[test]
fn a_peer_that_may_hold_erased_data_gets_only_what_a_better_one_lacks() {
    for doubtful in [(RedactionSupport::None, 100), (Version1, 100), (Version2, 50)] {
        let mut world = World::new(&[doubtful, (Version2, 100)]);
        assert_eq!(world.plan(), [(1, 1, 16)]);
        assert_eq!(world.plan(), []);
        assert!(world.download.refused(PeerId(1), hash(3), world.now));
        assert!(matches!(world.plan()[..], [(0, 3, _)]));
    }
}

#[test]
fn a_slow_peer_holds_up_no_one() {
    let mut world = World::new(&[(Version2, 200), (Version2, 100)]);
    assert_eq!(world.plan(), [(0, 1, 16)]);
    world.wait(PATIENCE);
    assert_eq!(world.plan(), [(1, 1, 16)]);
    world.deliver(1, (1, 16), 200);
    assert!(!world.arrive(0, 1, 200), "the second copy is not wanted");
    assert_eq!(world.plan(), [(1, 17, 48)]);
}

#[test]
fn of_two_peers_on_probation_the_last_to_fail_is_asked_last() {
    let mut world = World::new(&[(Version2, 200), (Version2, 100)]);
    for id in [1, 0] {
        world.wait(PATIENCE);
        let now = world.now;
        world.state(id).distrust(now);
    }
    assert_eq!(world.plan(), [(1, 1, 16), (0, 17, 32)]);
}

#[test]
fn a_peer_that_lacks_a_block_is_asked_again_only_later() {
    let mut world = World::new(&[(Version2, 100)]);
    world.plan();
    (1..=16).for_each(|at| assert!(world.download.refused(PeerId(0), hash(at), world.now)));
    assert_eq!(world.plan(), []);
    assert!(world.download.is_idle());
    world.wait(RETRY);
    assert_eq!(world.plan(), [(0, 1, 16)]);
}

#[test]
fn a_copy_whose_decision_is_past_the_headers_is_fetched_when_they_come() {
    let mut world = World::new(&[(Version2, 1)]);
    world.plan();
    assert!(world.arrive(0, 1, 200));
    world.state(0).refuse(hash(1), SkipReason::BelowHeight(Height(10)));
    world.grow(0, 9);
    assert_eq!(world.plan(), []);
    world.state(0).has_more_headers = true;
    assert_eq!(world.plan(), [(0, 2, 9)]);
    world.grow(0, 10);
    assert_eq!(world.plan(), [(0, 1, 10)]);
}

#[test]
fn a_body_that_the_chain_lets_go_is_not_fetched_in_a_loop() {
    let mut world = World::new(&[(Version2, 1)]);
    world.plan();
    world.deliver(0, (1, 1), 200);
    world.download.end_import(PeerId(0), hash(1), world.now);
    assert_eq!(world.plan(), []);
    world.wait(RETRY);
    assert_eq!(world.plan(), [(0, 1, 1)]);
}

#[test]
fn another_peer_is_asked_after_a_twentieth_of_the_timeout() {
    let mut world = World::new(&[(Version2, 200), (Version2, 100)]);
    assert_eq!(world.plan(), [(0, 1, 16)]);
    world.wait(PEER_TIMEOUT / 20 - MOMENT);
    assert_eq!(world.plan(), []);
    world.wait(MOMENT);
    assert_eq!(world.plan(), [(1, 1, 16)]);
}

#[test]
fn a_peer_has_the_whole_timeout_for_each_next_body() {
    let mut world = World::new(&[(Version2, 100)]);
    world.plan();
    world.wait(PEER_TIMEOUT);
    world.deliver(0, (1, 1), 200);
    let has_stalled = |time| world.download.has_stalled(PeerId(0), world.now + time);
    assert_eq!([PEER_TIMEOUT, PEER_TIMEOUT + MOMENT].map(has_stalled), [false, true]);
}

/// A sync loop that started at `now`, and a named peer that has yet to tell of its chain.
fn syncer(dir: &Path, now: Instant) -> (Syncer, watch::Receiver<()>) {
    let (opening, named) = watch::channel(());
    (Syncer::new(&NetworkContext::for_tests(dir), mpsc::channel().0, opening, now), named)
}

#[tokio::test]
async fn named_peers_get_a_twentieth_of_the_timeout_at_the_start() {
    let (dir, start) = (tempfile::tempdir().unwrap(), Instant::now());
    let (mut syncer, _named) = syncer(dir.path(), start);
    let is_waiting = [PEER_TIMEOUT / 20 - MOMENT, PEER_TIMEOUT / 20].map(|time| {
        syncer.end_opening_if_due(start + time);
        syncer.opening.is_some()
    });
    assert_eq!(is_waiting, [true, false]);
}

#[tokio::test]
async fn sync_stands_still_after_a_tenth_of_the_timeout() {
    let (dir, start) = (tempfile::tempdir().unwrap(), Instant::now());
    let mut standstill = syncer(dir.path(), start).0.standstill;
    let times = [Duration::ZERO, PEER_TIMEOUT / 10 - MOMENT, PEER_TIMEOUT / 10];
    let verdicts = times.map(|time| standstill.has_lasted(hash(1), Height(2), start + time));
    assert_eq!(verdicts, [false, false, true]);
}

#[tokio::test]
async fn bodies_of_peers_that_left_go_when_they_pass_64_mb_and_the_timeout() {
    let (dir, start) = (tempfile::tempdir().unwrap(), Instant::now());
    let (mut syncer, _named) = syncer(dir.path(), start);
    let add = |syncer: &mut Syncer, block, peer: Option<u16>, charge| {
        let sender = peer.map(|peer| Link::inbound_for_tests(peer, 1));
        let merkle_root = MerkleRoot::default();
        let copy = SentCopy { merkle_root, sender, charge, evidence_end: None, is_unwanted: false };
        syncer.senders.insert(hash(block), copy);
    };
    let kept_after = |syncer: &mut Syncer, time| {
        syncer.discard_abandoned(start + time);
        syncer.senders.charged_to(|_| true)
    };
    // The bodies of a connected peer, and those that waited at the start, neither count nor go.
    syncer.peers.insert(PeerId(0), Arc::new(Peer::for_tests().0));
    add(&mut syncer, 1, Some(0), 10);
    add(&mut syncer, 2, None, 20);
    add(&mut syncer, 3, Some(1), 64_000_000);
    assert_eq!(kept_after(&mut syncer, PEER_TIMEOUT + MOMENT), 64_000_030);
    add(&mut syncer, 4, Some(2), 1);
    assert_eq!(kept_after(&mut syncer, PEER_TIMEOUT), 64_000_031);
    assert_eq!(kept_after(&mut syncer, PEER_TIMEOUT + MOMENT), 30);
}
