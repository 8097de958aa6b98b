//! The paper's *policy*: when a vote has approved a proposal.

use std::fmt;

use redact_primitives::Height;

/// Longer than any real vote, and short enough that no height overflows.
const MAX_BLOCKS: u32 = 1_000_000;

/// The numbers that every node of a network must share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    depth: u32,
    window: u32,
    threshold: u32,
}

/// Why numbers are not usable [`Parameters`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParametersError {
    /// The window is empty or too long.
    #[error("the redaction window must be 1 to {MAX_BLOCKS} blocks, not {0}")]
    Window(u32),
    /// The depth is too great.
    #[error("the redaction depth must be at most {MAX_BLOCKS} blocks, not {0}")]
    Depth(u32),
    /// The threshold is no majority, or cannot be reached.
    #[error(
        "the redaction threshold must be more than half of the window of {window} blocks, and \
         at most all of it, not {threshold}"
    )]
    Threshold {
        /// The threshold asked for.
        threshold: u32,
        /// The window.
        window: u32,
    },
}

impl Parameters {
    /// Checks the numbers. The threshold defaults to the smallest majority.
    ///
    /// # Errors
    ///
    /// If the window or the depth is out of range, or the threshold is no majority of the window.
    pub fn new(depth: u32, window: u32, threshold: Option<u32>) -> Result<Self, ParametersError> {
        let majority = window / 2 + 1;
        let threshold = threshold.unwrap_or(majority);
        if !(1..=MAX_BLOCKS).contains(&window) {
            Err(ParametersError::Window(window))
        } else if depth > MAX_BLOCKS {
            Err(ParametersError::Depth(depth))
        } else if !(majority..=window).contains(&threshold) {
            Err(ParametersError::Threshold { threshold, window })
        } else {
            Ok(Self { depth, window, threshold })
        }
    }

    /// `k`: the blocks on top of one that make it stable.
    pub fn depth(self) -> u32 {
        self.depth
    }

    /// `ℓ`: the blocks that may vote.
    pub fn window(self) -> u32 {
        self.window
    }

    /// The votes that approve.
    pub fn threshold(self) -> u32 {
        self.threshold
    }

    /// The timetable of an editTx mined at `edit_height`.
    pub fn schedule(self, edit_height: Height) -> Schedule {
        Schedule {
            window_start: edit_height + self.depth + 1,
            window_end: edit_height + self.depth + self.window,
            decision: edit_height + self.span(),
        }
    }

    /// The blocks from an editTx to its decision.
    pub(crate) fn span(self) -> u32 {
        2 * self.depth + self.window
    }
}

/// Depth 6, and 513 votes of 1,024.
impl Default for Parameters {
    fn default() -> Self {
        Self { depth: 6, window: 1024, threshold: 513 }
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "depth {}, window {}, threshold {}", self.depth, self.window, self.threshold)
    }
}

/// The heights that matter to one editTx.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schedule {
    /// The first block whose vote counts.
    pub window_start: Height,
    /// The last.
    pub window_end: Height,
    /// The block whose connection decides.
    pub decision: Height,
}

impl Schedule {
    /// Whether a vote at `height` counts.
    pub fn in_window(&self, height: Height) -> bool {
        (self.window_start..=self.window_end).contains(&height)
    }
}

/// One vote, as far as it has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tally<'a> {
    /// Its timetable.
    pub schedule: Schedule,
    /// The heights in the window that voted for it, ascending.
    pub votes: &'a [Height],
    /// The height of the chain.
    pub tip: Height,
}

/// The paper's three answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The redaction is approved.
    Accept,
    /// It is not.
    Reject,
    /// It is too early to say.
    Voting,
}

/// Decides votes. It is a consensus rule, so every node of a network must run the same one.
///
/// The chain acts on the verdict at the decision height, where anything but
/// [`Accept`](Verdict::Accept) rejects. Taking votes away must never turn a rejection into an
/// approval, because the votes of a rejected proposal can themselves be redacted.
pub trait Policy: fmt::Debug + Send + Sync {
    /// The numbers that fix each vote's timetable.
    fn parameters(&self) -> Parameters;

    /// The verdict on `tally`, which must depend on nothing else.
    fn judge(&self, tally: &Tally<'_>) -> Verdict;
}

/// The default policy: a proposal needs the threshold's number of votes in its window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Majority(pub Parameters);

impl Policy for Majority {
    fn parameters(&self) -> Parameters {
        self.0
    }

    fn judge(&self, tally: &Tally<'_>) -> Verdict {
        if tally.tip < tally.schedule.decision {
            Verdict::Voting
        } else if tally.votes.len() >= self.0.threshold as usize {
            Verdict::Accept
        } else {
            Verdict::Reject
        }
    }
}
