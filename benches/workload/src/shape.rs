//! Who pays whom. Every coin has a new key, but for those of the runs that mint tokens.

use std::collections::VecDeque;
use std::iter::repeat_n;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rand::prelude::*;
use rayon::prelude::*;
use redact_primitives::{
    Amount, Coin, Height, MAX_BLOCK_WEIGHT, OutPoint, SealedTx, Transaction, TxIn, TxOut, script,
};
use redact_script::sighash::SighashCache;

use crate::chain::{data_output, open_spend};
use crate::floor::Check;
use crate::lock::{Kind, Lock};

const COINS_PER_FUNDING: usize = 20_000;
const FUNDING_SATS: i64 = 50 * Amount::ONE_BTC.to_sat();
/// A transaction's fee is its inputs' value over this, so that no coin ever runs out.
const FEE_DIVISOR: i64 = 1000;
/// What a block of inscriptions leaves for its coinbase, and what each weighs beside its file.
const COINBASE_WEIGHT: usize = 2000;
const INSCRIPTION_WEIGHT: usize = 545;

/// Block 866342's inputs, by kind. Its inscriptions have 81 kB in all.
const MAINNET_KINDS: [(Kind, u32); 6] = [
    (Kind::P2wpkh, 4374),
    (Kind::TaprootKey, 2223),
    (Kind::P2pkh, 905),
    (Kind::NestedP2wpkh, 223),
    (Kind::Inscription(520), 150),
    (Kind::Multisig, 97),
];
/// Its transactions, as (how many runs, inputs of the first, transactions in the run). Half of
/// its inputs spend an output of the same block. There are fewer long runs than it has, to keep
/// a random block under the weight limit.
const MAINNET_RUNS: [(usize, usize, usize); 9] = [
    (150, 1, 25),
    (450, 1, 1),
    (99, 2, 1),
    (81, 4, 1),
    (22, 19, 1),
    (6, 100, 1),
    (2, 120, 1),
    (1, 500, 1),
    (1, 1009, 1),
];

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Shape {
    /// One input each, a third each P2PKH, P2WPKH and taproot, with 40 bytes of data
    Payments,
    /// Like Bitcoin's block 866342
    Mainnet,
    /// Each reveals an inscription and pays to the next. Their files are as large as fill a block
    Inscriptions,
}

pub(crate) struct Payment {
    pub(crate) tx: Arc<SealedTx>,
    pub(crate) spent: Vec<Coin>,
    pub(crate) checks: Vec<Check>,
}

/// An output, of which only the seed of its lock is kept.
#[derive(Clone, Copy)]
struct Share {
    kind: Kind,
    seed: u64,
    sats: i64,
}

impl Share {
    fn lock(self) -> Lock {
        Lock::new(self.kind, self.seed)
    }

    fn output(self, lock: &Lock) -> TxOut {
        TxOut { value: Amount::from_sat(self.sats), script_pubkey: lock.script_pubkey.clone() }
    }
}

type Owned = (OutPoint, Share);

/// Transactions of which each spends the one before it.
struct Run {
    inputs: Vec<Owned>,
    length: usize,
    seed: u64,
}

pub(crate) struct Economy {
    shape: Shape,
    runs: Vec<(usize, usize, usize)>,
    rng: StdRng,
    /// The kinds of output, each with its weight in a draw.
    kinds: Vec<(Kind, u32)>,
    /// The oldest are spent first.
    coins: VecDeque<Owned>,
}

impl Economy {
    pub(crate) fn new(shape: Shape, transactions: usize) -> Self {
        let alone = vec![(transactions, 1, 1)];
        let (kinds, runs) = match shape {
            Shape::Payments => {
                (vec![(Kind::P2pkh, 1), (Kind::P2wpkh, 1), (Kind::TaprootKey, 1)], alone)
            }
            Shape::Mainnet => (MAINNET_KINDS.to_vec(), MAINNET_RUNS.to_vec()),
            Shape::Inscriptions => {
                let each = (MAX_BLOCK_WEIGHT - COINBASE_WEIGHT) / transactions.max(1);
                let pushes = each.saturating_sub(INSCRIPTION_WEIGHT);
                let file = pushes * script::MAX_ITEM_SIZE / (script::MAX_ITEM_SIZE + 3);
                (vec![(Kind::Inscription(file), 1)], alone)
            }
        };
        Self { shape, runs, rng: StdRng::seed_from_u64(0), kinds, coins: VecDeque::new() }
    }

