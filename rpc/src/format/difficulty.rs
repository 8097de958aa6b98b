/// How many times harder the target `bits` is than mainnet's easiest.
pub(crate) fn difficulty(bits: u32) -> f64 {
    const EASIEST_SIZE: i32 = 0x1d;
    const EASIEST_MANTISSA: f64 = 65_535.0;
    let (size, mantissa) = ((bits >> 24) as i32, f64::from(bits & 0x00ff_ffff));
    EASIEST_MANTISSA / mantissa * 256_f64.powi(EASIEST_SIZE - size)
}
