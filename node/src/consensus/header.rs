use redact_primitives::{BlockHash, Header, Target};

use super::{BlockError, Params};

/// How many seconds a block's time may be ahead of the clock.
pub const MAX_FUTURE_BLOCK_TIME: u32 = 2 * 60 * 60;
/// BIP34, BIP66 and BIP65 each retired one version.
const MIN_VERSION: i32 = 4;

/// Checks that `hash` meets a target that the network allows.
pub(crate) fn check_proof_of_work(
    params: &Params,
    hash: BlockHash,
    bits: u32,
) -> Result<(), BlockError> {
    match Target::from_compact(bits).zip(Target::from_compact(params.pow_limit)) {
        Some((target, limit)) if target <= limit && target.is_met_by(hash) => Ok(()),
        _ => Err(BlockError::HighHash),
    }
}

/// The rules that tie a header to its branch and to the clock.
pub(crate) fn check_header_context(
    header: &Header,
    expected_bits: u32,
    parent_median_time: u32,
    now: u64,
) -> Result<(), BlockError> {
    if header.bits != expected_bits {
        return Err(BlockError::WrongBits { found: header.bits, expected: expected_bits });
    }
    if header.time <= parent_median_time {
        return Err(BlockError::TimeTooOld(header.time));
    }
    if u64::from(header.time) > now.saturating_add(MAX_FUTURE_BLOCK_TIME.into()) {
        return Err(BlockError::TimeTooNew(header.time));
    }
    if header.version < MIN_VERSION {
        return Err(BlockError::ObsoleteVersion(header.version));
    }
    Ok(())
}
