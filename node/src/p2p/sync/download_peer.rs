use std::time::{Duration, Instant};

use foldhash::HashMap;
use redact_primitives::{BlockHash, Height, Work};

use crate::p2p::peer::{BlockPosition, RedactionSupport};

/// A peer's window is the number of bodies that may be asked of it at once. It starts at this, and
/// grows by one with each body that arrives.
const FIRST_WINDOW: usize = 16;
const MIN_WINDOW: usize = 2;
const MAX_WINDOW: usize = 512;
/// The window also holds at most this many bytes, going by the size of recent bodies.
const WINDOW_BYTES: usize = 4_000_000;
/// For how long a slow or faulty peer is asked last, and keeps no other from being asked.
const PROBATION: Duration = Duration::from_secs(60);
/// BIP159's 288 blocks, less Bitcoin Core's margin for a race.
const LIMITED_DEPTH: u32 = 286;

/// A block whose body the chain lacks.
pub(super) type MissingBody = (BlockHash, Height);

/// Why a peer is not asked for a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SkipReason {
    /// The peer had no copy that could be used, and is asked again at this time.
    Until(Instant),
    /// Its copy cites a decision at this height, which its headers have yet to reach.
    BelowHeight(Height),
    /// It keeps only recent blocks.
    Pruned,
}

/// What the download knows about one peer.
#[derive(Default)]
pub(super) struct DownloadPeer {
    pub(super) redaction: RedactionSupport,
    pub(super) has_witnesses: bool,
    pub(super) is_pruned: bool,
    /// The height that the peer claimed in its handshake.
    pub(super) claimed: Height,
    pub(super) best: Option<BlockPosition>,
    pub(super) has_more_headers: bool,
    /// Whether its further headers must wait for bodies.
    pub(super) is_paused: bool,
    in_flight: HashMap<BlockHash, (Height, Instant)>,
    /// The time since which the peer has owed a body and sent none.
    silent_since: Option<Instant>,
    window: Option<usize>,
    mean_size: usize,
    is_overdue: bool,
    probation_ends: Option<Instant>,
    skipped: HashMap<BlockHash, SkipReason>,
}

impl DownloadPeer {
    /// Orders peers for the download. A peer of higher rank is less likely to hold data that the
    /// best chain has redacted.
    pub(super) fn rank(&self) -> (RedactionSupport, Height) {
        let claimed = if self.has_more_headers { self.claimed } else { Height::GENESIS };
        (self.redaction, self.height().max(claimed))
    }

    pub(super) fn height(&self) -> Height {
        self.best.map_or(Height::GENESIS, |best| best.height)
    }

    /// Whether it can serve a chain that has, or may turn out to have, more than `work`.
    pub(super) fn is_ahead_of(&self, work: Work) -> bool {
        self.has_witnesses && self.best.is_some_and(|best| best.work > work || self.is_paused)
    }

    /// When its probation ends. None if it is trusted.
    pub(super) fn probation(&self, now: Instant) -> Option<Instant> {
        self.probation_ends.filter(|end| now < *end)
    }

    pub(super) fn distrust(&mut self, now: Instant) {
        self.probation_ends = Some(now + PROBATION);
    }

    pub(super) fn owes(&self, hash: &BlockHash) -> bool {
        self.in_flight.contains_key(hash)
    }

    pub(super) fn owed_heights(&self) -> Vec<Height> {
        let mut heights: Vec<Height> = self.in_flight.values().map(|(height, _)| *height).collect();
        heights.sort();
        heights
    }

    pub(super) fn silence(&self, now: Instant) -> Duration {
        self.silent_since.map_or(Duration::ZERO, |since| now.saturating_duration_since(since))
    }

    /// Whether half of its window is free. Waiting for that makes the requests few and large.
    pub(super) fn has_free_window(&self) -> bool {
        !self.is_overdue && self.in_flight.len() <= self.window() / 2
    }

    /// How many missing bodies must be looked at to fill its window.
    pub(super) fn lookahead(&self) -> usize {
        self.window() + self.skipped.len()
    }

    /// Fills its window from the start of `open`.
    pub(super) fn ask(&mut self, open: &[MissingBody], now: Instant) -> Vec<BlockHash> {
        if open.is_empty() || !self.has_free_window() {
            return Vec::new();
        }
        let asked = &open[..open.len().min(self.window() - self.in_flight.len())];
        self.note_requests(asked, now);
        asked.iter().map(|(hash, _)| *hash).collect()
    }

    pub(super) fn note_requests(&mut self, asked: &[MissingBody], now: Instant) {
        self.in_flight.extend(asked.iter().map(|(hash, height)| (*hash, (*height, now))));
        self.silent_since.get_or_insert(now);
    }

    /// Notes a body of `size` bytes, or a `notfound`. Returns false if the block was not asked for.
    pub(super) fn answered(&mut self, hash: &BlockHash, size: Option<usize>, now: Instant) -> bool {
        if self.in_flight.remove(hash).is_none() {
            return false;
        }
        self.silent_since = (!self.in_flight.is_empty()).then_some(now);
        self.is_overdue &= !self.in_flight.is_empty();
        if let Some(size) = size {
            self.mean_size = (7 * self.mean_size + size) / 8;
            let most = (WINDOW_BYTES / self.mean_size.max(1)).clamp(MIN_WINDOW, MAX_WINDOW);
            self.window = Some((self.window() + usize::from(!self.is_overdue)).min(most));
        }
        true
    }

    pub(super) fn refuse(&mut self, hash: BlockHash, why: SkipReason) {
        self.skipped.insert(hash, why);
    }

    pub(super) fn skip_reason(&self, hash: &BlockHash, height: Height) -> Option<SkipReason> {
        if self.is_pruned && height + LIMITED_DEPTH < self.height() {
            return Some(SkipReason::Pruned);
        }
        self.skipped.get(hash).copied().filter(
            |skip_reason| !matches!(skip_reason, SkipReason::BelowHeight(needed) if self.height() >= *needed),
        )
    }

    pub(super) fn expire(&mut self, now: Instant, patience: Duration) {
        let height = self.height();
        self.skipped.retain(|_, skip_reason| match *skip_reason {
            SkipReason::Until(end) => now < end,
            SkipReason::BelowHeight(needed) => height < needed,
            SkipReason::Pruned => false,
        });
        if self.in_flight.values().any(|(_, sent)| now >= *sent + patience) {
            if !std::mem::replace(&mut self.is_overdue, true) {
                self.window = Some((self.window() / 2).max(MIN_WINDOW));
            }
            self.distrust(now);
        }
    }

    fn window(&self) -> usize {
        self.window.unwrap_or(FIRST_WINDOW)
    }
}
