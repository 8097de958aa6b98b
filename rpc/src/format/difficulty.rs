//! A header's `bits`, as people read them.

use redact_primitives::Target;

/// How many times harder the target `bits` is than mainnet's easiest, to the 16 digits that
/// Bitcoin Core prints.
pub(crate) fn difficulty(bits: u32) -> f64 {
    const EASIEST_SIZE: i32 = 0x1d;
    const EASIEST_MANTISSA: f64 = 65_535.0;
    let (size, mantissa) = ((bits >> 24) as i32, f64::from(bits & 0x00ff_ffff));
    let exact = EASIEST_MANTISSA / mantissa * 256_f64.powi(EASIEST_SIZE - size);
    format!("{exact:.15e}").parse().unwrap_or(exact)
}

/// The target as 64 hexadecimal digits.
pub(crate) fn target(bits: u32) -> Option<String> {
    Target::from_compact(bits).map(|target| target.to_string())
}
