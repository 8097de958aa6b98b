//! Instructions that carry data and leave the stack as it was.

use rand::Rng;
use rand::rngs::StdRng;
use redact_primitives::opcodes::*;
use redact_primitives::script;

use super::{bytes, pick};

/// Pushes that are dropped, or a branch that is never taken.
pub(super) fn any(rng: &mut StdRng) -> Vec<u8> {
    match rng.gen_range(0..6) {
        0 => [push(rng), vec![OP_DROP]].concat(),
        1 => [push(rng), push(rng), push(rng), vec![OP_2DROP, OP_DROP]].concat(),
        _ => {
            let opening: &[u8] = pick(
                rng,
                &[&[OP_0, OP_IF], &[OP_PUSHDATA1, 0, OP_IF], &[OP_1, OP_NOTIF], &[1, 1, OP_NOTIF]],
            );
            let closing: &[u8] = pick(rng, &[&[OP_ENDIF], &[OP_ELSE, OP_NOP, OP_ENDIF]]);
            [opening, &never_run(rng, 2), closing].concat()
        }
    }
}

fn push(rng: &mut StdRng) -> Vec<u8> {
    let mut push = Vec::new();
    if rng.gen_ratio(1, 4) {
        script::push_int(&mut push, rng.gen_range(-1..=16));
    } else {
        script::push_data(&mut push, &bytes(rng, 0..=90));
    }
    push
}

/// Instructions that would change the result if they ran, in branches up to `depth` deep.
fn never_run(rng: &mut StdRng, depth: usize) -> Vec<u8> {
    let mut code = Vec::new();
    for _ in 0..rng.gen_range(0..5) {
        match rng.gen_range(0..5) {
            0 => code.push(OP_CODESEPARATOR),
            1 => code.push(pick(rng, &[OP_RETURN, OP_CHECKSIG, OP_DROP, OP_INVALIDOPCODE])),
            2 if depth > 0 => {
                code.push(pick(rng, &[OP_IF, OP_NOTIF]));
                code.extend(never_run(rng, depth - 1));
                code.push(OP_ELSE);
                code.extend(never_run(rng, depth - 1));
                code.push(OP_ENDIF);
            }
            _ => code.extend(push(rng)),
        }
    }
    code
}
