//! Keeps cheap header chains out of memory without ever refusing the chain with most work.
//!
//! A branch that starts far below the tip is read twice. The first reading only adds up its
//! work, and keeps the last hash of each message. If the work proves enough, the second
//! reading stores the messages that end in those hashes. Bitcoin Core's presync is the model.

use std::collections::VecDeque;

use redact_primitives::{BlockHash, Work};

/// The longest branch that is read, in messages. That is 20 million headers, of which 320 kB of
/// hashes are kept.
const MAX_MESSAGES: usize = 10_000;

/// One `headers` message: consecutive headers, each with its proof of work.
#[derive(Clone, Copy)]
pub(super) struct HeaderRun {
    pub(super) parent: BlockHash,
    pub(super) last: BlockHash,
    pub(super) work: Work,
    /// Whether the message was full, so that more may follow.
    pub(super) has_more: bool,
}

/// What to do with one `headers` message.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum PresyncStep {
    Store,
    /// Store nothing, and ask for the headers after this one.
    ReadOn(BlockHash),
    TooLittleWork,
    Unconnected,
}

/// The state of reading one peer's branch. `ends` holds the last hash of each message of the first
/// reading.
#[derive(Default)]
pub(super) enum Presync {
    #[default]
    Idle,
    Counting {
        start: BlockHash,
        work: Work,
        ends: VecDeque<BlockHash>,
    },
    Storing {
        ends: VecDeque<BlockHash>,
    },
}

impl Presync {
    /// Decides what to do with `run`. `parent_work` is the chain work of its parent, if that is
    /// stored, and `least` is the chain work that a branch must reach.
    pub(super) fn judge(
        &mut self,
        run: HeaderRun,
        parent_work: Option<Work>,
        least: Work,
    ) -> PresyncStep {
        if let Self::Storing { ends } = self
            && ends.front() == Some(&run.last)
        {
            ends.pop_front();
            return PresyncStep::Store;
        }
        let (start, work, mut ends) = match (&mut *self, parent_work) {
            (Self::Counting { start, work, ends }, _) if ends.back() == Some(&run.parent) => {
                (*start, *work + run.work, std::mem::take(ends))
            }
            (_, Some(work)) if work + run.work >= least => return PresyncStep::Store,
            (_, Some(work)) => (run.parent, work + run.work, VecDeque::new()),
            (_, None) => return PresyncStep::Unconnected,
        };
        if work >= least {
            *self = Self::Storing { ends };
            return PresyncStep::ReadOn(start);
        }
        if !run.has_more || ends.len() == MAX_MESSAGES {
            *self = Self::Idle;
            return PresyncStep::TooLittleWork;
        }
        ends.push_back(run.last);
        *self = Self::Counting { start, work, ends };
        PresyncStep::ReadOn(run.last)
    }
}

#[cfg(test)]
mod tests {
    use redact_primitives::Target;

    use super::PresyncStep::*;
    use super::*;

    fn work(units: usize) -> Work {
        let unit = Target::from_compact(0x207f_ffff).unwrap().work();
        (0..units).fold(Work::default(), |sum, _| sum + unit)
    }

    fn hash(n: u8) -> BlockHash {
        BlockHash([n; 32])
    }

    fn run(parent: u8, last: u8, has_more: bool) -> HeaderRun {
        HeaderRun { parent: hash(parent), last: hash(last), work: work(10), has_more }
    }

    fn after_first_reading() -> Presync {
        let (mut presync, least) = (Presync::Idle, work(30));
        assert_eq!(presync.judge(run(0, 1, true), Some(work(0)), least), ReadOn(hash(1)));
        assert_eq!(presync.judge(run(1, 2, true), None, least), ReadOn(hash(2)));
        assert_eq!(presync.judge(run(2, 3, false), None, least), ReadOn(hash(0)));
        presync
    }

    #[test]
    fn a_deep_branch_with_enough_work_is_stored_on_its_second_reading() {
        let mut presync = after_first_reading();
        for n in 0..3 {
            let parent_work = Some(work(10 * n as usize));
            assert_eq!(presync.judge(run(n, n + 1, n < 2), parent_work, work(30)), Store);
        }
    }

    #[test]
    fn another_branch_cannot_slip_into_the_second_reading() {
        let verdict = after_first_reading().judge(run(0, 9, true), Some(work(0)), work(30));
        assert_eq!(verdict, ReadOn(hash(9)));
    }

    #[test]
    fn a_branch_is_counted_for_ten_thousand_messages() {
        let (mut presync, least) = (Presync::Idle, work(MAX_MESSAGES + 5));
        let unit = HeaderRun { work: work(1), ..run(1, 1, true) };
        let mut step = || presync.judge(unit, Some(work(0)), least);
        assert!((0..10_000).all(|_| step() == ReadOn(hash(1))));
        assert_eq!(step(), TooLittleWork);
    }

    #[test]
    fn a_branch_that_ends_short_is_never_stored() {
        let (mut presync, least) = (Presync::Idle, work(30));
        assert_eq!(presync.judge(run(0, 1, true), Some(work(0)), least), ReadOn(hash(1)));
        assert_eq!(presync.judge(run(7, 8, false), None, least), Unconnected);
        assert_eq!(presync.judge(run(1, 2, false), None, least), TooLittleWork);
        assert_eq!(presync.judge(run(2, 3, false), None, least), Unconnected);
    }
}
