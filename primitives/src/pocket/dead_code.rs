//! Finds the instructions and stack items whose content cannot affect a script's result.
//!
//! This reading is consensus: finding more or less would change candidate ids.

use crate::opcodes::*;
use crate::script::{Instruction, instructions};

/// What one reading of a script finds dead.
#[derive(Clone, Debug)]
pub(super) struct DeadCode<'a> {
    script: &'a [u8],
    /// For each instruction in order, whether it is dead.
    is_dead: Vec<bool>,
    /// How many items the script drops from the top of its initial stack without reading them.
    pub(super) items: usize,
}

impl<'a> DeadCode<'a> {
    /// Reads a tapscript. Nothing is found in one with an `OP_SUCCESSx`, which never runs: a cut
    /// might remove that very opcode.
    pub(super) fn of_tapscript(script: &'a [u8]) -> Option<Self> {
        let never_runs = instructions(script).flatten().any(|op| is_success(op.opcode));
        if never_runs { None } else { Self::of(script) }
    }

    /// Reads `script` once from left to right. Nothing is found in one that does not parse.
    pub(super) fn of(script: &'a [u8]) -> Option<Self> {
        let count = instructions(script).try_fold(0, |count, op| op.ok().map(|_| count + 1))?;
        let mut found = Self { script, is_dead: vec![false; count], items: 0 };
        // The pending pushes are on top of the stack, and nothing has read them.
        let mut pending = Vec::new();
        let mut only_pushes_and_drops = true;
        let mut previous = None;
        // How many branches are open, counting from the one that is never taken.
        let mut dead_depth = 0_usize;

        for (position, instruction) in instructions(script).flatten().enumerate() {
            let opcode = instruction.opcode;
            if dead_depth > 0 {
                match (opcode, dead_depth) {
                    (OP_IF | OP_NOTIF, _) => dead_depth += 1,
                    (OP_ENDIF, _) | (OP_ELSE, 1) => dead_depth -= 1,
                    _ => {}
                }
                found.is_dead[position] = dead_depth > 0;
            } else if instruction.pushed().is_some() {
                pending.push(position);
            } else if let OP_DROP | OP_2DROP = opcode {
                for _ in 0..if opcode == OP_DROP { 1 } else { 2 } {
                    match pending.pop() {
                        Some(push) => found.is_dead[push] = true,
                        None => found.items += usize::from(only_pushes_and_drops),
                    }
                }
            } else {
                pending.clear();
                only_pushes_and_drops = false;
                let condition = previous.and_then(Instruction::pushed);
                if matches!((opcode, condition), (OP_IF, Some([])) | (OP_NOTIF, Some([1]))) {
                    dead_depth = 1;
                }
            }
            previous = Some(instruction);
        }
        Some(found)
    }

    /// The script that was read.
    pub(super) fn script(&self) -> &'a [u8] {
        self.script
    }

    /// The dead instructions, in order.
    pub(super) fn instructions(&self) -> impl Iterator<Item = Instruction<'a>> {
        let all = instructions(self.script).flatten().zip(&self.is_dead);
        all.filter_map(|(instruction, &is_dead)| is_dead.then_some(instruction))
    }

    /// The script with `OP_0` for each dead instruction. Every other instruction keeps its
    /// position, which signatures after an `OP_CODESEPARATOR` cover.
    pub(super) fn emptied_script(&self) -> Vec<u8> {
        let mut emptied = Vec::new();
        let mut unread = instructions(self.script);
        for &is_dead in &self.is_dead {
            let start = unread.rest();
            unread.next();
            let encoded = &start[..start.len() - unread.rest().len()];
            emptied.extend_from_slice(if is_dead { &[OP_0] } else { encoded });
        }
        emptied
    }
}
