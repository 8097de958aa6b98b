//! Coin selection: few inputs, in time that grows as `n log n`.

use redact_primitives::Amount;

/// Picks from `offers`, each a worth and a coin, until they are worth `target`, and at least one.
///
/// It takes the smallest coin that covers what is missing, or failing that the largest, and goes
/// on. `admit` is asked just before a coin is taken, and may refuse it.
pub(super) fn select<T: Copy>(
    mut offers: Vec<(Amount, T)>,
    target: Amount,
    mut admit: impl FnMut(T) -> bool,
) -> Option<Vec<T>> {
    offers.sort_unstable_by_key(|(worth, _)| *worth);
    let (mut picked, mut missing) = (Vec::new(), target.to_sat());
    loop {
        let enough = offers.partition_point(|(worth, _)| worth.to_sat() < missing);
        if let Some((_, coin)) = offers.drain(enough..).find(|(_, coin)| admit(*coin)) {
            picked.push(coin);
            return Some(picked);
        }
        let (worth, coin) = offers.pop()?;
        if admit(coin) {
            picked.push(coin);
            missing -= worth.to_sat();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pick(worths: &[i64], target: i64, refused: i64) -> Option<Vec<i64>> {
        let offers = worths.iter().map(|worth| (Amount::from_sat(*worth), *worth)).collect();
        select(offers, Amount::from_sat(target), |coin| coin != refused)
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
