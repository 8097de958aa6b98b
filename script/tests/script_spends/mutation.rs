//! Small changes to a signed transaction. Many are outside what its signatures cover.

use rand::Rng;
use rand::rngs::StdRng;
use redact_primitives::opcodes::{OP_0, OP_1, OP_NOP, OP_PUSHDATA1};
use redact_primitives::{Amount, TxIn, TxOut};

use crate::generator::{Spend, bytes, pick};

pub(crate) fn mutate(rng: &mut StdRng, spend: &mut Spend) {
    let Spend { tx, spent, .. } = spend;
    let index = rng.gen_range(0..tx.inputs.len());
    let input = &mut tx.inputs[index];
    match rng.gen_range(0..16) {
        0 => tx.version ^= 1 << rng.gen_range(0..2),
        1 => tx.lock_time ^= 1 << rng.gen_range(0..32),
        2 => input.sequence ^= 1 << rng.gen_range(0..32),
        3 => input.prevout.vout ^= 1,
        4 => mutate_output(rng, &mut spent[index].output),
        5 => drop(tx.outputs.pop()),
        6 if !tx.outputs.is_empty() => {
            let index = rng.gen_range(0..tx.outputs.len());
            mutate_output(rng, &mut tx.outputs[index]);
        }
        6 | 7 => tx.outputs.push(TxOut::default()),
        8 => input.script_sig.insert(0, pick(rng, &[OP_0, OP_1, OP_NOP, OP_PUSHDATA1])),
        9 | 10 => mutate_bytes(rng, &mut input.script_sig),
        _ => mutate_witness(rng, input),
    }
}

fn mutate_output(rng: &mut StdRng, output: &mut TxOut) {
    if rng.r#gen() {
        output.value = Amount::from_sat(output.value.to_sat() ^ 1);
    } else {
        mutate_bytes(rng, &mut output.script_pubkey);
    }
}

fn mutate_witness(rng: &mut StdRng, input: &mut TxIn) {
    let mut items: Vec<_> = input.witness.iter().map(<[u8]>::to_vec).collect();
    let at = rng.gen_range(0..=items.len());
    match rng.gen_range(0..8) {
        _ if at == items.len() => items.push([vec![0x50], bytes(rng, 0..=2)].concat()),
        0 => items.insert(at, bytes(rng, 0..=1)),
        1 => drop(items.remove(at)),
        2 => items[at].clear(),
        3 => items.swap(0, at),
        _ => mutate_bytes(rng, &mut items[at]),
    }
    input.witness = items.iter().collect();
}

/// Favours the ends, which hold lengths, versions, parities and hash types.
fn mutate_bytes(rng: &mut StdRng, bytes: &mut Vec<u8>) {
    let Some(last) = bytes.len().checked_sub(1) else { return bytes.push(rng.r#gen()) };
    let anywhere = rng.gen_range(0..=last);
    let at = pick(rng, &[0, last, anywhere, anywhere]);
    match rng.gen_range(0..6) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at + 1, rng.r#gen()),
        _ => bytes[at] ^= 1 << rng.gen_range(0..8),
    }
}
