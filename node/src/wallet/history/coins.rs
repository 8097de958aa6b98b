//! A wallet's unspent outputs, indexed so that coin selection need not visit them all.

use std::collections::{BTreeMap, BTreeSet};

use redact_primitives::{Amount, Height, OutPoint};

use crate::wallet::keys::KeyPath;

/// An output that pays the wallet, and that nothing in the chain or mempool spends.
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

#[derive(Default)]
pub(crate) struct WalletCoins {
    by_outpoint: BTreeMap<OutPoint, WalletCoin>,
    by_value: BTreeSet<(Amount, OutPoint)>,
    confirmed_by_value: BTreeSet<(Amount, OutPoint)>,
}

impl WalletCoins {
    pub(crate) fn get(&self, outpoint: &OutPoint) -> Option<&WalletCoin> {
        self.by_outpoint.get(outpoint)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &WalletCoin> {
        self.by_outpoint.values()
    }

    pub(crate) fn by_value(&self) -> &BTreeSet<(Amount, OutPoint)> {
        &self.by_value
    }

    pub(crate) fn confirmed_by_value(&self) -> &BTreeSet<(Amount, OutPoint)> {
        &self.confirmed_by_value
    }

    /// Records the coin at `outpoint`, or that there is none.
    pub(super) fn set(&mut self, outpoint: OutPoint, coin: Option<WalletCoin>) {
        if let Some(old) = self.by_outpoint.remove(&outpoint) {
            self.by_value.remove(&(old.value, outpoint));
            self.confirmed_by_value.remove(&(old.value, outpoint));
        }
        if let Some(coin) = coin {
            self.by_outpoint.insert(outpoint, coin);
            self.by_value.insert((coin.value, outpoint));
            self.confirmed_by_value.extend(coin.height.map(|_| (coin.value, outpoint)));
        }
    }
}
