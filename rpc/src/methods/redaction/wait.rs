//! Waiting for a proposal to reach a status.

use std::time::{Duration, Instant};

use redact_node::proposals::{Proposal, Status};

use super::ids::{self, ID};
use super::proposal_result::ProposalResult;
use super::proposals::unknown_status;
use crate::methods::prelude::*;

/// While bytes are being erased, or blocks come in a stream, the proposal is read this often.
const BUSY_INTERVAL: Duration = Duration::from_millis(20);
/// With no new block it is read this often, since its editTx can leave the mempool.
const IDLE_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) const METHODS: &[Method] = &[Method {
    name: "waitforredaction",
    category: Category::Redaction,
    summary: "Waits until a proposal has a status, or has passed it or been decided otherwise.",
    params: &[
        ID,
        Param::optional("status", Kind::String, "A status of `getredaction`, or `erased`.")
            .default("\"erased\""),
        Param::optional("timeout", Kind::Number, "In milliseconds; 0 for none.").default("0"),
    ],
    result: "What `getredaction` gives, also when the time runs out. So look at `status` and \
             `erased` to see how the wait ended.",
    differences: "",
    handler: &waitforredaction,
}];

#[derive(Clone, Copy)]
enum Goal {
    Status(Status),
    Erased,
}

impl Goal {
    fn named(name: &str) -> RpcResult<Self> {
        let status = Status::ALL.iter().copied().find(|status| status.name() == name);
        let goal = status.map(Self::Status).or((name == "erased").then_some(Self::Erased));
        goal.ok_or_else(|| unknown_status(name, "erased"))
    }

    /// Whether `proposal` has yet to reach this, and still can.
    fn is_ahead_of(self, proposal: &Proposal) -> bool {
        let now = proposal.status;
        match self {
            Self::Erased => now.is_open() || now.is_performed() && !proposal.is_erased(),
            Self::Status(wanted) if wanted == now => false,
            Self::Status(Status::Pending) => false,
            Self::Status(Status::Voting) => now == Status::Pending,
            // A reorg turns the one into the other, and a new approval turns it back.
            Self::Status(wanted) => now.is_open() || wanted.is_performed() && now.is_performed(),
        }
    }
}

fn waitforredaction(call: &Call) -> RpcResult<ProposalResult> {
    let goal = Goal::named(call.get("status")?)?;
    let millis = u64::try_from(call.get::<i64>("timeout")?)
        .map_err(|_| RpcError::misc("Negative timeout"))?;
    let timeout = if millis == 0 { Duration::MAX } else { Duration::from_millis(millis) };
    let (start, mut views) = (Instant::now(), call.node().subscribe());
    let id = ids::read_id(&call.node().proposals()?, call.arg("id")?)?;
    loop {
        let index = call.node().proposals()?;
        let proposal = ids::proposal(&index, id)?;
        let left = timeout.saturating_sub(start.elapsed());
        if !goal.is_ahead_of(&proposal) || left.is_zero() || call.abandoned.is_cancelled() {
            return Ok(ProposalResult::new(index.view(), &proposal));
        }
        drop(index);
        let is_erasing = proposal.status.is_performed() && !proposal.is_erased();
        call.wait(Some(left.min(IDLE_INTERVAL)), async {
            tokio::time::sleep(BUSY_INTERVAL).await;
            if !is_erasing {
                views.changed().await.ok();
            }
        })?;
    }
}
