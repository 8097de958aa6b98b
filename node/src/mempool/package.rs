//! Testing a list of transactions, of which later ones may spend earlier ones.

use std::sync::Arc;

use foldhash::HashSet;
use redact_primitives::SealedTx;

use super::admission::{AdmissionPlan, AdmissionRoute};
use super::fee_rate::FeeRate;
use super::handle::Mempool;
use super::outcome::Accepted;
use super::pool::Pool;
use super::rejection::{Rejection, RejectionKind};

/// The most transactions in a package.
pub const MAX_PACKAGE_COUNT: usize = 25;
const MAX_PACKAGE_WEIGHT: usize = 404_000;

/// One transaction's result in a package; none if another's failure ended the test first.
pub type Verdict = Option<Result<Accepted, Rejection>>;

impl Mempool {
    /// Whether the pool would take all of `package`, in order, each paying its own way and at
    /// most `cap` (zero for no limit). Changes nothing.
    ///
    /// # Errors
    ///
    /// Fails if the list is no package: it is too long or heavy, repeats or conflicts with itself,
    /// or has a child before its parent. Otherwise each transaction has its own verdict.
    pub fn test_package(
        &self,
        package: &[Arc<SealedTx>],
        cap: FeeRate,
    ) -> Result<Vec<Verdict>, Rejection> {
        if let [only] = package {
            return Ok(vec![Some(self.check_alone(only, cap).map(|it| Accepted::from(&it.plan)))]);
        }
        check_shape(package)?;
        let mut verdicts = vec![None; package.len()];
        let planned = self.plan_package(&mut self.pool.write(), package, AdmissionRoute::InPackage);
        match planned {
            Err((index, rejection)) => verdicts[index] = Some(Err(rejection)),
            Ok(plans) => {
                for (verdict, plan) in verdicts.iter_mut().zip(plans) {
                    let result = self.check_costly(plan, cap).map(|it| Accepted::from(&it.plan));
                    if verdict.insert(result).is_err() {
                        break;
                    }
                }
            }
        }
        Ok(verdicts)
    }

    /// Plans each transaction on top of those before it, and leaves `pool` as it was. An error
    /// gives the index of the transaction that fails.
    pub(super) fn plan_package(
        &self,
        pool: &mut Pool,
        package: &[Arc<SealedTx>],
        route: AdmissionRoute,
    ) -> Result<Vec<AdmissionPlan>, (usize, Rejection)> {
        let admission = self.admission();
        pool.trial(|pool| {
            let plan_one = |(index, tx)| {
                let plan = admission.plan(pool, tx, route).map_err(|why| (index, why))?;
                pool.insert(plan.entry.clone());
                Ok(plan)
            };
            package.iter().enumerate().map(plan_one).collect()
        })
    }
}

pub(super) fn check_shape(package: &[Arc<SealedTx>]) -> Result<(), Rejection> {
    let refuse = |reason| Err(Rejection::new(RejectionKind::Policy, reason));
    if package.len() > MAX_PACKAGE_COUNT {
        return refuse("package-too-many-transactions");
    }
    if package.iter().map(|tx| tx.weight()).sum::<usize>() > MAX_PACKAGE_WEIGHT {
        return refuse("package-too-large");
    }
    let mut later: HashSet<_> = package.iter().map(|tx| tx.txid()).collect();
    if later.len() < package.len() {
        return refuse("package-contains-duplicates");
    }
    let mut spent = HashSet::default();
    for tx in package {
        if tx.inputs.iter().any(|input| later.contains(&input.prevout.txid)) {
            return refuse("package-not-sorted");
        }
        if tx.inputs.iter().any(|input| spent.contains(&input.prevout)) {
            return refuse("conflict-in-package");
        }
        later.remove(&tx.txid());
        spent.extend(tx.inputs.iter().map(|input| input.prevout));
    }
    Ok(())
}
