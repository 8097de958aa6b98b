//! What someone should know before paying for a proposal.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use redact_node::chain::ChainView;
use redact_node::content::{Match, Pattern, SearchPosition};
use redact_node::proposals::{ProposalDraft, ProposalIndex};
use redact_primitives::OutPoint;

use crate::declaration::Call;
use crate::error::RpcResult;

/// A warning names this many things, and counts the rest.
const MAX_NAMED: usize = 10;
/// The search ends once it has found this many other copies.
const MAX_COPIES: usize = 1000;

/// The open proposals that have a target in common with `draft`.
pub(crate) fn rivals(index: &ProposalIndex, draft: &ProposalDraft) -> RpcResult<Vec<String>> {
    let targets = Vec::from_iter(draft.targets().iter().map(|target| target.txid));
    let mut open = index.open_for(&targets)?;
    open.dedup_by_key(|(id, _)| *id);
    let own = draft.list().id();
    let warn = |(id, txid): &(_, _)| {
        let subject = if targets.len() == 1 {
            "The transaction".into()
        } else {
            format!("Transaction {txid}")
        };
        let consequence = match *id == own {
            true => "It is this same redaction, so another editTx would only add a later window",
            false => "Of the two, the one approved second is void, and must be proposed afresh",
        };
        format!("{subject} already has the open proposal {id}. {consequence}.")
    };
    let more = open.len().saturating_sub(MAX_NAMED);
    let rest =
        (more > 0).then(|| format!("There are {more} more open proposals for the same data."));
    Ok(open.iter().take(MAX_NAMED).map(warn).chain(rest).collect())
}

/// The pockets that `draft` must leave, and the coins that it hides from light wallets.
pub(crate) fn side_effects(view: &ChainView, draft: &ProposalDraft) -> RpcResult<Vec<String>> {
    let (mut warnings, mut hidden) = (Vec::new(), Vec::new());
    for target in draft.targets() {
        if !target.left_out.is_empty() {
            warnings.push(format!(
                "Transaction {} keeps the data in {}. Its block is plain, so it can lose the data \
                 of its outputs or that of its tapscripts, and never both. To remove the other, \
                 name those pockets.",
                target.txid,
                some_of(&target.left_out)
            ));
        }
        // Only a cut witness leaves the transaction hashing to its txid.
        if target.pockets.iter().any(|pocket| pocket.witness_index().is_none()) {
            for vout in 0..target.output_count as u32 {
                if view.coin(&OutPoint { txid: target.txid, vout })?.is_some() {
                    hidden.push(format!("{}:{vout}", target.txid));
                }
            }
        }
    }
    if !hidden.is_empty() {
        warnings.push(format!(
            "A stock light wallet would no longer find these unspent outputs, because their \
             transaction would not hash to its txid: {}. They stay spendable.",
            some_of(&hidden)
        ));
    }
    Ok(warnings)
}

/// The copies of `draft`'s files that it leaves in the chain and the mempool, as far as a search
/// gets within `time`.
pub(super) fn other_copies(
    call: &Call,
    draft: &ProposalDraft,
    time: Duration,
) -> RpcResult<Vec<String>> {
    let node = call.node();
    let (view, mut pattern) = (node.view(), Pattern::default());
    for target in draft.targets() {
        if let Some(stored) = view.stored_tx(target.txid)? {
            stored.files(&target.pockets).flatten().for_each(|file| pattern.add_file(&file));
        }
    }
    let own: BTreeSet<_> = (draft.targets().iter())
        .flat_map(|target| target.pockets.iter().map(|&pocket| (target.txid, Some(pocket))))
        .collect();
    let start = Instant::now();
    let may_go_on = || start.elapsed() < time && !call.abandoned.is_cancelled();
    let page =
        node.search(&pattern, SearchPosition::default(), own.len() + MAX_COPIES, may_go_on)?;

    let is_left = |found: &&Match| !own.contains(&(found.txid, found.place.pocket()));
    let describe = |found: &Match| {
        let remark = if found.is_removable { "" } else { ", not removable" };
        format!("{} ({}{remark})", found.txid, found.place)
    };
    let copies = Vec::from_iter(page.matches.iter().filter(is_left).map(describe));
    let found = (!copies.is_empty()).then(|| {
        format!(
            "This leaves other copies of the same data: {}. `finddata` lists them.",
            some_of(&copies)
        )
    });
    let unfinished = page.next.map(|next| {
        format!(
            "The search for other copies stopped at height {}. `finddata` searches it all.",
            next.height()
        )
    });
    Ok(found.into_iter().chain(unfinished).collect())
}

fn some_of(all: &[impl ToString]) -> String {
    let named = Vec::from_iter(all.iter().take(MAX_NAMED).map(ToString::to_string)).join(", ");
    match all.len().saturating_sub(MAX_NAMED) {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}
