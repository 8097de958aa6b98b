//! Makes signed transactions from a seed.

mod dead_code;
mod keys;
mod lock;
mod noise;
mod program;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_0, OP_1, OP_RETURN};
use redact_primitives::taproot::leaf_hash;
use redact_primitives::{
    Amount, Coin, Height, OutPoint, SealedTx, Transaction, TxIn, TxOut, Txid, script,
};
use redact_script::sighash::SighashCache;

pub(crate) use self::keys::Key;
pub(crate) use self::lock::Kind;
use self::lock::Lock;

/// What sort of transaction to make.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// Valid or not: odd encodings, random opcodes, scripts at their limits. No `SIGHASH_TXID`.
    Wild,
    /// Valid, with every hash type mixed.
    Valid,
    /// Valid, with every input segwit and signed only with `SIGHASH_TXID`.
    TxidOnly,
}

/// A transaction, with what each input spends.
#[derive(Clone)]
pub(crate) struct Spend {
    pub(crate) tx: Transaction,
    pub(crate) spent: Vec<Coin>,
    pub(crate) kinds: Vec<Kind>,
}

impl Spend {
    pub(crate) fn generate(rng: &mut StdRng, style: Style) -> Self {
        Self::build(rng, style, false)
    }

    /// As [`generate`](Self::generate), with dead code and dropped items among the scripts.
    pub(crate) fn generate_with_data(rng: &mut StdRng, style: Style) -> Self {
        Self::build(rng, style, true)
    }

    fn build(rng: &mut StdRng, style: Style, with_data: bool) -> Self {
        let mut tx = unsigned(rng, style);
        let locks: Vec<_> = (0..tx.inputs.len())
            .map(|index| Lock::generate(rng, style, with_data, &tx, index))
            .collect();
        let spent: Vec<_> =
            locks.iter().map(|lock| coin(amount(rng), lock.script_pubkey())).collect();

        // Witnesses come last, since `SIGHASH_TXID` signs the scriptSigs.
        let blank = tx.clone();
        let cache = SighashCache::new(&blank, &spent);
        for (index, lock) in locks.iter().enumerate() {
            tx.inputs[index].script_sig = lock.script_sig(rng, &cache, index);
        }
        let with_script_sigs = tx.clone();
        let cache = SighashCache::new(&with_script_sigs, &spent);
        for (index, lock) in locks.iter().enumerate() {
            tx.inputs[index].witness = lock.witness(rng, &cache, index, spent[index].output.value);
        }
        Self { tx, spent, kinds: locks.iter().map(|lock| lock.kind).collect() }
    }

    /// One input that runs `script` on `stack`, in a leaf of this `version`.
    pub(crate) fn of_leaf(version: u8, stack: &[&[u8]], script: &[u8]) -> Self {
        let (rng, leaf) = (&mut StdRng::seed_from_u64(0), leaf_hash(version, script));
        let (key, control) = lock::tree(rng, Style::Valid, Key::number(0), leaf, version);
        let lock = lock::witness_program(OP_1, &key.x_only());
        Self::of_witness(Kind::Tapscript, lock, &[stack, &[script, &control]].concat())
    }

    /// One input that runs `script` on `stack`, as P2WSH.
    pub(crate) fn of_p2wsh(stack: &[&[u8]], script: &[u8]) -> Self {
        let lock = lock::witness_program(OP_0, &sha256(script));
        Self::of_witness(Kind::P2wsh, lock, &[stack, &[script]].concat())
    }

    /// One input with `witness`, and one output with data.
    pub(crate) fn of_witness(kind: Kind, lock: Vec<u8>, witness: &[&[u8]]) -> Self {
        let tx = Transaction {
            inputs: vec![TxIn { witness: witness.iter().collect(), ..TxIn::default() }],
            outputs: vec![coin(Amount::ZERO, script::op_return(b"data")).output],
            ..Transaction::default()
        };
        Self { tx, spent: vec![coin(Amount::ONE_BTC, lock)], kinds: vec![kind] }
    }

    pub(crate) fn sealed(&self) -> SealedTx {
        SealedTx::new(self.tx.clone())
    }
}

pub(crate) fn coin(value: Amount, script_pubkey: Vec<u8>) -> Coin {
    Coin { output: TxOut { value, script_pubkey }, height: Height(1), is_coinbase: false }
}

pub(crate) fn bytes(rng: &mut StdRng, len: std::ops::RangeInclusive<usize>) -> Vec<u8> {
    let mut bytes = vec![0; rng.gen_range(len)];
    rng.fill(&mut bytes[..]);
    bytes
}

pub(crate) fn pick<T: Copy>(rng: &mut StdRng, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

fn amount(rng: &mut StdRng) -> Amount {
    Amount::from_sat(rng.gen_range(0..Amount::MAX_MONEY.to_sat()))
}

/// Outside [`Style::Wild`] there is always data to cut and an output to spend.
fn unsigned(rng: &mut StdRng, style: Style) -> Transaction {
    let input = |rng: &mut StdRng| TxIn {
        prevout: OutPoint { txid: Txid(rng.r#gen()), vout: rng.gen_range(0..300) },
        sequence: pick(rng, &[0, 9, 0xffff, 1 << 22 | 9, 1 << 31 | 9, 1 << 23 | 9, !1, !0]),
        ..TxIn::default()
    };
    let data = |rng: &mut StdRng| match rng.gen_range(0..4) {
        0 => [vec![OP_RETURN], bytes(rng, 1..=40)].concat(),
        1 => script::op_return(&bytes(rng, 200..=300)),
        _ => script::op_return(&bytes(rng, 8..=80)),
    };
    let payment = |rng: &mut StdRng| [vec![0, 20], bytes(rng, 20..=20)].concat();

    let mut scripts = if style == Style::Wild { vec![] } else { vec![data(rng), payment(rng)] };
    for _ in 0..rng.gen_range(0..4) {
        scripts.push(match rng.gen_range(0..5) {
            0 => vec![OP_RETURN],
            1 | 2 => data(rng),
            _ => payment(rng),
        });
    }
    scripts.shuffle(rng);
    Transaction {
        version: pick(rng, &[1, 2, 2, 2, 3, u32::MAX]),
        inputs: (0..rng.gen_range(1..=4)).map(|_| input(rng)).collect(),
        outputs: scripts.into_iter().map(|script| coin(amount(rng), script).output).collect(),
        lock_time: pick(rng, &[0, 17, 499_999_999, 500_000_000, u32::MAX]),
    }
}
