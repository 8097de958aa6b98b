//! Bringing a store of an earlier format up to this release's.

use redact_primitives::script::is_unspendable;
use redact_primitives::{Height, OutPoint};
use redact_storage::rows::{CutBasis, Present};
use redact_storage::tables::{Coins, Received, Transactions, Trusted, Unchecked, Undo};
use redact_storage::{Batch, Read, StorageError, Table};

use super::ChainHandles;
use super::provenance::{count_trusted, received_cuts};

/// Runs each step that the store lacks. Until the last has reached the disk, the directory keeps
/// its old version, so a crash only means starting over.
pub(super) fn upgrade(handles: &ChainHandles) -> Result<(), StorageError> {
    if handles.store.format_version()? == 1 {
        tracing::info!("upgrading the data directory from format 1");
        check_tables_agree(handles)?;
        handles.store.write(to_format_2(handles)?)?;
        handles.store.finish_upgrade()?;
    }
    Ok(())
}

/// Fails unless the coins, the undo data and the index of transactions all end at the tip. Format 1
/// kept no count of writes, by which the store would have noticed a lost write-ahead log.
fn check_tables_agree(handles: &ChainHandles) -> Result<(), StorageError> {
    let (tip, tables) = (handles.stored_tip()?, handles.store.snapshot());
    let height = handles.tree.read()[tip].height;
    let mut agree = tables.get::<Undo>(&(height + 1))?.is_none();
    for row in tables.iter::<Coins>() {
        agree &= row?.1.height <= height;
    }
    for row in tables.iter::<Transactions>() {
        agree &= row?.1.height <= height;
    }
    if height > Height::GENESIS {
        let block = handles.required_body(tip, &[])?;
        let (coinbase, txid) = (&block.transactions[0], block.transactions[0].txid());
        agree &= tables.get::<Undo>(&height)?.is_some();
        agree &= tables.get::<Transactions>(&txid)?.is_some();
        // The tip's reward cannot have been spent yet.
        for (vout, _) in
            (0..).zip(&coinbase.outputs).filter(|(_, it)| !is_unspendable(&it.script_pubkey))
        {
            agree &= tables.get::<Coins>(&OutPoint { txid, vout })?.is_some();
        }
    }
    let why = "its tables end at different blocks, as when a write-ahead log is lost";
    if agree { Ok(()) } else { Err(StorageError::Corrupt(why.into())) }
}

/// Format 2 adds tables and changes none. It notes the commitments that were never checked, and
/// what is known of where each cut came from. Only the redacted bodies are read.
fn to_format_2(handles: &ChainHandles) -> Result<Batch, StorageError> {
    let mut batch = Batch::default();
    // The earlier release may have run again after an upgrade that was cut short.
    clear::<Received>(handles, &mut batch)?;
    clear::<Trusted>(handles, &mut batch)?;

    let (tip, tree) = (handles.stored_tip()?, handles.tree.read());
    for id in tree.ids().filter(|&id| tree[id].height > Height::GENESIS) {
        let (info, Some(body)) = (tree.info(id), tree[id].row.body) else { continue };
        if info.header.is_committed() {
            batch.put::<Unchecked>(&info.hash, &Present);
        }
        if !info.is_redacted() || !body.validated {
            continue;
        }
        let block = handles.required_body(id, &[])?;
        let mut received: Vec<_> = received_cuts(&block).collect();
        if body.proven {
            received.iter_mut().for_each(|cut| cut.basis = CutBasis::Unrecorded);
        }
        batch.put::<Received>(&info.hash, &received);
        if tree.leads_to(id, tip) {
            batch.put::<Trusted>(&info.height, &count_trusted(&block, &received));
        }
    }
    Ok(batch)
}

fn clear<T: Table>(handles: &ChainHandles, batch: &mut Batch) -> Result<(), StorageError> {
    for row in handles.store.snapshot().iter::<T>() {
        batch.delete::<T>(&row?.0);
    }
    Ok(())
}
