//! The payment commitment: a block's promise, made when it is mined, of what its transactions
//! pay. It covers them with their data left out, so it can still be checked after a redaction.
//!
//! ```
//! use std::sync::Arc;
//!
//! use redact_primitives::{Block, Header, OutPoint, SealedTx, Transaction, TxIn, payments};
//!
//! let inputs = vec![TxIn { prevout: OutPoint::NULL, ..TxIn::default() }];
//! let mut coinbase = Transaction { inputs, ..Transaction::default() };
//! payments::commit(&mut coinbase, payments::root(&[])?);
//!
//! let header = Header { version: Header::COMMITTED_VERSION, ..Header::default() };
//! payments::verify(&Block::assemble(header, vec![Arc::new(SealedTx::new(coinbase))]))?;
//! # Ok::<(), payments::CommitmentFault>(())
//! ```

mod outline;

use std::sync::{Arc, LazyLock};

pub use self::outline::encode_outline;
pub use crate::commitment_outputs::{SCRIPT_LEN, commitment_in, to_script};
use crate::encoding::Sink;
use crate::hashes::Sha256;
pub use crate::record::{TrailerPart, pocket_hash};
use crate::{Amount, Block, MerkleRoot, SealedTx, Transaction, TxOut, merkle, record, script};

static LEAF_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/payment"));
static COMMITMENT_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/payments"));

/// Why a committed block does not keep its commitment. In a redacted body, each of these is a
/// fault of that copy and says nothing about the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CommitmentFault {
    /// The block has no coinbase, or its last output has the wrong amount or script.
    #[error("the coinbase's last output is not a payment commitment")]
    MissingOutput,
    /// A redacted transaction came without its pocket hashes or its midstate.
    #[error("the redacted block lacks its trailer")]
    MissingTrailer,
    /// The redacted coinbase does not end as the coinbase that was mined.
    #[error("the coinbase's midstate does not lead to its old txid")]
    WrongMidstate,
    /// The transactions are not the ones that the coinbase commits to.
    #[error("the payment commitment does not match the transactions")]
    Mismatch,
}

/// The leaf of `tx`, which is no coinbase, under the payment root. A transaction with no
/// `OP_RETURN` output has none, because no cut can change the bytes that its txid covers.
///
/// # Errors
///
/// [`CommitmentFault::MissingTrailer`] if `tx` is redacted and lacks its [`TrailerPart`].
pub fn leaf(tx: &SealedTx) -> Result<Option<[u8; 32]>, CommitmentFault> {
    if !tx.outputs.iter().any(|output| script::is_op_return(&output.script_pubkey)) {
        return Ok(None);
    }
    let mut hasher = LEAF_TAG.clone();
    hasher.put(&tx.txid().0);
    encode_outline(tx, &mut hasher)?;
    Ok(Some(hasher.finish()))
}

/// The payment root of a block whose transactions after the coinbase are `others`.
///
/// # Errors
///
/// As for [`leaf`], so never for transactions as mined.
pub fn root(others: &[Arc<SealedTx>]) -> Result<MerkleRoot, CommitmentFault> {
    let leaves = others.iter().filter_map(|tx| leaf(tx).transpose());
    Ok(merkle::tree(leaves.collect::<Result<Vec<_>, _>>()?).root)
}

/// The commitment that the last output of `coinbase` must hold, in a block with this payment
/// `root`. That output must be there already, though what it holds does not matter.
///
/// # Errors
///
/// [`CommitmentFault::MissingTrailer`] if `coinbase` is redacted and lacks its [`TrailerPart`].
pub fn commitment(coinbase: &SealedTx, root: MerkleRoot) -> Result<[u8; 32], CommitmentFault> {
    let mut hasher = commitment_hasher(root);
    encode_outline(coinbase, &mut hasher)?;
    Ok(hasher.finish())
}

/// Appends the commitment to `coinbase`, for a block with this payment `root`. After that, only
/// the coinbase's scriptSig and witness may change.
pub fn commit(coinbase: &mut Transaction, root: MerkleRoot) {
    let mut hasher = commitment_hasher(root);
    outline::encode(coinbase, &coinbase.outputs, std::iter::empty(), &mut hasher);
    coinbase
        .outputs
        .push(TxOut { value: Amount::ZERO, script_pubkey: to_script(&hasher.finish()) });
}

/// Checks the commitment of a committed block, as mined or redacted. A plain block promises
/// nothing, and passes. The caller checks the old txids against the header's merkle root.
///
/// # Errors
///
/// The first [`CommitmentFault`] that applies, in the order in which they are declared.
pub fn verify(block: &Block) -> Result<(), CommitmentFault> {
    if !block.header.is_committed() {
        return Ok(());
    }
    let (coinbase, others) =
        block.transactions.split_first().ok_or(CommitmentFault::MissingOutput)?;
    let promised = commitment_in(coinbase).ok_or(CommitmentFault::MissingOutput)?;
    if block.lacks_trailer() {
        return Err(CommitmentFault::MissingTrailer);
    }
    if coinbase.is_redacted() && !ends_as_mined(coinbase) {
        return Err(CommitmentFault::WrongMidstate);
    }
    if commitment(coinbase, root(others)?)? != promised {
        return Err(CommitmentFault::Mismatch);
    }
    Ok(())
}

/// Whether the redacted `coinbase` has the commitment that its old txid covers.
fn ends_as_mined(coinbase: &SealedTx) -> bool {
    let midstate = coinbase.trailer_part().and_then(TrailerPart::midstate);
    midstate.and_then(|midstate| record::resume_txid(midstate, coinbase, coinbase.base_size()))
        == Some(coinbase.txid())
}

fn commitment_hasher(root: MerkleRoot) -> Sha256 {
    let mut hasher = COMMITMENT_TAG.clone();
    hasher.put(&root.0);
    hasher
}
