//! A page of proposals takes little memory, however many the chain has.
#![cfg(target_os = "linux")]

use std::fs;

use super::carriers::Author;
use super::*;

/// The most that the process has had in memory since this was last called, in bytes.
fn peak_since_last(pid: u32) -> usize {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    fs::write(format!("/proc/{pid}/clear_refs"), "5").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() << 10
}

/// How far `listredactions all 1` grows a node that has `blocks` with `per_block` editTxs each.
fn growth(blocks: u32, per_block: u32) -> usize {
    let mut author = Author::new(&["-redactwindow=1024"]);
    let target = wire(&json!(author.add([op_return(DATA[0])])));
    author.mine();
    for block in 0..blocks {
        for number in block * per_block..(block + 1) * per_block {
            let candidate = sha256::Hash::hash(&number.to_le_bytes());
            author.add([op_return(&[b"EDIT\x01", &target[..], &candidate[..]].concat())]);
        }
        author.mine();
    }
    // A new process has no freed memory that could hide the growth.
    let node = &mut author.node;
    node.restart();
    node.call("getredactionpolicy", json!([]));
    peak_since_last(node.pid());
    let before = peak_since_last(node.pid());
    let page = node.call("listredactions", json!(["all", 1]));
    let growth = peak_since_last(node.pid()).saturating_sub(before);
    assert_eq!(page[0]["editheight"], 104);
    let open = node.call("getredactioninfo", json!([]));
    assert_eq!(open["unreviewed"], blocks * per_block);
    println!("{} editTxs: from {before} bytes, it grew by {growth}", blocks * per_block);
    growth
}

#[test]
fn a_page_does_not_load_the_other_proposals() {
    assert!(growth(40, 250) < 4 << 20);
}

#[test]
#[ignore = "slow: cargo test --workspace --test rpc_methods flood -- --ignored"]
fn nor_does_it_after_60_full_blocks_of_them() {
    assert!(growth(60, 5600) < 24 << 20);
}
