//! Whether a transaction may enter the pool. The rules run in Bitcoin Core's order, so that a
//! transaction with several faults gets Core's reason.

use std::sync::Arc;

use redact_primitives::redaction::EditList;
use redact_primitives::{Amount, Coin, SealedTx, Txid, WITNESS_SCALE_FACTOR};
use redact_script::Flags;

use super::config::MempoolConfig;
use super::entry::{Entry, Totals};
use super::fee_rate::FeeRate;
use super::pool::{Pool, txids};
use super::rejection::{MEMPOOL_MIN_FEE_NOT_MET, MIN_RELAY_FEE_NOT_MET, Rejection, RejectionKind};
use super::{replacement, standard, topology};
use crate::chain::ChainView;
use crate::consensus;

/// A transaction of 64 bytes could pass for an inner node of the merkle tree (CVE-2017-12842).
const MIN_BASE_SIZE: usize = 65;
const MAX_SIGOP_COST: usize = 16_000;
const WEIGHT_PER_SIGOP: usize = 20;
const REDACTED: &str = "txn-redacted";

/// How a transaction comes to the pool, which decides the rules that it is spared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AdmissionRoute {
    /// It comes on its own, and every rule applies.
    Alone,
    /// It comes in a package, and may replace nothing.
    InPackage,
    /// It comes in a package that pays as a whole. The caller checks the fee rate, and whether the
    /// package may replace the conflicts.
    SharingFees,
    /// It comes from a disconnected block. It may replace nothing, but is spared the minimum fee
    /// rate and BIP431, since a miner has taken it once.
    Disconnected,
    /// It was in the pool before a reorg, so only the consensus rules can put it out.
    Kept,
}

/// What accepting a transaction would do to the pool as it was at `sequence`.
pub(super) struct AdmissionPlan {
    pub(super) entry: Entry,
    pub(super) coins: Vec<Coin>,
    pub(super) replaced: Vec<Txid>,
    pub(super) sequence: u64,
}

/// The rules of the pool, with the time at which they are applied.
#[derive(Clone, Copy)]
pub(super) struct Admission<'a> {
    pub(super) config: &'a MempoolConfig,
    pub(super) now: u64,
}

impl Admission<'_> {
    /// Runs every rule but the two costly ones: the scripts, and an editTx's candidates.
    pub(super) fn plan(
        self,
        pool: &Pool,
        tx: &Arc<SealedTx>,
        route: AdmissionRoute,
    ) -> Result<AdmissionPlan, Rejection> {
        check_is_new(&pool.view, tx)?;
        if route != AdmissionRoute::Kept {
            self.check_form(tx)?;
        }
        let (entry, coins) = self.resolve(pool, tx)?;
        let conflicts = replacement::conflicts(pool, &entry);
        let may_replace = matches!(route, AdmissionRoute::Alone | AdmissionRoute::SharingFees);
        if !may_replace && !conflicts.is_empty() {
            return Err(Rejection::new(RejectionKind::Policy, "bip125-replacement-disallowed"));
        }
        let mut sibling = None;
        if route != AdmissionRoute::Kept {
            self.check_spends(&entry, &coins)?;
            self.check_edit_fee(&entry)?;
        }
        if matches!(route, AdmissionRoute::Alone | AdmissionRoute::InPackage) {
            self.check_fee(pool, entry.own())?;
        }
        if !matches!(route, AdmissionRoute::Disconnected | AdmissionRoute::Kept) {
            sibling =
                topology::check_truc(pool, &entry, &conflicts, route == AdmissionRoute::Alone)?;
            if self.config.require_standard {
                topology::check_dust_is_swept(pool, &entry, self.config)?;
            }
        }
        if route != AdmissionRoute::Kept {
            topology::check_limits(pool, &entry, &conflicts, self.config)?;
        }
        let replaced = match route {
            AdmissionRoute::SharingFees => txids(conflicts),
            _ => replacement::check(pool, &entry, conflicts, sibling, self.config)?,
        };
        Ok(AdmissionPlan { entry, coins, replaced, sequence: pool.sequence })
    }

    fn check_form(self, tx: &SealedTx) -> Result<(), Rejection> {
        if tx.is_redacted() {
            return Err(Rejection::non_standard(REDACTED));
        }
        consensus::check_transaction(tx)?;
        if tx.is_coinbase() {
            return Err(Rejection::new(RejectionKind::Invalid, "coinbase"));
        }
        if self.config.require_standard {
            standard::check_form(tx, self.config)?;
        }
        if tx.base_size() < MIN_BASE_SIZE {
            return Err(Rejection::non_standard("tx-size-small"));
        }
        Ok(())
    }

    /// Finds what `tx` spends, and checks that the next block could hold it.
    fn resolve(self, pool: &Pool, tx: &Arc<SealedTx>) -> Result<(Entry, Vec<Coin>), Rejection> {
        let tip = pool.view.tip();
        if !consensus::is_final(tx, tip.height + 1, tip.median_time) {
            return Err(Rejection::new(RejectionKind::Premature, "non-final"));
        }
        if let Some(held) = pool.get(&tx.txid()) {
            let reason = match held.tx.wtxid() == tx.wtxid() {
                true => "txn-already-in-mempool",
                false => "txn-same-nonwitness-data-in-mempool",
            };
            return Err(Rejection::new(RejectionKind::InMempool, reason));
        }
        let coins = spent_coins(pool, tx)?;
        let median_time_at = |height| pool.view.median_time_at(height);
        if !consensus::sequence_locks_hold(tx, &coins, tip.height + 1, median_time_at) {
            return Err(Rejection::new(RejectionKind::Premature, "non-BIP68-final"));
        }
        let fee = consensus::check_inputs(tx, &coins, tip.height + 1)?;
        let sigop_cost = redact_script::sigop_cost(tx, &coins);

        let mut parents: Vec<_> = tx.inputs.iter().map(|input| input.prevout.txid).collect();
        parents.retain(|parent| pool.contains(parent));
        parents.sort_unstable();
        parents.dedup();
        let entry = Entry {
            tx: tx.clone(),
            fee,
            vsize: tx.weight().max(sigop_cost * WEIGHT_PER_SIGOP).div_ceil(WITNESS_SCALE_FACTOR),
            sigop_cost,
            time: self.now,
            height: tip.height,
            parents,
            children: Vec::new(),
            ancestors: Totals::default(),
            descendants: Totals::default(),
            fee_delta: pool.fee_deltas.get(&tx.txid()).copied().unwrap_or_default(),
            sequence: 0,
            is_sample: false,
        };
        Ok((entry, coins))
    }

    fn check_spends(self, entry: &Entry, coins: &[Coin]) -> Result<(), Rejection> {
        if self.config.require_standard {
            standard::check_spends(&entry.tx, coins)?;
            let has_dust = standard::dust(&entry.tx, self.config.dust_relay_fee).next().is_some();
            if has_dust && [entry.fee, entry.modified_fee()] != [Amount::ZERO; 2] {
                let detail = "tx with dust output must be 0-fee";
                return Err(Rejection::non_standard("dust").because(detail));
            }
        }
        if entry.sigop_cost > MAX_SIGOP_COST {
            let rejection = Rejection::non_standard("bad-txns-too-many-sigops");
            return Err(rejection.because(entry.sigop_cost));
        }
        Ok(())
    }

    /// Checks the fee rate of a transaction or a package.
    pub(super) fn check_fee(self, pool: &Pool, paid: Totals) -> Result<(), Rejection> {
        let rolling_fee = pool.rolling_fee_rate(self.config, self.now);
        require_fee(paid, self.config.min_relay_fee.fee(paid.vsize), MIN_RELAY_FEE_NOT_MET)?;
        require_fee(paid, rolling_fee.fee(paid.vsize), MEMPOOL_MIN_FEE_NOT_MET)
    }

    fn check_edit_fee(self, entry: &Entry) -> Result<(), Rejection> {
        let Some((_, list)) = EditList::from_transaction(&entry.tx) else { return Ok(()) };
        let least = self.config.redact_fee.to_sat().saturating_mul(list.entries().len() as i64);
        require_fee(entry.own(), Amount::from_sat(least), "min redact fee not met")
    }
}

