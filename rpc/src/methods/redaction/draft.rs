//! Working out a redaction, and paying for its editTx.

use std::time::Duration;

use parking_lot::Mutex;
use redact_node::Node;
use redact_node::proposals::{Proposal, ProposalDraft, ProposalIndex, Status};
use redact_primitives::redaction::reason;
use redact_primitives::{Amount, CandidateId, Encode, ProposalId, Txid};

use super::draft_params::read_draft;
use super::draft_warnings;
use super::proposal_result::TargetResult;
use crate::format::pocket::PocketName;
use crate::methods::prelude::*;
use crate::methods::psbt::encoding::Base64Psbt;
use crate::methods::wallet::{scripts_psbt, with_wallet};

/// Held from looking for an earlier editTx to paying, so that two calls cannot both find none.
static PROPOSING: Mutex<()> = Mutex::new(());

const PARAMS: [Param; 4] = [
    Param::required(
        "txid",
        Kind::Any,
        "The confirmed transaction that holds the data, or a list of up to 1,000. Each item is a \
         txid, `{txid, pockets}`, or a match of `finddata`.",
    ),
    Param::optional(
        "pockets",
        Kind::Array,
        "What to empty in a single transaction: indexes of `OP_RETURN` outputs, `\"coinbase\"` \
         for a coinbase's scriptSig, and `\"witness:N\"` for the witness of input N. Left out or \
         empty, it means all but editTx outputs and votes.",
    ),
    Param::optional(
        "candidate",
        Kind::Hex,
        "In place of `pockets`, the transaction as it should read. It may only empty whole pockets.",
    ),
    Param::optional(
        "reason",
        Kind::String,
        "Why miners should vote for it, in up to 256 bytes. It is public, so it should not repeat \
         the data.",
    ),
];

const SEARCH_TIME: Param = Param::optional(
    "searchtime",
    Kind::Number,
    "For how many milliseconds to search for other copies of the data; 0 for not at all.",
)
.default("1000");

const AS_PSBT: Param = Param::optional(
    "psbt",
    Kind::Bool,
    "Whether to send nothing, and give the editTx as a PSBT to sign elsewhere. A watch-only wallet \
     can pay that way.",
)
.default("false");

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "createredaction",
        category: Category::Redaction,
        summary: "Works out a redaction, and broadcasts nothing. To propose it, make `script` the \
                  first `OP_RETURN` output of a transaction from any wallet, and `reasonscript`, \
                  if there is one, the second. Pay at least the `fee` of `getredactionpolicy` for \
                  each target, and send it with `sendrawtransaction`.",
        params: &[PARAMS[0], PARAMS[1], PARAMS[2], PARAMS[3], SEARCH_TIME],
        result: "`{id, txid, candidateid, candidate, script, pockets, removedbytes, reason, \
                 targets}`. `txid`, `candidateid`, `pockets` and `candidate`, the transaction as \
                 it would read, are the first target's. `removedbytes` is for all, and includes \
                 opcodes. `targets` is as in `getredaction`, with the pockets spelled out. There \
                 are `warnings` of open proposals for the same targets, of pockets that a plain \
                 block makes it leave, of unspent outputs that a stock light wallet would no \
                 longer find, and of other copies of the data.",
        differences: "",
        handler: &createredaction,
    },
    Method {
        name: "proposeredaction",
        category: Category::Redaction,
        summary: "Proposes a redaction with an editTx that the wallet pays for, at no less than \
                  the `fee` of `getredactionpolicy` for each target. While an editTx for the same \
                  id can still pass, it gives that one and pays nothing. It casts no vote: see \
                  `voteredaction`.",
        params: &[PARAMS[0], PARAMS[1], PARAMS[2], PARAMS[3], AS_PSBT],
        result: "What `createredaction` gives, and `edittxid` or `psbt`. It does not search for other \
                 copies.",
        differences: "",
        handler: &proposeredaction,
    },
];

#[derive(Serialize)]
struct DraftResult {
    id: ProposalId,
    txid: Txid,
    candidateid: CandidateId,
    candidate: Hex,
    script: Hex,
    pockets: Vec<PocketName>,
    removedbytes: usize,
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reasonscript: Option<Hex>,
    targets: Vec<TargetResult>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edittxid: Option<Txid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    psbt: Option<Base64Psbt>,
}

