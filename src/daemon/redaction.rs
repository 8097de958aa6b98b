//! The flags that tell the operator's programs of proposals and erasures, and vote by a list.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use redact_node::proposals::{ConfirmedProposals, EventFeed, FinishedErasures};
use redact_node::{Node, StorageError};
use redact_primitives::Txid;

use super::notify::{Notifier, Ticket};
use crate::settings::path;

/// While blocks come in a stream, or bytes are being erased, events are read this often.
const BUSY_INTERVAL: Duration = Duration::from_millis(25);
/// With no new block, they are read this often.
const IDLE_INTERVAL: Duration = Duration::from_millis(500);
/// While this many commands wait, further events stay in the store.
const MAX_BACKLOG: usize = 1000;
/// Of the proposals that are found together, the log names this many and counts the rest.
const MAX_LOGGED: usize = 20;

#[derive(Clone, Debug, clap::Args)]
pub(super) struct RedactionFlags {
    /// Vote for proposals that remove only files whose SHA-256 hashes are in this file
    #[arg(long, value_name = "FILE", value_parser = path)]
    pub(super) approvelist: Option<PathBuf>,
    /// Run this when an editTx is confirmed; %s is the proposal's id
    #[arg(long, value_name = "CMD")]
    proposalnotify: Option<String>,
    /// Run this when a transaction's bytes have been erased; %s is its txid
    #[arg(long, value_name = "CMD")]
    redactnotify: Option<String>,
}

impl RedactionFlags {
    /// Logs the node's proposals and erasures, and runs their commands, until the runtime ends.
    /// `on_erased` gets each txid that `-redactnotify` would.
    pub(super) fn follow(
        &self,
        node: &Arc<Node>,
        notifier: &Notifier,
        mut on_erased: impl Fn(Txid) + Send + 'static,
    ) -> Result<(), StorageError> {
        let mut announcer = Announcer {
            flags: self.clone(),
            notifier: notifier.clone(),
            feed: node.event_feed()?,
            proposals: VecDeque::new(),
            erasures: Vec::new(),
        };
        let (mut node, mut views) = (node.clone(), node.subscribe());
        tokio::spawn(async move {
            loop {
                let work = tokio::task::spawn_blocking(move || {
                    node.apply_approve_list();
                    (announcer.round(&on_erased), (node, announcer, on_erased))
                });
                // The work is cancelled only when the runtime ends.
                let Ok((round, returned)) = work.await else { return };
                (node, announcer, on_erased) = returned;
                let is_busy = match round {
                    Ok(is_busy) => is_busy,
                    Err(error) => return tracing::error!("notifications have stopped: {error}"),
                };
                tokio::time::sleep(BUSY_INTERVAL).await;
                if !is_busy {
                    tokio::time::timeout(IDLE_INTERVAL, views.changed()).await.ok();
                }
            }
        });
        Ok(())
    }
}

/// An event is acknowledged only once its commands have ended, so a crash repeats them.
struct Announcer {
    flags: RedactionFlags,
    notifier: Notifier,
    feed: EventFeed,
    /// Oldest first, which is the order in which they must be acknowledged.
    proposals: VecDeque<(ConfirmedProposals, Vec<Ticket>)>,
    erasures: Vec<(FinishedErasures, Vec<Ticket>)>,
}

impl Announcer {
    /// Announces what is new, and says whether more is likely to follow without a new block.
    fn round(&mut self, on_erased: &impl Fn(Txid)) -> Result<bool, StorageError> {
        let mut is_busy = self.feed.is_erasing();
        if self.notifier.backlog() < MAX_BACKLOG {
            if let Some(erased) = self.feed.next_erasures()? {
                tracing::info!(transactions = erased.txids().len(), "erased redacted data");
                erased.txids().iter().copied().for_each(on_erased);
                let tickets = self.run("-redactnotify", &self.flags.redactnotify, erased.txids());
                self.erasures.push((erased, tickets));
                is_busy = true;
            }
            if let Some(confirmed) = self.feed.next_proposals()? {
                log(&confirmed);
                let ids = Vec::from_iter(confirmed.proposals().iter().map(|(id, _)| id));
                let tickets = self.run("-proposalnotify", &self.flags.proposalnotify, &ids);
                self.proposals.push_back((confirmed, tickets));
                is_busy = true;
            }
        }

        let is_done = |tickets: &[Ticket]| tickets.iter().all(Ticket::is_done);
        for (erased, _) in self.erasures.extract_if(.., |(_, tickets)| is_done(tickets)) {
            self.feed.acknowledge_erasures(erased)?;
        }
        let done = self.proposals.iter().take_while(|(_, tickets)| is_done(tickets)).count();
        if let Some((confirmed, _)) = self.proposals.drain(..done).next_back() {
            self.feed.acknowledge_proposals(confirmed)?;
        }
        Ok(is_busy)
    }

    fn run(
        &self,
        flag: &'static str,
        command: &Option<String>,
        ids: &[impl ToString],
    ) -> Vec<Ticket> {
        let Some(command) = command.as_ref().filter(|it| !it.is_empty()) else { return Vec::new() };
        ids.iter()
            .map(|id| self.notifier.run(flag, command.replace("%s", &id.to_string())))
            .collect()
    }
}

fn log(confirmed: &ConfirmedProposals) {
    let proposals = confirmed.proposals();
    for (id, schedule) in proposals.iter().take(MAX_LOGGED) {
        tracing::info!(
            "proposal {id} is confirmed, and blocks {} to {} vote on it; see `redact-cli -review`",
            schedule.window_start,
            schedule.window_end
        );
    }
    if proposals.len() > MAX_LOGGED {
        tracing::info!("{} more proposals are confirmed", proposals.len() - MAX_LOGGED);
    }
}
