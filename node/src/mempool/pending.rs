//! A transaction between its checks and its entry into the pool.

use redact_primitives::redaction::EditList;

use super::admission::{self, AdmissionPlan};
use super::edit_check::EditCheck;
use super::fee_rate::FeeRate;
use super::handle::Mempool;
use super::rejection::Rejection;
use crate::chain::ChainView;

/// A transaction that has passed every rule, except that an editTx may have candidates to derive.
pub(crate) struct PendingTx {
    pub(super) plan: AdmissionPlan,
    edit: Option<EditCheck>,
}

impl PendingTx {
    /// Whether it has candidates left to derive.
    pub(crate) fn needs_derivation(&self) -> bool {
        self.edit.as_ref().is_some_and(|edit| !edit.is_done())
    }

    /// How many candidates have been derived for it, not counting those found in the cache.
    pub(crate) fn derivations(&self) -> usize {
        self.edit.as_ref().map_or(0, EditCheck::derivations)
    }

    /// Checks that the costly rules still hold under the later `plan`, which was made on `view`.
    pub(super) fn confirm(&self, plan: &AdmissionPlan, view: &ChainView) -> Result<(), Rejection> {
        // Only a forged redaction can make an outpoint name another output than before.
        if self.plan.coins.iter().zip(&plan.coins).any(|(old, new)| old.output != new.output) {
            admission::check_scripts(plan)?;
        }
        self.edit.as_ref().map_or(Ok(()), |edit| edit.confirm_on(view))
    }
}

impl Mempool {
    /// Runs the rules that take much time, up to the deriving of candidates. That comes last, so
    /// that only a transaction with a sufficient fee and valid scripts can cause it.
    pub(super) fn start_costly_checks(
        &self,
        plan: AdmissionPlan,
        cap: FeeRate,
    ) -> Result<PendingTx, Rejection> {
        admission::check_scripts(&plan)?;
        admission::check_cap(&plan.entry, cap)?;
        let start = |(_, list)| {
            let view = self.read().view.clone();
            EditCheck::start(view, list, &self.candidates)
        };
        let edit = EditList::from_transaction(&plan.entry.tx).map(start).transpose()?;
        Ok(PendingTx { plan, edit })
    }

    /// Runs all the rules that take much time.
    pub(super) fn check_costly(
        &self,
        plan: AdmissionPlan,
        cap: FeeRate,
    ) -> Result<PendingTx, Rejection> {
        let mut pending = self.start_costly_checks(plan, cap)?;
        self.derive_all(&mut pending)?;
        Ok(pending)
    }

    /// Derives some of the candidates that `pending` needs.
    pub(crate) fn derive_some(&self, pending: &mut PendingTx) -> Result<(), Rejection> {
        pending.edit.as_mut().map_or(Ok(()), |edit| edit.step(&self.candidates))
    }

    pub(super) fn derive_all(&self, pending: &mut PendingTx) -> Result<(), Rejection> {
        while pending.needs_derivation() {
            self.derive_some(pending)?;
        }
        Ok(())
    }
}
