use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use redact_node::consensus::Params;
use redact_node::mining::solve;
use redact_primitives::hashes::sha256;
use redact_primitives::{
    Amount, Coin, Header, Height, SealedTx, TxIn, TxOut, Txid, payments, script,
};

use super::*;

pub(crate) type Tx = Arc<SealedTx>;

const OP_TRUE: u8 = 0x51;
const COIN_VALUE: i64 = 100_000;
/// Enough for an editTx to be relayed.
const FEE: i64 = 20_000;

/// One branch from genesis. Cloning it and going on makes no new hashes; [`Chain::fork`] does.
#[derive(Clone)]
pub(crate) struct Chain {
    /// By height.
    pub(crate) blocks: Vec<Block>,
    coins: Vec<OutPoint>,
    branch: u32,
    /// Whether the blocks mined from now on commit to their payments.
    pub(crate) commits: bool,
}

/// An output that [`spend`] can spend.
pub(crate) fn spendable(sat: i64) -> TxOut {
    let script_pubkey = [&[0, 32][..], &sha256(&[OP_TRUE])].concat();
    TxOut { value: Amount::from_sat(sat), script_pubkey }
}

pub(crate) fn free_output(script_pubkey: Vec<u8>) -> TxOut {
    TxOut { value: Amount::ZERO, script_pubkey }
}

pub(crate) fn spend(prevout: OutPoint, outputs: Vec<TxOut>) -> Tx {
    let mut input = TxIn { prevout, sequence: TxIn::SEQUENCE_FINAL, ..TxIn::default() };
    input.witness.push([OP_TRUE]);
    Arc::new(SealedTx::new(Transaction { version: 2, inputs: vec![input], outputs, lock_time: 0 }))
}

pub(crate) fn to_hex(item: &impl Encode) -> String {
    hex::encode(item.to_bytes())
}

impl Chain {
    pub(crate) fn new() -> Self {
        Self::with_coins(32)
    }

    /// A chain of height 101, with coins for `count` calls of [`pay`](Self::pay).
    pub(crate) fn with_coins(count: u32) -> Self {
        Self::of_kind(false, count)
    }

    /// The same, with blocks that are all committed or all plain.
    pub(crate) fn of_kind(commits: bool, count: u32) -> Self {
        let genesis = Block::clone(&Params::regtest().genesis);
        let mut chain = Self { blocks: vec![genesis], coins: Vec::new(), branch: 0, commits };
        chain.mine_with(&[], |coinbase| coinbase.outputs[0] = spendable(5_000_000_000));
        chain.idle(99);
        let reward = OutPoint { txid: chain.coinbase(1).txid(), vout: 0 };
        let split = spend(reward, vec![spendable(COIN_VALUE); count as usize]);
        chain.coins = (0..count).map(|vout| OutPoint { txid: split.txid(), vout }).collect();
        chain.mine(&[split]);
        chain
    }

    pub(crate) fn height(&self) -> usize {
        self.blocks.len() - 1
    }

    pub(crate) fn tip(&self) -> &Block {
        &self.blocks[self.height()]
    }

    pub(crate) fn hash(&self, height: usize) -> String {
        self.blocks[height].hash().to_string()
    }

    pub(crate) fn coinbase(&self, height: usize) -> Tx {
        self.blocks[height].transactions[0].clone()
    }

    pub(crate) fn height_of(&self, txid: Txid) -> usize {
        let holds = |block: &Block| block.transactions.iter().any(|tx| tx.txid() == txid);
        self.blocks.iter().position(holds).unwrap()
    }

    /// A new branch that shares the blocks up to `height`.
    pub(crate) fn fork(&self, height: usize) -> Self {
        static BRANCHES: AtomicU32 = AtomicU32::new(1);
        let branch = BRANCHES.fetch_add(1, Ordering::Relaxed);
        Self { blocks: self.blocks[..=height].to_vec(), coins: self.coins.clone(), branch, ..*self }
    }

    /// A transaction, not mined yet, with a spendable output and then these scripts.
    pub(crate) fn pay(&mut self, scripts: &[Vec<u8>]) -> Tx {
        let mut outputs = vec![spendable(COIN_VALUE - FEE)];
        outputs.extend(scripts.iter().cloned().map(free_output));
        spend(self.coins.pop().unwrap(), outputs)
    }

    /// A commit and a reveal transaction, not mined yet. The second has `file` in an inscription,
    /// a spendable output, and then these scripts.
    pub(crate) fn inscribe(&mut self, file: &Payload, scripts: &[Vec<u8>]) -> [Tx; 2] {
        let (script_pubkey, witness) = file.inscription();
        let value = Amount::from_sat(COIN_VALUE);
        let commit = spend(self.coins.pop().unwrap(), vec![TxOut { value, script_pubkey }]);
        let mut outputs = vec![spendable(COIN_VALUE - FEE)];
        outputs.extend(scripts.iter().cloned().map(free_output));
        let mut reveal =
            spend(OutPoint { txid: commit.txid(), vout: 0 }, outputs).transaction().clone();
        reveal.inputs[0].witness = witness;
        [commit, Arc::new(SealedTx::new(reveal))]
    }

