//! Working out a redaction, before anyone pays for it.

use redact_primitives::redaction::{Edit, Pocket};
use redact_primitives::{Encode, ProposalId, Transaction, Txid};

use super::docket::Docket;
use crate::arg::{FromArg, excerpt};
use crate::format::pocket::pocket;
use crate::methods::prelude::*;

pub(crate) const TXID: Param =
    Param::required("txid", Kind::Hex, "The confirmed transaction that holds the data.");
pub(crate) const POCKETS: Param = Param::optional(
    "pockets",
    Kind::Array,
    "What to empty: indexes of `OP_RETURN` outputs, and `\"coinbase\"` for a coinbase's \
     scriptSig. Left out or empty, it means all but editTx outputs and votes.",
);
pub(crate) const CANDIDATE: Param = Param::optional(
    "candidate",
    Kind::Hex,
    "In place of `pockets`, the transaction as it should read. It may only empty whole pockets.",
);

pub(crate) const METHODS: &[Method] = &[Method {
    name: "createredaction",
    category: Category::Redaction,
    summary: "Works out a redaction, and broadcasts nothing. To propose it, make `script` the \
              first `OP_RETURN` output of a transaction from any wallet, pay at least the `fee` \
              of `getredactionpolicy`, and send it with `sendrawtransaction`.",
    params: &[TXID, POCKETS, CANDIDATE],
    result: "`{id, txid, candidateid, candidate, script, pockets, removedbytes}`. `candidate` is \
             the transaction as it would read, and `removedbytes` includes push opcodes. There \
             are `warnings` if the transaction has an open proposal.",
    differences: "",
    handler: &|call: &Call| Ok(prepare(call)?.1),
}];

/// The edit that [`TXID`], [`POCKETS`] and [`CANDIDATE`] ask for, and its description.
pub(crate) fn prepare(call: &Call) -> RpcResult<(Edit, Value)> {
    let txid: Txid = call.get("txid")?;
    let docket = Docket::new(call.node(), |edit| edit.target == txid);
    let pockets: Option<Vec<Pocket>> = call.get("pockets")?;
    let draft = match (pockets, call.get::<Option<Arg>>("candidate")?) {
        (Some(_), Some(_)) => {
            return Err(RpcError::invalid_parameter("Give either pockets or candidate, not both"));
        }
        (None, Some(hex)) => {
            docket.view.propose_candidate(txid, &hex.decode::<Transaction>("TX")?)?
        }
        (pockets, None) => docket.view.propose_edit(txid, &pockets.unwrap_or_default())?,
    };

    let id = draft.edit.id();
    let mut json = json!({
        "id": id,
        "txid": txid,
        "candidateid": draft.edit.candidate,
        "candidate": hex::encode(draft.candidate.to_bytes()),
        "script": hex::encode(draft.edit.to_script()),
        "pockets": draft.pockets.iter().copied().map(pocket).collect::<Value>(),
        "removedbytes": draft.removed_bytes(),
    });
    let open = docket.open_for(txid);
    if !open.is_empty() {
        json["warnings"] = open.into_iter().map(|other| warn_of(other, id)).collect();
    }
    Ok((draft.edit, json))
}

fn warn_of(open: ProposalId, own: ProposalId) -> String {
    let consequence = match open == own {
        true => "It is this same redaction, so another editTx would only add a later window",
        false => "Of the two, the one approved second is void, and must be proposed afresh",
    };
    format!("The transaction already has the open proposal {open}. {consequence}.")
}

/// An output index, or `"coinbase"`.
impl FromArg<'_> for Pocket {
    fn from_arg(arg: Arg<'_>) -> RpcResult<Self> {
        let index = arg.value.as_u64().and_then(|index| u32::try_from(index).ok());
        match index {
            Some(index) => Ok(Self::output(index)),
            None if arg.value == "coinbase" => Ok(Self::COINBASE),
            None => Err(RpcError::invalid_parameter(format!(
                "A pocket is an output index or \"coinbase\", not {}",
                excerpt(&arg.value.to_string())
            ))),
        }
    }
}
