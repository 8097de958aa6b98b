//! A scan of every file finds the data before the decision, and not once it is erased.

use std::path::PathBuf;

use crate::steps::*;

/// A text that repeats nowhere, so that any part of it can be looked for.
fn payload(name: &str, lines: usize) -> Vec<u8> {
    (0..lines).flat_map(|line| format!("{name} {line:010}\n").into_bytes()).collect()
}

fn has_extension(files: &[PathBuf], wanted: &str) -> bool {
    files.iter().any(|file| file.extension().is_some_and(|extension| extension == wanted))
}

#[test]
fn data_leaves_table_files_and_the_write_ahead_log_while_the_node_runs() {
    let mut node = funded(&["-redactdepth=1", "-redactwindow=4", "-debug"], 3);
    let [old, fresh, kept] = ["older", "fresh", "stays"].map(|name| payload(name, 5_000));
    let old_txid = node.send_data(&old);
    node.send_data(&kept);
    node.generate(1);
    node.restart();
    let fresh_txid = node.send_data(&fresh);
    node.generate(1);

    let ids = [old_txid, fresh_txid].map(|txid| propose(&node, &txid));
    ids.iter().for_each(|id| vote(&node, id, true));
    node.generate(6);
    assert_tally(&node, &ids[0], "voting", 4);
    assert!(has_extension(&node.files_containing(&old), "sst"));
    assert!(has_extension(&node.files_containing(&fresh), "log"));

    node.generate(1);
    for (id, data) in ids.iter().zip([old, fresh]) {
        for part in data.chunks(10_000) {
            assert_erased(&node, id, &part[..32]);
        }
    }
    assert!(!node.files_containing(&kept).is_empty());
}
