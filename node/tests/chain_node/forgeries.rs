//! Whatever bodies a late node is offered, it refuses them or reaches the same coins as a node that
//! holds the originals. That must hold in committed blocks, and in plain ones as long as no output
//! or scriptSig is cut. Here a majority approves every forgery.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::prelude::*;
use redact_node::Node;
use redact_node::chain::CheckedAgainst;
use redact_node::redaction::{Majority, Parameters};
use redact_primitives::opcodes::{OP_0, OP_1, OP_2, OP_CHECKSIG, OP_ENDIF, OP_IF, OP_RETURN};
use redact_primitives::payments::{self, TrailerPart, pocket_hash};
use redact_primitives::redaction::{
    Cut, EditList, FullRecord, OldHashes, Pocket, Record, Residue, cut_with_witnesses,
};
use redact_primitives::taproot::{TAPSCRIPT_LEAF_VERSION, leaf_hash};
use redact_primitives::{
    Amount, Block, Decode, Encode, Header, OutPoint, SealedTx, Transaction, TxOut, Witness, script,
};
use tempfile::TempDir;

use crate::support::*;

/// The transactions of each target block, by position.
const COINBASE: usize = 0;
/// It pays, and has data in outputs 1 and 2 and an empty pocket in output 3.
const DATA: usize = 1;
/// It pays, and has no pocket.
const BARE: usize = 2;
/// Its output is locked by a taproot leaf that needs a signature. Nobody spends it.
const LOCKED: usize = 3;
/// It has an inscription and an annex, and data in output 1.
const REVEAL: usize = 5;
const FIRST: Pocket = Pocket::output(1);
const WITNESS: Pocket = Pocket::witness(0);
const LOCKED_LEAF: [u8; 34] = {
    let mut leaf = [7; 34];
    (leaf[0], leaf[33]) = (32, OP_CHECKSIG);
    leaf
};

/// A candidate in parts, so that each can be forged.
struct Parts {
    tx: Transaction,
    record: Record,
    old_hashes: Vec<OldHashes>,
    pocket_hashes: Vec<[u8; 32]>,
    midstate: Option<[u8; 32]>,
}

/// One target block, and the body that is being forged for it.
struct Forger {
    rng: StdRng,
    block: Block,
    /// A coin that nothing else spends.
    spare: OutPoint,
    candidates: BTreeMap<usize, Parts>,
    /// Changes to the encoded body.
    tamper: fn(&mut Vec<u8>),
}

