//! Taking a child with its parents, so that the child can pay for them.

use std::sync::Arc;

use foldhash::HashSet;
use redact_primitives::{SealedTx, Txid, Wtxid};

use super::admission::{AdmissionPlan, AdmissionRoute};
use super::entry::{Entry, Totals};
use super::fee_rate::FeeRate;
use super::handle::Mempool;
use super::outcome::Accepted;
use super::package::check_shape;
use super::pool::Pool;
use super::rejection::{Rejection, RejectionKind};
use super::replacement;
use super::submit::{ArrivalTerms, mempool_full};

/// Why transactions that pay together were refused, with the index of the one to blame if there is
/// one.
type JointFailure = (Option<usize>, Rejection);

/// What became of a package.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PackageResult {
    /// The outcome for each transaction, in order.
    pub outcomes: Vec<PackageOutcome>,
    /// Why the transactions that could only enter together did not, if no one of them is to blame.
    pub failure: Option<Rejection>,
}

/// What became of one transaction of a package.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PackageOutcome {
    /// It entered the pool.
    #[non_exhaustive]
    Accepted {
        /// Its fee and size, and what it replaced.
        accepted: Accepted,
        /// The modified fee rate by which it was judged.
        effective_rate: FeeRate,
        /// The transactions, itself among them, whose fees and sizes give that rate.
        judged_with: Vec<Wtxid>,
    },
    /// It was in the pool already.
    AlreadyInPool(Accepted),
    /// The pool holds its txid with this other witness, and keeps that.
    OtherWitness(Wtxid),
    /// It is not in the pool.
    Rejected(Rejection),
}

impl Mempool {
    /// Takes a child and some of its parents, as this node's own. Each is tried alone first, so a
    /// parent never pays for its child. Those whose fee rate is too low are then tried together.
    /// None may pay more than `cap`, unless that is zero.
    ///
    /// # Errors
    ///
    /// Fails if the list is no [package](Self::test_package), or is not a child after parents that
    /// do not depend on each other. Nothing is accepted then.
    pub fn submit_package(
        &self,
        package: &[Arc<SealedTx>],
        cap: FeeRate,
    ) -> Result<PackageResult, Rejection> {
        self.admit_package(package, ArrivalTerms { is_own: true, cap, saved_time: None })
    }

    /// Does as [`submit_package`](Self::submit_package), for a package from a peer.
    pub(crate) fn submit_relayed_package(
        &self,
        package: &[Arc<SealedTx>],
    ) -> Result<PackageResult, Rejection> {
        self.admit_package(package, ArrivalTerms::default())
    }

    pub(super) fn admit_package(
        &self,
        package: &[Arc<SealedTx>],
        terms: ArrivalTerms,
    ) -> Result<PackageResult, Rejection> {
        check_is_child_with_parents(package)?;
        check_shape(package)?;
        let mut outcomes: Vec<_> = package.iter().map(|tx| self.try_alone(tx, terms)).collect();
        let refused: Vec<(usize, &Rejection)> = (outcomes.iter().enumerate())
            .filter_map(|(index, outcome)| match outcome {
                PackageOutcome::Rejected(why) => Some((index, why)),
                _ => None,
            })
            .collect();
        let may_pass_together = |(_, why): &(usize, &Rejection)| {
            why.is_for_low_fee() || why.kind() == RejectionKind::MissingInputs
        };
        let mut failure = None;
        if refused.len() > 1 && refused.iter().all(may_pass_together) {
            let indexes: Vec<usize> = refused.iter().map(|(index, _)| *index).collect();
            let rest: Vec<_> = indexes.iter().map(|&index| package[index].clone()).collect();
            match self.admit_together(&rest, terms) {
                Ok(accepted) => indexes.iter().zip(accepted).for_each(|(&i, it)| outcomes[i] = it),
                Err((Some(index), why)) => outcomes[indexes[index]] = PackageOutcome::Rejected(why),
                Err((None, why)) => failure = Some(why),
            }
        }
        // A later transaction of the package may have pushed an earlier one out.
        let pool = self.read();
        for (tx, outcome) in package.iter().zip(&mut outcomes) {
            if !matches!(outcome, PackageOutcome::Rejected(_)) && !pool.contains(&tx.txid()) {
                *outcome = PackageOutcome::Rejected(mempool_full());
            }
        }
        Ok(PackageResult { outcomes, failure })
    }

