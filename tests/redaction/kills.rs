//! `kill -9` at random moments. `REDACT_KILLS` says how many, and `REDACT_SEED` which.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Stdio;
use std::time::{Duration, Instant};
use std::{env, thread};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use redact_harness::{Client, ClientError, PATIENCE};

use crate::support::*;

/// A new node takes over after this many, since `verifychain` reads the whole chain.
const KILLS_PER_NODE: u64 = 20;
/// How many blocks the node mines itself in a round, and then loses in a reorg.
const OWN_BLOCKS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Mining,
    Reorg,
    Decision,
    Erasure,
}

const PHASES: [Phase; 4] = [Phase::Mining, Phase::Reorg, Phase::Decision, Phase::Erasure];

/// What the node has answered for.
#[derive(Default)]
struct Promises {
    blocks: Vec<String>,
    height: u64,
    addresses: BTreeSet<String>,
}

/// One redaction, whose payload is also in a stale block. Any phase can be run again.
struct Round {
    payload: Payload,
    proposal: Proposal,
    edit_height: usize,
    /// From after the editTx to the decision.
    blocks: Vec<Block>,
}

impl Round {
    /// Takes `node` as far as the editTx.
    fn begin(node: &TestNode, chain: &mut Chain, size: usize) -> Self {
        let payload = Payload::sized(&chain.height().to_string(), size);
        let target = chain.pay(&[payload.script()]);
        let mut stale = chain.fork(chain.height());
        stale.mine(std::slice::from_ref(&target));
        node.follow(&stale);
        let proposal = Proposal::new(&target, &[FIRST]);
        chain.mine(&[target]);
        chain.propose(&[&proposal]);
        node.follow(chain);
        assert!(!node.files_containing(payload.mark()).is_empty());

        let edit_height = chain.height();
        chain.decide(THRESHOLD, &[&proposal]);
        Self { payload, proposal, edit_height, blocks: chain.blocks[edit_height + 1..].to_vec() }
    }

    fn run(&self, phase: Phase, node: &Client, promises: &mut Promises) -> Result<(), ClientError> {
        let (decision, before) = self.blocks.split_last().unwrap();
        match phase {
            Phase::Mining => promises.mine_to(node, (self.edit_height + OWN_BLOCKS) as u64),
            Phase::Reorg => before.iter().try_for_each(|block| promises.submit(node, block)),
            Phase::Decision => promises.submit(node, decision),
            Phase::Erasure => {
                let start = Instant::now();
                while node.call("getredaction", json!([self.proposal.id()]))?["erased"] != true {
                    assert!(start.elapsed() < PATIENCE, "the erasure does not finish");
                    thread::sleep(Duration::from_millis(2));
                }
                Ok(())
            }
        }
    }
}

impl Promises {
    fn mine_to(&mut self, node: &Client, height: u64) -> Result<(), ClientError> {
        while self.note_height(node)? < height {
            let address = text(&node.call("getnewaddress", json!([]))?);
            assert!(self.addresses.insert(address.clone()), "{address} is handed out twice");
            self.blocks.push(text(&node.call("generatetoaddress", json!([1, address]))?[0]));
        }
        Ok(())
    }

    fn submit(&mut self, node: &Client, block: &Block) -> Result<(), ClientError> {
        let answer = node.call("submitblock", json!([to_hex(block)]))?;
        assert!(matches!(answer.as_str(), None | Some("inconclusive" | "duplicate")), "{answer}");
        self.blocks.push(block.hash().to_string());
        self.note_height(node).map(drop)
    }

    fn note_height(&mut self, node: &Client) -> Result<u64, ClientError> {
        self.height = node.call("getblockcount", json!([]))?.as_u64().unwrap();
        Ok(self.height)
    }

    fn assert_kept(&self, node: &TestNode) {
        assert_eq!(node.call("verifychain", json!([])), true);
        assert!(node.height() >= self.height);
        for hash in &self.blocks {
            node.call("getblock", json!([hash, 0]));
        }
        for address in &self.addresses {
            assert_eq!(node.call("getaddressinfo", json!([address]))["ismine"], true);
        }
    }
}

struct Killer {
    random: StdRng,
    /// How long each phase last took, and a start.
    durations: BTreeMap<Phase, Duration>,
    start_up: Duration,
    /// By phase, the kills, and those of them that cut it short.
    counts: BTreeMap<Phase, (u32, u32)>,
}

impl Killer {
    fn play(
        &mut self,
        node: &mut TestNode,
        round: &Round,
        promises: &mut Promises,
        fatal: Option<Phase>,
    ) {
        for phase in PHASES {
            let is_fatal = fatal == Some(phase);
            if is_fatal {
                self.kill_during(phase, node, round, promises);
                self.restart(node);
                promises.assert_kept(node);
            }
            let start = Instant::now();
            round.run(phase, &node.client(), promises).unwrap();
            // After a kill, a phase may find its work done.
            if !is_fatal && (phase, fatal) != (Phase::Erasure, Some(Phase::Decision)) {
                self.durations.insert(phase, start.elapsed());
            }
        }
        round.payload.assert_gone(node);
    }

    fn kill_during(
        &mut self,
        phase: Phase,
        node: &mut TestNode,
        round: &Round,
        promises: &mut Promises,
    ) {
        let (client, delay) = (node.client(), self.durations[&phase].mul_f64(self.random.r#gen()));
        let outcome = thread::scope(|scope| {
            let user = scope.spawn(|| round.run(phase, &client, promises));
            thread::sleep(delay);
            node.kill();
            user.join().unwrap()
        });
        assert!(!matches!(outcome, Err(ClientError::Rpc(_))), "{outcome:?}");
        let counts = self.counts.entry(phase).or_default();
        *counts = (counts.0 + 1, counts.1 + u32::from(outcome.is_err()));
    }

    /// One time in three, the recovery is killed too.
    fn restart(&mut self, node: &mut TestNode) {
        if self.random.gen_ratio(1, 3) {
            let mut child = node.command("redactd").stdout(Stdio::null()).spawn().unwrap();
            thread::sleep(self.start_up.mul_f64(self.random.r#gen()));
            child.kill().unwrap();
            assert_eq!(child.wait().unwrap().code(), None, "the node ended by itself");
        }
        let start = Instant::now();
        node.restart_with(&RULES);
        self.start_up = start.elapsed();
    }
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().unwrap())
}

#[test]
fn every_restart_keeps_what_was_acknowledged_and_finishes_the_erasure() {
    let (kills, seed) = (setting("REDACT_KILLS", 8), setting("REDACT_SEED", 0));
    let mut killer = Killer {
        random: StdRng::seed_from_u64(seed),
        durations: BTreeMap::new(),
        start_up: Duration::ZERO,
        counts: BTreeMap::new(),
    };
    for first in (0..kills).step_by(KILLS_PER_NODE as usize) {
        let mut chain = Chain::with_coins(64);
        let (mut node, mut promises) = (node_on(&chain), Promises::default());
        let fatal = (first..kills.min(first + KILLS_PER_NODE)).map(|n| PHASES[n as usize % 4]);
        // The first round only times the phases.
        for fatal in [None].into_iter().chain(fatal.map(Some)) {
            let round = Round::begin(&node, &mut chain, killer.random.gen_range(32..200_000));
            killer.play(&mut node, &round, &mut promises, fatal);
            assert_eq!(node.tip(), chain.hash(chain.height()));
        }
        node.assert_reproducible(&chain);
    }
    for (phase, (kills, cut_short)) in killer.counts {
        println!("{phase:?}: {kills} kills, {cut_short} of them before it had ended");
    }
}
