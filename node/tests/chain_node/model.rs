//! A naive recount of a chain from genesis, straight from the protocol. It reads the blocks as
//! they were mined, keeps no tally, and shares no code with the node's decisions.

use std::collections::HashMap;

use redact_node::redaction::{Parameters, Status};
use redact_primitives::redaction::{
    Edit, EditList, Pocket, Residue, cut_with_witnesses, default_pockets_with_witnesses, vote,
};
use redact_primitives::{Block, Coin, ProposalId, SealedTx, Txid};

#[derive(Debug)]
pub(crate) struct ModelProposal {
    pub(crate) list: EditList,
    /// The entries that are not ignored.
    pub(crate) entries: Vec<Edit>,
    pub(crate) edit_txid: Txid,
    pub(crate) height: usize,
    pub(crate) voters: Vec<usize>,
    pub(crate) status: Status,
}

pub(crate) struct Version {
    pub(crate) tx: SealedTx,
    pub(crate) spent: Vec<Coin>,
    height: usize,
    is_committed: bool,
    history: Vec<ProposalId>,
}

#[derive(Default)]
pub(crate) struct Model {
    pub(crate) proposals: Vec<ModelProposal>,
    pub(crate) versions: HashMap<Txid, Version>,
}

impl Model {
    pub(crate) fn recount(chain: &[Block], parameters: Parameters) -> Self {
        let mut model = Self::default();
        let (k, window) = (parameters.depth() as usize, parameters.window() as usize);
        for (height, block) in chain.iter().enumerate() {
            for tx in &block.transactions {
                if let Some((_, list)) = EditList::from_transaction(tx) {
                    let mut entries = list.entries().to_vec();
                    entries.retain(|entry| {
                        model.versions.get(&entry.target).is_some_and(|it| it.height < height)
                    });
                    let ballot = vote::to_script(list.id());
                    let voted = |block: &Block| {
                        block.transactions[0].outputs.iter().any(|out| out.script_pubkey == ballot)
                    };
                    let heights = height + k + 1..=height + k + window;
                    let voters = heights.filter(|&h| chain.get(h).is_some_and(voted)).collect();
                    let stable = height + k < chain.len();
                    let status = if stable { Status::Voting } else { Status::Pending };
                    if !entries.is_empty() {
                        let edit_txid = tx.txid();
                        model.proposals.push(ModelProposal {
                            list,
                            entries,
                            edit_txid,
                            height,
                            voters,
                            status,
                        });
                    }
                }
                let parent = model.versions.get(&tx.inputs[0].prevout.txid).map(|it| &it.tx);
                let version = Version {
                    spent: crate::support::spent_by(tx, parent.into_iter()),
                    tx: SealedTx::clone(tx),
                    height,
                    is_committed: block.header.is_committed(),
                    history: Vec::new(),
                };
                model.versions.insert(tx.txid(), version);
            }
        }

        // Every vote is as long as any other, so they end in the order that they began.
        for index in 0..model.proposals.len() {
            let ModelProposal { list, entries, height, voters, .. } = &model.proposals[index];
            if height + 2 * k + window >= chain.len() {
                continue;
            }
            let (list, mut status) = (list.clone(), Status::Rejected);
            if voters.len() >= parameters.threshold() as usize {
                let applied =
                    entries.clone().iter().filter(|entry| model.approve(&list, entry)).count();
                status = if applied > 0 { Status::Applied } else { Status::Void };
            }
            model.proposals[index].status = status;
        }
        model
    }

    /// Returns whether `entry` is applied.
    fn approve(&mut self, list: &EditList, entry: &Edit) -> bool {
        let is_committed = self.versions[&entry.target].is_committed;
        let candidate = self
            .derive(entry.target, &entry.pockets, list.includes_witnesses())
            .filter(|candidate| candidate.candidate_id() == Some(entry.candidate))
            .filter(|candidate| {
                is_committed || !candidate.full_record().unwrap().needs_commitment()
            })
            .filter(|_| {
                !entry.pockets.iter().any(|&pocket| self.is_evidence(entry.target, pocket))
            });
        let version = self.versions.get_mut(&entry.target).unwrap();
        if !version.history.contains(&list.id()) {
            version.history.push(list.id());
        }
        candidate.map(|candidate| version.tx = candidate).is_some()
    }

    /// The candidate, whether or not its block may hold it. No script here checks a signature, so
    /// there is no residue.
    pub(crate) fn derive(
        &self,
        target: Txid,
        listed: &[Pocket],
        witnesses: bool,
    ) -> Option<SealedTx> {
        let Version { tx, spent, history, .. } = self.versions.get(&target)?;
        let spent = if witnesses { &spent[..] } else { &[] };
        let all = default_pockets_with_witnesses(tx, spent);
        let pockets = if listed.is_empty() { &all } else { listed };
        cut_with_witnesses(tx, spent, pockets, history, Residue::default()).ok()
    }

    fn is_evidence(&self, txid: Txid, pocket: Pocket) -> bool {
        let Version { tx, height, .. } = &self.versions[&txid];
        let Some(script) = pocket.script(tx) else { return false };
        self.proposals.iter().filter(|it| it.status != Status::Rejected).any(|it| {
            let is_edit = it.edit_txid == txid && script == it.list.to_script();
            let is_vote = tx.is_coinbase() && script == vote::to_script(it.list.id());
            is_edit || is_vote && it.voters.contains(height)
        })
    }
}
