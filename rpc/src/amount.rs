//! Amounts in JSON. They are read as decimal text, never through a float.

use redact_primitives::Amount;

const DECIMALS: i64 = 8;

/// Reads an amount of BTC such as `0.0001` or `1e-4`, or nothing if the text is not a whole
/// number of satoshis. The result may be negative or above the money supply.
///
/// ```
/// use redact_rpc::parse_btc;
///
/// assert_eq!(parse_btc("0.1").map(|amount| amount.to_sat()), Some(10_000_000));
/// assert_eq!(parse_btc("0.000000001"), None);
/// ```
pub fn parse_btc(text: &str) -> Option<Amount> {
    parse_fixed_point(text, DECIMALS).map(Amount::from_sat)
}

/// The number in `text` times ten to the `decimals`, if that is an integer.
pub(crate) fn parse_fixed_point(text: &str, decimals: i64) -> Option<i64> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    if !is_digits(whole) || !is_digits(fraction) {
        return None;
    }
    let exponent = i64::from(exponent.parse::<i32>().ok()?);

    let digits = format!("{whole}{fraction}");
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Some(0);
    }
    let shift = decimals + exponent + whole.len() as i64 - significant.len() as i64;
    let scale = 10i64.checked_pow(shift.try_into().ok()?)?;
    significant.parse::<i64>().ok()?.checked_mul(sign * scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_whole_satoshis_in_any_notation() {
        for (text, sat) in [
            ("0", 0),
            ("0e99", 0),
            ("50", 5_000_000_000),
            ("0.00000001", 1),
            ("1e-8", 1),
            ("1E-05", 1_000),
            ("1.5e+2", 15_000_000_000),
            ("0.10000000000000", 10_000_000),
            ("20999999.99999999", 2_099_999_999_999_999),
            ("-0.5", -50_000_000),
        ] {
            assert_eq!(parse_btc(text), Some(Amount::from_sat(sat)), "{text}");
        }
    }

    #[test]
    fn refuses_the_rest() {
        for text in ["", ".", "1.", ".5", "+1", "1,5", "1e", "1e-9", "0.000000011", "1e11", "NaN"] {
            assert_eq!(parse_btc(text), None, "{text}");
        }
    }
}