    /// The coins that `tx` spends.
    pub(crate) fn spent_by(&self, tx: &Tx) -> Vec<Coin> {
        let coin = |input: &TxIn| {
            let mut all = self.blocks.iter().flat_map(|block| &block.transactions);
            let parent = all.find(|parent| parent.txid() == input.prevout.txid)?;
            let output = parent.outputs[input.prevout.vout as usize].clone();
            Some(Coin { output, height: Height(1), is_coinbase: false })
        };
        tx.inputs.iter().filter_map(coin).collect()
    }

    /// Mines a block whose one transaction carries `payloads`.
    pub(crate) fn publish(&mut self, payloads: &[&Payload]) -> Tx {
        let tx = self.pay(&Vec::from_iter(payloads.iter().map(|payload| payload.script())));
        self.mine(std::slice::from_ref(&tx));
        tx
    }

    pub(crate) fn mine(&mut self, transactions: &[Tx]) {
        self.mine_with(transactions, |_| ());
    }

    /// Before `adjust`, the coinbase has a spendable output and the witness commitment.
    pub(crate) fn mine_with(&mut self, transactions: &[Tx], adjust: impl Fn(&mut Transaction)) {
        let mut input = TxIn { prevout: OutPoint::NULL, ..TxIn::default() };
        script::push_int(&mut input.script_sig, self.blocks.len() as i64);
        script::push_data(&mut input.script_sig, &self.branch.to_le_bytes());
        input.witness.push([0; 32]);
        let commitment = Block::witness_commitment_script(transactions, &[0; 32]);
        let outputs = vec![spendable(0), free_output(commitment)];
        let mut coinbase = Transaction { version: 2, inputs: vec![input], outputs, lock_time: 0 };
        adjust(&mut coinbase);
        if self.commits {
            payments::commit(&mut coinbase, payments::root(transactions).unwrap());
        }

        let parent = self.tip().header;
        let version = if self.commits { Header::COMMITTED_VERSION } else { 4 };
        let header =
            Header { version, prev_blockhash: parent.hash(), time: parent.time + 600, ..parent };
        let all = [&[Arc::new(SealedTx::new(coinbase))], transactions].concat();
        let mut block = Block::assemble(header, all);
        assert!(solve(&mut block.header, &mut 1000));
        self.blocks.push(block);
    }

    /// Mines the last block again, with `alter` made to its finished coinbase.
    pub(crate) fn alter_tip(&mut self, alter: impl Fn(&mut Transaction)) {
        let Block { header, mut transactions, .. } = self.blocks.pop().unwrap();
        let mut coinbase = transactions[0].transaction().clone();
        alter(&mut coinbase);
        transactions[0] = Arc::new(SealedTx::new(coinbase));
        let mut block = Block::assemble(header, transactions);
        assert!(solve(&mut block.header, &mut 1000));
        self.blocks.push(block);
    }

    pub(crate) fn idle(&mut self, count: usize) {
        self.vote(count, &[]);
    }

    /// Mines until this branch has more work than `other`.
    pub(crate) fn overtake(&mut self, other: &Self) {
        self.idle((other.height() + 1).saturating_sub(self.height()));
    }

    /// Mines `count` blocks that vote for `proposals`, in outputs 2 onwards.
    pub(crate) fn vote(&mut self, count: usize, proposals: &[&Proposal]) {
        let votes: Vec<_> = proposals.iter().map(|proposal| proposal.vote()).collect();
        (0..count).for_each(|_| {
            self.mine_with(&[], |coinbase| coinbase.outputs.extend_from_slice(&votes))
        });
    }

    /// Mines a block with an editTx for each of `proposals`.
    pub(crate) fn propose(&mut self, proposals: &[&Proposal]) -> Vec<Tx> {
        let edits: Vec<_> = proposals.iter().map(|it| self.pay(&[it.list().to_script()])).collect();
        self.mine(&edits);
        edits
    }

    /// Mines from just after the editTxs of `proposals` to their decision.
    pub(crate) fn decide(&mut self, votes: usize, proposals: &[&Proposal]) {
        self.idle(DEPTH);
        self.vote(votes, proposals);
        self.idle(WINDOW - votes + DEPTH);
    }

    /// Proposes, and gives just enough votes. Returns the height of the editTxs.
    pub(crate) fn approve(&mut self, proposals: &[&Proposal]) -> usize {
        self.propose(proposals);
        let edit_height = self.height();
        self.decide(THRESHOLD, proposals);
        edit_height
    }

    /// Puts `candidate` in its original's place, hinting at an editTx at `edit_height`.
    pub(crate) fn replace(mut self, candidate: &Tx, edit_height: usize) -> Self {
        let height = self.height_of(candidate.txid());
        let block = &mut self.blocks[height];
        let original = block.transactions.iter_mut().find(|tx| tx.txid() == candidate.txid());
        *original.unwrap() = candidate.clone();
        block.header.merkle_root = block.current_tree().root;
        block.hints.push(Height(edit_height as u32));
        block.hints.dedup();
        self
    }

    /// Puts every candidate of `proposal` in its original's place.
    pub(crate) fn redact(self, proposal: &Proposal, edit_height: usize) -> Self {
        proposal.candidates().fold(self, |chain, candidate| chain.replace(candidate, edit_height))
    }

    /// The chain file.
    pub(crate) fn file(&self) -> Vec<u8> {
        let magic = Params::regtest().magic;
        let frame =
            |body: Vec<u8>| [&magic, &(body.len() as u32).to_le_bytes(), &body[..]].concat();
        self.blocks.iter().map(|block| frame(block.to_bytes())).collect::<Vec<_>>().concat()
    }
}
