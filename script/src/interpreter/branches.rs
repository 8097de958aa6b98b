//! Which `OP_IF` branches are open.

use crate::ScriptError;
use crate::error::{Result, require};

/// The open branches. Only their depth and the outermost one that is not taken are kept, so any
/// nesting takes constant time and space.
#[derive(Default)]
pub(super) struct Branches {
    depth: usize,
    skipping_from: Option<usize>,
}

impl Branches {
    pub(super) fn all_taken(&self) -> bool {
        self.skipping_from.is_none()
    }

    pub(super) fn all_closed(&self) -> bool {
        self.depth == 0
    }

    pub(super) fn open(&mut self, taken: bool) {
        self.depth += 1;
        if self.all_taken() && !taken {
            self.skipping_from = Some(self.depth);
        }
    }

    pub(super) fn flip(&mut self) -> Result<()> {
        let was_taken = self.all_taken();
        self.close()?;
        self.open(!was_taken);
        Ok(())
    }

    pub(super) fn close(&mut self) -> Result<()> {
        require(!self.all_closed(), ScriptError::UnbalancedConditional)?;
        self.skipping_from.take_if(|depth| *depth == self.depth);
        self.depth -= 1;
        Ok(())
    }
}
