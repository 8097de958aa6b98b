//! What each fuzz target checks. The programs in `fuzz_targets` hand these libFuzzer's inputs.
//! As a library of the workspace, the checks are linted and tested with the code that they call.

pub mod data;
mod edits;
pub mod interpreter;
pub mod mempool;
pub mod text;
pub mod wire;

/// `bytes` after their length, as files frame a record.
fn with_length(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A check that fails on a good input would stop a fuzzer at once.
    #[test]
    fn every_target_passes_good_inputs() {
        let (parsers, mut node) = (text::Parsers::default(), mempool::FundedNode::default());
        let address = [&[0, 20][..], &[7; 20]].concat();
        let inputs = ["", "\0", "\x01", "@", "1.5", "port=1\nlisten=0", "wpkh(K4/1/*)", "tr(K2)"];
        for bytes in inputs.map(str::as_bytes).into_iter().chain([&address[..], &[0; 200]]) {
            data::check(bytes);
            interpreter::check(bytes);
            wire::check(bytes);
            parsers.check(bytes);
            node.check(bytes);
        }
    }

    /// Changes each byte of a redacted block in turn, for a tapscript with every kind of data.
    #[test]
    fn the_interpreter_target_passes_forgeries_of_a_witness_cut() {
        let (stack, script) = (b"\x01\x02hi", b"\x75\x51\x00\x63\x03ord\x00\x02hi\x68");
        for kind in [0x0f, 0x1f] {
            for [high, low] in (0..900).map(u16::to_be_bytes) {
                let edit = [4, high, low, 0x11, 2];
                interpreter::check(&[&[kind][..], &[0; 8], &edit, stack, script].concat());
            }
        }
        data::check(&[&[3, 2, b'h', b'i', script.len() as u8][..], script, &[1, 0xc0]].concat());
    }
}
