//! Fee estimates, from how long the transactions that passed through this pool waited.

use std::cmp::Reverse;
use std::collections::VecDeque;

use redact_primitives::Height;

use super::entry::Entry;
use super::fee_rate::FeeRate;
use super::pool::Pool;

/// The furthest target, in blocks; also how long a sample counts.
pub const MAX_CONFIRMATION_TARGET: u32 = 1008;

const MAX_SAMPLES: usize = 50_000;
/// Fewer transactions say too little about a range of fee rates.
const MIN_GROUP: usize = 20;
const MIN_SUCCESS_PERCENT: usize = 85;

#[derive(Clone, Copy, Debug)]
struct Sample {
    rate: FeeRate,
    entered: Height,
    mined: Height,
}

/// The latest confirmations, oldest first.
#[derive(Debug, Default)]
pub(super) struct Estimator(VecDeque<Sample>);

impl Estimator {
    pub(super) fn record(&mut self, entry: &Entry, mined: Height) {
        if entry.is_sample {
            self.push(Sample { rate: entry.fee_rate(), entered: entry.height, mined });
        }
    }

    fn push(&mut self, sample: Sample) {
        if self.0.len() == MAX_SAMPLES {
            self.0.pop_front();
        }
        self.0.push_back(sample);
    }

    /// For each recent transaction whose outcome is known: its rate, and whether it was mined
    /// within `target` blocks.
    pub(super) fn outcomes(&self, pool: &Pool, target: u32) -> Vec<(FeeRate, bool)> {
        let tip = pool.view.tip().height;
        let recent = self.0.iter().filter(|sample| sample.mined + MAX_CONFIRMATION_TARGET > tip);
        // The pool is in order of arrival, so the overdue entries come first.
        let overdue = pool.iter().take_while(|entry| entry.height + target <= tip);
        let overdue = overdue.filter(|entry| entry.is_sample);
        recent
            .map(|sample| (sample.rate, sample.mined <= sample.entered + target))
            .chain(overdue.map(|entry| (entry.fee_rate(), false)))
            .collect()
    }
}

/// Goes down the fee rates in groups until one fails too often, and gives the median of the
/// last that did not.
pub(super) fn estimate(mut outcomes: Vec<(FeeRate, bool)>) -> Option<FeeRate> {
    outcomes.sort_unstable_by_key(|(rate, _)| Reverse(*rate));
    let (mut answer, mut start, mut end) = (None, 0, 0);
    for same_rate in outcomes.chunk_by(|a, b| a.0 == b.0) {
        end += same_rate.len();
        let group = &outcomes[start..end];
        if group.len() >= MIN_GROUP {
            let in_time = group.iter().filter(|(_, in_time)| *in_time).count();
            if 100 * in_time < MIN_SUCCESS_PERCENT * group.len() {
                break;
            }
            (answer, start) = (Some(group[group.len() / 2].0), end);
        }
    }
    answer
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_50_000_samples_are_kept() {
        let mut estimator = Estimator::default();
        for mined in (0..=50_000).map(Height) {
            estimator.push(Sample { rate: FeeRate::ZERO, entered: mined, mined });
        }
        assert_eq!((estimator.0.len(), estimator.0[0].mined), (50_000, Height(1)));
    }

    #[test]
    fn a_group_needs_20_outcomes_of_which_17_were_in_time() {
        let rate = FeeRate::from_sat_per_kvb(1000);
        let of = |count, in_time| estimate((0..count).map(|n| (rate, n < in_time)).collect());
        assert_eq!([of(20, 17), of(20, 16), of(19, 19)], [Some(rate), None, None]);
    }
}
