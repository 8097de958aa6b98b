//! Replacement by fee: BIP125 as Bitcoin Core 30 applies it, with no need to signal.

use foldhash::HashSet;
use redact_primitives::{Amount, Txid};

use super::config::MempoolConfig;
use super::entry::{Entry, Totals};
use super::pool::{Pool, txids};
use super::rejection::{INSUFFICIENT_FEE, Rejection, RejectionKind};

const MAX_REPLACED: usize = 100;

/// The distinct entries that spend an output which `entry` spends.
pub(super) fn conflicts<'a>(pool: &'a Pool, entry: &Entry) -> Vec<&'a Entry> {
    let spenders = entry.tx.inputs.iter().filter_map(|input| pool.spender(&input.prevout));
    let mut conflicts: Vec<_> = spenders.collect();
    conflicts.sort_unstable_by_key(|conflict| conflict.sequence);
    conflicts.dedup_by_key(|conflict| conflict.sequence);
    conflicts
}

/// Whether `entry` may take the place of `conflicts` and of a version 3 `sibling`. Returns all
/// that would leave.
pub(super) fn check<'a>(
    pool: &'a Pool,
    entry: &Entry,
    mut conflicts: Vec<&'a Entry>,
    sibling: Option<&'a Entry>,
    config: &MempoolConfig,
) -> Result<Vec<Txid>, Rejection> {
    conflicts.extend(sibling);
    if conflicts.is_empty() {
        return Ok(Vec::new());
    }
    let txid = entry.txid();
    let roots = txids(conflicts.clone());
    if let Some(own) =
        pool.with_ancestors(&entry.parents).iter().find(|a| roots.contains(&a.txid()))
    {
        let rejection = Rejection::new(RejectionKind::Invalid, "bad-txns-spends-conflicting-tx");
        return Err(
            rejection.because(format!("{txid} spends conflicting transaction {}", own.txid()))
        );
    }

    let suffix = if sibling.is_some() { " (including sibling eviction)" } else { "" };
    let refuse = |reason: &str, why: String| {
        let detail = format!("rejecting replacement {txid}{why}");
        Err(Rejection::policy(format!("{reason}{suffix}"), detail))
    };

    let new_rate = entry.own().fee_rate();
    if let Some(old_rate) =
        conflicts.iter().map(|conflict| conflict.own().fee_rate()).find(|old| new_rate <= *old)
    {
        let why = format!("; new feerate {new_rate} <= old feerate {old_rate}");
        return refuse(INSUFFICIENT_FEE, why);
    }
    // This may count a descendant twice, as Bitcoin Core does, but it needs no walk of the pool.
    let count: usize = conflicts.iter().map(|conflict| conflict.descendants.count).sum();
    if count > MAX_REPLACED {
        let why = format!("; too many potential replacements ({count} > {MAX_REPLACED})");
        return refuse("too many potential replacements", why);
    }
    let old_parents: HashSet<_> = conflicts.iter().flat_map(|conflict| &conflict.parents).collect();
    if let Some(parent) = entry.parents.iter().find(|parent| !old_parents.contains(parent)) {
        return refuse("replacement-adds-unconfirmed", format!("; it adds the parent {parent}"));
    }

    let replaced = pool.with_descendants(&roots);
    let old_fee = Totals::of(replaced.iter().copied()).fee;
    let relay_fee: Amount = config.incremental_relay_fee.fee(entry.vsize);
    match entry.modified_fee().checked_sub(old_fee) {
        None => refuse(
            INSUFFICIENT_FEE,
            format!(", less fees than conflicting txs; {} < {old_fee}", entry.modified_fee()),
        ),
        Some(extra) if extra < relay_fee => refuse(
            INSUFFICIENT_FEE,
            format!(", not enough additional fees to relay; {extra} < {relay_fee}"),
        ),
        Some(_) => Ok(txids(replaced)),
    }
}

/// Whether a `package` that pays as a whole may take the place of `conflicts`. As in Bitcoin Core,
/// it must be one parent and one child, with no other unconfirmed ancestor. Returns all that would
/// leave.
pub(super) fn check_package(
    pool: &Pool,
    package: &[&Entry],
    conflicts: &[Txid],
    config: &MempoolConfig,
) -> Result<Vec<Txid>, Rejection> {
    let replaced = pool.with_descendants(conflicts);
    if replaced.is_empty() {
        return Ok(Vec::new());
    }
    let refuse = |why: &str| {
        Err(Rejection::new(RejectionKind::Policy, format!("package RBF failed: {why}")))
    };
    let [parent, child] = package else { return refuse("package must be 1-parent-1-child") };
    if !parent.parents.is_empty() || child.parents != [parent.txid()] {
        return refuse("new transaction cannot have mempool ancestors");
    }
    if replaced.len() > MAX_REPLACED {
        return refuse("too many potential replacements");
    }
    let (new, old) = (parent.own() + child.own(), Totals::of(replaced.iter().copied()));
    let extra = new.fee.checked_sub(old.fee);
    if extra.is_none_or(|extra| extra < config.incremental_relay_fee.fee(new.vsize)) {
        return refuse("insufficient anti-DoS fees");
    }
    if new.score() <= parent.own().score() {
        return refuse("package feerate is less than or equal to parent feerate");
    }
    if replaced.iter().any(|old| new.score() <= old.mining_score(old.ancestors)) {
        return refuse("insufficient feerate: does not improve feerate diagram");
    }
    Ok(txids(replaced))
}