    fn try_alone(&self, tx: &Arc<SealedTx>, terms: ArrivalTerms) -> PackageOutcome {
        let admitted = self.admit(tx, terms);
        let pool = self.read();
        match (admitted, pool.get(&tx.txid())) {
            (Ok(accepted), Some(entry)) => PackageOutcome::Accepted {
                accepted,
                effective_rate: entry.own().fee_rate(),
                judged_with: vec![tx.wtxid()],
            },
            (Ok(_), None) => PackageOutcome::Rejected(mempool_full()),
            (Err(_), Some(held)) if held.tx.wtxid() != tx.wtxid() => {
                PackageOutcome::OtherWitness(held.tx.wtxid())
            }
            (Err(_), Some(held)) => {
                let (fee, vsize) = (held.fee, held.vsize);
                PackageOutcome::AlreadyInPool(Accepted { fee, vsize, replaced: Vec::new() })
            }
            (Err(why), None) => PackageOutcome::Rejected(why),
        }
    }

    /// Takes all of `package` or none.
    fn admit_together(
        &self,
        package: &[Arc<SealedTx>],
        terms: ArrivalTerms,
    ) -> Result<Vec<PackageOutcome>, JointFailure> {
        let (plans, _) = self.plan_together(&mut self.pool.write(), package)?;
        let check =
            |(index, plan)| self.check_costly(plan, terms.cap).map_err(|why| (Some(index), why));
        let checked: Vec<_> = plans.into_iter().enumerate().map(check).collect::<Result<_, _>>()?;
        // The pool may have changed while the scripts ran without its lock.
        let mut pool = self.pool.write();
        let (plans, mut replaced) = self.plan_together(&mut pool, package)?;
        for (index, (checked, plan)) in checked.iter().zip(&plans).enumerate() {
            checked.confirm(plan, &pool.view).map_err(|why| (Some(index), why))?;
        }
        pool.remove_with_descendants(&replaced);
        let effective_rate = Totals::of(plans.iter().map(|plan| &plan.entry)).fee_rate();
        let judged_with: Vec<_> = package.iter().map(|tx| tx.wtxid()).collect();
        let outcome = |plan: &AdmissionPlan| PackageOutcome::Accepted {
            accepted: Accepted { replaced: std::mem::take(&mut replaced), ..plan.into() },
            effective_rate,
            judged_with: judged_with.clone(),
        };
        let outcomes = plans.iter().map(outcome).collect();
        let entries = plans.into_iter().map(|plan| plan.entry).collect();
        self.insert_checked(&mut pool, entries, terms).map_err(|why| (None, why))?;
        Ok(outcomes)
    }

    /// Gives the plans of a package that pays as a whole, and the transactions that it replaces.
    fn plan_together(
        &self,
        pool: &mut Pool,
        package: &[Arc<SealedTx>],
    ) -> Result<(Vec<AdmissionPlan>, Vec<Txid>), JointFailure> {
        let plans = self.plan_package(pool, package, AdmissionRoute::SharingFees);
        let plans = plans.map_err(|(index, why)| (Some(index), why))?;
        let entries: Vec<&Entry> = plans.iter().map(|plan| &plan.entry).collect();
        let paid = self.admission().check_fee(pool, Totals::of(entries.iter().copied()));
        paid.map_err(|why| (Some(plans.len() - 1), why))?;
        let conflicts: Vec<_> = plans.iter().flat_map(|plan| &plan.replaced).copied().collect();
        let replaced = replacement::check_package(pool, &entries, &conflicts, &self.config);
        Ok((plans, replaced.map_err(|why| (None, why))?))
    }
}

/// The last transaction must spend from each of the others, and those not from each other.
fn check_is_child_with_parents(package: &[Arc<SealedTx>]) -> Result<(), Rejection> {
    let spent_by = |tx: &SealedTx| -> HashSet<Txid> {
        tx.inputs.iter().map(|input| input.prevout.txid).collect()
    };
    let is_tree = package.split_last().is_some_and(|(child, parents)| {
        let txids: HashSet<Txid> = parents.iter().map(|parent| parent.txid()).collect();
        txids.is_subset(&spent_by(child))
            && parents.iter().all(|parent| txids.is_disjoint(&spent_by(parent)))
    });
    if is_tree {
        Ok(())
    } else {
        Err(Rejection::new(RejectionKind::Policy, "package-not-child-with-parents"))
    }
}
