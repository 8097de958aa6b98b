//! Runs one script. Checks come in Bitcoin Core's order, so that its errors are Core's too.

mod branches;
mod operations;
mod signatures;
mod stack;

use redact_primitives::opcodes::*;
use redact_primitives::script::{Instruction, MAX_ITEM_SIZE, MAX_SCRIPT_SIZE, instructions};

use self::branches::Branches;
use self::stack::Item;
pub(crate) use self::stack::Stack;
use crate::checker::{Checker, SigVersion};
use crate::encoding::is_minimal_push;
use crate::error::{Result, require};
use crate::sighash::TaprootPath;
use crate::{Flags, ScriptError};

/// The most items on the stack and the alt stack together.
const MAX_STACK_ITEMS: usize = 1000;
/// The most opcodes other than pushes in a script. A tapscript has no such limit.
const MAX_OPS: usize = 201;
/// The witness bytes that pay for each tapscript signature after the first (BIP342).
const WITNESS_BYTES_PER_SIGNATURE: usize = 50;

/// Runs a legacy script, and leaves its result on `stack`.
pub(crate) fn run_legacy<'a>(
    script: &'a [u8],
    stack: &mut Stack<'a>,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    Machine::new(script, stack, SigVersion::Legacy, flags, checker).run()
}

/// Runs a segwit v0 script, which must succeed (BIP141).
pub(crate) fn run_segwit_v0<'a>(
    script: &'a [u8],
    mut stack: Stack<'a>,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    Machine::new(script, &mut stack, SigVersion::WitnessV0, flags, checker).run_witness()
}

/// Runs a tapscript, which must succeed (BIP342). Its whole witness was `witness_size` bytes as
/// mined.
pub(crate) fn run_tapscript<'a>(
    script: &'a [u8],
    mut stack: Stack<'a>,
    path: TaprootPath,
    witness_size: usize,
    flags: Flags,
    checker: &mut impl Checker,
) -> Result<()> {
    for instruction in instructions(script) {
        if is_success(instruction.map_err(|_| ScriptError::BadOpcode)?.opcode) {
            let discouraged = flags.contains(Flags::DISCOURAGE_OP_SUCCESS);
            return require(!discouraged, ScriptError::DiscourageOpSuccess);
        }
    }
    require(stack.len() <= MAX_STACK_ITEMS, ScriptError::StackSize)?;
    let mut machine = Machine::new(script, &mut stack, SigVersion::Tapscript, flags, checker);
    machine.path = path;
    machine.signatures_left = 1 + witness_size / WITNESS_BYTES_PER_SIGNATURE;
    machine.run_witness()
}

struct Machine<'a, 'run, C> {
    stack: &'run mut Stack<'a>,
    alt_stack: Vec<Item<'a>>,
    branches: Branches,
    version: SigVersion,
    flags: Flags,
    checker: &'run mut C,
    /// The script from the last executed `OP_CODESEPARATOR`; at first, all of it.
    script_code: &'a [u8],
    op_count: usize,
    /// Tapscript only: what its signatures commit to.
    path: TaprootPath,
    /// Tapscript only: the validation weight budget, in signatures.
    signatures_left: usize,
}

impl<'a, 'run, C: Checker> Machine<'a, 'run, C> {
    fn new(
        script: &'a [u8],
        stack: &'run mut Stack<'a>,
        version: SigVersion,
        flags: Flags,
        checker: &'run mut C,
    ) -> Self {
        Self {
            stack,
            alt_stack: Vec::new(),
            branches: Branches::default(),
            version,
            flags,
            checker,
            script_code: script,
            op_count: 0,
            path: TaprootPath::key(),
            signatures_left: 0,
        }
    }

    fn run_witness(&mut self) -> Result<()> {
        let items_fit = self.stack.items().iter().all(|item| item.len() <= MAX_ITEM_SIZE);
        require(items_fit, ScriptError::PushSize)?;
        self.run()?;
        require(self.stack.len() == 1, ScriptError::CleanStack)?;
        require(self.stack.top_is_true(), ScriptError::EvalFalse)
    }

    fn run(&mut self) -> Result<()> {
        let script = self.script_code;
        require(script.len() <= MAX_SCRIPT_SIZE || self.is_tapscript(), ScriptError::ScriptSize)?;
        let mut instructions = instructions(script);
        let mut position = 0;
        while let Some(instruction) = instructions.next() {
            let instruction = instruction.map_err(|_| ScriptError::BadOpcode)?;
            self.admit(instruction)?;
            match instruction.opcode {
                OP_IF..=OP_ENDIF => self.branch(instruction.opcode)?,
                _ if !self.branches.all_taken() => {}
                ..=OP_PUSHDATA4 => self.push(instruction)?,
                OP_CODESEPARATOR => {
                    self.script_code = instructions.rest();
                    self.path = self.path.with_code_separator(position);
                }
                opcode => self.execute(opcode)?,
            }
            let items = self.stack.len() + self.alt_stack.len();
            require(items <= MAX_STACK_ITEMS, ScriptError::StackSize)?;
            position += 1;
        }
        require(self.branches.all_closed(), ScriptError::UnbalancedConditional)
    }

    /// Applies the rules that hold even in a branch that is not taken.
    fn admit(&mut self, Instruction { opcode, data }: Instruction<'_>) -> Result<()> {
        if opcode <= OP_16 {
            return require(data.len() <= MAX_ITEM_SIZE, ScriptError::PushSize);
        }
        self.count_ops(1)?;
        require(!is_disabled(opcode), ScriptError::DisabledOpcode)?;
        if opcode == OP_CODESEPARATOR && self.version == SigVersion::Legacy {
            self.forbid_under(Flags::CONST_SCRIPTCODE, ScriptError::OpCodeSeparator)?;
        }
        Ok(())
    }

    fn push(&mut self, push: Instruction<'a>) -> Result<()> {
        if self.flags.contains(Flags::MINIMALDATA) {
            require(is_minimal_push(push), ScriptError::MinimalData)?;
        }
        self.stack.push(Item::Borrowed(push.data));
        Ok(())
    }

    fn branch(&mut self, opcode: u8) -> Result<()> {
        match opcode {
            OP_IF | OP_NOTIF => {
                let taken = self.branches.all_taken() && self.pop_condition()? == (opcode == OP_IF);
                self.branches.open(taken);
                Ok(())
            }
            OP_ELSE => self.branches.flip(),
            OP_ENDIF => self.branches.close(),
            _ => Err(ScriptError::BadOpcode),
        }
    }

    fn pop_condition(&mut self) -> Result<bool> {
        let condition = self.stack.pop()?;
        match (self.version, &*condition) {
            (SigVersion::Legacy, _) | (_, [] | [1]) => {}
            (SigVersion::WitnessV0, _) => {
                self.forbid_under(Flags::MINIMALIF, ScriptError::MinimalIf)?;
            }
            (SigVersion::Tapscript, _) => return Err(ScriptError::TapscriptMinimalIf),
        }
        Ok(condition.is_true())
    }

    fn count_ops(&mut self, count: usize) -> Result<()> {
        self.op_count += count;
        require(self.op_count <= MAX_OPS || self.is_tapscript(), ScriptError::OpCount)
    }

    fn forbid_under(&self, flag: Flags, error: ScriptError) -> Result<()> {
        require(!self.flags.contains(flag), error)
    }

    fn is_tapscript(&self) -> bool {
        self.version == SigVersion::Tapscript
    }
}
