//! Whether a spend is allowed: the interpreter, signature digests and signature checks. No I/O.
//!
//! ```
//! use redact_primitives::opcodes::{OP_2, OP_3, OP_EQUAL};
//! use redact_primitives::{Amount, Coin, Height, SealedTx, Transaction, TxIn, TxOut};
//! use redact_script::{Flags, ScriptError, verify_transaction};
//!
//! let output = TxOut { value: Amount::ONE_BTC, script_pubkey: vec![OP_2, OP_EQUAL] };
//! let spent = [Coin { output, height: Height(1), is_coinbase: false }];
//! let verify = |script_sig| {
//!     let inputs = vec![TxIn { script_sig, ..TxIn::default() }];
//!     let tx = SealedTx::new(Transaction { inputs, ..Transaction::default() });
//!     verify_transaction(&tx, &spent, Flags::CONSENSUS).map_err(|failure| failure.error)
//! };
//!
//! assert_eq!(verify(vec![OP_2]), Ok(()));
//! assert_eq!(verify(vec![OP_3]), Err(ScriptError::EvalFalse));
//! ```

mod checker;
mod crypto;
mod encoding;
mod error;
mod flags;
mod interpreter;
mod residue;
pub mod sighash;
mod sigops;
mod spend;
pub mod taproot;
mod verifier;

pub use error::{InputError, ScriptError};
pub use flags::Flags;
pub use residue::derive_residue;
pub use sigops::sigop_cost;
pub use verifier::{TxVerifier, verify_transaction};
