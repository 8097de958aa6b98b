//! A funded node, and transactions that need no key.

use std::sync::Arc;

use redact_node::mempool::{Entry, MempoolConfig, Rejection, RejectionKind};
use redact_node::redaction::{Majority, Parameters};
use redact_node::{Config, Node};
use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::redaction::Edit;
use redact_primitives::{
    Amount, Block, BlockHash, OutPoint, SealedTx, Transaction, TxIn, TxOut, Txid, Witness, script,
};
use tempfile::TempDir;

pub(crate) type Tx = Arc<SealedTx>;

pub(crate) const START: u64 = 1_700_000_000;
pub(crate) const DEPTH: u32 = 2;
pub(crate) const WINDOW: u32 = 4;
const FUNDED_COINS: usize = 400;

/// An output that [`spend`] can spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Utxo {
    pub(crate) outpoint: OutPoint,
    pub(crate) value: i64,
}

pub(crate) fn p2wsh(witness_script: &[u8]) -> Vec<u8> {
    [&[OP_0, 32][..], &sha256(witness_script)].concat()
}

pub(crate) fn anyone() -> Vec<u8> {
    p2wsh(&[OP_1])
}

pub(crate) fn output(value: i64, script_pubkey: Vec<u8>) -> TxOut {
    TxOut { value: Amount::from_sat(value), script_pubkey }
}

pub(crate) fn data(len: usize) -> TxOut {
    output(0, script::op_return(&vec![0xda; len]))
}

pub(crate) fn utxo(tx: &SealedTx, vout: u32) -> Utxo {
    let value = tx.outputs[vout as usize].value.to_sat();
    Utxo { outpoint: OutPoint { txid: tx.txid(), vout }, value }
}

/// Spends `inputs` into `outputs` equal parts. With one of each it is 96 virtual bytes.
pub(crate) fn draft(inputs: &[Utxo], outputs: usize, fee: i64) -> Transaction {
    let total = inputs.iter().map(|input| input.value).sum::<i64>() - fee;
    let mut parts = vec![output(total / outputs as i64, anyone()); outputs];
    parts[0].value = Amount::from_sat(total / outputs as i64 + total % outputs as i64);
    let input = |utxo: &Utxo| TxIn {
        prevout: utxo.outpoint,
        sequence: TxIn::SEQUENCE_FINAL,
        witness: Witness::from_iter([[OP_1]]),
        ..TxIn::default()
    };
    Transaction {
        version: 2,
        inputs: inputs.iter().map(input).collect(),
        outputs: parts,
        lock_time: 0,
    }
}

pub(crate) fn seal(tx: Transaction) -> Tx {
    Arc::new(SealedTx::new(tx))
}

pub(crate) fn spend(input: Utxo, fee: i64) -> Tx {
    seal(draft(&[input], 1, fee))
}

pub(crate) fn spend_with(input: Utxo, fee: i64, change: impl FnOnce(&mut Transaction)) -> Tx {
    let mut tx = draft(&[input], 1, fee);
    change(&mut tx);
    seal(tx)
}

pub(crate) fn ids<'a>(transactions: impl IntoIterator<Item = &'a Tx>) -> Vec<Txid> {
    transactions.into_iter().map(|tx| tx.txid()).collect()
}

pub(crate) struct Rig {
    pub(crate) node: Arc<Node>,
    pub(crate) config: Config,
    coins: Vec<Utxo>,
    dir: TempDir,
}

impl Rig {
    pub(crate) fn new() -> Self {
        Self::with(|_| {})
    }

    /// A node at height 102 with confirmed coins of 0.125 BTC, and a stopped clock.
    pub(crate) fn with(configure: impl FnOnce(&mut MempoolConfig)) -> Self {
        let dir = TempDir::new().unwrap();
        let mut config = Config::new(dir.path());
        config.policy = Arc::new(Majority(Parameters::new(DEPTH, WINDOW, None).unwrap()));
        configure(&mut config.mempool);
        let node = Node::open(config.clone()).unwrap();
        let mut rig = Self { node, config, coins: Vec::new(), dir };
        rig.set_time(START);
        rig.mine(101);
        let funding = seal(draft(&[rig.coinbase(1)], FUNDED_COINS, 0));
        rig.coins = (0..FUNDED_COINS as u32).map(|vout| utxo(&funding, vout)).collect();
        rig.mine_only(&[&funding]);
        rig
    }

