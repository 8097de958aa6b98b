//! What erasure and spam cost the node, by Linux's own accounts of its process. The ignored
//! test prints a figure of docs/performance.md.

use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use redact_harness::{run, wait_for};
use redact_primitives::CandidateId;

use crate::support::*;

const MB: usize = 1_000_000;
/// A table of bodies, the write buffer of bodies, and the rest, with room to spare.
const MOST_WRITTEN: usize = 32 * MB;

fn bytes_written(pid: u32) -> usize {
    let accounts = fs::read_to_string(format!("/proc/{pid}/io")).unwrap();
    accounts.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse().unwrap()
}

/// User and system time, in hundredths of a second.
fn processor_time(pid: u32) -> u64 {
    let accounts = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    let fields = accounts.rsplit_once(") ").unwrap().1.split(' ');
    fields.skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

/// Waits until the node has no flush or compaction left to do.
fn settled_bytes_written(pid: u32) -> usize {
    wait_for("the node to stop writing", || {
        let before = bytes_written(pid);
        thread::sleep(Duration::from_millis(300));
        (bytes_written(pid) == before).then_some(before)
    })
}

fn mark(index: usize) -> String {
    format!("payload {index:07};")
}

/// By `grep`, since this test's own scan is not optimised.
fn is_on_disk(node: &TestNode, mark: &str) -> bool {
    wait_for("a scan that loses no file", || {
        let code = run(Command::new("grep").args(["-rqF", mark]).arg(node.datadir()), b"").code;
        code.filter(|&code| code < 2).map(|code| code == 0)
    })
}

/// Mines a block of 1 MB: 100 kB of `payload`, filler, and 40 payments. Returns the first.
fn mine_a_megabyte(chain: &mut Chain, payload: &Payload) -> Tx {
    let mut block = vec![chain.pay(&[payload.script()])];
    block.push(chain.pay(&[Payload::sized("filler", 890_000).script()]));
    for _ in 0..40 {
        let coin = OutPoint { txid: block[block.len() - 1].txid(), vout: 0 };
        block.push(spend(coin, vec![spendable(0); 2]));
    }
    chain.mine(&block);
    block.swap_remove(0)
}

#[test]
fn an_erasure_rewrites_less_than_the_chain() {
    const MEGABYTES: usize = 48;
    let mut chain = Chain::with_coins(2 * MEGABYTES as u32 + 32);
    let payload = |index: usize| Payload(mark(index).repeat(6250).into_bytes());
    let targets: Vec<_> =
        (0..MEGABYTES).map(|n| mine_a_megabyte(&mut chain, &payload(n))).collect();
    let mut node = node_on(&chain);
    let proposal = Proposal::new(&targets[0], &[FIRST]);
    chain.approve(&[&proposal]);
    node.follow(&chain.fork(chain.height() - 1));
    assert!(is_on_disk(&node, &mark(0)));

    let before = settled_bytes_written(node.pid());
    assert_eq!(node.submit(chain.tip()), Value::Null);
    node.wait_until_erased(&proposal.id());
    assert!(!is_on_disk(&node, &mark(0)));
    assert!(settled_bytes_written(node.pid()) - before < MOST_WRITTEN);
}

#[test]
#[ignore = "a measurement"]
fn a_block_full_of_edit_txs() {
    const COUNT: usize = 5400;
    const TURNS: usize = 5;
    let mut chain = Chain::with_coins(COUNT as u32 + 1);
    // Deriving a candidate for it reads and hashes 900 kB.
    let costly = chain.publish(&[&Payload::new("small"), &Payload::sized("large", 900_000)]);
    let mut edit = Proposal::new(&costly, &[FIRST]).edit;
    let branches = [b"EDIT", b"DATA"].map(|prefix| {
        let mut branch = chain.fork(chain.height());
        let pay = |index: usize| {
            edit.candidate = CandidateId(redact_primitives::hashes::sha256(&index.to_le_bytes()));
            let mut script = edit.to_script();
            script[2..6].copy_from_slice(prefix);
            branch.pay(&[script])
        };
        let block: Vec<_> = (0..COUNT).map(pay).collect();
        branch.mine(&block);
        branch.decide(0, &[]);
        branch
    });

    let mut ticks = [0; 2];
    for kind in [0, 1].repeat(TURNS) {
        let mut node = node_on(&chain);
        let before = processor_time(node.pid());
        node.follow(&branches[kind]);
        ticks[kind] += processor_time(node.pid()) - before;
        let last = node.call("listredactions", json!(["rejected", 2, COUNT - 1]));
        assert_eq!(last.as_array().unwrap().len(), [1, 0][kind]);
    }
    let weight = branches[0].blocks[chain.height() + 1].weight();
    let ratio = ticks[0] as f64 / ticks[1] as f64;
    println!("{COUNT} editTxs, weight {weight}: {ratio:.2} times the time of plain data {ticks:?}");
}
