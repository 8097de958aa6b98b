//! Random forks, proposals, votes, restarts and reindexes, against the naive recount of `model`.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use rand::prelude::*;
use redact_node::consensus::BlockError;
use redact_node::redaction::{Majority, Parameters, Status};
use redact_node::{Config, Node};
use redact_primitives::redaction::{Edit, EditList, Pocket, pockets, vote, witness_pockets};
use redact_primitives::{Block, BlockHash, CandidateId, Height, SealedTx, Txid, script};
use tempfile::TempDir;

use crate::model::{Model, Version};
use crate::support::{
    COINS, Kind, funded_chain, inscription, mine_as, open, payment, submit, tip_height,
};

const MOVES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Forks {
    /// No deeper than the depth, so no approval is ever lost. Any pocket may be proposed.
    Shallow,
    /// Of any depth. Only whole payloads of payments are proposed: a node that has erased more
    /// than a proposal asks for cannot derive it.
    Deep,
}

struct Game {
    forks: Forks,
    parameters: Parameters,
    rng: StdRng,
    node: Option<Arc<Node>>,
    dir: TempDir,
    /// Every block, as mined.
    blocks: HashMap<BlockHash, Block>,
    /// The last block of each run that was mined.
    ends: Vec<BlockHash>,
    active: Vec<Block>,
    /// Every payment and editTx, in any branch.
    made: Vec<Arc<SealedTx>>,
    /// How often each kind of thing happened.
    seen: BTreeMap<&'static str, usize>,
}

impl Game {
    fn new(forks: Forks, seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let parameters = Parameters::new(rng.gen_range(0..=3), rng.gen_range(1..=5), None).unwrap();
        let (dir, active) = (TempDir::new().unwrap(), funded_chain());
        let node = open(dir.path(), Majority(parameters));
        submit(&node, &active[1..]);
        Self {
            blocks: active.iter().map(|block| (block.hash(), block.clone())).collect(),
            ends: vec![active.last().unwrap().hash()],
            node: Some(node),
            made: Vec::new(),
            seen: BTreeMap::new(),
            forks,
            parameters,
            rng,
            dir,
            active,
        }
    }

    fn node(&self) -> &Node {
        self.node.as_ref().unwrap()
    }

    fn note(&mut self, event: &'static str) {
        *self.seen.entry(event).or_default() += 1;
    }

    fn play_move(&mut self) {
        match self.rng.gen_range(0..10) {
            0 => {
                self.node = None;
                let mut config = Config::new(self.dir.path());
                config.policy = Arc::new(Majority(self.parameters));
                config.reindex = self.blocks.len().is_multiple_of(2);
                self.note(if config.reindex { "reindex" } else { "restart" });
                self.node = Some(Node::open(config).unwrap());
            }
            1..=3 => {
                let branch = self.fork();
                let behind = self.active.len() - branch.len();
                let length = (behind + self.rng.gen_range(0..=2)).max(1);
                self.extend(branch, length);
            }
            _ => self.extend(self.active.clone(), 2),
        }
    }

    fn fork(&mut self) -> Vec<Block> {
        let deepest = match self.forks {
            Forks::Shallow => self.parameters.depth(),
            Forks::Deep if self.rng.gen_bool(0.3) => {
                let end = &self.blocks[self.ends.choose(&mut self.rng).unwrap()];
                let parent = |block: &&Block| self.blocks.get(&block.header.prev_blockhash);
                let mut branch: Vec<_> =
                    std::iter::successors(Some(end), parent).cloned().collect();
                branch.reverse();
                return branch;
            }
            Forks::Deep => 2 * self.parameters.depth() + self.parameters.window() + 4,
        };
        let kept = self.active.len() - self.rng.gen_range(0..=deepest) as usize;
        self.active[..kept.max(102)].to_vec()
    }

    fn extend(&mut self, mut branch: Vec<Block>, length: usize) {
        let start = branch.len();
        for _ in 0..length {
            let block = self.random_block(&branch);
            self.blocks.insert(block.hash(), block.clone());
            branch.push(block);
        }
        let end = branch.last().unwrap().hash();
        self.ends.push(end);
        if self.rng.r#gen() {
            submit(self.node(), &branch[start..]);
        } else {
            let send = |block: &Block| _ = self.node().submit_block(block.clone()).unwrap();
            branch[start..].iter().for_each(send);
        }
        if branch.len() <= self.active.len() {
            return;
        }

