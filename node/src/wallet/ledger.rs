//! The wallet's transactions, and the coins that follow from where each of them is.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use redact_primitives::{Amount, Height, OutPoint, Txid};

use super::KeyPath;
use super::summary::{Place, TxSummary};

/// An output that the wallet can sign for, and that nothing in the chain or mempool spends.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WalletCoin {
    /// Which output it is.
    pub outpoint: OutPoint,
    /// What it holds.
    pub value: Amount,
    /// The key that it pays.
    pub key: KeyPath,
    /// The height of its block; none while it is in the mempool.
    pub height: Option<Height>,
    /// Whether a coinbase made it.
    pub is_coinbase: bool,
}

/// Transactions are numbered in the order first seen, so parents come before their children.
#[derive(Default)]
pub(super) struct Ledger {
    transactions: Vec<TxSummary>,
    numbers: HashMap<Txid, usize>,
    /// Every transaction known to spend an output, wherever it is.
    spenders: HashMap<OutPoint, Vec<usize>>,
    in_chain: BTreeSet<(Height, usize)>,
    in_mempool: BTreeSet<usize>,
    coins: BTreeMap<OutPoint, WalletCoin>,
    unsaved: BTreeSet<usize>,
}

impl Ledger {
    pub(super) fn transactions(&self) -> &[TxSummary] {
        &self.transactions
    }

    pub(super) fn get(&self, txid: &Txid) -> Option<&TxSummary> {
        self.numbers.get(txid).map(|number| &self.transactions[*number])
    }

    /// The value and key of an output that pays the wallet, spent or not.
    pub(super) fn credit(&self, outpoint: &OutPoint) -> Option<(Amount, KeyPath)> {
        self.get(&outpoint.txid)?.credit(outpoint.vout)
    }

    pub(super) fn coins(&self) -> &BTreeMap<OutPoint, WalletCoin> {
        &self.coins
    }

    /// Those in the chain, highest first.
    pub(super) fn in_chain(&self) -> impl Iterator<Item = &TxSummary> {
        self.in_chain.iter().rev().map(|(_, number)| &self.transactions[*number])
    }

    /// Those in the mempool, parents first.
    pub(super) fn in_mempool(&self) -> impl Iterator<Item = &TxSummary> {
        self.in_mempool.iter().map(|number| &self.transactions[*number])
    }

    /// Those in the mempool that nobody else can replace: all their inputs, and all those of
    /// their unconfirmed ancestors, are the wallet's.
    pub(super) fn trusted_in_mempool(&self) -> HashSet<Txid> {
        let mut trusted = HashSet::default();
        for tx in self.in_mempool() {
            let is_safe = |input: &OutPoint| {
                self.get(&input.txid).is_some_and(|parent| {
                    parent.credit(input.vout).is_some()
                        && (parent.place.block().is_some() || trusted.contains(&parent.txid))
                })
            };
            if tx.inputs.iter().all(is_safe) {
                trusted.insert(tx.txid);
            }
        }
        trusted
    }

    /// The other transactions that spend any input of `tx`.
    pub(super) fn conflicts(&self, tx: &TxSummary) -> impl Iterator<Item = &TxSummary> {
        let rivals = tx.inputs.iter().filter_map(|input| self.spenders.get(input)).flatten();
        let rivals: BTreeSet<_> = rivals.collect();
        let txid = tx.txid;
        rivals.into_iter().map(|n| &self.transactions[*n]).filter(move |rival| rival.txid != txid)
    }

    /// Adds a transaction, or replaces what was known of it.
    pub(super) fn put(&mut self, tx: TxSummary) {
        let number = *self.numbers.entry(tx.txid).or_insert(self.transactions.len());
        if let Some(known) = self.transactions.get_mut(number) {
            if let Some(block) = known.place.block() {
                self.in_chain.remove(&(block.height, number));
            }
            self.in_mempool.remove(&number);
            *known = tx;
        } else {
            tx.inputs
                .iter()
                .for_each(|input| self.spenders.entry(*input).or_default().push(number));
            self.transactions.push(tx);
        }
        self.unsaved.insert(number);

        let tx = &self.transactions[number];
        match tx.place {
            Place::Chain { block, .. } => self.in_chain.insert((block.height, number)),
            Place::Mempool => self.in_mempool.insert(number),
            Place::Nowhere => false,
        };
        let made = tx.outputs.iter().map(|output| OutPoint { txid: tx.txid, vout: output.vout });
        for outpoint in made.chain(tx.inputs.iter().copied()) {
            match self.unspent(outpoint) {
                Some(coin) => self.coins.insert(outpoint, coin),
                None => self.coins.remove(&outpoint),
            };
        }
    }

    /// Notes that each of `txids` has left the chain or the mempool.
    pub(super) fn displace(&mut self, txids: Vec<Txid>) {
        for txid in txids {
            if let Some(tx) = self.get(&txid) {
                self.put(TxSummary { place: Place::Nowhere, ..tx.clone() });
            }
        }
    }

    /// Those that changed since [`mark_saved`](Self::mark_saved), parents first.
    pub(super) fn unsaved(&self) -> impl ExactSizeIterator<Item = &TxSummary> {
        self.unsaved.iter().map(|number| &self.transactions[*number])
    }

    pub(super) fn mark_saved(&mut self) {
        self.unsaved.clear();
    }

    fn unspent(&self, outpoint: OutPoint) -> Option<WalletCoin> {
        let counts = |tx: &TxSummary| tx.place != Place::Nowhere;
        let tx = self.get(&outpoint.txid).filter(|tx| counts(tx))?;
        let (value, key) = tx.credit(outpoint.vout)?;
        let mut spenders = self.spenders.get(&outpoint).into_iter().flatten();
        if spenders.any(|number| counts(&self.transactions[*number])) {
            return None;
        }
        let height = tx.place.block().map(|block| block.height);
        Some(WalletCoin { outpoint, value, key, height, is_coinbase: tx.is_coinbase() })
    }
}
