//! Reads old blocks again, to find what imported descriptors were paid.
//!
//! The wallet is locked for a few blocks at a time, so that its other calls go on meanwhile.

use std::time::{Duration, Instant};

use redact_primitives::Height;

use super::error::WalletError;
use super::follow::BLOCKS_PER_VIEW;
use super::loaded::{RescanStatus, Wallet};

/// A block's time can be this many seconds before that of a transaction in it.
const TIME_MARGIN: u64 = 2 * 60 * 60;

/// How far a rescan has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RescanProgress {
    /// How long it has run.
    pub duration: Duration,
    /// The part of its blocks that it has read, from 0 to 1.
    pub fraction: f64,
}

/// The right to rescan a wallet, which one caller has at a time.
pub struct Rescan<'a> {
    wallet: &'a Wallet,
}

impl Wallet {
    /// Takes the right to rescan.
    ///
    /// # Errors
    ///
    /// Fails if another caller has it.
    pub fn begin_rescan(&self) -> Result<Rescan<'_>, WalletError> {
        let mut status = self.rescan.lock();
        if status.is_some() {
            return Err(WalletError::Rescanning);
        }
        *status = Some(RescanStatus { started: Instant::now(), fraction: 0.0, is_aborted: false });
        Ok(Rescan { wallet: self })
    }

    /// How far the rescan has come, if one is under way.
    pub fn rescan_progress(&self) -> Option<RescanProgress> {
        let status = self.rescan.lock();
        status
            .as_ref()
            .map(|it| RescanProgress { duration: it.started.elapsed(), fraction: it.fraction })
    }

    /// Asks the rescan to stop, and tells whether there was one that had not been asked yet.
    pub fn abort_rescan(&self) -> bool {
        let mut status = self.rescan.lock();
        status.as_mut().is_some_and(|status| !std::mem::replace(&mut status.is_aborted, true))
    }
}

impl Rescan<'_> {
    /// Reads every block that can hold a transaction of `time` or later, and the mempool.
    ///
    /// # Errors
    ///
    /// Fails as [`run`](Self::run) does.
    pub fn run_since(self, time: u64) -> Result<(), WalletError> {
        let view = self.wallet.context.node.view();
        let tip = view.tip().height;
        // Block times do not rise steadily, so the first such block cannot be found by halving.
        let is_late_enough = |height: &Height| {
            view.block_at(*height).is_some_and(|it| u64::from(it.header.time) + TIME_MARGIN >= time)
        };
        let start = Height::GENESIS.through(tip).find(is_late_enough).unwrap_or(tip);
        drop(view);
        self.run(start, None).map(drop)
    }

    /// Reads the blocks from `start` to `stop` or the tip, and then the mempool. It gives the last
    /// height that it read.
    ///
    /// # Errors
    ///
    /// Fails if it is aborted, the node stops, or as [`Wallet::session`] does. What it has found
    /// until then is kept.
    pub fn run(self, start: Height, stop: Option<Height>) -> Result<Height, WalletError> {
        let (node, mut next) = (&self.wallet.context.node, start);
        loop {
            if node.chain().is_stopping() {
                return Err(WalletError::Stopping);
            }
            let mut session = self.wallet.session()?;
            let (view, tip) = (node.view(), session.tip());
            // The blocks must be those of the branch that the wallet is on.
            if view.block_at(tip.height).is_none_or(|block| block.hash != tip.hash) {
                continue;
            }
            let last = stop.map_or(tip.height, |stop| stop.min(tip.height));
            for height in next.through(last.min(next + BLOCKS_PER_VIEW)) {
                if session.state.read_block(node, &view, height)?.is_none() {
                    break;
                }
                next = height + 1;
            }
            if next > last {
                session.state.mempool_sequence = 0;
                drop((session, view));
                return self.wallet.session().map(|_| last);
            }
            drop(session);
            self.report(f64::from(next.0 - start.0) / f64::from(last.0 + 1 - start.0))?;
        }
    }

    fn report(&self, fraction: f64) -> Result<(), WalletError> {
        match self.wallet.rescan.lock().as_mut().filter(|status| !status.is_aborted) {
            Some(status) => status.fraction = fraction,
            None => return Err(WalletError::RescanAborted),
        }
        Ok(())
    }
}

impl Drop for Rescan<'_> {
    fn drop(&mut self) {
        *self.wallet.rescan.lock() = None;
    }
}