        // As a peer would, hand over the stale bodies that the node has deleted.
        while let Some(missing) = self.node().view().missing_bodies(end, u32::MAX / 2, 1).pop() {
            self.node().submit_block(self.blocks[&missing.hash].clone()).unwrap();
            self.note("body fetched again");
        }
        if branch[self.active.len() - 1].hash() != self.active.last().unwrap().hash() {
            self.note("reorg");
        }
        self.active = branch;
    }

    fn random_block(&mut self, branch: &[Block]) -> Block {
        let model = Model::recount(branch, self.parameters);
        // A reveal can be mined only once its commit transaction is.
        let is_mined = |txid| model.versions.contains_key(&txid);
        let unmined = self.made.iter().filter(|tx| !is_mined(tx.txid()));
        let unmined = unmined.filter(|tx| is_mined(tx.inputs[0].prevout.txid));
        let mut txs: Vec<_> = unmined.filter(|_| self.rng.gen_bool(0.5)).take(6).cloned().collect();
        for _ in 0..self.rng.gen_range(0..=2) {
            let (vout, list) = (self.made.len() as u32, self.random_list(branch, &model));
            assert!(vout < COINS);
            let data = [(); 3].map(|()| script::op_return(&self.rng.r#gen::<[u8; 20]>()));
            let new = match list {
                Some(list) => vec![payment(branch, vout, &[list.to_script()])],
                None if self.rng.r#gen() => vec![payment(branch, vout, &data)],
                // Each version of the editTx would mean something else by the whole of one with both.
                None if self.forks == Forks::Deep => {
                    inscription(branch, vout, &data[0], &[]).into()
                }
                None => inscription(branch, vout, &data[0], &data[1..]).into(),
            };
            self.made.extend_from_slice(&new);
            txs.extend(new);
        }

        // Votes come early, late and twice as well. Each id has a popularity of its own.
        let ids = model.proposals.iter().filter(|it| it.status.is_open()).map(|it| it.list.id());
        let votes = ids.filter(|id| self.rng.gen_bool(if id.0[0] < 80 { 0.3 } else { 0.85 }));
        let votes: Vec<_> = votes.map(vote::to_script).collect();
        let kind = if self.rng.r#gen() { Kind::Committed } else { Kind::Plain };
        mine_as(kind, branch, self.rng.r#gen(), &votes, &txs)
    }

    /// What a new transaction proposes, if it is an editTx.
    fn random_list(&mut self, branch: &[Block], model: &Model) -> Option<EditList> {
        match self.rng.gen_range(0..10) {
            0..=2 => None,
            3 => model.proposals.choose(&mut self.rng).map(|repeated| repeated.list.clone()),
            4..=6 => self.random_entry(branch, model, false).map(EditList::from),
            _ => {
                let mut entries = BTreeMap::new();
                for _ in 0..self.rng.gen_range(1..=5) {
                    entries
                        .extend(self.random_entry(branch, model, true).map(|it| (it.target, it)));
                }
                // This target may be on another branch, and is then ignored.
                let target = self.made.choose(&mut self.rng)?.txid();
                let stray = Edit { target, candidate: CandidateId::ZERO, pockets: Vec::new() };
                entries.entry(target).or_insert(stray);
                EditList::new(entries.into_values().collect()).ok()
            }
        }
    }

    fn random_entry(&mut self, branch: &[Block], model: &Model, witnesses: bool) -> Option<Edit> {
        let target = match model.proposals.choose(&mut self.rng).filter(|_| self.rng.gen_bool(0.4))
        {
            Some(earlier) => earlier.entries[0].target,
            None => {
                let txs = branch[101..].iter().flat_map(|block| &block.transactions);
                txs.choose(&mut self.rng).unwrap().txid()
            }
        };
        let mut listed: Vec<Pocket> = Vec::new();
        if self.forks == Forks::Shallow {
            let Version { tx, spent, .. } = &model.versions[&target];
            let scripts = pockets(tx).filter(|it| !it.data.is_empty()).map(|it| it.pocket);
            let hidden = witness_pockets(tx, spent).filter(|it| witnesses && !it.is_empty());
            let all = scripts.chain(hidden.map(|it| it.pocket()));
            listed.extend(all.filter(|_| self.rng.gen_bool(0.6)));
        }
        let honest = model.derive(target, &listed, witnesses)?.candidate_id()?;
        let candidate = if self.rng.gen_bool(0.1) { CandidateId(self.rng.r#gen()) } else { honest };
        Some(Edit { target, candidate, pockets: listed })
    }

    /// Compares `node` with the recount. Returns the transactions that are cut without approval.
    fn check(&self, node: &Node, model: &Model) -> BTreeSet<Txid> {
        let view = node.view();
        assert_eq!(view.tip().hash, self.active.last().unwrap().hash());

        let mut unbacked = BTreeSet::new();
        for (&txid, version) in &model.versions {
            let (stored, _) = view.transaction(txid).unwrap().unwrap();
            if *stored != version.tx {
                assert!(self.forks == Forks::Deep && stored.is_redacted(), "{txid}");
                assert!(!version.tx.is_redacted(), "{txid} is not the approved version");
                unbacked.insert(txid);
            }
        }
        assert_eq!(BTreeSet::from_iter(view.unbacked().unwrap()), unbacked);

        let mut listed = view.proposals().unwrap();
        for expected in &model.proposals {
            let found = listed.iter().position(|it| it.edit_txid == expected.edit_txid);
            let Some(proposal) = found.map(|at| listed.remove(at)) else {
                // Only a rejected editTx that was itself redacted is forgotten.
                assert_eq!(expected.status, Status::Rejected);
                assert!(model.versions[&expected.edit_txid].tx.is_redacted());
                continue;
            };
            let is_lone_and_applied =
                expected.entries.len() == 1 && expected.status == Status::Applied;
            assert_eq!(proposal.edit_height, Height(expected.height as u32));
            if proposal.status != Status::Unbacked || is_lone_and_applied {
                assert_eq!(proposal.status, expected.status, "{expected:?}");
            }
            // A node that came later has not seen the votes that were redacted since.
            if std::ptr::eq(node, self.node()) || expected.status != Status::Rejected {
                assert_eq!(proposal.votes as usize, expected.voters.len(), "{expected:?}");
            }
            let has_unbacked =
                expected.list.entries().iter().any(|it| unbacked.contains(&it.target));
            assert!(proposal.status != Status::Unbacked || has_unbacked);
        }
        assert!(listed.iter().all(|rest| rest.status == Status::Unbacked), "{listed:?}");
        unbacked
    }

    fn play(mut self) -> BTreeMap<&'static str, usize> {
        let mut unbacked = BTreeSet::new();
        for _ in 0..MOVES {
            self.play_move();
            let model = Model::recount(&self.active, self.parameters);
            let before = std::mem::replace(&mut unbacked, self.check(self.node(), &model));
            let is_approved = |txid| model.versions.get(txid).is_some_and(|it| it.tx.is_redacted());
            if before.iter().any(is_approved) {
                self.note("approved again");
            }
        }

        let model = Model::recount(&self.active, self.parameters);
        model.proposals.iter().for_each(|expected| self.note(expected.status.name()));
        for record in model.versions.values().filter_map(|version| version.tx.record()) {
            if record.cuts.iter().any(|cut| cut.step != record.cuts[0].step) {
                self.note("redacted twice");
            }
            if record.cuts.iter().any(|cut| cut.pocket.witness_index().is_some()) {
                self.note("witness cut");
            }
        }
        match self.node().verify_chain().unwrap() {
            Ok(height) => {
                assert_eq!((height, unbacked.len()), (tip_height(&self.active), 0));
                self.check_newcomer(&model);
            }
            Err(fault) => {
                let BlockError::RedactionNotApproved(txid) = fault.error else { panic!("{fault}") };
                assert!(unbacked.contains(&txid));
                self.note("ended unbacked");
            }
        }
        self.seen
    }

    fn check_newcomer(&mut self, model: &Model) {
        let dir = TempDir::new().unwrap();
        let file = dir.path().join("chain.dat");
        self.node().export_chain(&file).unwrap();
        let newcomer = open(&dir.path().join("node"), Majority(self.parameters));
        assert_eq!(newcomer.import_file(&file).unwrap().rejections, []);
        assert_eq!(self.check(&newcomer, model), BTreeSet::new());
        assert_eq!(newcomer.view().utxo_summary(), self.node().view().utxo_summary());
        self.note("newcomer");
    }
}

/// Plays `REDACT_GAMES` games, and checks that between them each of `events` happened.
fn play(forks: Forks, events: &[&str]) {
    let games = std::env::var("REDACT_GAMES").map_or(6, |games| games.parse().unwrap());
    let mut seen = BTreeMap::<_, usize>::new();
    for seed in 0..games {
        println!("seed {seed}");
        for (event, count) in Game::new(forks, seed).play() {
            *seen.entry(event).or_default() += count;
        }
    }
    println!("{seen:?}");
    for event in ["applied", "rejected", "void", "reorg", "restart", "reindex", "witness cut"]
        .iter()
        .chain(events)
    {
        assert!(seen.contains_key(event), "never happened: {event}");
    }
}

#[test]
fn forks_within_the_depth() {
    play(Forks::Shallow, &["redacted twice", "newcomer"]);
}

#[test]
fn forks_of_any_depth() {
    play(Forks::Deep, &["approved again", "ended unbacked", "body fetched again"]);
}
