//! Limits on chains of unconfirmed transactions.

use redact_primitives::{OutPoint, Txid};

use super::config::MempoolConfig;
use super::entry::{Entry, Totals};
use super::pool::Pool;
use super::rejection::Rejection;
use super::standard;

/// Opts in to the limits of BIP431.
const TRUC_VERSION: u32 = 3;
const TRUC_MAX_VSIZE: usize = 10_000;
const TRUC_MAX_CHILD_VSIZE: usize = 1000;
/// One more child this small is allowed past the descendant limits, so that either party to
/// a contract can always raise its fee.
const CARVE_OUT_VSIZE: usize = 10_000;

/// The ancestor and descendant limits, for `entry` and the `conflicts` that it would replace.
pub(super) fn check_limits(
    pool: &Pool,
    entry: &Entry,
    conflicts: &[&Entry],
    config: &MempoolConfig,
) -> Result<(), Rejection> {
    let ancestors = pool.with_ancestors(&entry.parents);
    if ancestors.is_empty() {
        return Ok(());
    }
    let (mut max_count, mut max_vsize) = (config.max_descendants, config.max_descendant_vsize);
    if let [conflict] = conflicts {
        max_count = max_count.saturating_add(1);
        max_vsize = max_vsize.saturating_add(conflict.descendants.vsize);
    }
    if ancestors.len() == 1 && entry.vsize <= CARVE_OUT_VSIZE && entry.tx.version != TRUC_VERSION {
        max_count = max_count.saturating_add(1);
        max_vsize = max_vsize.saturating_add(CARVE_OUT_VSIZE);
    }

    let too_long = |what: String, limit: usize| {
        Err(Rejection::policy("too-long-mempool-chain", format!("{what} [limit: {limit}]")))
    };
    for ancestor in &ancestors {
        let (txid, family) = (ancestor.txid(), ancestor.descendants + entry.own());
        if family.vsize > max_vsize {
            let what = format!("exceeds descendant size limit for tx {txid}");
            return too_long(what, config.max_descendant_vsize);
        }
        if family.count > max_count {
            return too_long(format!("too many descendants for tx {txid}"), config.max_descendants);
        }
    }
    let package = entry.own() + Totals::of(ancestors);
    if package.vsize > config.max_ancestor_vsize {
        return too_long("exceeds ancestor size limit".into(), config.max_ancestor_vsize);
    }
    if package.count > config.max_ancestors {
        return too_long("too many unconfirmed ancestors".into(), config.max_ancestors);
    }
    Ok(())
}

/// BIP431: version 3 allows one parent with one small child. Returns the sibling, if there is
/// one, that `entry` must outbid.
pub(super) fn check_truc<'a>(
    pool: &'a Pool,
    entry: &Entry,
    conflicts: &[&Entry],
    may_evict: bool,
) -> Result<Option<&'a Entry>, Rejection> {
    let txid = entry.txid();
    let violation = |detail: String| Err(Rejection::policy("TRUC-violation", detail));
    let too_big = |what: &str, limit: usize| {
        violation(format!("{what} {txid} is too big: {} > {limit} virtual bytes", entry.vsize))
    };

    let is_truc = entry.tx.version == TRUC_VERSION;
    let parents: Vec<_> = entry.parents.iter().filter_map(|parent| pool.get(parent)).collect();
    if let Some(other) = parents.iter().find(|p| (p.tx.version == TRUC_VERSION) != is_truc) {
        let (own, theirs) = if is_truc { ("", "non-") } else { ("non-", "") };
        let other = other.txid();
        return violation(format!(
            "{own}version=3 tx {txid} cannot spend from {theirs}version=3 tx {other}"
        ));
    }
    if !is_truc {
        return Ok(None);
    }
    if entry.vsize > TRUC_MAX_VSIZE {
        return too_big("version=3 tx", TRUC_MAX_VSIZE);
    }
    let parent = match parents[..] {
        [] => return Ok(None),
        [parent] if parent.parents.is_empty() => parent,
        _ => return violation(format!("tx {txid} would have too many ancestors")),
    };
    if entry.vsize > TRUC_MAX_CHILD_VSIZE {
        return too_big("version=3 child tx", TRUC_MAX_CHILD_VSIZE);
    }
    let is_replaced = |child: &Txid| conflicts.iter().any(|conflict| conflict.txid() == *child);
    if parent.children.is_empty() || parent.children.iter().any(is_replaced) {
        return Ok(None);
    }
    // The parent has more than one descendant only after a reorg, and then none is evicted.
    match pool.descendants(&parent.txid())[..] {
        [sibling] if may_evict && sibling.ancestors.count == 2 => Ok(Some(sibling)),
        _ => violation(format!("tx {} would exceed descendant count limit", parent.txid())),
    }
}

/// Dust is allowed only where it cannot stay in the UTXO set: in a transaction that pays no
/// fee, so is mined only with a child, which must spend it.
pub(super) fn check_dust_is_swept(
    pool: &Pool,
    entry: &Entry,
    config: &MempoolConfig,
) -> Result<(), Rejection> {
    for parent in entry.parents.iter().filter_map(|parent| pool.get(parent)) {
        for vout in standard::dust(&parent.tx, config.dust_relay_fee) {
            let dust = OutPoint { txid: parent.txid(), vout };
            if entry.tx.inputs.iter().all(|input| input.prevout != dust) {
                let detail = format!("tx {} did not spend parent's ephemeral dust", entry.txid());
                return Err(Rejection::policy("missing-ephemeral-spends", detail));
            }
        }
    }
    Ok(())
}
