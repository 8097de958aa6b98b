//! Proving a redacted body that came from elsewhere.
//!
//! Such a body comes before its votes. It may be connected once the stored bodies of a branch
//! show, for each of its redactions, exactly the approvals that the record lists. Those bodies
//! are not validated yet, only tied to their headers; if one turns out invalid or is dropped,
//! the proof falls and the chain steps back.

use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::redaction::{Edit, Pocket, default_pockets, vote};
use redact_primitives::{Block, CandidateId, Height, ProposalId, SealedTx, Txid};
use redact_storage::StorageError;

use super::tree::{HeaderId, HeaderTree};
use crate::redaction::{Policy, Tally, Verdict};

#[derive(Debug, Default)]
pub(super) struct Evidence {
    summaries: HashMap<HeaderId, Arc<EvidenceSummary>>,
    proofs: HashMap<HeaderId, Proof>,
}

/// What one body says about redactions.
#[derive(Debug)]
struct EvidenceSummary {
    edits: Vec<FoundEdit>,
    votes: Vec<ProposalId>,
    coinbase_redacted: bool,
    claims: Vec<ClaimedHistory>,
    last_hint: Option<Height>,
}

#[derive(Debug)]
struct FoundEdit {
    id: ProposalId,
    edit: Edit,
    in_redacted_tx: bool,
}

/// The approvals that a redacted transaction says it had.
#[derive(Debug)]
struct ClaimedHistory {
    txid: Txid,
    candidate: CandidateId,
    history: Vec<ProposalId>,
    last_pockets: Vec<Pocket>,
    cut_everything: bool,
}

#[derive(Clone, Copy, Debug)]
enum Proof {
    /// It holds on any branch through this block.
    Holds(HeaderId),
    /// There is no use trying on a branch shorter than this.
    Waits(Height),
}

/// One try at a proof.
enum Attempt {
    Settled(Proof),
    /// These later bodies must be proven first.
    Needs(Vec<HeaderId>),
    Fails(Txid),
}

/// A body whose redaction of `txid` its branch does not approve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Refutation {
    pub(super) block: HeaderId,
    pub(super) txid: Txid,
}

/// How far a branch can be connected, and what is to blame if it never can be further.
pub(super) struct Reach {
    pub(super) last: HeaderId,
    pub(super) refutation: Option<Refutation>,
}

impl Evidence {
    /// Summarises a body while it is at hand.
    pub(super) fn note(&mut self, id: HeaderId, block: &Block) {
        self.summaries.insert(id, Arc::new(EvidenceSummary::of(block)));
    }

    pub(super) fn forget_summary(&mut self, id: HeaderId) {
        self.summaries.remove(&id);
    }

    /// The body of `id` is gone, and any proof may have rested on it.
    pub(super) fn retract(&mut self, id: HeaderId) {
        self.forget_summary(id);
        self.proofs.clear();
    }
}

impl EvidenceSummary {
    fn of(block: &Block) -> Self {
        let found = |tx: &Arc<SealedTx>| {
            let (_, edit) = Edit::from_transaction(tx)?;
            Some(FoundEdit { id: edit.id(), edit, in_redacted_tx: tx.is_redacted() })
        };
        Self {
            edits: block.transactions.iter().filter_map(found).collect(),
            votes: vote::cast_by(&block.transactions[0]),
            coinbase_redacted: block.transactions[0].is_redacted(),
            claims: block.transactions.iter().filter_map(|tx| ClaimedHistory::of(tx)).collect(),
            last_hint: block.hints.last().copied(),
        }
    }
}

impl ClaimedHistory {
    fn of(tx: &SealedTx) -> Option<Self> {
        let record = tx.record()?;
        Some(Self {
            txid: tx.txid(),
            candidate: tx.candidate_id()?,
            history: record.history.clone(),
            last_pockets: record.pockets_of_step(record.history.len()),
            cut_everything: default_pockets(tx).is_empty(),
        })
    }

    /// Whether `approved`, the target's distinct approvals in order, lead to this version.
    fn is_met_by(&self, approved: &[&FoundEdit]) -> bool {
        let Some(FoundEdit { edit, .. }) = approved.get(self.history.len()) else { return false };
        let pockets_fit = match &edit.pockets[..] {
            [] => self.cut_everything,
            listed => listed == self.last_pockets,
        };
        let history_fits = approved.iter().zip(&self.history).all(|(a, id)| a.id == *id);
        history_fits && edit.candidate == self.candidate && pockets_fit
    }
}

/// Gives the body of a block that has one.
pub(super) type ReadBody<'a> = &'a dyn Fn(HeaderId) -> Result<Arc<Block>, StorageError>;

/// Looks for the evidence of unproven bodies, and remembers what it finds in `evidence`.
pub(super) struct Prover<'a> {
    pub(super) evidence: &'a mut Evidence,
    pub(super) policy: &'a dyn Policy,
    pub(super) read_body: ReadBody<'a>,
}

