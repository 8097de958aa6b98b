//! Mines blocks into a chain file.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use redact_node::consensus::{COINBASE_MATURITY, Params};
use redact_primitives::opcodes::{OP_0, OP_1};
use redact_primitives::redaction::vote;
use redact_primitives::{
    Amount, Block, Encode, Header, Height, MAX_BLOCK_WEIGHT, OutPoint, ProposalId, SealedTx,
    Target, Transaction, TxIn, TxOut, payments, script,
};

const WITNESS_RESERVED: [u8; 32] = [0; 32];

pub(crate) struct ChainWriter {
    params: Params,
    file: BufWriter<File>,
    tip: Header,
    height: Height,
    /// The unspent coinbase outputs, oldest first. Anyone can spend them.
    coinbases: VecDeque<OutPoint>,
    /// Whether the next blocks have a payment commitment.
    pub(crate) commits_payments: bool,
}

impl ChainWriter {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let params = Params::regtest();
        let file =
            File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        let (file, tip) = (BufWriter::new(file), params.genesis.header);
        Ok(Self {
            params,
            file,
            tip,
            height: Height::GENESIS,
            coinbases: VecDeque::new(),
            commits_payments: false,
        })
    }

    pub(crate) fn height(&self) -> Height {
        self.height
    }

    /// Mines until each further block can spend one coinbase.
    pub(crate) fn mature(&mut self) -> Result<()> {
        (0..COINBASE_MATURITY).try_for_each(|_| self.mine(Vec::new(), &[], None))
    }

    pub(crate) fn clone_coinbases(&self) -> Vec<OutPoint> {
        self.coinbases.iter().copied().collect()
    }

    /// The oldest coinbase output, to be spent in the next block.
    pub(crate) fn take_coinbase(&mut self) -> OutPoint {
        self.coinbases.pop_front().expect("each block makes one and spends at most one")
    }

    /// Writes the next block. With a `candidate`, that replaces its first payment, as by an
    /// editTx in the block after it.
    pub(crate) fn mine(
        &mut self,
        mut transactions: Vec<Arc<SealedTx>>,
        votes: &[ProposalId],
        candidate: Option<Arc<SealedTx>>,
    ) -> Result<()> {
        self.height = self.height + 1;
        let mut coinbase = self.coinbase(&transactions, votes);
        if self.commits_payments {
            payments::commit(&mut coinbase, payments::root(&transactions)?);
        }
        let coinbase = SealedTx::new(coinbase);
        self.coinbases.push_back(OutPoint { txid: coinbase.txid(), vout: 0 });
        transactions.insert(0, Arc::new(coinbase));
        let mut hints = Vec::new();
        if let Some(candidate) = candidate {
            transactions[1] = candidate;
            hints.push(self.height + 1);
        }

        let (prev_blockhash, time) = (self.tip.hash(), self.tip.time + 1);
        let version = if self.commits_payments { Header::COMMITTED_VERSION } else { 4 };
        let header = Header { version, prev_blockhash, time, nonce: 0, ..self.tip };
        let mut block = Block { hints, ..Block::assemble(header, transactions) };
        ensure!(block.weight() <= MAX_BLOCK_WEIGHT, "block {} is too heavy", self.height);
        let target = Target::from_compact(header.bits).context("genesis has no target")?;
        while !target.is_met_by(block.hash()) {
            block.header.nonce += 1;
        }
        self.tip = block.header;

        let bytes = block.to_bytes();
        for part in [&self.params.magic[..], &(bytes.len() as u32).to_le_bytes(), &bytes] {
            self.file.write_all(part)?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        Ok(self.file.flush()?)
    }

    fn coinbase(&self, others: &[Arc<SealedTx>], votes: &[ProposalId]) -> Transaction {
        let mut input = TxIn { prevout: OutPoint::NULL, ..TxIn::default() };
        script::push_int(&mut input.script_sig, self.height.0.into());
        input.script_sig.push(OP_0);
        input.witness.push(WITNESS_RESERVED);

        let reward = TxOut { value: self.params.subsidy(self.height), script_pubkey: vec![OP_1] };
        let commitment = Block::witness_commitment_script(others, &WITNESS_RESERVED);
        let data = votes.iter().copied().map(vote::to_script).chain([commitment]).map(data_output);
        transaction(vec![input], std::iter::once(reward).chain(data).collect())
    }
}

pub(crate) fn data_output(script_pubkey: Vec<u8>) -> TxOut {
    TxOut { value: Amount::ZERO, script_pubkey }
}

/// A transaction whose one input needs no signature.
pub(crate) fn open_spend(prevout: OutPoint, outputs: Vec<TxOut>) -> Arc<SealedTx> {
    Arc::new(SealedTx::new(transaction(vec![TxIn { prevout, ..TxIn::default() }], outputs)))
}

fn transaction(inputs: Vec<TxIn>, outputs: Vec<TxOut>) -> Transaction {
    Transaction { version: 2, inputs, outputs, lock_time: 0 }
}
