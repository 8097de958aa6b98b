//! Bitcoin Core's interpreter.

use bitcoinconsensus::{Error, Utxo};
use redact_primitives::Coin;
use redact_script::Flags;

/// Core's verdict on each input of the encoded transaction `tx`. It takes consensus flags only.
pub(crate) fn verdicts(tx: &[u8], spent: &[Coin], flags: Flags) -> Vec<bool> {
    let utxos: Vec<_> = spent
        .iter()
        .map(|coin| Utxo {
            script_pubkey: coin.output.script_pubkey.as_ptr(),
            script_pubkey_len: coin.output.script_pubkey.len() as u32,
            value: coin.output.value.to_sat(),
        })
        .collect();
    let flags = flags.difference(Flags::SIGHASH_TXID).bits();
    let verdict = |(index, coin): (usize, &Coin)| {
        let (script, amount) = (&coin.output.script_pubkey, coin.output.value.to_sat() as u64);
        match bitcoinconsensus::verify_with_flags(script, amount, tx, Some(&utxos), index, flags) {
            Ok(()) => true,
            Err(Error::ERR_SCRIPT) => false,
            Err(error) => panic!("Core did not run the script: {error:?}"),
        }
    };
    spent.iter().enumerate().map(verdict).collect()
}
