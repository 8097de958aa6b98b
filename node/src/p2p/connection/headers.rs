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
    /// The headers are in the index, and `fresh` of them are new to it.
    Stored { last: BlockPosition, fresh: usize },
    /// The headers were only counted. The peer is to be asked for those after this hash.
    ReadOn(BlockHash),
    /// Their parent is unknown.
    Unconnected,
    /// They are refused for a reason that may pass, and that an honest peer need not share.
    /// Those up to `last` are stored.
    Refused { error: BlockError, last: Option<BlockPosition>, fresh: usize },
    /// The message was empty, or its branch has too little work.
    Ignored,
}

/// Checks `headers`, and stores them if their branch has enough work. An error means that the peer
/// is to be dropped.
pub(super) fn read(
    node: &NodeContext,
    presync: &mut Presync,
    headers: &[Header],
) -> Result<HeadersOutcome, DisconnectReason> {
    let Some(first) = headers.first() else { return Ok(HeadersOutcome::Ignored) };
    let view = node.view();
    let (mut last, mut work, mut fresh) = (first.prev_blockhash, Work::default(), 0);
    for header in headers {
        if header.prev_blockhash != last {
            return Err(DisconnectReason::misbehaved(
                "sent headers that do not follow one another",
            ));
        }
        last = header.hash();
        check_proof_of_work(node.chain().params(), last, header.bits).map_err(invalid)?;
        work = work + Target::from_compact(header.bits).map_or(Work::default(), Target::work);
        fresh += usize::from(fresh > 0 || view.info(last).is_none());
    }

    let run = HeaderRun {
        parent: first.prev_blockhash,
        last,
        work,
        has_more: headers.len() == MAX_HEADERS,
    };
    let parent_work = view.info(run.parent).map(|parent| parent.work);
    let floor = view.tip().height.checked_sub(LOW_WORK_DEPTH).and_then(|at| view.block_at(at));
    // Headers that are all stored already cost nothing.
    let least = floor.filter(|_| fresh > 0).map_or(Work::default(), |floor| floor.work);
    match presync.judge(run, parent_work, least) {
        PresyncStep::Store => store(node, headers, last, fresh),
        PresyncStep::ReadOn(hash) => Ok(HeadersOutcome::ReadOn(hash)),
        PresyncStep::TooLittleWork => Ok(HeadersOutcome::Ignored),
        PresyncStep::Unconnected => Ok(HeadersOutcome::Unconnected),
    }
}

fn store(
    node: &NodeContext,
    headers: &[Header],
    last: BlockHash,
    fresh: usize,
) -> Result<HeadersOutcome, DisconnectReason> {
    if let Some(known) = node.view().info(last).filter(|known| !known.failed) {
        return Ok(HeadersOutcome::Stored { last: known.into(), fresh });
    }
    match node.chain().submit_headers(headers) {
        Ok(last) => Ok(last.map_or(HeadersOutcome::Ignored, |last| HeadersOutcome::Stored {
            last: last.into(),
            fresh,
        })),
        // Clocks differ, and so do the blocks that operators have invalidated.
        Err(ChainError::Rejected(
            error @ (BlockError::TimeTooNew(_)
            | BlockError::KnownInvalid
            | BlockError::InvalidParent(_)),
        )) => {
            let view = node.view();
            let is_sound = |header: &Header| view.info(header.hash()).filter(|it| !it.failed);
            let sound: Vec<_> = headers.iter().map_while(is_sound).collect();
            let fresh = fresh.saturating_sub(headers.len() - sound.len());
            Ok(HeadersOutcome::Refused {
                error,
                last: sound.last().map(|&last| last.into()),
                fresh,
            })
        }
        Err(ChainError::Rejected(error)) => Err(invalid(error)),
        Err(error) => Err(DisconnectReason::failed(error)),
    }
}

fn invalid(error: BlockError) -> DisconnectReason {
    DisconnectReason::misbehaved(format!("sent an invalid header: {}", error.reason()))
}
