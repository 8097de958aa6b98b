//! The wallet's transactions, and the coins that follow from where each of them is.

use std::collections::BTreeSet;
use std::mem;

use foldhash::{HashMap, HashSet};
use redact_primitives::{Amount, Height, OutPoint, Txid};

use super::coins::{WalletCoin, WalletCoins};
use super::summary::{Place, TxSummary};
use crate::wallet::keys::KeyPath;

/// A wallet's transactions, numbered in the order in which they were first seen.
#[derive(Default)]
pub(crate) struct TxHistory {
    transactions: Vec<TxSummary>,
    numbers: HashMap<Txid, usize>,
    /// Every transaction known to spend an output, wherever it is.
    spenders: HashMap<OutPoint, Vec<usize>>,
    in_chain: BTreeSet<(Height, usize)>,
    in_mempool: BTreeSet<usize>,
    coins: WalletCoins,
    trusted: HashSet<Txid>,
    trust_is_stale: bool,
    /// The transactions that have changed since the wallet's file was last written.
    unsaved: BTreeSet<usize>,
    /// The transactions of which listeners have yet to be told.
    moved: BTreeSet<usize>,
}

impl TxHistory {
    pub(crate) fn transactions(&self) -> &[TxSummary] {
        &self.transactions
    }

    pub(crate) fn get(&self, txid: &Txid) -> Option<&TxSummary> {
        self.numbers.get(txid).map(|number| &self.transactions[*number])
    }

    /// The value and key of an output that pays the wallet, spent or not.
    pub(crate) fn credit(&self, outpoint: &OutPoint) -> Option<(Amount, KeyPath)> {
        self.get(&outpoint.txid)?.credit(outpoint.vout)
    }

    pub(crate) fn coins(&self) -> &WalletCoins {
        &self.coins
    }

    /// The transactions in the chain, highest first.
    pub(crate) fn in_chain(&self) -> impl Iterator<Item = &TxSummary> {
        self.in_chain.iter().rev().map(|(_, number)| &self.transactions[*number])
    }

    /// The transactions in the mempool.
    pub(crate) fn in_mempool(&self) -> impl Iterator<Item = &TxSummary> {
        self.in_mempool.iter().map(|number| &self.transactions[*number])
    }

    /// Whether a transaction is in the mempool, and nobody else can replace it: all its inputs,
    /// and all those of its unconfirmed ancestors, are the wallet's.
    pub(crate) fn is_trusted(&self, txid: &Txid) -> bool {
        self.trusted.contains(txid)
    }

    /// Works out anew which transactions are trusted, if any has moved since the last time.
    pub(crate) fn refresh_trust(&mut self) {
        if !mem::take(&mut self.trust_is_stale) {
            return;
        }
        self.trusted.clear();
        let mut waiting: Vec<_> = self.in_mempool.iter().copied().collect();
        // A rescan can find a parent after its child, so one pass may not be enough.
        loop {
            let before = waiting.len();
            waiting.retain(|number| !self.try_to_trust(*number));
            if waiting.len() == before {
                return;
            }
        }
    }

    fn try_to_trust(&mut self, number: usize) -> bool {
        let is_safe = |input: &OutPoint| {
            self.get(&input.txid).is_some_and(|parent| {
                parent.credit(input.vout).is_some()
                    && (parent.place.block().is_some() || self.trusted.contains(&parent.txid))
            })
        };
        let tx = &self.transactions[number];
        tx.inputs.iter().all(is_safe) && self.trusted.insert(tx.txid)
    }

    /// Whether a transaction in the chain or the mempool spends `outpoint`.
    pub(crate) fn is_spent(&self, outpoint: &OutPoint) -> bool {
        let mut spenders = self.spenders.get(outpoint).into_iter().flatten();
        spenders.any(|number| self.transactions[*number].place != Place::Nowhere)
    }

    /// The other transactions that spend any input of `tx`.
    pub(crate) fn conflicts(&self, tx: &TxSummary) -> impl Iterator<Item = &TxSummary> {
        let rivals = tx.inputs.iter().filter_map(|input| self.spenders.get(input)).flatten();
        let rivals: BTreeSet<_> = rivals.collect();
        let txid = tx.txid;
        rivals.into_iter().map(|n| &self.transactions[*n]).filter(move |rival| rival.txid != txid)
    }

    /// Adds a transaction, or replaces what was known of it.
    pub(crate) fn put(&mut self, tx: TxSummary) {
        let number = *self.numbers.entry(tx.txid).or_insert(self.transactions.len());
        let (place, old_place) = (tx.place, self.transactions.get(number).map(|known| known.place));
        let mut touched: Vec<_> = tx.made().chain(tx.inputs.iter().copied()).collect();
        let has_children = tx.made().any(|outpoint| self.spenders.contains_key(&outpoint));
        // A forged copy of a transaction can have had other inputs and outputs under its txid.
        if let Some(old) = self.transactions.get(number) {
            if let Some(block) = old.place.block() {
                self.in_chain.remove(&(block.height, number));
            }
            self.in_mempool.remove(&number);
            for input in &old.inputs {
                self.spenders.entry(*input).or_default().retain(|spender| *spender != number);
            }
            touched.extend(old.made().chain(old.inputs.iter().copied()));
        }
        for input in &tx.inputs {
            self.spenders.entry(*input).or_default().push(number);
        }
        match self.transactions.get_mut(number) {
            Some(old) => *old = tx,
            None => self.transactions.push(tx),
        }
        self.unsaved.insert(number);
        self.moved.extend((old_place != Some(place)).then_some(number));
        match place {
            Place::Chain { block, .. } => self.in_chain.insert((block.height, number)),
            Place::Mempool => self.in_mempool.insert(number),
            Place::Nowhere => false,
        };

        for outpoint in touched {
            let coin = self.unspent(outpoint);
            self.coins.set(outpoint, coin);
        }
        // A new payment changes the trust in no other, which keeps a long run of them linear.
        if old_place.is_none() && place == Place::Mempool && !has_children {
            self.try_to_trust(number);
        } else {
            self.trust_is_stale = true;
        }
    }

    /// The transactions that are new or have changed their place since this was last called.
    pub(crate) fn take_moved(&mut self) -> impl Iterator<Item = &TxSummary> {
        mem::take(&mut self.moved).into_iter().map(|number| &self.transactions[number])
    }

    /// Notes that each of `txids` has left the chain or the mempool.
    pub(crate) fn displace(&mut self, txids: Vec<Txid>) {
        for txid in txids {
            if let Some(tx) = self.get(&txid) {
                self.put(TxSummary { place: Place::Nowhere, ..tx.clone() });
            }
        }
    }

    /// The transactions that changed since [`mark_saved`](Self::mark_saved).
    pub(crate) fn unsaved(&self) -> impl ExactSizeIterator<Item = &TxSummary> {
        self.unsaved.iter().map(|number| &self.transactions[*number])
    }

    pub(crate) fn mark_saved(&mut self) {
        self.unsaved.clear();
    }

    fn unspent(&self, outpoint: OutPoint) -> Option<WalletCoin> {
        let tx = self.get(&outpoint.txid).filter(|tx| tx.place != Place::Nowhere)?;
        let (value, key) = tx.credit(outpoint.vout).filter(|_| !self.is_spent(&outpoint))?;
        let height = tx.place.block().map(|block| block.height);
        Some(WalletCoin { outpoint, value, key, height, is_coinbase: tx.is_coinbase() })
    }
}
