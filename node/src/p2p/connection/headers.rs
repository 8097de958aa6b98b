//! Reads a peer's `headers` into the chain's index.

use redact_primitives::{BlockHash, Header, Target, Work};

use super::presync::{HeaderRun, Presync, PresyncStep};
use crate::chain::ChainError;
use crate::consensus::{BlockError, check_proof_of_work};
use crate::context::NodeContext;
use crate::p2p::disconnect::DisconnectReason;
use crate::p2p::peer::BlockPosition;
use crate::p2p::wire::MAX_HEADERS;

/// A branch is stored if it has the work of the block this far below the tip, as in Bitcoin Core.
const LOW_WORK_DEPTH: u32 = 144;

/// What became of the headers of one message.
pub(super) enum HeadersOutcome {
    /// The headers up to `last` are in the index, and `fresh` of them are new to it.
    Stored { last: BlockPosition, fresh: usize, has_more: bool },
    /// The peer has no quota, so none was stored. This is the first that is new.
    OverQuota(BlockHash),
    /// The headers were only counted. The peer is to be asked for those after this hash.
    ReadOn(BlockHash),
    /// Their parent is unknown.
    Unconnected,
    /// The chain refused one. Those up to `last` are stored, and `fresh` of them are new.
    Refused { error: BlockError, last: Option<BlockPosition>, fresh: usize },
    /// The message was empty, or its branch has too little work.
    Ignored,
}

/// Checks `headers`, and stores up to `quota` new ones if their branch has enough work.
pub(super) fn read(
    node: &NodeContext,
    presync: &mut Presync,
    headers: &[Header],
    quota: usize,
) -> Result<HeadersOutcome, DisconnectReason> {
    let Some(first) = headers.first() else { return Ok(HeadersOutcome::Ignored) };
    let view = node.view();
    let (mut last, mut work, mut fresh) = (first.prev_blockhash, Work::default(), 0);
    for header in headers {
        if header.prev_blockhash != last {
            let fault = "sent headers that do not follow one another";
            return Err(DisconnectReason::misbehaved(fault));
        }
        last = header.hash();
        check_proof_of_work(node.chain().params(), last, header.bits).map_err(invalid)?;
        work = work + Target::from_compact(header.bits).map_or(Work::default(), Target::work);
        fresh += usize::from(fresh > 0 || view.info(last).is_none());
    }

    let has_more = headers.len() == MAX_HEADERS;
    let run = HeaderRun { parent: first.prev_blockhash, last, work, has_more };
    let parent_work = view.info(run.parent).map(|parent| parent.work);
    let floor = view.tip().height.checked_sub(LOW_WORK_DEPTH).and_then(|at| view.block_at(at));
    // Headers that are all stored already cost nothing.
    let least = floor.filter(|_| fresh > 0).map_or(Work::default(), |floor| floor.work);
    let known = headers.len() - fresh;
    match presync.judge(run, parent_work, least) {
        PresyncStep::Store if fresh <= quota => store(node, headers, fresh, has_more),
        PresyncStep::Store if quota > 0 => store(node, &headers[..known + quota], quota, true),
        PresyncStep::Store => Ok(HeadersOutcome::OverQuota(headers[known].hash())),
        PresyncStep::ReadOn(hash) => Ok(HeadersOutcome::ReadOn(hash)),
        PresyncStep::TooLittleWork => Ok(HeadersOutcome::Ignored),
        PresyncStep::Unconnected => Ok(HeadersOutcome::Unconnected),
    }
}

/// Adds `headers` to the index. The last `fresh` of them are new to it.
pub(super) fn store(
    node: &NodeContext,
    headers: &[Header],
    fresh: usize,
    has_more: bool,
) -> Result<HeadersOutcome, DisconnectReason> {
    let valid_entry = |header: &Header| node.view().info(header.hash()).filter(|it| !it.failed);
    let last = match headers.last().and_then(valid_entry) {
        Some(known) => Ok(Some(known)),
        None => node.chain().submit_headers(headers),
    };
    match last {
        Ok(Some(last)) => Ok(HeadersOutcome::Stored { last: last.into(), fresh, has_more }),
        Ok(None) => Ok(HeadersOutcome::Ignored),
        Err(ChainError::Rejected(error)) => {
            let stored: Vec<_> = headers.iter().map_while(valid_entry).collect();
            let fresh = fresh.saturating_sub(headers.len() - stored.len());
            let last = stored.last().map(|&last| last.into());
            Ok(HeadersOutcome::Refused { error, last, fresh })
        }
        Err(error) => Err(DisconnectReason::failed(error)),
    }
}

pub(super) fn invalid(error: BlockError) -> DisconnectReason {
    DisconnectReason::misbehaved(format!("sent an invalid header: {}", error.reason()))
}
