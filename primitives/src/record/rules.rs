//! All that can be checked of a record with neither the original nor the outputs spent.

use std::collections::BTreeSet;

use super::{Cut, FullRecord, Record, RecordMismatch, Residue};
use crate::pocket::{OldHashes, pockets};
use crate::{MAX_BLOCK_WEIGHT, Transaction, Wtxid, script};

/// Whether `full` can describe `tx`. What is left to check of a witness cut needs the output
/// spent, and is checked when that input's script is verified.
pub(crate) fn check(full: &FullRecord, tx: &Transaction) -> Result<(), RecordMismatch> {
    let record = full.record();
    check_history(record)?;
    require(
        record.cuts.is_sorted_by(|a, b| a.pocket < b.pocket),
        "a record's cuts are not emptied pockets in ascending order",
    )?;
    check_script_cuts(record, tx)?;
    full.witness_cuts().try_for_each(|(cut, old)| check_witness_cut(cut, old, tx))?;

    // This also keeps every size as mined far from overflowing.
    let removed: u64 = record.cuts.iter().map(|cut| u64::from(cut.len)).sum();
    require(removed <= MAX_BLOCK_WEIGHT as u64, "a record's cuts are longer than any block")?;

    let bare = record.old_wtxid == Wtxid::ZERO && record.residue == Residue::default();
    require(bare || !tx.is_coinbase(), "a coinbase's record has a wtxid or a residue")?;
    require(
        !record.cuts_only_witnesses() || tx.compute_txid() == record.old_txid,
        "a transaction with only witnesses cut does not hash to its old txid",
    )
}

fn check_history(record: &Record) -> Result<(), RecordMismatch> {
    let last_step = record.cuts.iter().map(|cut| cut.step as usize).max();
    require(last_step == Some(record.history.len()), "a record's last step cuts nothing")?;
    let distinct: BTreeSet<_> = record.history.iter().collect();
    require(distinct.len() == record.history.len(), "a record's history repeats an id")
}

/// Checks the cuts of outputs and of a coinbase's scriptSig, which must ascend.
fn check_script_cuts(record: &Record, tx: &Transaction) -> Result<(), RecordMismatch> {
    let mut pockets = pockets(tx);
    for cut in record.cuts.iter().filter(|cut| cut.pocket.witness_index().is_none()) {
        let content = pockets.find(|content| content.pocket == cut.pocket);
        let emptied = content.is_some_and(|content| content.data.is_empty());
        require(emptied, "a record's cuts are not emptied pockets in ascending order")?;
        let most_sigops = u64::from(cut.len) * script::MAX_PUBKEYS_PER_MULTISIG as u64;
        require(cut.len > 0 && u64::from(cut.sigops) <= most_sigops, IMPOSSIBLE_SIZE)?;
    }
    Ok(())
}

fn check_witness_cut(cut: &Cut, old: OldHashes, tx: &Transaction) -> Result<(), RecordMismatch> {
    let input = cut.pocket.witness_index().and_then(|index| tx.inputs.get(index));
    // Every witness that can be cut has a script or an annex, and another item. A coinbase must
    // be refused here, because it has no script whose verification would look further.
    let can_be_pocket = !tx.is_coinbase() && input.is_some_and(|input| input.witness.len() >= 2);
    require(can_be_pocket, "a record cuts a witness that is no pocket")?;
    // A stack item or an annex always shrinks, and only a script can change and keep its length.
    let may_keep_length = old.leaf().is_some() && old.annex().is_none();
    require(cut.sigops == 0 && (cut.len > 0 || may_keep_length), IMPOSSIBLE_SIZE)
}

const IMPOSSIBLE_SIZE: &str = "a record's cut has an impossible length or sigop count";

fn require(holds: bool, fault: &'static str) -> Result<(), RecordMismatch> {
    if holds { Ok(()) } else { Err(RecordMismatch(fault)) }
}
