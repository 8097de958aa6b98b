//! Bitcoin Core's test vectors, real blocks and transactions, and the protocol's worked example.
#![allow(clippy::unwrap_used)]

mod carriers;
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
        ("mainnet_payment_root_and_pockets_match", mainnet::payment_root_and_pockets_match),
        ("mainnet_block_survives_redaction", mainnet::block_survives_redaction),
        ("version2_commitments_match", version2::commitments_match),
        ("version2_edit_derives_to_the_full_form", version2::edit_derives_to_the_full_form),
        ("version2_full_form_verifies", version2::full_form_verifies),
        ("version2_chain_is_redacted_and_synced", version2::chain_is_redacted_and_synced),
        ("carrier_witness_cuts_match", carriers::witness_cuts_match_and_keep_the_txid),
        ("carriers_survive_losing_every_pocket", carriers::survive_losing_every_pocket),
    ])
}

/// The coins in a JSON list of `{value, script}`.
fn listed_coins(list: &serde_json::Value) -> Vec<Coin> {
    let outputs = list.as_array().unwrap().iter();
    outputs.map(|it| coin(it["value"].as_i64().unwrap(), folder::unhex(&it["script"]))).collect()
}

fn coin(sat: i64, script_pubkey: Vec<u8>) -> Coin {
    let output = TxOut { value: Amount::from_sat(sat), script_pubkey };
    Coin { output, height: Height(1), is_coinbase: false }
}