impl Prover<'_> {
    /// How far the complete branch that ends at `end` can be connected.
    pub(super) fn reach(
        &mut self,
        tree: &HeaderTree,
        end: HeaderId,
    ) -> Result<Reach, StorageError> {
        if tree.unproven().next().is_none() {
            *self.evidence = Evidence::default();
        }
        for block in tree.unproven().filter(|&block| tree.leads_to(block, end)) {
            let last = tree[block].parent;
            match self.prove(tree, block, end)? {
                Ok(Proof::Holds(_)) => {}
                Ok(Proof::Waits(_)) => return Ok(Reach { last, refutation: None }),
                Err(refutation) => return Ok(Reach { last, refutation: Some(refutation) }),
            }
        }
        Ok(Reach { last: end, refutation: None })
    }

    /// The height that `block`'s own hints say its evidence reaches.
    pub(super) fn hinted_decision(
        &mut self,
        block: HeaderId,
    ) -> Result<Option<Height>, StorageError> {
        let parameters = self.policy.parameters();
        Ok(self.summary(block)?.last_hint.map(|hint| parameters.schedule(hint).decision))
    }

    /// Proves `block` and, first, the bodies that it depends on. Those are all higher, so this
    /// ends; the stack is explicit because it may be as deep as the chain is long.
    fn prove(
        &mut self,
        tree: &HeaderTree,
        block: HeaderId,
        end: HeaderId,
    ) -> Result<Result<Proof, Refutation>, StorageError> {
        let mut stack = vec![block];
        let mut outcome = Proof::Holds(end);
        while let Some(&top) = stack.last() {
            let attempt = match self.known_proof(tree, top, end) {
                Some(proof) => Attempt::Settled(proof),
                None => self.attempt(tree, top, end)?,
            };
            match attempt {
                Attempt::Needs(later) => stack.extend(later),
                Attempt::Fails(txid) => return Ok(Err(Refutation { block: top, txid })),
                Attempt::Settled(proof) => {
                    outcome = proof;
                    self.evidence.proofs.insert(top, proof);
                    stack.pop();
                    if let Proof::Waits(_) = proof {
                        self.evidence.proofs.insert(block, proof);
                        break;
                    }
                }
            }
        }
        Ok(Ok(outcome))
    }

    fn known_proof(&self, tree: &HeaderTree, block: HeaderId, end: HeaderId) -> Option<Proof> {
        self.evidence.proofs.get(&block).copied().filter(|proof| match *proof {
            Proof::Holds(through) => tree.leads_to(through, end),
            Proof::Waits(height) => tree[end].height < height,
        })
    }

    fn attempt(
        &mut self,
        tree: &HeaderTree,
        block: HeaderId,
        end: HeaderId,
    ) -> Result<Attempt, StorageError> {
        let own = self.summary(block)?;
        let height = self.hinted_decision(block)?.unwrap_or_default();
        let Some(mut through) = tree.ancestor(end, height) else {
            return Ok(Attempt::Settled(Proof::Waits(height)));
        };
        let ids = tree.path_above(tree[block].height, through);
        let summaries = ids.iter().map(|&id| self.summary(id)).collect::<Result<Vec<_>, _>>()?;

        let (approved, mut relied_on) = self.recount(&own.claims, tree[block].height, &summaries);
        let unmet = own.claims.iter().find(|claim| !claim.is_met_by(&approved[&claim.txid]));
        if unmet.is_some() {
            // Another forged body could be hiding the evidence: blame this one only after those.
            relied_on = (0..ids.len()).collect();
        }

        let mut needs = Vec::new();
        for later in relied_on.into_iter().map(|index| ids[index]) {
            match self.known_proof(tree, later, end) {
                _ if tree[later].row.body.is_some_and(|body| body.proven) => {}
                Some(Proof::Holds(id)) if tree[id].height > tree[through].height => through = id,
                Some(Proof::Holds(_)) => {}
                _ => needs.push(later),
            }
        }
        Ok(match unmet {
            _ if !needs.is_empty() => Attempt::Needs(needs),
            Some(claim) => Attempt::Fails(claim.txid),
            None => Attempt::Settled(Proof::Holds(through)),
        })
    }

    /// Counts the votes on `claims` in `later`, the bodies after height `base`. Returns each
    /// target's distinct approvals, and which of `later` gave evidence from a redacted
    /// transaction.
    fn recount<'a>(
        &self,
        claims: &[ClaimedHistory],
        base: Height,
        later: &'a [Arc<EvidenceSummary>],
    ) -> (HashMap<Txid, Vec<&'a FoundEdit>>, Vec<usize>) {
        let policy = self.policy;
        let index_of = |height: Height| (height.0 - base.0 - 1) as usize;
        let mut approved: HashMap<_, Vec<&FoundEdit>> =
            claims.iter().map(|claim| (claim.txid, Vec::new())).collect();
        let mut relied_on = Vec::new();

        for (index, summary) in later.iter().enumerate() {
            let schedule = policy.parameters().schedule(base + (index as u32 + 1));
            if index_of(schedule.decision) >= later.len() {
                break;
            }
            for found in &summary.edits {
                let Some(approvals) = approved.get_mut(&found.edit.target) else { continue };
                if approvals.iter().any(|earlier| earlier.id == found.id) {
                    continue;
                }
                let window = schedule.window_start.through(schedule.window_end);
                let voted = |&h: &Height| later[index_of(h)].votes.binary_search(&found.id).is_ok();
                let votes: Vec<_> = window.filter(voted).collect();
                let tally = Tally { schedule, votes: &votes, tip: schedule.decision };
                if policy.judge(&tally) == Verdict::Accept {
                    approvals.push(found);
                    let voters = votes.iter().map(|&height| index_of(height));
                    relied_on.extend(voters.filter(|&voter| later[voter].coinbase_redacted));
                    relied_on.extend(found.in_redacted_tx.then_some(index));
                }
            }
        }
        (approved, relied_on)
    }

    fn summary(&mut self, id: HeaderId) -> Result<Arc<EvidenceSummary>, StorageError> {
        if !self.evidence.summaries.contains_key(&id) {
            let block = (self.read_body)(id)?;
            self.evidence.note(id, &block);
        }
        Ok(self.evidence.summaries[&id].clone())
    }
}
