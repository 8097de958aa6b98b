use redact_primitives::{Header, Height, Target};

use super::Params;

/// The `bits` of a block with time `time` on top of the block at `parent`. `header_at` gives
/// the headers of that branch.
pub(crate) fn next_bits(
    params: &Params,
    parent: Height,
    time: u32,
    header_at: impl Fn(Height) -> Header,
) -> u32 {
    if !params.retargets {
        // Without a retarget, no rule below can lead away from the first target.
        return params.genesis.header.bits;
    }
    let interval = params.target_timespan / params.target_spacing;
    let period_start = Height(parent.0 - parent.0 % interval);
    let last = header_at(parent);
    if (parent.0 + 1).is_multiple_of(interval) {
        return retarget(params, &header_at(period_start), &last);
    }
    if !params.allows_min_difficulty {
        return last.bits;
    }
    if time > last.time.saturating_add(2 * params.target_spacing) {
        return params.pow_limit;
    }
    let mut earlier = period_start.through(parent).rev().map(|height| header_at(height).bits);
    earlier.find(|&bits| bits != params.pow_limit).unwrap_or(params.pow_limit)
}

/// Scales the target by how long the period took, at most fourfold either way.
fn retarget(params: &Params, first: &Header, last: &Header) -> u32 {
    let intended = params.target_timespan;
    let took = last.time.saturating_sub(first.time).clamp(intended / 4, intended * 4);
    match Target::from_compact(last.bits).zip(Target::from_compact(params.pow_limit)) {
        Some((target, limit)) => target.scaled(took, intended).min(limit).to_compact(),
        None => params.pow_limit,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: u32 = 0x1d00_ffff;

    fn mainnet() -> Params {
        Params {
            pow_limit: LIMIT,
            target_timespan: 14 * 24 * 60 * 60,
            retargets: true,
            allows_min_difficulty: false,
            ..Params::regtest()
        }
    }

    fn after_period(parent: u32, first_time: u32, last_time: u32, bits: u32) -> u32 {
        next_bits(&mainnet(), Height(parent), last_time + 1, |height| {
            let time = if height.0 == parent { last_time } else { first_time };
            assert!([parent, parent - 2015].contains(&height.0));
            Header { time, bits, ..Header::default() }
        })
    }

    #[test]
    fn retargets_as_bitcoin_did() {
        assert_eq!(after_period(2015, 1_231_006_505, 1_233_061_996, LIMIT), LIMIT);
        assert_eq!(after_period(32_255, 1_261_130_161, 1_262_152_739, LIMIT), 0x1d00_d86a);
        assert_eq!(after_period(68_543, 1_279_008_237, 1_279_297_671, 0x1c05_a3f4), 0x1c01_68fd);
    }

    #[test]
    fn a_retarget_is_at_most_fourfold() {
        assert_eq!(after_period(4031, 0, u32::MAX - 1, 0x1b01_0000), 0x1b04_0000);
        assert_eq!(after_period(4031, 500, 100, 0x1b04_0000), 0x1b01_0000);
    }

    #[test]
    fn a_late_block_may_be_easy_but_its_child_may_not() {
        let params = Params { allows_min_difficulty: true, ..mainnet() };
        let header_at = |height: Height| {
            let bits = if height.0 > 2020 { LIMIT } else { 0x1b04_0000 };
            Header { time: 1000, bits, ..Header::default() }
        };
        assert_eq!(next_bits(&params, Height(2020), 2201, header_at), LIMIT);
        assert_eq!(next_bits(&params, Height(2020), 2200, header_at), 0x1b04_0000);
        assert_eq!(next_bits(&params, Height(2025), 1001, header_at), 0x1b04_0000);
        assert_eq!(next_bits(&mainnet(), Height(2020), 9000, header_at), 0x1b04_0000);
    }
}