    /// Stops the node, runs `meanwhile`, and starts it again.
    pub(crate) fn restart(self, meanwhile: impl FnOnce(&mut Config)) -> Self {
        let Self { node, mut config, coins, dir } = self;
        node.close().unwrap();
        drop(node);
        meanwhile(&mut config);
        Self { node: Node::open(config.clone()).unwrap(), config, coins, dir }
    }

    pub(crate) fn set_time(&self, time: u64) {
        self.node.clock().set_mock(Some(time));
    }

    pub(crate) fn coin(&mut self) -> Utxo {
        self.coins.pop().unwrap()
    }

    /// A confirmed coin with this locking script.
    pub(crate) fn coin_of(&mut self, script_pubkey: Vec<u8>) -> Utxo {
        let tx = spend_with(self.coin(), 0, |tx| tx.outputs[0].script_pubkey = script_pubkey);
        self.mine_only(&[&tx]);
        utxo(&tx, 0)
    }

    pub(crate) fn coinbase(&self, height: u32) -> Utxo {
        let hash = self.node.view().block_at(redact_primitives::Height(height)).unwrap().hash;
        utxo(&self.block(hash).transactions[0], 0)
    }

    pub(crate) fn height(&self) -> u32 {
        self.node.view().tip().height.0
    }

    pub(crate) fn block(&self, hash: BlockHash) -> Arc<Block> {
        self.node.view().block(hash).unwrap().unwrap()
    }

    pub(crate) fn mine(&self, count: u32) -> Vec<BlockHash> {
        self.node.generate(count, &anyone(), u64::MAX).unwrap()
    }

    /// Mines a block from the pool, and gives its transactions after the coinbase.
    pub(crate) fn mine_pool(&self) -> Vec<Txid> {
        ids(&self.block(self.mine(1)[0]).transactions[1..])
    }

    pub(crate) fn mine_only(&self, transactions: &[&Tx]) -> BlockHash {
        let transactions: Vec<_> = transactions.iter().copied().cloned().collect();
        self.node.generate_with(&anyone(), &transactions).unwrap()
    }

    pub(crate) fn invalidate(&self, hash: BlockHash) {
        self.node.invalidate_block(hash).unwrap();
    }

    #[track_caller]
    pub(crate) fn accept(&self, tx: Tx) -> Tx {
        self.node.mempool().submit(tx.clone()).unwrap();
        tx
    }

    /// Spends a fresh coin.
    #[track_caller]
    pub(crate) fn pay(&mut self, fee: i64) -> Tx {
        let tx = spend(self.coin(), fee);
        self.accept(tx)
    }

    #[track_caller]
    pub(crate) fn allows(&self, tx: &Tx) {
        self.node.mempool().test_accept(tx).unwrap();
    }

    /// Checks that `tx` is refused for `reason`, and that the pool stays as it was.
    #[track_caller]
    pub(crate) fn refuses(&self, tx: &Tx, kind: RejectionKind, reason: &str) -> Rejection {
        let before = self.pool();
        let rejection = self.node.mempool().submit(tx.clone()).unwrap_err();
        assert_eq!((rejection.reason(), rejection.kind()), (reason, kind), "{rejection}");
        assert_eq!(self.pool(), before);
        rejection
    }

    pub(crate) fn pool(&self) -> Vec<Txid> {
        self.node.mempool().read().iter().map(Entry::txid).collect()
    }

    pub(crate) fn entry(&self, tx: &Tx) -> Entry {
        self.node.mempool().read().get(&tx.txid()).unwrap().clone()
    }

    /// A confirmed transaction with data.
    pub(crate) fn target(&mut self) -> (Tx, BlockHash) {
        let tx = spend_with(self.coin(), 1000, |tx| tx.outputs.push(data(50)));
        let block = self.mine_only(&[&tx]);
        (tx, block)
    }

    pub(crate) fn edit_of(&self, target: &Tx) -> Edit {
        self.node.view().propose_edit(target.txid(), &[]).unwrap().edit
    }

    pub(crate) fn edit_tx(&mut self, edit: &Edit, fee: i64) -> Tx {
        spend_with(self.coin(), fee, |tx| tx.outputs.push(output(0, edit.to_script())))
    }

    /// Proposes, votes, and mines up to the decision.
    pub(crate) fn redact(&mut self, target: &Tx) {
        let edit = self.edit_of(target);
        let edit_tx = self.edit_tx(&edit, 10_000);
        self.accept(edit_tx);
        self.node.set_vote(edit.id(), true).unwrap();
        self.mine(1 + 2 * DEPTH + WINDOW);
        assert!(self.node.view().transaction(target.txid()).unwrap().unwrap().0.is_redacted());
    }
}
