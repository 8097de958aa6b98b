//! Our verdict on each input is Bitcoin Core's.
//!
//! `REDACT_CASES` sets how many inputs are judged, and `REDACT_SEED` the first seed.

use std::collections::BTreeMap;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use redact_primitives::Encode;
use redact_script::{Flags, ScriptError, TxVerifier, sighash};

use crate::generator::{Kind, Spend, Style};
use crate::{mutation, oracle};

const QUICK_CASES: u64 = 10_000;

#[test]
fn verdicts_agree_with_core() {
    let setting = |name, default| std::env::var(name).map_or(default, |n| n.parse().unwrap());
    let (cases, mut seed) = (setting("REDACT_CASES", QUICK_CASES), setting("REDACT_SEED", 0));
    let mut tally = Tally::default();
    while tally.cases < cases {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut spend = Spend::generate(rng, Style::Wild);
        compare(&spend, flags(rng, &spend), seed, &mut tally);
        mutation::mutate(rng, &mut spend);
        compare(&spend, flags(rng, &spend), seed, &mut tally);
        seed += 1;
    }
    tally.report();
}

/// Mostly the chain's; else a part of them. `SIGHASH_TXID` stays on, to show that it changes
/// nothing else, unless some witness item may be such a signature.
fn flags(rng: &mut StdRng, spend: &Spend) -> Flags {
    let mut flags = Flags::CONSENSUS;
    if rng.gen_ratio(1, 4) {
        flags &= Flags::from_bits_truncate(rng.r#gen());
        flags.set(Flags::P2SH, flags.intersects(Flags::P2SH | Flags::WITNESS));
    }
    let mut items = spend.tx.inputs.iter().flat_map(|input| input.witness.iter());
    if items.any(|item| item.last() == Some(&sighash::TXID)) {
        flags.remove(Flags::SIGHASH_TXID);
    }
    flags
}

fn compare(spend: &Spend, flags: Flags, seed: u64, tally: &mut Tally) {
    let (tx, bytes) = (spend.sealed(), spend.tx.to_bytes());
    let verifier = TxVerifier::new(&tx, &spend.spent);
    for (index, core) in oracle::verdicts(&bytes, &spend.spent, flags).into_iter().enumerate() {
        let (ours, kind) = (verifier.verify_input(index, flags), spend.kinds[index]);
        assert_eq!(ours.is_ok(), core, "seed {seed}, input {index}, {kind:?}, {flags:?}: {ours:?}");
        tally.count(kind, ours);
    }
}

#[derive(Default)]
struct Tally {
    cases: u64,
    /// Invalid, then valid.
    kinds: BTreeMap<Kind, [u64; 2]>,
    errors: BTreeMap<&'static str, u64>,
}

impl Tally {
    fn count(&mut self, kind: Kind, verdict: Result<(), ScriptError>) {
        self.cases += 1;
        self.kinds.entry(kind).or_default()[usize::from(verdict.is_ok())] += 1;
        if let Err(error) = verdict {
            *self.errors.entry(error.name()).or_default() += 1;
        }
    }

    /// A generator that made only failures, or only successes, would show nothing.
    fn report(&self) {
        let valid: u64 = self.kinds.values().map(|[_, valid]| valid).sum();
        println!("{} cases agree with Core, {valid} of them valid", self.cases);
        println!("{} distinct errors: {:?}", self.errors.len(), self.errors);
        for kind in Kind::ALL {
            let [invalid, valid] = self.kinds[&kind];
            println!("{kind:?}: {valid} valid, {invalid} invalid");
            assert!(valid.min(invalid) * 10 > valid + invalid, "{kind:?} is one-sided");
        }
    }
}
