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
}
