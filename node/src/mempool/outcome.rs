//! What callers and subscribers learn of an accepted transaction.

use redact_primitives::{Amount, Txid, Wtxid};

use super::admission::AdmissionPlan;
use super::entry::Entry;
use super::fee_rate::FeeRate;

/// What the pool did, or would do, for a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accepted {
    /// What it pays.
    pub fee: Amount,
    /// Its [size](Entry::vsize).
    pub vsize: usize,
    /// The transactions that leave in its favour.
    pub replaced: Vec<Txid>,
}

impl From<&AdmissionPlan> for Accepted {
    fn from(plan: &AdmissionPlan) -> Self {
        Self { fee: plan.entry.fee, vsize: plan.entry.vsize, replaced: plan.replaced.clone() }
    }
}

/// The notice of a transaction to relay. It holds none of the data, which may have to be erased.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Announcement {
    /// Its txid.
    pub txid: Txid,
    /// Its wtxid.
    pub wtxid: Wtxid,
    /// Its own fee rate, for a peer's filter (BIP133).
    pub fee_rate: FeeRate,
}

impl From<&Entry> for Announcement {
    fn from(entry: &Entry) -> Self {
        Self { txid: entry.txid(), wtxid: entry.tx.wtxid(), fee_rate: entry.fee_rate() }
    }
}
