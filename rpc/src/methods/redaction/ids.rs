//! Reading a proposal's id, and telling the caller who gave one kind of hash for another.

use redact_node::proposals::{Filter, Proposal, ProposalIndex};
use redact_primitives::{BlockHash, ProposalId, Txid};

use crate::methods::prelude::*;

pub(super) const ID: Param = Param::required(
    "id",
    Kind::Hex,
    "The proposal's id, a unique start of it of at least 4 digits, or its editTx's txid.",
);

const MIN_PREFIX_LEN: usize = 4;
/// An error names this many ids at most.
const MAX_NAMED: usize = 5;

/// The id that `arg` stands for. A whole id is taken as it is, even if nothing proposes it.
pub(crate) fn read_id(index: &ProposalIndex, arg: Arg) -> RpcResult<ProposalId> {
    let error = match arg.parse::<ProposalId>() {
        Ok(id) if index.contains(id)? => return Ok(id),
        Ok(id) => return Ok(index.proposed_by(Txid(id.0))?.unwrap_or(id)),
        Err(error) => error,
    };
    // The explorer shortens an id to its start, an ellipsis and its end.
    let text = arg.parse::<&str>()?.trim().to_lowercase();
    let prefix = text.split(['…', '.']).next().unwrap_or_default();
    if !(MIN_PREFIX_LEN..64).contains(&prefix.len())
        || !prefix.bytes().all(|it| it.is_ascii_hexdigit())
    {
        return Err(error);
    }
    match &index.ids_with_prefix(prefix, MAX_NAMED)?[..] {
        [id] => Ok(*id),
        [] => Err(RpcError::invalid_parameter(format!(
            "{}, and no proposal's id starts so",
            error.message
        ))),
        ids => Err(RpcError::invalid_parameter(format!(
            "Several proposals start with {prefix}, such as {}. Give more digits",
            joined(ids.iter())
        ))),
    }
}

/// The proposal `id`. If there is none, the error says what else `id` is.
pub(super) fn proposal(index: &ProposalIndex, id: ProposalId) -> RpcResult<Proposal> {
    index.get(id)?.map_or_else(|| Err(unknown(index, id)?), Ok)
}

fn unknown(index: &ProposalIndex, id: ProposalId) -> RpcResult<RpcError> {
    let (view, txid) = (index.view(), Txid(id.0));
    let advice = if view.locate(txid)?.is_some() {
        match &index.list(Filter::default().targeting(txid), 0, MAX_NAMED)?[..] {
            [] => "That is a transaction, for which `proposeredaction` makes a proposal".into(),
            [only] => format!("That is the target of proposal {}, so give that id", only.id),
            all => format!(
                "That is the target of proposals {}, so give one of those",
                joined(all.iter().map(|it| it.id))
            ),
        }
    } else if view.info(BlockHash(id.0)).is_some() {
        "That is a block's hash. `listredactions` gives the ids".into()
    } else {
        "`listredactions` gives the ids".to_owned()
    };
    Ok(RpcError::not_found(format!(
        "No such proposal: no editTx in the chain or the mempool proposes {id}. {advice}"
    )))
}

/// Fails if `txid`, which should name a transaction, is the id of a proposal.
pub(super) fn refuse_proposal_id(index: &ProposalIndex, txid: Txid) -> RpcResult<()> {
    let Some(proposal) = index.get(ProposalId(txid.0))? else { return Ok(()) };
    Err(RpcError::not_found(format!(
        "{txid} is a proposal's id, not a txid. {}",
        give_a_target(&proposal)
    )))
}

/// Tells the caller to give the txid of one of `proposal`'s targets.
pub(super) fn give_a_target(proposal: &Proposal) -> String {
    match &proposal.targets[..] {
        [only] => format!("Give its target, {}", only.txid),
        all => format!("Give one of its {} targets, such as {}", all.len(), all[0].txid),
    }
}

fn joined(ids: impl Iterator<Item = impl ToString>) -> String {
    Vec::from_iter(ids.map(|id| id.to_string())).join(", ")
}