    /// Splits the first of `coinbases` into `count` coins. Each transaction fills a block.
    pub(crate) fn fund(&mut self, count: usize, coinbases: Vec<OutPoint>) -> Vec<Arc<SealedTx>> {
        let sats = FUNDING_SATS / COINS_PER_FUNDING as i64;
        let all: Vec<_> = (0..count).map(|_| draw(&self.kinds, &mut self.rng, sats)).collect();
        let mut funding = Vec::new();
        for (shares, coinbase) in all.chunks(COINS_PER_FUNDING).zip(coinbases) {
            let outputs = shares.par_iter().map(|share| share.output(&share.lock()));
            let tx = open_spend(coinbase, outputs.collect());
            self.coins.extend(owned(&tx, shares));
            funding.push(tx);
        }
        self.coins.make_contiguous().shuffle(&mut self.rng);
        funding
    }

    pub(crate) fn next_block(&mut self) -> Result<Vec<Payment>> {
        let mut runs = Vec::new();
        for (inputs, length) in
            self.runs.iter().flat_map(|&(n, i, length)| repeat_n((i, length), n))
        {
            ensure!(self.coins.len() >= inputs, "there are too few coins for so many payments");
            let inputs = self.coins.drain(..inputs).collect();
            runs.push(Run { inputs, length, seed: self.rng.r#gen() });
        }
        runs.shuffle(&mut self.rng);
        let signed: Vec<_> =
            runs.into_par_iter().map(|run| self.sign_run(run)).collect::<Result<_>>()?;
        let (payments, coins): (Vec<_>, Vec<_>) = signed.into_iter().unzip();
        self.coins.extend(coins.into_iter().flatten());
        Ok(payments.into_iter().flatten().collect())
    }

    /// Returns the run's transactions, and the coins that they leave.
    fn sign_run(
        &self,
        Run { mut inputs, length, seed }: Run,
    ) -> Result<(Vec<Payment>, Vec<Owned>)> {
        let (mut rng, mut payments) = (StdRng::seed_from_u64(seed), Vec::new());
        // The long runs mint tokens: they keep one key, and hold the block's data.
        let (payees, data_len) = match self.shape {
            Shape::Payments => (1, Some(40)),
            Shape::Mainnet if length > 1 => (1, Some(8)),
            Shape::Mainnet => (3, None),
            Shape::Inscriptions => (1, None),
        };
        for _ in 0..length {
            let total: i64 = inputs.iter().map(|(_, share)| share.sats).sum();
            let sats = (total - total / FEE_DIVISOR) / payees;
            let share = |_| match length {
                1 => draw(&self.kinds, &mut rng, sats),
                _ => Share { sats, ..inputs[0].1 },
            };
            let shares: Vec<_> = (0..payees).map(share).collect();
            let data = data_len.map(|len| (0..len).map(|_| rng.r#gen()).collect::<Vec<u8>>());
            let mut outputs: Vec<_> =
                shares.iter().map(|share| share.output(&share.lock())).collect();
            outputs.extend(data.map(|data| data_output(script::op_return(&data))));

            let payment = sign(&inputs, outputs)?;
            inputs = owned(&payment.tx, &shares).collect();
            payments.push(payment);
        }
        Ok((payments, inputs))
    }
}

fn draw(kinds: &[(Kind, u32)], rng: &mut StdRng, sats: i64) -> Share {
    let kind = kinds.choose_weighted(rng, |kind| kind.1).expect("there are kinds").0;
    Share { kind, seed: rng.r#gen(), sats }
}

fn sign(coins: &[Owned], outputs: Vec<TxOut>) -> Result<Payment> {
    let input =
        |&(prevout, _): &Owned| TxIn { prevout, sequence: TxIn::SEQUENCE_FINAL, ..TxIn::default() };
    let coin = |((_, share), lock): (&Owned, &Lock)| Coin {
        output: share.output(lock),
        height: Height::GENESIS,
        is_coinbase: false,
    };
    let locks: Vec<_> = coins.iter().map(|(_, share)| share.lock()).collect();
    let mut inputs: Vec<_> = coins.iter().map(input).collect();
    let unsigned = Transaction { version: 2, inputs: inputs.clone(), outputs, lock_time: 0 };
    let spent: Vec<_> = coins.iter().zip(&locks).map(coin).collect();

    let (sighashes, mut checks) = (SighashCache::new(&unsigned, &spent), Vec::new());
    for (index, (lock, input)) in locks.iter().zip(&mut inputs).enumerate() {
        checks.extend(lock.unlock(&sighashes, (index, spent[index].output.value), input)?);
    }
    Ok(Payment { tx: Arc::new(SealedTx::new(Transaction { inputs, ..unsigned })), spent, checks })
}

/// The first outputs of `tx`, which pay `shares`.
fn owned(tx: &SealedTx, shares: &[Share]) -> impl Iterator<Item = Owned> {
    let txid = tx.txid();
    (0..).zip(shares).map(move |(vout, &share)| (OutPoint { txid, vout }, share))
}