/// The outputs of an editTx, and the least fee at which it is relayed.
pub(crate) struct EditTxOutputs {
    /// The proposal, and then the reason if there is one.
    pub(crate) scripts: Vec<Vec<u8>>,
    pub(crate) min_fee: Amount,
}

impl EditTxOutputs {
    pub(crate) fn new(node: &Node, draft: &ProposalDraft, reason: Option<&str>) -> RpcResult<Self> {
        let reason = reason.filter(|it| !it.is_empty()).map(reason::to_script).transpose();
        let reason = reason.map_err(RpcError::invalid_parameter)?;
        let fees = draft.targets().iter().map(|_| node.mempool().config().redact_fee);
        Ok(Self {
            scripts: [draft.list().to_script()].into_iter().chain(reason).collect(),
            min_fee: Amount::checked_sum(fees).unwrap_or(Amount::MAX_MONEY),
        })
    }
}

fn createredaction(call: &Call) -> RpcResult<DraftResult> {
    let index = call.node().proposals()?;
    let draft = read_draft(call, &index)?;
    let (mut result, _) = describe(call, &index, &draft)?;
    let time = Duration::from_millis(call.get("searchtime")?);
    if !time.is_zero() {
        result.warnings.extend(draft_warnings::other_copies(call, &draft, time)?);
    }
    Ok(result)
}

fn proposeredaction(call: &Call) -> RpcResult<DraftResult> {
    let index = call.node().proposals()?;
    let draft = read_draft(call, &index)?;
    let (mut result, outputs) = describe(call, &index, &draft)?;
    drop(index);

    let _one_at_a_time = PROPOSING.lock();
    let index = call.node().proposals()?;
    let can_pass = |it: &Proposal| it.can_pass(index.view());
    let Some(earlier) = index.edit_txs(result.id)?.into_iter().find(can_pass) else {
        let EditTxOutputs { scripts, min_fee } = outputs;
        if call.get("psbt")? {
            result.psbt = Some(scripts_psbt(call, &scripts, min_fee)?);
        } else {
            result.edittxid =
                Some(with_wallet(call, |wallet| Ok(wallet.pay_scripts(scripts, min_fee)?))?);
        }
        return Ok(result);
    };
    let txid = earlier.edit_txid;
    result
        .warnings
        .insert(0, format!("The editTx {txid} already proposes this, so nothing was paid."));
    for (own, target) in result.targets.iter_mut().zip(&earlier.targets) {
        (own.status, own.erased) = (target.status.name(), target.erased);
    }
    Ok(DraftResult { edittxid: Some(txid), reason: earlier.reason, reasonscript: None, ..result })
}

fn describe(
    call: &Call,
    index: &ProposalIndex,
    draft: &ProposalDraft,
) -> RpcResult<(DraftResult, EditTxOutputs)> {
    let reason = call.get::<Option<&str>>("reason")?.filter(|reason| !reason.is_empty());
    let outputs = EditTxOutputs::new(call.node(), draft, reason)?;
    let first = &draft.targets()[0];
    let targets = draft.targets().iter().map(|target| TargetResult {
        txid: target.txid,
        candidateid: target.candidate,
        pockets: Some(PocketName::list(&target.pockets)),
        status: Status::Pending.name(),
        erased: false,
        checkedagainst: None,
    });
    let result = DraftResult {
        id: draft.list().id(),
        txid: first.txid,
        candidateid: first.candidate,
        candidate: Hex(draft.first_candidate(index.view())?.to_bytes()),
        script: Hex(outputs.scripts[0].clone()),
        pockets: PocketName::list(&first.pockets),
        removedbytes: draft.removed_bytes(),
        reason: reason.map(str::to_owned),
        reasonscript: outputs.scripts.get(1).cloned().map(Hex),
        targets: targets.collect(),
        warnings: [
            draft_warnings::rivals(index, draft)?,
            draft_warnings::side_effects(index.view(), draft)?,
        ]
        .concat(),
        edittxid: None,
        psbt: None,
    };
    Ok((result, outputs))
}
