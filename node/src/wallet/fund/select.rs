//! Coin selection. It takes few inputs, and visits only the coins near the amounts that it needs.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use redact_primitives::{Amount, OutPoint, Txid};

/// Picks from `coins` until they are worth `target`, and at least one.
///
/// It takes the smallest coin that covers what is missing, or failing that the largest, and goes
/// on. `worth` gives what a coin brings, which is at most its value, or nothing if the coin may
/// not be spent. `admit` is asked just before a coin is taken, and may refuse it.
pub(super) fn select(
    coins: &BTreeSet<(Amount, OutPoint)>,
    target: Amount,
    worth: impl Fn(&OutPoint) -> Option<Amount>,
    mut admit: impl FnMut(&OutPoint) -> bool,
) -> Option<Vec<OutPoint>> {
    let (mut picked, mut missing) = (Vec::new(), target);
    // Every coin from this one up is taken or refused already.
    let mut last_taken: Option<&(Amount, OutPoint)> = None;
    loop {
        let larger = coins.range((missing, OutPoint { txid: Txid([0; 32]), vout: 0 })..);
        let mut larger = larger.take_while(|coin| last_taken.is_none_or(|last| *coin < last));
        if let Some((_, coin)) =
            larger.find(|(_, coin)| worth(coin) >= Some(missing) && admit(coin))
        {
            picked.push(*coin);
            return Some(picked);
        }
        let mut rest = coins.range((Unbounded, last_taken.map_or(Unbounded, Excluded))).rev();
        let (coin, brought) =
            rest.find_map(|coin| Some((coin, worth(&coin.1).filter(|_| admit(&coin.1))?)))?;
        picked.push(coin.1);
        missing = Amount::from_sat(missing.to_sat() - brought.to_sat());
        last_taken = Some(coin);
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// Each coin has its value as its `vout`.
    fn coins(values: impl IntoIterator<Item = u32>) -> BTreeSet<(Amount, OutPoint)> {
        let coin = |vout| OutPoint { txid: Txid([1; 32]), vout };
        values.into_iter().map(coin).map(|coin| (value(&coin), coin)).collect()
    }

    fn value(coin: &OutPoint) -> Amount {
        Amount::from_sat(coin.vout.into())
    }

    fn pick(values: &[u32], target: i64, refused: u32) -> Option<Vec<u32>> {
        let (coins, target) = (coins(values.iter().copied()), Amount::from_sat(target));
        let picked = select(&coins, target, |coin| Some(value(coin)), |coin| coin.vout != refused);
        picked.map(|picked| picked.iter().map(|coin| coin.vout).collect())
    }

    #[test]
    fn visits_only_the_coins_that_it_takes() {
        let (coins, visits) = (coins(1..=3_000), Cell::new(0));
        let worth = |coin: &OutPoint| {
            visits.set(visits.get() + 1);
            Some(value(coin))
        };
        let picked = select(&coins, Amount::from_sat(7_000), worth, |_| true).unwrap();
        assert_eq!((picked.len(), visits.get()), (3, 3));
    }

    #[test]
    fn takes_the_smallest_that_suffices_or_else_the_largest() {
        let worths = [50, 1, 20, 5, 10];
        assert_eq!(pick(&worths, 0, 0), Some(vec![1]));
        assert_eq!(pick(&worths, 10, 0), Some(vec![10]));
        assert_eq!(pick(&worths, 73, 0), Some(vec![50, 20, 5]));
        assert_eq!(pick(&worths, 86, 0), Some(vec![50, 20, 10, 5, 1]));
        assert_eq!(pick(&worths, 87, 0), None);
    }

    #[test]
    fn passes_over_refused_coins() {
        assert_eq!(pick(&[50, 20, 10], 10, 10), Some(vec![20]));
        assert_eq!(pick(&[50, 20, 10], 25, 50), Some(vec![20, 10]));
        assert_eq!(pick(&[50, 20, 10], 75, 20), None);
    }
}
