//! Reads a peer's `headers` into the chain's index.

use redact_primitives::{BlockHash, Header, Target, Work};

use super::low_work::{Run, Screen, Verdict};
use crate::Node;
use crate::chain::{ChainError, ChainView};
use crate::consensus::{BlockError, check_proof_of_work};
use crate::p2p::error::Parting;
use crate::p2p::peer::Position;
use crate::p2p::wire::{Locator, MAX_HEADERS, MAX_LOCATOR, Message};

/// A branch is stored if it has the work of the block this far below the tip, as in Bitcoin Core.
const LOW_WORK_DEPTH: u32 = 144;

pub(super) enum Reading {
    /// They are in the index, and `fresh` of them were not before.
    Stored {
        last: Position,
        fresh: usize,
    },
    /// Ask for the headers after this one.
    ReadOn(BlockHash),
    /// Their parent is unknown.
    Unconnected,
    /// They are refused for a reason that may pass, and that an honest peer need not share.
    /// Those up to `last` are stored.
    Refused {
        error: BlockError,
        last: Option<Position>,
        fresh: usize,
    },
    Ignored,
}

/// A `getheaders` for what follows `hash`, or else the active chain.
///
/// The tip itself is left out, so that a peer with the same tip says so.
pub(in crate::p2p) fn request_after(hash: Option<BlockHash>, view: &ChainView) -> Message {
    let active = view.locator(&view.tip());
    let below_tip = &active[usize::from(active.len() > 1)..];
    let hashes = hash.iter().chain(below_tip).copied().take(MAX_LOCATOR).collect();
    Message::GetHeaders(Locator { hashes, stop: BlockHash::ZERO })
}

pub(super) fn read(
    node: &Node,
    screen: &mut Screen,
    headers: &[Header],
) -> Result<Reading, Parting> {
    let Some(first) = headers.first() else { return Ok(Reading::Ignored) };
    let view = node.view();
    let (mut last, mut work, mut fresh) = (first.prev_blockhash, Work::default(), 0);
    for header in headers {
        if header.prev_blockhash != last {
            return Err(Parting::misbehaved("sent headers that do not follow one another"));
        }
        last = header.hash();
        check_proof_of_work(node.params(), last, header.bits).map_err(invalid)?;
        work = work + Target::from_compact(header.bits).map_or(Work::default(), Target::work);
        fresh += usize::from(fresh > 0 || view.info(last).is_none());
    }

    let run =
        Run { parent: first.prev_blockhash, last, work, has_more: headers.len() == MAX_HEADERS };
    let parent_work = view.info(run.parent).map(|parent| parent.work);
    let floor = view.tip().height.checked_sub(LOW_WORK_DEPTH).and_then(|at| view.block_at(at));
    // Headers that are all stored already cost nothing.
    let least = floor.filter(|_| fresh > 0).map_or(Work::default(), |floor| floor.work);
    match screen.judge(run, parent_work, least) {
        Verdict::Store => store(node, headers, last, fresh),
        Verdict::ReadOn(hash) => Ok(Reading::ReadOn(hash)),
        Verdict::TooLittleWork => Ok(Reading::Ignored),
        Verdict::Unconnected => Ok(Reading::Unconnected),
    }
}

fn store(
    node: &Node,
    headers: &[Header],
    last: BlockHash,
    fresh: usize,
) -> Result<Reading, Parting> {
    if let Some(known) = node.view().info(last).filter(|known| !known.failed) {
        return Ok(Reading::Stored { last: known.into(), fresh });
    }
    match node.submit_headers(headers) {
        Ok(last) => {
            Ok(last.map_or(Reading::Ignored, |last| Reading::Stored { last: last.into(), fresh }))
        }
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
            Ok(Reading::Refused { error, last: sound.last().map(|&last| last.into()), fresh })
        }
        Err(ChainError::Rejected(error)) => Err(invalid(error)),
        Err(error) => Err(Parting::failed(error)),
    }
}

fn invalid(error: BlockError) -> Parting {
    Parting::misbehaved(format!("sent an invalid header: {}", error.reason()))
}
