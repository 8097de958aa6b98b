//! Checks that every entry of an editTx derives to the candidate that it names.
//!
//! That can take a run of a thousand transactions' scripts. So the check refuses what it can
//! without deriving, and does the rest in steps, between which a caller can turn to other work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redact_primitives::Txid;
use redact_primitives::redaction::{Edit, EditList};
use redact_storage::tables::Histories;
use redact_storage::{Read, StorageError};

use super::candidate_cache::{CandidateCache, Derivation, DerivationKey};
use super::rejection::Rejection;
use crate::chain::ChainView;
use crate::redaction::{PocketScope, Refusal, TargetTx, inspect_targets, validate_candidate};

const BAD_CANDIDATE: &str = "bad-edit-candidate";
/// A step ends after this many entries, or after the first entry that takes it past this time.
const STEP_ENTRIES: usize = 100;
const STEP_TIME: Duration = Duration::from_millis(50);

/// The progress of one editTx's check, on one view of the chain.
pub(super) struct EditCheck {
    view: Arc<ChainView>,
    list: EditList,
    /// The indexes of the entries to derive, in the order of their targets in the chain.
    underived: Vec<usize>,
    /// How many of those have been derived, whether or not they passed.
    derivations: usize,
}

impl EditCheck {
    /// Checks that the targets are confirmed, and judges the entries that `cache` knows.
    pub(super) fn start(
        view: Arc<ChainView>,
        list: EditList,
        cache: &Mutex<CandidateCache>,
    ) -> Result<Self, Rejection> {
        let mut underived = Vec::new();
        for (index, entry) in list.entries().iter().enumerate() {
            let Some(location) = view.locate(entry.target)? else {
                return Err(refuse(&list, entry, Refusal::UnknownTarget(entry.target)));
            };
            match cache.lock().get(&DerivationKey::new(view.tip().hash, &list, entry)) {
                Some(derivation) => judge(&list, entry, derivation)?,
                None => underived.push((location.height, index)),
            }
        }
        underived.sort_unstable();
        let underived = underived.into_iter().map(|(_, index)| index).collect();
        Ok(Self { view, list, underived, derivations: 0 })
    }

    pub(super) fn is_done(&self) -> bool {
        self.derivations == self.underived.len()
    }

    pub(super) fn derivations(&self) -> usize {
        self.derivations
    }

    /// Derives the next entries.
    pub(super) fn step(&mut self, cache: &Mutex<CandidateCache>) -> Result<(), Rejection> {
        let (view, list, end) = (&*self.view, &self.list, Instant::now() + STEP_TIME);
        let next = self.underived[self.derivations..].iter().take(STEP_ENTRIES);
        let entries: Vec<&Edit> = next.map(|&index| &list.entries()[index]).collect();
        let derive = |at: usize, target: &TargetTx<'_>| {
            validate_candidate(view, target, entries[at], PocketScope::of(list)).map(drop)
        };
        for (at, outcome) in inspect_targets(view, entries.iter().map(|it| it.target), derive) {
            let derivation = match outcome {
                Ok(()) => Ok(entries[at].candidate),
                Err(Refusal::WrongCandidate { derived, .. }) => Ok(derived),
                Err(Refusal::Storage(error)) => return Err(error.into()),
                Err(refusal) => Err(refusal),
            };
            self.derivations += 1;
            let key = DerivationKey::new(view.tip().hash, list, entries[at]);
            cache.lock().insert(key, derivation.clone());
            judge(list, entries[at], derivation)?;
            if Instant::now() >= end {
                break;
            }
        }
        Ok(())
    }

    /// Checks that the result also holds on the later `view`.
    pub(super) fn confirm_on(&self, view: &ChainView) -> Result<(), Rejection> {
        if view.tip().hash == self.view.tip().hash {
            return Ok(());
        }
        for target in self.list.entries().iter().map(|entry| entry.target) {
            if view.locate(target)?.is_none() || has_other_history(target, &self.view, view)? {
                let detail = format!("the chain has just changed the target {target}");
                return Err(Rejection::policy(BAD_CANDIDATE, detail));
            }
        }
        Ok(())
    }
}

/// Whether other proposals are approved for `target` in `new` than in `old`. A candidate id covers
/// that history, so an entry that derived in the one view then does not in the other.
pub(super) fn has_other_history(
    target: Txid,
    old: &ChainView,
    new: &ChainView,
) -> Result<bool, StorageError> {
    let history = |view: &ChainView| view.snapshot().get_or_default::<Histories>(&target);
    Ok(history(old)?.iter().map(|it| it.id).ne(history(new)?.iter().map(|it| it.id)))
}

fn judge(list: &EditList, entry: &Edit, derivation: Derivation) -> Result<(), Rejection> {
    let refusal = match derivation {
        Ok(derived) if derived == entry.candidate => return Ok(()),
        Ok(derived) => Refusal::WrongCandidate { proposed: entry.candidate, derived },
        Err(refusal) => refusal,
    };
    Err(refuse(list, entry, refusal))
}

fn refuse(list: &EditList, entry: &Edit, refusal: Refusal) -> Rejection {
    match list.entries() {
        [_] => Rejection::policy(BAD_CANDIDATE, refusal),
        _ => Rejection::policy(BAD_CANDIDATE, format!("the entry for {}: {refusal}", entry.target)),
    }
}
