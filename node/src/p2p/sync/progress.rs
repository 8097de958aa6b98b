//! Tells the operator how sync goes, and why it has stopped short.

use std::time::{Duration, Instant};

use redact_primitives::{BlockHash, Height};
use tracing::{info, warn};

use crate::chain::ChainView;
use crate::p2p::context::NetworkContext;

const LOG_INTERVAL: Duration = Duration::from_secs(2);
/// Sync has stopped when nothing could be asked of anyone for this long.
const STOPPED_AFTER: Duration = Duration::from_secs(1);

pub(super) struct SyncProgress {
    tip: BlockHash,
    /// The height at which progress was last logged, and when.
    logged: Option<(Height, Instant)>,
    /// Whether bodies have been asked for since the tip was last the best header.
    is_syncing: bool,
    idle_since: Option<Instant>,
    /// What went wrong with the lowest block above the tip.
    trouble: Option<(Height, String)>,
}

impl SyncProgress {
    pub(super) fn new(view: &ChainView) -> Self {
        let tip = view.tip().hash;
        Self { tip, logged: None, is_syncing: false, idle_since: None, trouble: None }
    }

    pub(super) fn note_trouble(&mut self, height: Height, what: impl FnOnce() -> String) {
        if self.trouble.as_ref().is_none_or(|(lowest, _)| height <= *lowest) {
            self.trouble = Some((height, what()));
        }
    }

    /// Gives a new peer time to tell of its chain before sync counts as stopped.
    pub(super) fn wait_anew(&mut self) {
        self.idle_since = None;
    }

    pub(super) fn update(&mut self, context: &NetworkContext, view: &ChainView, is_idle: bool) {
        let (tip, best, now) = (view.tip(), view.best_header(), Instant::now());
        let is_behind = best.work > tip.work;
        let has_moved = std::mem::replace(&mut self.tip, tip.hash) != tip.hash;
        self.trouble.take_if(|(height, _)| !is_behind || (has_moved && *height <= tip.height));
        if !is_behind && is_idle && std::mem::take(&mut self.is_syncing) {
            info!("Synced to block {} ({})", tip.height, tip.hash);
            self.logged = None;
        }

        let fault = context.last_fault.lock().clone().filter(|_| context.peers().is_empty());
        if has_moved || (!is_behind && fault.is_none()) {
            *context.warning.lock() = None;
            self.idle_since = None;
        } else if !is_idle || context.node.chain().is_importing() {
            self.idle_since = None;
        } else if now >= *self.idle_since.get_or_insert(now) + STOPPED_AFTER {
            let warning = match (is_behind, fault) {
                (false, Some(fault)) => format!("No peer is left: {fault}"),
                (_, fault) => {
                    let cause = self.cause(context, fault);
                    format!("Sync has stopped at height {} of {}: {cause}", tip.height, best.height)
                }
            };
            if context.warning.lock().replace(warning.clone()).as_ref() != Some(&warning) {
                warn!("{warning}");
            }
        }
    }

    fn cause(&self, context: &NetworkContext, fault: Option<String>) -> String {
        let waiting =
            context.node.chain().waiting_bodies().unwrap_or_default().first().map(|body| {
                let (height, needs) = (body.block.height, body.needs);
                format!("redacted block {height} awaits the blocks through {needs}")
            });
        let trouble = self.trouble.as_ref().map(|(_, what)| what.clone()).or(fault);
        let trouble = trouble.unwrap_or_else(|| "no connected peer has the missing blocks".into());
        waiting.map_or(trouble.clone(), |waiting| format!("{waiting}, and {trouble}"))
    }

    /// Notes that bodies have been asked for, and logs the progress unless only one block is
    /// missing.
    pub(super) fn note_request(&mut self, view: &ChainView) {
        let (tip, best) = (view.tip().height, view.best_header().height);
        self.is_syncing = true;
        if best > tip + 1 && take_turn(&mut self.logged, tip, Instant::now()) {
            let percent = 100.0 * f64::from(tip.0) / f64::from(best.0);
            info!("Syncing: block {tip} of {best} ({percent:.1} %)");
        }
    }
}

/// Whether progress to `tip` may be logged `now`. If so, that is noted in `logged`.
fn take_turn(logged: &mut Option<(Height, Instant)>, tip: Height, now: Instant) -> bool {
    let is_due = logged.is_none_or(|(at, when)| at != tip && now >= when + LOG_INTERVAL);
    if is_due {
        *logged = Some((tip, now));
    }
    is_due
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn progress_is_logged_at_most_every_2_seconds() {
        let (mut logged, start) = (None, Instant::now());
        let turns = [(1, 0), (2, 1999), (3, 2000), (4, 3999), (3, 4000)].map(|(tip, millis)| {
            take_turn(&mut logged, Height(tip), start + Duration::from_millis(millis))
        });
        assert_eq!(turns, [true, false, true, false, false]);
    }
}
