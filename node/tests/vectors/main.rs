//! Bitcoin Core's test vectors and two real blocks.
#![allow(clippy::unwrap_used)]

mod digests;
mod folder;
mod mainnet;
mod notation;
mod scripts;
mod transactions;
mod version2;

use redact_primitives::{Amount, Coin, Height, TxOut};

fn main() {
    folder::run(&[
        ("scripts_give_the_exact_error", scripts::give_the_exact_error),
        ("valid_transactions_verify", transactions::valid_ones_verify),
        ("invalid_transactions_fail", transactions::invalid_ones_fail),
        ("legacy_digests_match", digests::legacy_ones_match),
        ("bip341_key_paths_match", digests::bip341_key_paths_match),
        ("bip341_trees_open", digests::bip341_trees_open),
        ("mainnet_blocks_round_trip", mainnet::blocks_round_trip),
        ("mainnet_inputs_verify", mainnet::inputs_verify),
        ("mainnet_inputs_fail_with_a_bit_flipped", mainnet::inputs_fail_with_a_bit_flipped),
        ("mainnet_block_survives_redaction", mainnet::block_survives_redaction),
        ("version2_commitments_match", version2::commitments_match),
    ])
}

fn coin(sat: i64, script_pubkey: Vec<u8>) -> Coin {
    let output = TxOut { value: Amount::from_sat(sat), script_pubkey };
    Coin { output, height: Height(1), is_coinbase: false }
}
