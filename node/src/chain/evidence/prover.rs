//! Recounting the votes of a branch, for the bodies on it that came redacted.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use redact_primitives::{Block, Height, Txid};
use redact_storage::tables::Received;
use redact_storage::{Read, StorageError, Store};

use super::cache::{Evidence, Proof, RedactedBody};
use super::summary::{BlockEvidence, ClaimedHistory, FoundEntry};
use crate::chain::provenance::{first_unapproved, received_cuts};
use crate::chain::tree::{HeaderId, HeaderTree};
use crate::redaction::{Policy, Tally, Verdict};

/// Looks for the evidence of received cuts, and remembers what it finds in `evidence`.
pub(in crate::chain) struct Prover<'a> {
    pub(in crate::chain) evidence: &'a mut Evidence,
    pub(in crate::chain) policy: &'a dyn Policy,
    pub(in crate::chain) store: &'a Store,
    /// Gives the body of a block that has one.
    pub(in crate::chain) read_body: &'a dyn Fn(HeaderId) -> Result<Arc<Block>, StorageError>,
}

/// A branch that has all its bodies.
pub(in crate::chain) struct Branch<'a> {
    pub(in crate::chain) tree: &'a HeaderTree,
    pub(in crate::chain) end: HeaderId,
    /// The end of the active chain.
    pub(in crate::chain) tip: HeaderId,
    /// The blocks on it whose received cuts only the active chain is known to approve.
    pub(in crate::chain) in_doubt: BTreeSet<(Height, HeaderId)>,
}

/// A body whose redaction of `txid` its branch does not approve.
#[derive(Clone, Copy, Debug)]
pub(in crate::chain) struct Refutation {
    pub(in crate::chain) block: HeaderId,
    pub(in crate::chain) txid: Txid,
    /// Whether the active chain has found its approval void. Any other refutation says only that
    /// one branch lacks the votes.
    pub(in crate::chain) is_void: bool,
}

/// How far a branch can be connected, and what is to blame if it never can be further.
pub(in crate::chain) struct Reach {
    pub(in crate::chain) last: HeaderId,
    pub(in crate::chain) refutation: Option<Refutation>,
}

/// One try at a proof.
enum Attempt {
    Settled(Proof),
    /// These later bodies must be proven first.
    Needs(Vec<HeaderId>),
    Fails(Txid),
}

/// An entry that the votes of a branch approve.
struct ApprovedEntry {
    entry: FoundEntry,
    decision: Height,
    /// The blocks that gave evidence for it from a redacted transaction.
    rests_on: Vec<HeaderId>,
}

impl Branch<'_> {
    fn needs_proof(&self, id: HeaderId) -> bool {
        let entry = &self.tree[id];
        entry.row.body.is_some_and(|body| !body.proven)
            || self.in_doubt.contains(&(entry.height, id))
    }

    /// The blocks on it that need a proof, lowest first.
    fn unproven(&self) -> impl Iterator<Item = HeaderId> {
        let unproven = self.tree.unproven().filter(|&block| self.tree.leads_to(block, self.end));
        let mut unproven = unproven.map(|id| (self.tree[id].height, id)).peekable();
        let mut in_doubt = self.in_doubt.iter().copied().peekable();
        let lowest = move || match (unproven.peek(), in_doubt.peek()) {
            (Some(a), Some(b)) if b < a => in_doubt.next(),
            _ => unproven.next().or_else(|| in_doubt.next()),
        };
        std::iter::from_fn(lowest).map(|(_, id)| id)
    }
}

