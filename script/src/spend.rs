//! Which scripts an input runs: scriptSig, scriptPubKey, redeem script and witness program.

use redact_primitives::hashes::sha256;
use redact_primitives::opcodes::{OP_CHECKSIG, OP_DUP, OP_EQUALVERIFY, OP_HASH160};
use redact_primitives::{TxIn, Witness, script};

use crate::checker::Checker;
use crate::encoding::has_shortest_prefix;
use crate::error::{Result, require};
use crate::interpreter::{self, Stack};
use crate::taproot::{self, AsMined};
use crate::{Flags, ScriptError};

/// The version 1 program that anyone may spend, to bump a fee (BIP433).
const ANCHOR_PROGRAM: &[u8] = &[0x4e, 0x73];

/// Whether `input` may spend an output locked by `script_pubkey`.
pub(crate) fn verify(
    input: &TxIn,
    script_pubkey: &[u8],
    as_mined: AsMined,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    let TxIn { script_sig, witness, .. } = input;
    let program_in =
        |script| script::witness_program(script).filter(|_| flags.contains(Flags::WITNESS));
    if flags.contains(Flags::SIGPUSHONLY) {
        require(script::is_push_only(script_sig), ScriptError::SigPushOnly)?;
    }

    let mut stack = Stack::default();
    interpreter::run_legacy(script_sig, &mut stack, flags, checker)?;
    let is_p2sh = flags.contains(Flags::P2SH) && script::is_p2sh(script_pubkey);
    let redeem_stack = is_p2sh.then(|| stack.clone());
    run_to_true(script_pubkey, &mut stack, flags, checker)?;

    if let Some((version, program)) = program_in(script_pubkey) {
        require(script_sig.is_empty(), ScriptError::WitnessMalleated)?;
        return match (version, program) {
            (1, key) if key.len() == 32 => taproot::verify(key, witness, as_mined, flags, checker),
            (1, ANCHOR_PROGRAM) => Ok(()),
            _ => verify_program(version, program, witness, flags, checker),
        };
    }

    let mut items_left = stack.len();
    if let Some(mut stack) = redeem_stack {
        require(script::is_push_only(script_sig), ScriptError::SigPushOnly)?;
        let redeem_script = stack.pop()?;
        run_to_true(&redeem_script, &mut stack, flags, checker)?;
        items_left = stack.len();
        if let Some((version, program)) = program_in(&redeem_script) {
            require(is_single_push(script_sig), ScriptError::WitnessMalleatedP2sh)?;
            return verify_program(version, program, witness, flags, checker);
        }
    }

    require(items_left == 1 || !flags.contains(Flags::CLEANSTACK), ScriptError::CleanStack)?;
    require(witness.is_empty() || !flags.contains(Flags::WITNESS), ScriptError::WitnessUnexpected)
}

fn run_to_true<'a>(
    script: &'a [u8],
    stack: &mut Stack<'a>,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    interpreter::run_legacy(script, stack, flags, checker)?;
    require(stack.top_is_true(), ScriptError::EvalFalse)
}

fn is_single_push(script: &[u8]) -> bool {
    let mut instructions = script::instructions(script);
    instructions.next().is_some_and(|push| push.is_ok_and(has_shortest_prefix))
        && instructions.rest().is_empty()
}

/// Runs any witness program but taproot and the anchor. Those two count only outside P2SH, while
/// the others mean the same inside it (BIP141).
fn verify_program(
    version: u8,
    program: &[u8],
    witness: &Witness,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    if version != 0 {
        let discouraged = flags.contains(Flags::DISCOURAGE_UPGRADABLE_WITNESS_PROGRAM);
        return require(!discouraged, ScriptError::DiscourageUpgradableWitnessProgram);
    }
    let mut stack = Stack::from(witness);
    match program.len() {
        20 => {
            require(stack.len() == 2, ScriptError::WitnessProgramMismatch)?;
            let script =
                [&[OP_DUP, OP_HASH160, 20], program, &[OP_EQUALVERIFY, OP_CHECKSIG]].concat();
            interpreter::run_segwit_v0(&script, stack, flags, checker)
        }
        32 => {
            let script = stack.pop().map_err(|_| ScriptError::WitnessProgramWitnessEmpty)?;
            require(sha256(&script) == program, ScriptError::WitnessProgramMismatch)?;
            interpreter::run_segwit_v0(&script, stack, flags, checker)
        }
        _ => Err(ScriptError::WitnessProgramWrongLength),
    }
}
