//! A full disk stops the node cleanly, and it recovers. A limit on the size of the node's files,
//! set with util-linux's `prlimit`, stands in for the disk where one cannot be mounted.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use redact_harness::run;

use crate::support::*;

const FULL: &str = "the disk is full";

fn limit_files(node: &mut TestNode, bytes: usize) {
    let flags = [format!("--pid={}", node.pid()), format!("--fsize={bytes}")];
    run(Command::new("prlimit").args(flags), b"").ok();
}

#[track_caller]
fn assert_stops(node: &mut TestNode) {
    let (status, said) = node.wait_for_exit();
    assert!(status.code() == Some(1) && said.contains(FULL), "{status}: {said}");
}

#[track_caller]
fn assert_cannot_run(node: &TestNode, bytes: usize) {
    let redactd = node.command("redactd");
    let mut limited = Command::new("prlimit");
    limited.arg(format!("--fsize={bytes}")).arg(redactd.get_program()).args(redactd.get_args());
    run(&mut limited, b"").assert_fails(1, FULL);
}

#[test]
fn while_a_block_is_written() {
    let mut chain = Chain::new();
    let mut node = node_on(&chain);
    let acknowledged = node.state();
    limit_files(&mut node, 300_000);
    chain.publish(&[&Payload::sized("too much", 900_000)]);
    node.assert_fails("submitblock", json!([to_hex(chain.tip())]), -20, FULL);
    assert_stops(&mut node);
    assert_cannot_run(&node, 0);
    assert_cannot_run(&node, 1000);

    node.restart_with(&RULES);
    assert_eq!(node.state(), acknowledged);
    node.follow(&chain);
    node.assert_reproducible(&chain);
}

/// Leaves `node` one block short of erasing `payload` from a table of 900 kB.
fn before_an_erasure(node: &mut TestNode, payload: &Payload) -> (Chain, Proposal) {
    let mut chain = Chain::new();
    let [earlier, proposal] = [&Payload::new("earlier"), payload]
        .map(|it| Proposal::new(&chain.publish(&[it]), &[FIRST]));
    chain.publish(&[&Payload::sized("neighbour", 900_000)]);
    chain.propose(&[&earlier]);
    chain.propose(&[&proposal]);
    chain.decide(THRESHOLD, &[&earlier, &proposal]);
    node.import(&chain.fork(chain.height() - 2).file(), &RULES);
    node.restart_with(&RULES);
    // RocksDB rewrites a new table once, at a time of its choosing. An erasure gets that done.
    node.follow(&chain.fork(chain.height() - 1));
    node.wait_until_erased(&earlier.id());
    (chain, proposal)
}

#[test]
fn while_a_table_is_rewritten_for_an_erasure() {
    let (mut node, payload) = (TestNode::stopped(), Payload::new("waits for room"));
    let (chain, proposal) = before_an_erasure(&mut node, &payload);
    limit_files(&mut node, 300_000);
    // The node may stop before it has answered.
    let _ = node.client().call("submitblock", json!([to_hex(chain.tip())]));
    assert_stops(&mut node);
    payload.assert_stored(&node);

    node.restart_with(&RULES);
    assert_eq!(node.tip(), chain.hash(chain.height()));
    node.wait_until_erased(&proposal.id());
    payload.assert_gone(&node);
    node.assert_reproducible(&chain);
}

/// A file system of 16 MiB in memory.
struct SmallDisk(PathBuf);

impl SmallDisk {
    const SIZE: usize = 16 << 20;

    fn mount(dir: PathBuf) -> Self {
        let size = format!("size={}", Self::SIZE);
        run(Command::new("mount").args(["-t", "tmpfs", "-o", &size, "tmpfs"]).arg(&dir), b"").ok();
        Self(dir)
    }

    fn fill_but_for(&self, bytes: u64) {
        let filler = self.0.join("filler");
        fs::write(&filler, vec![1; Self::SIZE]).unwrap_err();
        let file = fs::File::options().write(true).open(filler).unwrap();
        file.set_len(file.metadata().unwrap().len() - bytes).unwrap();
    }

    fn free(&self) {
        fs::remove_file(self.0.join("filler")).unwrap();
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        run(Command::new("umount").arg("--lazy").arg(&self.0), b"");
    }
}

/// RocksDB reserves room ahead, so it may run out in the erasure or only in a later block.
#[test]
#[ignore = "needs the right to mount a tmpfs"]
fn on_a_real_file_system() {
    let payload = Payload::new("waits for room");
    for pages in [0, 2, 6, 40] {
        let mut node = TestNode::stopped();
        let disk = SmallDisk::mount(node.datadir().into());
        let (mut chain, proposal) = before_an_erasure(&mut node, &payload);
        disk.fill_but_for(pages * 4096);
        while node.client().call("submitblock", json!([to_hex(chain.tip())])).is_ok() {
            chain.publish(&[&Payload::sized("more", 500_000)]);
        }
        assert_stops(&mut node);
        disk.fill_but_for(0);
        let said = node.try_restart_with(&RULES).unwrap_err().to_string();
        assert!(said.contains("No space left"), "{said}");

        disk.free();
        node.restart_with(&RULES);
        assert!(node.height() as usize >= chain.height() - 1);
        node.follow(&chain);
        node.wait_until_erased(&proposal.id());
        payload.assert_gone(&node);
        assert_eq!(node.call("verifychain", json!([])), true);
    }
}
