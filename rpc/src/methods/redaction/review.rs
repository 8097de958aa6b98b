//! What a proposal would remove from each target, described without any of the content.

use std::collections::BTreeMap;
use std::ops::Range;

use redact_node::chain::CheckedAgainst;
use redact_node::content::{PocketSummary, StoredTx};
use redact_node::proposals::{Proposal, ProposalIndex, ProposalTarget, Status};
use redact_node::redaction::{Draft, Refusal};
use redact_primitives::Txid;
use redact_primitives::redaction::{Pocket, PocketFile};
use serde::Serialize;

use crate::error::RpcResult;
use crate::format::file_kind::{declared_type, likely_kind};
use crate::format::pocket::PocketName;
use crate::reply::Hex;

/// One target, with what it loses or why it loses nothing.
#[derive(Serialize)]
pub(crate) struct TargetReview {
    txid: Txid,
    status: &'static str,
    erased: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    checkedagainst: Option<&'static str>,
    pub(crate) refusal: Option<FailedCheck>,
    pub(crate) removedbytes: Option<usize>,
    pub(crate) pockets: Vec<PocketResult>,
}

/// The first check that an entry fails.
#[derive(Clone, Serialize)]
pub(crate) struct FailedCheck {
    /// `target`, `evidence`, `pockets` or `candidate`.
    check: &'static str,
    reason: String,
}

/// A pocket that holds data, or did.
#[derive(Serialize)]
pub(crate) struct PocketResult {
    pub(crate) pocket: PocketName,
    size: usize,
    removed: bool,
    protected: bool,
    pub(crate) files: Vec<FileResult>,
}

/// One file of a pocket.
#[derive(Serialize)]
pub(crate) struct FileResult {
    size: usize,
    #[serde(rename = "type")]
    media_type: Option<String>,
    sha256: Hex<[u8; 32]>,
    kind: String,
}

impl TargetReview {
    /// Reviews the targets whose numbers are in `range`. That runs their scripts, and hashes
    /// their files.
    pub(crate) fn of(
        index: &ProposalIndex,
        proposal: &Proposal,
        range: Range<usize>,
    ) -> RpcResult<Vec<Self>> {
        let review = |target, derived| Self::new(index, proposal, target, derived);
        let targets = &proposal.targets;
        let range = range.start.min(targets.len())..range.end.min(targets.len());
        let mut reviews = BTreeMap::new();
        for (number, derived) in index.checker(proposal, range.clone())?.results() {
            reviews.insert(number, review(&targets[number], derived)?);
        }
        // An editTx that has left the chain has no entries to check.
        let unchecked =
            |number: usize| review(&targets[number], Err(Refusal::NotOpen(proposal.id)));
        range.map(|number| reviews.remove(&number).map_or_else(|| unchecked(number), Ok)).collect()
    }

    fn new(
        index: &ProposalIndex,
        proposal: &Proposal,
        target: &ProposalTarget,
        derived: Result<Draft, Refusal>,
    ) -> RpcResult<Self> {
        let stored = index.view().stored_tx(target.txid)?;
        let cut = match &stored {
            _ if target.status == Status::Ignored => Err(FailedCheck {
                check: "target",
                reason: "the transaction was not in a block before the editTx's".into(),
            }),
            // The original is gone, so the target's record says what was cut.
            Some(stored) if target.status.is_performed() => {
                let steps = index.view().redaction_steps(stored.tx())?;
                let own = steps.iter().filter(|step| step.id == Some(proposal.id));
                Ok(own.flat_map(|step| &step.cuts).map(|cut| cut.pocket).collect())
            }
            Some(_) => match derived {
                Err(Refusal::Storage(error)) => return Err(error.into()),
                derived => derived.map(|draft| draft.pockets).map_err(FailedCheck::from),
            },
            None => Err(Refusal::UnknownTarget(target.txid).into()),
        };
        let pockets = match (&stored, &cut) {
            (Some(stored), Ok(cut)) => {
                let mut summaries = stored.pockets();
                summaries.retain(|summary| cut.binary_search(&summary.pocket).is_ok());
                PocketResult::list(stored, &summaries, &[], FileResult::for_people)
            }
            _ => Vec::new(),
        };
        Ok(Self {
            txid: target.txid,
            status: target.status.name(),
            erased: target.erased,
            checkedagainst: target.checked_against.map(CheckedAgainst::name),
            removedbytes: cut.is_ok().then(|| pockets.iter().map(|pocket| pocket.size).sum()),
            refusal: cut.err(),
            pockets,
        })
    }
}

impl From<Refusal> for FailedCheck {
    fn from(refusal: Refusal) -> Self {
        let check = match refusal {
            Refusal::UnknownTarget(_) | Refusal::Genesis | Refusal::Erased(_) => "target",
            Refusal::Protected(..) => "evidence",
            Refusal::WrongCandidate { .. } => "candidate",
            _ => "pockets",
        };
        let reason = match refusal {
            // An id that does not derive is 32 bytes of anything, so it is not repeated.
            Refusal::WrongCandidate { .. } => {
                "cutting those pockets gives another candidate".into()
            }
            other => other.to_string(),
        };
        Self { check, reason }
    }
}

impl PocketResult {
    /// Describes `summaries`, which are pockets of `stored`. Both lists must ascend.
    pub(crate) fn list(
        stored: &StoredTx,
        summaries: &[PocketSummary],
        protected: &[Pocket],
        describe_file: fn(&PocketFile) -> FileResult,
    ) -> Vec<Self> {
        let pockets = Vec::from_iter(summaries.iter().map(|summary| summary.pocket));
        let describe = |(summary, files): (&PocketSummary, Vec<PocketFile>)| Self {
            pocket: PocketName(summary.pocket),
            size: summary.size,
            removed: summary.is_removed,
            protected: protected.binary_search(&summary.pocket).is_ok(),
            files: files.iter().map(describe_file).collect(),
        };
        summaries.iter().zip(stored.files(&pockets)).map(describe).collect()
    }
}

impl FileResult {
    /// This has the declared type as it stands, which can be any text.
    pub(super) fn verbatim(file: &PocketFile) -> Self {
        let media_type = file.media_type().map(|bytes| String::from_utf8_lossy(bytes).into());
        Self { media_type, ..Self::for_people(file) }
    }

    /// This leaves out a declared type that is no media type, since that is content too.
    pub(crate) fn for_people(file: &PocketFile) -> Self {
        Self {
            size: file.bytes().len(),
            media_type: declared_type(file),
            sha256: Hex(file.sha256()),
            kind: likely_kind(file.bytes()),
        }
    }
}
