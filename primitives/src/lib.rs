//! What things are: transactions, blocks, editTxs, votes and candidates. No I/O.
//!
//! ```
//! use redact_primitives::{Amount, SealedTx, Transaction, TxIn, TxOut, script};
//! use redact_primitives::redaction::{Pocket, Residue, cut};
//!
//! let original = SealedTx::new(Transaction {
//!     version: 2,
//!     inputs: vec![TxIn::default()],
//!     outputs: vec![TxOut { value: Amount::ZERO, script_pubkey: script::op_return(b"secret") }],
//!     lock_time: 0,
//! });
//! let candidate = cut(&original, &[Pocket::output(0)], &[], Residue::default())?;
//!
//! assert_eq!(candidate.outputs[0].script_pubkey, [0x6a]);
//! assert_eq!(candidate.txid(), original.txid());
//! assert_eq!(candidate.weight(), original.weight());
//! # Ok::<(), redact_primitives::redaction::CutError>(())
//! ```

mod amount;
mod block;
mod commitment_outputs;
pub mod encoding;
pub mod hashes;
mod header;
mod height;
pub mod inscription;
pub mod merkle;
pub mod opcodes;
pub mod payments;
mod pocket;
mod pow;
mod record;
pub mod redaction;
pub mod script;
mod sealed;
pub mod taproot;
mod template;
mod transaction;
mod witness;

pub use amount::Amount;
pub use block::{Block, MAX_FULL_BLOCK_SIZE};
pub use encoding::{Decode, DecodeError, Encode};
pub use hashes::{BlockHash, CandidateId, MerkleRoot, ProposalId, Txid, Wtxid};
pub use header::Header;
pub use height::Height;
pub use pow::{Target, Work};
pub use sealed::SealedTx;
pub use template::Template;
pub use transaction::{
    Coin, MAX_BLOCK_WEIGHT, OutPoint, Transaction, TxIn, TxOut, WITNESS_SCALE_FACTOR,
};
pub use witness::Witness;
