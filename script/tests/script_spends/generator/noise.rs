//! Scripts without signatures: random opcodes, and scripts on either side of each limit.

use rand::Rng;
use rand::rngs::StdRng;
use redact_primitives::opcodes::*;
use redact_primitives::script::{self, encode_number};

use super::program::Rules;
use super::{bytes, pick};

/// Opcodes, the items that each needs, and how it changes their count.
const EFFECTS: [(&[u8], usize, isize); 14] = [
    (&[OP_DEPTH], 0, 1),
    (&[OP_DUP, OP_SIZE, OP_IFDUP], 1, 1),
    (&[OP_1ADD, OP_1SUB, OP_NEGATE, OP_ABS, OP_NOT, OP_0NOTEQUAL], 1, 0),
    (&[OP_DROP], 1, -1),
    (&[OP_OVER, OP_TUCK], 2, 1),
    (&[OP_2DUP], 2, 2),
    (&[OP_SWAP], 2, 0),
    (&[OP_NIP, OP_EQUAL, OP_ADD, OP_SUB, OP_MIN, OP_MAX, OP_BOOLAND, OP_BOOLOR], 2, -1),
    (&COMPARISONS, 2, -1),
    (&[OP_3DUP], 3, 3),
    (&[OP_WITHIN], 3, -2),
    (&[OP_2OVER], 4, 2),
    (&[OP_ROT, OP_2SWAP], 4, 0),
    (&[OP_2ROT], 6, 0),
];

const COMPARISONS: [u8; 6] = [
    OP_NUMEQUAL,
    OP_NUMNOTEQUAL,
    OP_LESSTHAN,
    OP_GREATERTHAN,
    OP_LESSTHANOREQUAL,
    OP_GREATERTHANOREQUAL,
];

/// A script and its stack.
pub(super) fn program(rng: &mut StdRng, rules: Rules) -> (Vec<u8>, Vec<Vec<u8>>) {
    match rng.gen_range(0..12) {
        0 => at_a_limit(rng),
        1 | 2 => (branches(rng), Vec::new()),
        _ => arithmetic(rng, rules),
    }
}

/// Ends with a comparison, so that the verdict tells something of the values.
fn arithmetic(rng: &mut StdRng, rules: Rules) -> (Vec<u8>, Vec<Vec<u8>>) {
    let items: Vec<_> = (0..rng.gen_range(2..8)).map(|_| operand(rng)).collect();
    let (mut script, mut depth) = (Vec::new(), items.len());
    for _ in 0..rng.gen_range(1..8) {
        let (opcodes, needs, change) = pick(rng, &EFFECTS);
        match rng.gen_range(0..24) {
            0 => script.push(rng.r#gen()),
            1 => script.extend([OP_TOALTSTACK, OP_1ADD, OP_FROMALTSTACK]),
            2 | 3 => {
                let opcode = pick(rng, &[OP_PICK, OP_ROLL]);
                script::push_int(&mut script, rng.gen_range(-1..=depth as i64));
                script.push(opcode);
                depth += usize::from(opcode == OP_PICK);
            }
            _ if depth >= needs && depth.saturating_add_signed(change) >= 2 => {
                script.push(pick(rng, opcodes));
                depth = depth.saturating_add_signed(change);
            }
            _ => {}
        }
    }
    script.push(pick(rng, &COMPARISONS));
    if rules != Rules::Legacy {
        script.extend(vec![OP_NIP; depth - 2]);
    }
    (script, items)
}

fn operand(rng: &mut StdRng) -> Vec<u8> {
    match rng.gen_range(0..24) {
        0 => (0..rng.gen_range(1..=5)).map(|_| pick(rng, &[0, 0, 1, 0x80])).collect(),
        1 => bytes(rng, 1..=4),
        2..=5 => {
            let edge = 1 << pick(rng, &[7, 8, 15, 23, 31]);
            encode_number(pick(rng, &[1, -1]) * (edge - rng.gen_range(0..2)))
        }
        _ => encode_number(rng.gen_range(-2..4)),
    }
}

fn branches(rng: &mut StdRng) -> Vec<u8> {
    let (mut script, mut open) = (Vec::new(), 0);
    for _ in 0..rng.gen_range(1..10) {
        match rng.gen_range(0..10) {
            0..=3 => {
                script
                    .extend([pick(rng, &[OP_0, OP_0, OP_1, OP_2]), pick(rng, &[OP_IF, OP_NOTIF])]);
                open += 1;
            }
            4 | 5 => script.push(OP_ELSE),
            6 if open > 0 => {
                script.push(OP_ENDIF);
                open -= 1;
            }
            7 => script.push(rng.gen_range(OP_1NEGATE..=u8::MAX)),
            _ if open > 0 => script.push(OP_RETURN),
            _ => {}
        }
    }
    [script, vec![OP_ENDIF; open], vec![OP_1]].concat()
}

fn at_a_limit(rng: &mut StdRng) -> (Vec<u8>, Vec<Vec<u8>>) {
    let over = rng.gen_range(0..2);
    let dropped = |len| {
        let mut script = Vec::new();
        script::push_data(&mut script, &vec![7; len]);
        [script, vec![OP_DROP]].concat()
    };
    let (script, items) = match rng.gen_range(0..7) {
        0 => (vec![OP_NOP; 201 + over], vec![]),
        1 => (dropped(520 + over), vec![]),
        2 => (vec![OP_DROP], vec![vec![7; 520 + over]]),
        3 => ([dropped(520).repeat(19), dropped(41 + over)].concat(), vec![]),
        4 => ([vec![OP_1, OP_TOALTSTACK], vec![OP_1; 998 + over]].concat(), vec![]),
        5 => ([vec![OP_2DROP; 500], vec![OP_DROP; over]].concat(), vec![vec![]; 1000 + over]),
        _ => {
            let multisig = [vec![OP_0; 18], vec![OP_16, OP_CHECKMULTISIGVERIFY]].concat();
            ([vec![OP_NOP; 184 + over], multisig].concat(), vec![])
        }
    };
    ([script, vec![OP_1]].concat(), items)
}
