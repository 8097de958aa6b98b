//! Targets, work and amounts.

use proptest::prelude::*;
use redact_primitives::{Amount, BlockHash, Target};

use crate::arbitrary;

#[test]
fn bits_that_are_zero_negative_or_too_large_are_no_target() {
    let zero = [0, 0x0012_3456, 0x0100_3456, 0x0200_0056, 0x2000_0000];
    let negative = [0x0492_3456, 0x01fe_dcba];
    let overflowing = [0x2101_0000, 0x2200_0100, 0x2300_0001, 0xff12_3456];
    for bits in [&zero[..], &negative, &overflowing].concat() {
        assert_eq!(Target::from_compact(bits), None, "{bits:#010x}");
    }
}

#[test]
fn compact_form_is_normalised() {
    for (bits, normal) in [
        (0x0112_3456, 0x0112_0000),
        (0x0200_8000, 0x0200_8000),
        (0x0500_0012, 0x0312_0000),
        (0x1d00_ffff, 0x1d00_ffff),
        (0x207f_ffff, 0x207f_ffff),
        (0x2100_ffff, 0x2100_ffff),
        (0x2200_00ff, 0x2100_ff00),
    ] {
        assert_eq!(Target::from_compact(bits).unwrap().to_compact(), normal, "{bits:#010x}");
    }
}

#[test]
fn a_hash_equal_to_the_target_meets_it() {
    let target = Target::from_compact(0x1d00_ffff).unwrap();
    let mut hash: BlockHash = target.to_string().parse().unwrap();
    assert!(target.is_met_by(hash));
    hash.0[0] = 1;
    assert!(!target.is_met_by(hash));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..arbitrary::config() })]

    #[test]
    fn targets_and_work_match_the_bitcoin_crate(size in 3..=32u32, mantissa in 2..0x80_0000u32) {
        let bits = size << 24 | mantissa;
        let reference = bitcoin::Target::from_compact(bitcoin::CompactTarget::from_consensus(bits));
        let target = Target::from_compact(bits).unwrap();
        assert_eq!(target.to_string(), hex::encode(reference.to_be_bytes()));
        assert_eq!(target.to_compact(), reference.to_compact_lossy().to_consensus());
        assert_eq!(target.work().to_string(), hex::encode(reference.to_work().to_be_bytes()));
    }
}

#[test]
fn sums_stay_within_the_money_supply() {
    let sum = |terms: &[i64]| Amount::checked_sum(terms.iter().map(|sat| Amount::from_sat(*sat)));
    let max = Amount::MAX_MONEY.to_sat();
    assert_eq!(sum(&[max - 1, 1]), Some(Amount::MAX_MONEY));
    for terms in [[max, 1], [2, -1], [i64::MAX, i64::MAX], [i64::MIN, i64::MIN]] {
        assert_eq!(sum(&terms), None, "{terms:?}");
    }
    assert_eq!(Amount::ZERO.checked_sub(Amount::from_sat(1)), None);
}

#[test]
fn an_amount_displays_with_eight_decimals() {
    for (sat, text) in [(1, "0.00000001"), (-1, "-0.00000001"), (i64::MIN, "-92233720368.54775808")]
    {
        assert_eq!(Amount::from_sat(sat).to_string(), text);
    }
}
