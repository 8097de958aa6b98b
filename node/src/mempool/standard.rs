//! Bitcoin Core 30's standardness: which valid transactions are relayed.

use redact_primitives::opcodes::{OP_1, OP_1NEGATE, OP_16, OP_RESERVED};
use redact_primitives::{Amount, Coin, Encode, SealedTx, Template, TxIn, TxOut, Witness, script};

use super::config::MempoolConfig;
use super::fee_rate::FeeRate;
use super::rejection::Rejection;

const MAX_VERSION: u32 = 3;
pub(crate) const MAX_WEIGHT: usize = 400_000;
const MAX_SCRIPT_SIG_SIZE: usize = 1650;
const MAX_BARE_MULTISIG_KEYS: usize = 3;
const MAX_P2SH_SIGOPS: usize = 15;
/// BIP54.
const MAX_LEGACY_SIGOPS: usize = 2500;
const MAX_WITNESS_SCRIPT_SIZE: usize = 3600;
const MAX_WITNESS_ITEMS: usize = 100;
const MAX_WITNESS_ITEM_SIZE: usize = 80;
const ANNEX_TAG: u8 = 0x50;
const TAPSCRIPT_LEAF: u8 = 0xc0;

/// The least that an output with this script may hold: what making and spending it costs at
/// `rate`.
pub fn dust_threshold(script_pubkey: &[u8], rate: FeeRate) -> Amount {
    const WITNESS_INPUT_VSIZE: usize = 67;
    const LEGACY_INPUT_VSIZE: usize = 148;
    if script::is_unspendable(script_pubkey) {
        return Amount::ZERO;
    }
    let output = TxOut { value: Amount::ZERO, script_pubkey: script_pubkey.to_vec() };
    let input = match script::witness_program(script_pubkey) {
        Some(_) => WITNESS_INPUT_VSIZE,
        None => LEGACY_INPUT_VSIZE,
    };
    rate.fee(output.encoded_len() + input)
}

/// The indexes of the outputs that are dust.
pub(super) fn dust(tx: &SealedTx, rate: FeeRate) -> impl Iterator<Item = u32> {
    (0..)
        .zip(&tx.outputs)
        .filter(move |(_, output)| output.value < dust_threshold(&output.script_pubkey, rate))
        .map(|(vout, _)| vout)
}

fn require(holds: bool, reason: &'static str) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection::non_standard(reason)) }
}

/// The rules that need only the transaction.
pub(super) fn check_form(tx: &SealedTx, config: &MempoolConfig) -> Result<(), Rejection> {
    require((1..=MAX_VERSION).contains(&tx.version), "version")?;
    require(tx.weight() <= MAX_WEIGHT, "tx-size")?;
    for input in &tx.inputs {
        require(input.script_sig.len() <= MAX_SCRIPT_SIG_SIZE, "scriptsig-size")?;
        require(script::is_push_only(&input.script_sig), "scriptsig-not-pushonly")?;
    }
    let mut data = 0;
    for TxOut { script_pubkey, .. } in &tx.outputs {
        match Template::of(script_pubkey) {
            Template::NonStandard => require(false, "scriptpubkey")?,
            Template::Multisig { keys, .. } => {
                require(keys.len() <= MAX_BARE_MULTISIG_KEYS, "scriptpubkey")?;
                require(config.permit_bare_multisig, "bare-multisig")?;
            }
            Template::NullData => data += script_pubkey.len(),
            _ => {}
        }
        require(data <= config.data_carrier_size, "datacarrier")?;
    }
    // One dust output is allowed if the transaction pays no fee, which is checked later.
    require(dust(tx, config.dust_relay_fee).count() <= 1, "dust")
}

/// The rules on how it spends `coins`.
pub(super) fn check_spends(tx: &SealedTx, coins: &[Coin]) -> Result<(), Rejection> {
    let mut spends = tx.inputs.iter().zip(coins.iter().map(|coin| &coin.output.script_pubkey));
    let sigops: Option<usize> =
        spends.clone().map(|(input, spent)| standard_input_sigops(input, spent)).sum();
    require(sigops.is_some_and(|n| n <= MAX_LEGACY_SIGOPS), "bad-txns-nonstandard-inputs")?;
    require(
        spends.all(|(input, spent)| witness_is_standard(input, spent)),
        "bad-witness-nonstandard",
    )
}

/// The legacy signature operations that an input can run, unless it is not standard.
fn standard_input_sigops(input: &TxIn, spent: &[u8]) -> Option<usize> {
    let run = match Template::of(spent) {
        Template::NonStandard | Template::WitnessUnknown => return None,
        Template::ScriptHash(_) => Some(script::accurate_sigops(redeem_script(input)?))
            .filter(|sigops| *sigops <= MAX_P2SH_SIGOPS)?,
        _ => script::accurate_sigops(spent),
    };
    Some(run + script::accurate_sigops(&input.script_sig))
}

/// The top of the stack after a push-only scriptSig. A small number counts as empty: as a
/// script, neither has a signature check or is a witness program.
fn redeem_script(input: &TxIn) -> Option<&[u8]> {
    let mut top = None;
    for op in script::instructions(&input.script_sig) {
        let op = op.ok()?;
        top = Some(match op.opcode {
            OP_1NEGATE | OP_1..=OP_16 => &[],
            OP_RESERVED.. => return None,
            _ => op.data,
        });
    }
    top
}

fn witness_is_standard(input: &TxIn, spent: &[u8]) -> bool {
    if input.witness.is_empty() {
        return true;
    }
    let program = if script::is_p2sh(spent) { redeem_script(input) } else { Some(spent) };
    match (Template::of(spent), program.and_then(script::witness_program)) {
        (Template::Anchor, _) | (_, None) => false,
        (Template::Taproot(_), _) => taproot_witness_is_standard(&input.witness),
        (_, Some((0, hash))) if hash.len() == 32 => {
            let arguments = input.witness.len() - 1;
            input.witness.last().is_some_and(|script| script.len() <= MAX_WITNESS_SCRIPT_SIZE)
                && arguments <= MAX_WITNESS_ITEMS
                && items_are_small(&input.witness, arguments)
        }
        _ => true,
    }
}

fn taproot_witness_is_standard(witness: &Witness) -> bool {
    let Some(arguments) = witness.len().checked_sub(2) else { return true };
    match witness.last() {
        Some([ANNEX_TAG, ..] | []) | None => false,
        Some([leaf, ..]) => leaf & 0xfe != TAPSCRIPT_LEAF || items_are_small(witness, arguments),
    }
}

fn items_are_small(witness: &Witness, count: usize) -> bool {
    witness.iter().take(count).all(|item| item.len() <= MAX_WITNESS_ITEM_SIZE)
}
