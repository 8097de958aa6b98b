//! What a transaction counts toward a block's limit on signature operations.

use redact_primitives::script::{self, accurate_sigops};
use redact_primitives::{Coin, SealedTx, TxIn, WITNESS_SCALE_FACTOR};

/// The sigop cost of `tx` as mined (BIP141): legacy, P2SH and witness. Its inputs spend
/// `spent` in order; for a coinbase that is empty.
pub fn sigop_cost(tx: &SealedTx, spent: &[Coin]) -> usize {
    let inputs = tx.inputs.iter().zip(spent);
    let hidden: usize = inputs.map(|(input, coin)| input_cost(input, coin)).sum();
    tx.legacy_sigops() * WITNESS_SCALE_FACTOR + hidden
}

fn input_cost(input: &TxIn, coin: &Coin) -> usize {
    let script_pubkey = &coin.output.script_pubkey;
    if !script::is_p2sh(script_pubkey) {
        return witness_sigops(script_pubkey, input);
    }
    if !script::is_push_only(&input.script_sig) {
        return 0;
    }
    script::instructions(&input.script_sig).flatten().last().map_or(0, |redeem| {
        accurate_sigops(redeem.data) * WITNESS_SCALE_FACTOR + witness_sigops(redeem.data, input)
    })
}

/// The sigops of an input that spends the witness `program`. Taproot counts none, because each
/// of its inputs has its own budget (BIP342).
fn witness_sigops(program: &[u8], input: &TxIn) -> usize {
    match script::witness_program(program) {
        Some((0, hash)) if hash.len() == 20 => 1,
        Some((0, hash)) if hash.len() == 32 => input.witness.last().map_or(0, accurate_sigops),
        _ => 0,
    }
}
