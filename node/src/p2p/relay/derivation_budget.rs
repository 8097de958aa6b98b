//! Limits the work that a peer can cause with editTxs which are refused, and so pay nothing.

use std::time::{Duration, Instant};

/// The failed derivations that a peer may cause before it has to wait.
const BURST: u32 = 10;
/// The time in which it regains one.
const REFILL: Duration = Duration::from_secs(60);
/// The most that it can owe. One long editTx can fail because of a block that an honest peer had
/// not seen, which must not shut that peer out for a day.
const MAX_DEBT: u32 = 60;

/// One peer's budget, kept as the time at which all that it has spent is regained.
#[derive(Clone, Copy, Default)]
pub(super) struct DerivationBudget {
    full_at: Option<Instant>,
}

impl DerivationBudget {
    pub(super) fn is_spent(self, now: Instant) -> bool {
        self.full_at.is_some_and(|full_at| full_at > now + (BURST - 1) * REFILL)
    }

    pub(super) fn charge(&mut self, derivations: usize, now: Instant) {
        let start = self.full_at.map_or(now, |full_at| full_at.max(now));
        let cost = derivations.min(MAX_DEBT as usize) as u32 * REFILL;
        self.full_at = Some((start + cost).min(now + MAX_DEBT * REFILL));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_failures_spend_it_and_no_debt_lasts_an_hour() {
        let (mut budget, now) = (DerivationBudget::default(), Instant::now());
        budget.charge(9, now);
        assert!(!budget.is_spent(now));
        budget.charge(1, now);
        assert!(budget.is_spent(now + REFILL / 2) && !budget.is_spent(now + REFILL));
        budget.charge(1000, now);
        assert!(budget.is_spent(now + 50 * REFILL) && !budget.is_spent(now + 51 * REFILL));
    }
}