impl Prover<'_> {
    /// How far `branch` can be connected.
    pub(in crate::chain) fn reach(&mut self, branch: &Branch<'_>) -> Result<Reach, StorageError> {
        let tree = branch.tree;
        for block in branch.unproven() {
            let refutation = match self.prove(branch, block)? {
                // The votes are there, and yet connecting them has not approved the body: its
                // candidate was void.
                Ok(Proof::Holds(through))
                    if tree.info(block).awaits_approval() && tree.leads_to(through, branch.tip) =>
                {
                    let txid = self.first_unapproved(tree, block)?;
                    Some(Refutation { block, txid, is_void: true })
                }
                Ok(Proof::Holds(_)) => continue,
                Ok(Proof::Waits { .. }) => None,
                Err(refutation) => Some(refutation),
            };
            return Ok(Reach { last: tree[block].parent, refutation });
        }
        Ok(Reach { last: branch.end, refutation: None })
    }

    /// The size of the redacted body of `id`, and the height that its hints say its evidence
    /// reaches.
    pub(in crate::chain) fn describe(
        &mut self,
        id: HeaderId,
    ) -> Result<(usize, Height), StorageError> {
        let body = match self.evidence.redacted.get(&id) {
            Some(body) => *body,
            None => RedactedBody::of(&*(self.read_body)(id)?),
        };
        self.evidence.redacted.insert(id, body);
        let decision = body.last_hint.map(|hint| self.policy.parameters().schedule(hint).decision);
        Ok((body.size, decision.unwrap_or_default()))
    }

    /// The unproven bodies on the way to `end` from which the evidence that `block` hints at may
    /// have been cut. A majority can approve such a cut, and only the original shows it to be void.
    pub(in crate::chain) fn may_hide_evidence(
        &mut self,
        tree: &HeaderTree,
        block: HeaderId,
        end: HeaderId,
    ) -> Result<Vec<HeaderId>, StorageError> {
        let (body, parameters) = ((self.read_body)(block)?, self.policy.parameters());
        let mut suspects = Vec::new();
        for id in tree.unproven().filter(|&id| tree[id].height > tree[block].height) {
            let height = tree[id].height;
            let open =
                body.hints.partition_point(|&hint| parameters.schedule(hint).window_end < height);
            let is_voter =
                body.hints.get(open).is_some_and(|&it| parameters.schedule(it).in_window(height));
            if tree.leads_to(id, end)
                && (body.hints.binary_search(&height).is_ok()
                    || is_voter && self.evidence_of(id)?.is_coinbase_redacted)
            {
                suspects.push(id);
            }
        }
        Ok(suspects)
    }

    /// Proves `block` and, first, the bodies that it depends on. Those are all higher, so this
    /// ends; the stack is explicit because it may be as deep as the chain is long.
    fn prove(
        &mut self,
        branch: &Branch<'_>,
        block: HeaderId,
    ) -> Result<Result<Proof, Refutation>, StorageError> {
        let mut stack = vec![block];
        let mut outcome = Proof::Holds(branch.end);
        while let Some(&top) = stack.last() {
            let attempt = match self.known_proof(branch, top) {
                Some(proof) => Attempt::Settled(proof),
                None => self.attempt(branch, top)?,
            };
            match attempt {
                Attempt::Needs(later) => stack.extend(later),
                Attempt::Fails(txid) => {
                    return Ok(Err(Refutation { block: top, txid, is_void: false }));
                }
                Attempt::Settled(proof) => {
                    outcome = proof;
                    self.evidence.proofs.insert(top, proof);
                    stack.pop();
                    if let Proof::Waits { .. } = proof {
                        self.evidence.proofs.insert(block, proof);
                        break;
                    }
                }
            }
        }
        Ok(Ok(outcome))
    }

    fn known_proof(&self, branch: &Branch<'_>, block: HeaderId) -> Option<Proof> {
        self.evidence.proofs.get(&block).copied().filter(|proof| match *proof {
            Proof::Holds(through) => branch.tree.leads_to(through, branch.end),
            Proof::Waits { on, height } => {
                branch.tree[branch.end].height < height && branch.tree.leads_to(on, branch.end)
            }
        })
    }

    fn attempt(&mut self, branch: &Branch<'_>, block: HeaderId) -> Result<Attempt, StorageError> {
        let (tree, (_, hinted)) = (branch.tree, self.describe(block)?);
        let Some(hinted) = tree.ancestor(branch.end, hinted) else {
            return Ok(Attempt::Settled(Proof::Waits { on: block, height: hinted }));
        };
        let claims = self.claims(tree, block)?;
        let attempt = self.attempt_through(branch, block, &claims, hinted)?;
        // The hints of a body that was connected before may be those of another branch.
        let was_connected = tree[block].row.body.is_some_and(|body| body.validated);
        if matches!(attempt, Attempt::Fails(_)) && was_connected && hinted != branch.end {
            return self.attempt_through(branch, block, &claims, branch.end);
        }
        Ok(attempt)
    }

    /// Tries to meet the `claims` of `block` with the decisions of the blocks up to `last`.
    fn attempt_through(
        &mut self,
        branch: &Branch<'_>,
        block: HeaderId,
        claims: &[ClaimedHistory],
        last: HeaderId,
    ) -> Result<Attempt, StorageError> {
        let (tree, base) = (branch.tree, branch.tree[block].height);
        let later = tree.path_above(base, last);
        let approved = self.recount(claims, base, &later)?;

        let (mut decided, mut rests_on, mut unmet) = (base, Vec::new(), None);
        for claim in claims {
            let approvals = &approved[&claim.txid];
            let Some(own) = claim.find_in(approvals.iter().map(|it| &it.entry)) else {
                // Another forged body could be hiding the evidence, so those are judged first.
                (unmet, rests_on) = (Some(claim.txid), later);
                break;
            };
            decided = decided.max(approvals[own].decision);
            rests_on.extend(approvals[..=own].iter().flat_map(|it| &it.rests_on));
        }

        let mut through = tree.ancestor(last, decided).unwrap_or(last);
        let mut needs = Vec::new();
        for later in rests_on.into_iter().filter(|&id| branch.needs_proof(id)) {
            match self.known_proof(branch, later) {
                Some(Proof::Holds(id)) if tree[id].height > tree[through].height => through = id,
                Some(Proof::Holds(_)) => {}
                _ => needs.push(later),
            }
        }
        Ok(match unmet {
            _ if !needs.is_empty() => Attempt::Needs(needs),
            Some(txid) => Attempt::Fails(txid),
            None => Attempt::Settled(Proof::Holds(through)),
        })
    }

    /// Counts the votes on `claims` in `later`, the blocks after height `base`. Returns each
    /// target's distinct approvals, in order.
    fn recount(
        &mut self,
        claims: &[ClaimedHistory],
        base: Height,
        later: &[HeaderId],
    ) -> Result<HashMap<Txid, Vec<ApprovedEntry>>, StorageError> {
        let index_of = |height: Height| (height.0 - base.0 - 1) as usize;
        let mut approved: HashMap<_, Vec<ApprovedEntry>> =
            claims.iter().map(|claim| (claim.txid, Vec::new())).collect();

        for (height, &block) in (base.0 + 1..).map(Height).zip(later) {
            let schedule = self.policy.parameters().schedule(height);
            if index_of(schedule.decision) >= later.len() {
                break;
            }
            let evidence = self.evidence_of(block)?;
            let mut entries: Vec<_> =
                evidence.entries.iter().filter(|it| approved.contains_key(&it.target)).collect();
            if entries.is_empty() {
                continue;
            }
            // For each proposal, the heights that voted, and which of those blocks are redacted.
            let mut tallies: HashMap<_, (Vec<_>, Vec<_>)> =
                entries.iter().map(|entry| (entry.id, Default::default())).collect();
            for height in schedule.window_start.through(schedule.window_end) {
                let (id, voter) =
                    (later[index_of(height)], self.evidence_of(later[index_of(height)])?);
                for (proposal, (votes, redacted)) in &mut tallies {
                    if voter.votes.binary_search(proposal).is_ok() {
                        votes.push(height);
                        redacted.extend(voter.is_coinbase_redacted.then_some(id));
                    }
                }
            }
            entries.retain(|entry| {
                let tally =
                    Tally { schedule, votes: &tallies[&entry.id].0, tip: schedule.decision };
                self.policy.judge(&tally) == Verdict::Accept
            });
            for &entry in entries {
                let approvals = approved.entry(entry.target).or_default();
                if approvals.iter().all(|earlier| earlier.entry.id != entry.id) {
                    let mut rests_on = tallies[&entry.id].1.clone();
                    rests_on.extend(entry.is_in_redacted_tx.then_some(block));
                    approvals.push(ApprovedEntry { entry, decision: schedule.decision, rests_on });
                }
            }
        }
        Ok(approved)
    }

    fn evidence_of(&mut self, id: HeaderId) -> Result<Arc<BlockEvidence>, StorageError> {
        if let Some(evidence) = self.evidence.blocks.get(id) {
            return Ok(evidence);
        }
        let evidence = Arc::new(BlockEvidence::of(&*(self.read_body)(id)?));
        self.evidence.blocks.insert(id, evidence.memory(), evidence.clone());
        Ok(evidence)
    }

    /// The claims of the cuts that the body of `id` came with. The node's own need no proof.
    fn claims(
        &self,
        tree: &HeaderTree,
        id: HeaderId,
    ) -> Result<Arc<[ClaimedHistory]>, StorageError> {
        if let Some(claims) = self.evidence.claims.get(id) {
            return Ok(claims);
        }
        let block = (self.read_body)(id)?;
        let received = self.store.get::<Received>(&tree[id].hash)?;
        let received = received.unwrap_or_else(|| received_cuts(&block).collect());
        let received: HashMap<_, _> = received.iter().map(|cut| (cut.txid, cut)).collect();
        let claims = block.transactions.iter();
        Ok(claims.filter_map(|tx| ClaimedHistory::of(tx, received.get(&tx.txid())?)).collect())
    }

    /// A transaction of the connected `block` whose received cut the active chain does not apply.
    fn first_unapproved(&self, tree: &HeaderTree, block: HeaderId) -> Result<Txid, StorageError> {
        let received = self.store.get_or_default::<Received>(&tree[block].hash)?;
        Ok(first_unapproved(self.store, &received)?.unwrap_or_default())
    }
}