fn require_fee(paid: Totals, least: Amount, reason: &'static str) -> Result<(), Rejection> {
    if paid.fee < least {
        let detail = format!("{} < {}", paid.fee.to_sat(), least.to_sat());
        return Err(Rejection::policy(reason, detail));
    }
    Ok(())
}

/// Refuses a transaction that is mined, or that this node has redacted. That holds even after a
/// reorg takes it from the chain, because from the pool its data would reach the disk again.
fn check_is_new(view: &ChainView, tx: &SealedTx) -> Result<(), Rejection> {
    if view.locate(tx.txid())?.is_some() {
        return Err(Rejection::new(RejectionKind::InChain, "txn-already-known"));
    }
    if view.has_redacted(tx.txid())? {
        return Err(Rejection::new(RejectionKind::Policy, REDACTED));
    }
    Ok(())
}

fn spent_coins(pool: &Pool, tx: &SealedTx) -> Result<Vec<Coin>, Rejection> {
    let (mut coins, mut missing) = (Vec::with_capacity(tx.inputs.len()), Vec::new());
    for input in &tx.inputs {
        match pool.coin(&input.prevout)? {
            Some(coin) => coins.push(coin),
            None => missing.push(input.prevout.txid),
        }
    }
    if missing.is_empty() { Ok(coins) } else { Err(Rejection::missing(missing)) }
}

/// Applies the caller's own limit on the fee rate. Zero is no limit.
pub(super) fn check_cap(entry: &Entry, cap: FeeRate) -> Result<(), Rejection> {
    if cap != FeeRate::ZERO && entry.fee > cap.fee(entry.vsize) {
        return Err(Rejection::new(RejectionKind::FeeCap, "max-fee-exceeded"));
    }
    Ok(())
}

/// Runs the scripts under the standard flags. Those include all of consensus, so a block need not
/// run these scripts again.
pub(super) fn check_scripts(plan: &AdmissionPlan) -> Result<(), Rejection> {
    let tx = &plan.entry.tx;
    let verify = |flags| redact_script::verify_transaction(tx, &plan.coins, flags);
    verify(Flags::STANDARD).map_err(|failure| {
        let kind = match verify(Flags::CONSENSUS) {
            Ok(()) => RejectionKind::NonStandard,
            Err(_) => RejectionKind::Invalid,
        };
        let (index, txid, wtxid) = (failure.index, tx.txid(), tx.wtxid());
        let spent = tx.inputs[index].prevout;
        Rejection::new(kind, format!("mempool-script-verify-flag-failed ({})", failure.error))
            .because(format!("input {index} of {txid} (wtxid {wtxid}), spending {spent}"))
    })
}