type Forgery = (&'static str, fn(&mut Forger));

/// These cut an output or a scriptSig, so only a commitment can stop them.
const OF_OUTPUTS: &[Forgery] = &[
    ("an amount", |it| it.lower_payment(DATA, &[FIRST])),
    ("a script", |it| it.cut(DATA, &[FIRST]).tx.outputs[0].script_pubkey = vec![OP_2]),
    ("an input", |it| it.cut(DATA, &[FIRST]).tx.inputs[0].prevout = it.spare),
    ("one more output", |it| it.cut(DATA, &[FIRST]).tx.outputs.push(loot())),
    ("a pocket invented in place of a payment", |it| it.invent_pocket(BARE, 0)),
    ("a pocket invented beside a payment", |it| {
        it.invent_pocket(BARE, 1);
        it.lower_payment(BARE, &[]);
    }),
    ("a pocket denied", |it| it.cut(DATA, &[FIRST]).tx.outputs[2] = loot()),
    ("the reward", |it| it.lower_payment(COINBASE, &[Pocket::COINBASE])),
    ("a payment, with the commitment made anew", |it| {
        it.lower_payment(DATA, &[FIRST]);
        it.commit_anew();
    }),
    ("the reward, with the commitment and the midstate made anew", |it| {
        it.lower_payment(COINBASE, &[Pocket::COINBASE]);
        it.commit_anew();
        it.cut(COINBASE, &[]).midstate = Some(it.rng.r#gen());
    }),
    ("the commitment's output turned into a coin", |it| {
        let last = it.cut(COINBASE, &[Pocket::COINBASE]).tx.outputs.last_mut().unwrap();
        last.script_pubkey[0] = OP_1;
        // Only a plain block ends with its witness commitment, which the forger must keep.
        if !it.block.header.is_committed() {
            it.candidates.clear();
            it.lower_payment(COINBASE, &[Pocket::COINBASE]);
        }
    }),
    ("a payment, with the marker of a plain block and no trailer", |it| {
        it.lower_payment(DATA, &[FIRST]);
        it.tamper = |bytes| {
            if std::mem::replace(&mut bytes[Header::SIZE + 1], 1) == 2 {
                bytes.truncate(bytes.len() - 32);
            }
        };
    }),
    ("a payment, with another pocket hash and length", |it| {
        it.lower_payment(DATA, &[FIRST]);
        it.cut(DATA, &[]).pocket_hashes[0] = it.rng.r#gen();
        it.cut(DATA, &[]).record.cuts[0].len += 1;
    }),
];

/// These must fail in any block.
const OF_WITNESSES: &[Forgery] = &[
    ("an amount behind a witness cut", |it| it.lower_payment(REVEAL, &[WITNESS])),
    ("an amount behind a cut script and output", |it| it.lower_payment(REVEAL, &[FIRST, WITNESS])),
    ("a locked coin, by its leaf hash", |it| it.spend_locked_coin(&[WITNESS])),
    ("a locked coin, by its leaf hash beside a cut output", |it| {
        it.spend_locked_coin(&[FIRST, WITNESS])
    }),
    ("every pocket denied behind a witness cut", |it| {
        it.cut(REVEAL, &[WITNESS]).tx.outputs[1] = loot()
    }),
];

/// These change no payment, and must be refused all the same.
const OF_THE_FORM: &[Forgery] = &[
    ("a pocket hash", |it| it.cut(DATA, &[FIRST]).pocket_hashes[0][0] ^= 1),
    ("a midstate", |it| it.cut(COINBASE, &[Pocket::COINBASE]).midstate = Some(it.rng.r#gen())),
    ("the amount of the commitment", |it| {
        let outputs = &mut it.cut(COINBASE, &[Pocket::COINBASE]).tx.outputs;
        outputs.last_mut().unwrap().value = Amount::from_sat(1);
    }),
    ("an old annex hash where there is no annex", |it| {
        let witness = &mut it.cut(REVEAL, &[WITNESS]).tx.inputs[0].witness;
        *witness = witness.iter().take(2).collect();
    }),
];

const HONEST: &[Forgery] = &[
    ("outputs", |it| _ = it.cut(DATA, &[FIRST, Pocket::output(2)])),
    ("the coinbase", |it| _ = it.cut(COINBASE, &[Pocket::COINBASE, FIRST])),
    ("a witness", |it| _ = it.cut(REVEAL, &[WITNESS])),
];

fn loot() -> TxOut {
    TxOut { value: Amount::ZERO, script_pubkey: vec![OP_2] }
}

impl Forger {
    /// Mines the target block with coins from `vout` on.
    fn new(kind: Kind, chain: &mut Vec<Block>, vout: u32, mut rng: StdRng) -> Self {
        let mut bytes = || Vec::from_iter((0..rng.gen_range(1..90)).map(|_| rng.r#gen::<u8>()));
        let data = [script::op_return(&bytes()), script::op_return(&bytes()), vec![OP_RETURN]];
        let mut locked = payment(chain, vout + 2, &[]).transaction().clone();
        locked.outputs[0].script_pubkey = taproot_lock(&LOCKED_LEAF).0;
        let mut txs = vec![payment(chain, vout, &data), payment(chain, vout + 1, &[])];
        txs.push(Arc::new(SealedTx::new(locked)));
        txs.extend(inscription(chain, vout + 3, &bytes(), &[script::op_return(&bytes())]));
        let block = mine_as(kind, chain, 0, &[script::op_return(&bytes())], &txs);
        chain.push(block.clone());
        let spare = payment(chain, vout + 4, &[]).inputs[0].prevout;
        Self { rng, block, spare, candidates: BTreeMap::new(), tamper: |_| () }
    }

    /// The candidate at `position`. If there is none yet, it is honestly cut at `pockets`.
    fn cut(&mut self, position: usize, pockets: &[Pocket]) -> &mut Parts {
        self.candidates.entry(position).or_insert_with(|| {
            let tx = &self.block.transactions[position];
            let spent = spent_by(tx, self.block.transactions.iter().map(|tx| &**tx));
            let cut = cut_with_witnesses(tx, &spent, pockets, &[], Residue::default()).unwrap();
            let (record, part) = (cut.full_record().unwrap(), cut.trailer_part().unwrap());
            Parts {
                tx: cut.transaction().clone(),
                record: record.record().clone(),
                old_hashes: record.old_hashes().to_vec(),
                pocket_hashes: part.pocket_hashes().to_vec(),
                midstate: part.midstate(),
            }
        })
    }

    fn lower_payment(&mut self, position: usize, pockets: &[Pocket]) {
        let value = Amount::from_sat(self.rng.gen_range(0..100_000));
        self.cut(position, pockets).tx.outputs[0].value = value;
    }

    /// Claims that output `index` of a transaction with no pocket held data.
    fn invent_pocket(&mut self, position: usize, index: u32) {
        let original = &self.block.transactions[position];
        let mut tx = original.transaction().clone();
        tx.outputs.truncate(index as usize);
        tx.outputs.push(TxOut { value: Amount::ZERO, script_pubkey: vec![OP_RETURN] });
        let record = Record {
            old_txid: original.txid(),
            old_wtxid: original.wtxid(),
            cuts: vec![Cut { pocket: Pocket::output(index), len: 1, sigops: 0, step: 0 }],
            history: Vec::new(),
            residue: Residue::default(),
        };
        let pocket_hashes = vec![pocket_hash(&[OP_1])];
        let parts = Parts { tx, record, old_hashes: Vec::new(), pocket_hashes, midstate: None };
        self.candidates.insert(position, parts);
    }

    /// Has the reveal spend the locked coin, with its leaf hash and a script that needs nothing.
    fn spend_locked_coin(&mut self, pockets: &[Pocket]) {
        let txid = self.block.transactions[LOCKED].txid();
        let parts = self.cut(REVEAL, pockets);
        let trivial = vec![OP_0, OP_IF, OP_0, OP_ENDIF, OP_1];
        parts.tx.inputs[0].prevout = OutPoint { txid, vout: 0 };
        parts.tx.inputs[0].witness = Witness::from_iter([trivial, taproot_lock(&LOCKED_LEAF).1]);
        let leaf = leaf_hash(TAPSCRIPT_LEAF_VERSION, &LOCKED_LEAF);
        parts.old_hashes = vec![OldHashes::new(Some(leaf), None)];
    }

    /// Redacts the coinbase, and makes its commitment fit the forged body.
    fn commit_anew(&mut self) {
        self.cut(COINBASE, &[Pocket::COINBASE]);
        if self.block.header.is_committed() {
            let body = with_candidates(&self.block, &self.sealed().unwrap(), Default::default());
            let root = payments::root(&body.transactions[1..]).unwrap();
            let commitment = payments::commitment(&body.transactions[0], root).unwrap();
            let last = self.cut(COINBASE, &[]).tx.outputs.last_mut().unwrap();
            last.script_pubkey = payments::to_script(&commitment);
        }
    }

    /// The candidates, unless one of them could not even be decoded.
    fn sealed(&self) -> Option<Vec<SealedTx>> {
        let seal = |parts: &Parts| {
            let record = FullRecord::new(parts.record.clone(), parts.old_hashes.clone()).unwrap();
            let part = TrailerPart::new(parts.pocket_hashes.clone(), parts.midstate);
            SealedTx::from_full_record(parts.tx.clone(), record).ok()?.with_trailer_part(part).ok()
        };
        self.candidates.values().map(seal).collect()
    }
}

/// Offers a late node one forged body for each of `forgeries`, all of them approved, and the
/// original of any that it refuses. Returns those that it took, and whether its coins are right.
fn offer(kind: Kind, forgeries: &[Forgery], seed: u64) -> (Vec<&'static str>, bool) {
    let rules = Parameters::new(1, 3, None).unwrap();
    let (mut chain, mut rng) = (funded_chain(), StdRng::seed_from_u64(seed));
    let mut forgers = Vec::new();
    for (vout, (_, forge)) in (1..).step_by(5).zip(forgeries) {
        let mut forger = Forger::new(kind, &mut chain, vout, StdRng::from_rng(&mut rng).unwrap());
        forge(&mut forger);
        forgers.push(forger);
    }
    let entries = forgers.iter().flat_map(Forger::sealed).flatten().map(|it| entry_for(&it));
    // There is nothing to vote on if no forgery can even be decoded.
    let Ok(list) = EditList::new(entries.collect()) else { return (Vec::new(), true) };
    let edit_height = approve(&mut chain, rules, 0, &list);

    let dirs = [(); 2].map(|()| TempDir::new().unwrap());
    let [witness, late] = dirs.each_ref().map(|dir| open(dir.path(), Majority(rules)));
    submit(&witness, &chain[1..]);
    submit(&late, &chain[1..102]);
    late.submit_headers(&Vec::from_iter(chain.iter().map(|block| block.header))).unwrap();
    for forger in &forgers {
        let body = forger.sealed().map(|it| with_candidates(&forger.block, &it, edit_height));
        let mut bytes = body.map_or_else(Vec::new, |body| body.to_bytes());
        if !bytes.is_empty() {
            (forger.tamper)(&mut bytes);
        }
        let _maybe_refused = Block::from_bytes(&bytes).map(|body| late.submit_block(body));
    }
    supply_originals(&late, &chain);

    let view = late.view();
    assert_eq!(view.tip().hash, witness.view().tip().hash);
    let is_taken = |forger: &Forger| {
        let basis = |parts: &Parts| view.checked_against(parts.record.old_txid, list.id()).unwrap();
        forger.candidates.values().filter_map(basis).any(|it| it != CheckedAgainst::Original)
    };
    let taken = forgeries.iter().zip(&forgers).filter(|(_, forger)| is_taken(forger));
    let taken = taken.map(|((name, _), _)| *name).collect();
    (taken, view.utxo_summary() == witness.view().utxo_summary())
}

/// Hands over every body that `node` lacks, as an honest peer would.
fn supply_originals(node: &Node, chain: &[Block]) {
    let end = chain.last().unwrap().hash();
    while let Some(missing) = node.view().missing_bodies(end, u32::MAX / 2, 1).pop() {
        node.submit_block(chain[missing.height.0 as usize].clone()).unwrap();
    }
}

fn names(forgeries: &[Forgery]) -> Vec<&'static str> {
    forgeries.iter().map(|(name, _)| *name).collect()
}

/// `REDACT_GAMES` sets how many. The seed picks amounts and the lengths of all the data.
fn seeds() -> impl Iterator<Item = u64> {
    0..std::env::var("REDACT_GAMES").map_or(2, |games| games.parse().unwrap())
}

#[test]
fn no_approved_forgery_of_a_committed_block_is_taken() {
    for seed in seeds() {
        let all = [OF_OUTPUTS, HONEST, OF_WITNESSES, OF_THE_FORM].concat();
        assert_eq!(offer(Kind::Committed, &all, seed), (names(HONEST), true), "seed {seed}");
    }
}

#[test]
fn no_approved_forgery_behind_a_witness_cut_of_a_plain_block_is_taken() {
    for seed in seeds() {
        let all = [OF_WITNESSES, HONEST].concat();
        assert_eq!(offer(Kind::Plain, &all, seed), (names(HONEST), true), "seed {seed}");
    }
}

/// So the forgeries break no other rule, and only the commitment refuses them above.
#[test]
fn every_forgery_behind_a_cut_output_of_a_plain_block_is_taken() {
    assert_eq!(offer(Kind::Plain, OF_OUTPUTS, 0), (names(OF_OUTPUTS), false));
}

#[test]
fn a_plain_block_with_the_marker_of_a_committed_one_does_not_decode() {
    let mut forger = Forger::new(Kind::Plain, &mut funded_chain(), 0, StdRng::seed_from_u64(0));
    forger.cut(REVEAL, &[WITNESS]);
    let body = with_candidates(&forger.block, &forger.sealed().unwrap(), Default::default());
    let mut bytes = body.to_bytes();
    assert_eq!(Block::from_bytes(&bytes), Ok(body));
    bytes[Header::SIZE + 1] = 2;
    assert!(Block::from_bytes(&bytes).is_err());
}
