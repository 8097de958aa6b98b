//! `kill -9` and power cuts at random moments, over every kind of redaction.
//!
//! `REDACT_KILLS` and `REDACT_POWER_CUTS` say how many there are at least, and `REDACT_SEED` which.

#[cfg(target_os = "linux")]
mod power;
mod round;

use std::collections::BTreeMap;
use std::process::Stdio;
use std::time::{Duration, Instant};
use std::{env, thread};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use redact_harness::ClientError;

use self::round::{COINS_PER_ROUND, KINDS, Phase, Promises, Round};
use crate::support::*;

/// A new node takes over after this many rounds, since `verifychain` reads the whole chain.
const ROUNDS_PER_NODE: usize = 12;
/// Each round has a crash while mining, one in the reorg, and one in the next of these.
const LAST_PHASES: [Phase; 3] = [Phase::Decision, Phase::Erased, Phase::Erasure];

/// What a crash does to the files of the killed node.
type Aftermath = Box<dyn FnMut(&mut StdRng)>;

struct Crasher {
    random: StdRng,
    aftermath: Aftermath,
    /// How long each phase last took when it was left alone.
    durations: BTreeMap<Phase, Duration>,
    start_up: Duration,
    /// How many crashes there have been at each kind of moment.
    counts: BTreeMap<String, u64>,
}

impl Crasher {
    /// Plays `round` to its end, with a crash in each of the `fatal` phases.
    fn play(
        &mut self,
        node: &mut TestNode,
        round: &Round,
        promises: &mut Promises,
        fatal: &[Phase],
    ) {
        promises.begin_round();
        for phase in [Phase::Mining, Phase::Reorg, Phase::Decision, Phase::Erasure, Phase::Erased] {
            if fatal.contains(&phase) {
                self.crash_during(phase, node, round, promises);
                round.assert_still_erased(node, promises);
                self.restart(node);
                promises.assert_kept(node);
                round.assert_whole_or_absent(node);
            }
            let start = Instant::now();
            round.run(phase, &node.client(), promises).unwrap();
            // After a crash, a phase may find its work done.
            if fatal.is_empty() {
                self.durations.insert(phase, start.elapsed());
            }
        }
        round.assert_gone(node);
        assert_eq!(node.call("verifychain", json!([])), true);
    }

    fn crash_during(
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
        self.crashed(format!(
            "{phase:?}, {}",
            if outcome.is_ok() { "after it" } else { "during it" }
        ));
    }

    /// One start in three is cut short too, and one in four of those is a reindex.
    fn restart(&mut self, node: &mut TestNode) {
        if self.random.gen_ratio(1, 3) {
            let (flags, length) = match self.random.gen_ratio(1, 4) {
                true => (&["-reindex"][..], 4 * self.start_up),
                false => (&[][..], self.start_up),
            };
            let mut command = node.command("redactd");
            let mut child = command.args(RULES).args(flags).stdout(Stdio::null()).spawn().unwrap();
            thread::sleep(length.mul_f64(self.random.r#gen()));
            child.kill().unwrap();
            assert_eq!(child.wait().unwrap().code(), None, "the node ended by itself");
            self.crashed(format!("a start with {flags:?}"));
        }
        let start = Instant::now();
        node.restart_with(&RULES);
        // A start that finishes a reindex takes much longer than the usual one.
        self.start_up = start.elapsed().min(2 * self.start_up);
    }

    fn crashed(&mut self, moment: String) {
        (self.aftermath)(&mut self.random);
        *self.counts.entry(moment).or_default() += 1;
    }

    fn total(&self) -> u64 {
        self.counts.values().sum()
    }
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Crashes nodes at least `count` times. `prepare` gets each new node before its first start.
fn crash_nodes(count: u64, prepare: impl Fn(&mut TestNode) -> Aftermath) {
    let mut crasher = Crasher {
        random: StdRng::seed_from_u64(setting("REDACT_SEED", 0)),
        aftermath: Box::new(|_| ()),
        durations: BTreeMap::new(),
        start_up: Duration::from_secs(1),
        counts: BTreeMap::new(),
    };
    let mut played = 0;
    while crasher.total() < count {
        let mut chain = Chain::with_coins(COINS_PER_ROUND * (ROUNDS_PER_NODE as u32 + 1));
        let (mut node, mut promises) = (TestNode::stopped(), Promises::default());
        crasher.aftermath = prepare(&mut node);
        node.import(&chain.file(), &RULES);
        // The first round only times the phases.
        let round = Round::begin(&node, &mut chain, KINDS[0], &mut crasher.random);
        crasher.play(&mut node, &round, &mut promises, &[]);

        for _ in 0..ROUNDS_PER_NODE {
            if crasher.total() >= count {
                break;
            }
            chain.commits = crasher.random.r#gen();
            let round = Round::begin(&node, &mut chain, KINDS[played % 4], &mut crasher.random);
            let fatal = [Phase::Mining, Phase::Reorg, LAST_PHASES[played % 3]];
            crasher.play(&mut node, &round, &mut promises, &fatal);
            assert_eq!(node.tip(), chain.hash(chain.height()));
            played += 1;
        }
        node.assert_reproducible(&chain);
        println!("{} crashes in {played} rounds: {:?}", crasher.total(), crasher.counts);
    }
}

#[test]
fn kills_lose_nothing_that_was_acknowledged_and_every_erasure_is_finished() {
    crash_nodes(setting("REDACT_KILLS", 12), |_| Box::new(|_| ()));
}

#[test]
#[cfg(target_os = "linux")]
fn power_cuts_lose_nothing_that_was_acknowledged_and_bring_no_erased_file_back() {
    crash_nodes(setting("REDACT_POWER_CUTS", 12), |node| {
        let mut disk = power::VolatileDisk::under(node);
        Box::new(move |random| disk.cut_power(random.r#gen()))
    });
}
