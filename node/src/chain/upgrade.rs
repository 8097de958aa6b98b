//! Bringing a store of an earlier format up to this release's.

use redact_primitives::Height;
use redact_storage::rows::{CutBasis, Present};
use redact_storage::tables::{Received, Trusted, Unchecked};
use redact_storage::{Batch, StorageError, Table};

use super::ChainHandles;
use super::provenance::{count_trusted, received_cuts};

/// Runs each step that the store lacks. Until the last has reached the disk, the directory keeps
/// its old version, so a crash only means starting over.
pub(super) fn upgrade(handles: &ChainHandles) -> Result<(), StorageError> {
    if handles.store.format_version()? == 1 {
        tracing::info!("upgrading the data directory from format 1");
        handles.store.write(to_format_2(handles)?)?;
        handles.store.finish_upgrade()?;
    }
    Ok(())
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
