//! A disk that loses whatever was not synced. `synced.c` records the syncs of the node's process.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use redact_harness::{program, run};
use tempfile::TempDir;

use crate::support::*;

pub(super) struct VolatileDisk {
    root: PathBuf,
    tools: TempDir,
    /// The files that the node started with. While they are open, no new file gets their inodes.
    held: Vec<File>,
}

enum Entry {
    File(Vec<u8>),
    Folder(Vec<(String, Entry)>),
}

impl VolatileDisk {
    /// Puts the data directory of the stopped `node` on such a disk, with all that it holds synced.
    pub(super) fn under(node: &mut TestNode) -> Self {
        let tools = TempDir::new().unwrap();
        let [library, launcher, records] =
            ["synced.so", "redactd", "records"].map(|name| tools.path().join(name));
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", "-Wall", "-xc", "-", "-o"]).arg(&library);
        run(&mut compiler, include_bytes!("synced.c")).ok();
        let script = format!(
            "#!/bin/sh\nLD_PRELOAD={library:?} REDACT_SYNCED={records:?} exec {:?} \"$@\"\n",
            program("redactd")
        );
        // A script cannot run while a process has it open for writing, as a fork of this one might.
        let mut shell = Command::new("sh");
        run(shell.args(["-c", r#"cat >"$0" && chmod +x "$0""#]).arg(&launcher), script.as_bytes())
            .ok();
        node.launch_with(launcher);

        let mut disk = Self { root: node.datadir().into(), tools, held: Vec::new() };
        disk.sync_everything();
        disk
    }

    /// Leaves only the synced bytes under the synced names, once the node has been killed. With
    /// `keeps_lengths`, a file has zeros in the place of the bytes that were added and not synced.
    pub(super) fn cut_power(&mut self, keeps_lengths: bool) {
        let root = fs::metadata(&self.root).unwrap().ino();
        let survivors = self.synced_folder(root, &self.root, keeps_lengths);
        for entry in fs::read_dir(&self.root).unwrap() {
            fs::remove_dir_all(entry.unwrap().path()).unwrap();
        }
        restore(&self.root, survivors);
        self.sync_everything();
    }

    fn record(&self, inode: u64, kind: &str) -> PathBuf {
        self.tools.path().join(format!("records/{inode}.{kind}"))
    }

    fn synced_folder(&self, inode: u64, path: &Path, keeps_lengths: bool) -> Vec<(String, Entry)> {
        let entries = fs::read_to_string(self.record(inode, "folder")).unwrap_or_default();
        let read = |line: &str| {
            let [inode, kind, name] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
            let (inode, path) = (inode.parse().unwrap(), path.join(name));
            if kind == "d" {
                return (
                    name.into(),
                    Entry::Folder(self.synced_folder(inode, &path, keeps_lengths)),
                );
            }
            let mut bytes = fs::read(self.record(inode, "file")).unwrap_or_default();
            let now = fs::metadata(path).ok().filter(|now| keeps_lengths && now.ino() == inode);
            bytes.resize(bytes.len().max(now.map_or(0, |now| now.len() as usize)), 0);
            (name.into(), Entry::File(bytes))
        };
        entries.lines().map(read).collect()
    }

    fn sync_everything(&mut self) {
        let records = self.tools.path().join("records");
        if records.exists() {
            fs::remove_dir_all(&records).unwrap();
        }
        fs::create_dir(records).unwrap();
        self.held.clear();
        self.sync(&self.root.clone());
    }

    /// Makes the records that a sync of `path`, and of all that is under it, would.
    fn sync(&mut self, path: &Path) -> u64 {
        self.held.push(File::open(path).unwrap());
        let inode = fs::metadata(path).unwrap().ino();
        if path.is_dir() {
            let mut entries = String::new();
            for entry in fs::read_dir(path).unwrap().map(Result::unwrap) {
                let kind = if entry.path().is_dir() { 'd' } else { 'f' };
                let (child, name) = (self.sync(&entry.path()), entry.file_name());
                entries += &format!("{child} {kind} {}\n", name.display());
            }
            fs::write(self.record(inode, "folder"), entries).unwrap();
        } else {
            fs::copy(path, self.record(inode, "file")).unwrap();
        }
        inode
    }
}

fn restore(folder: &Path, entries: Vec<(String, Entry)>) {
    for (name, entry) in entries {
        let path = folder.join(name);
        match entry {
            Entry::File(bytes) => fs::write(path, bytes).unwrap(),
            Entry::Folder(entries) => {
                fs::create_dir(&path).unwrap();
                restore(&path, entries);
            }
        }
    }
}

#[test]
fn only_what_was_synced_survives() {
    let mut node = TestNode::stopped();
    let mut disk = VolatileDisk::under(&mut node);
    node.restart_with(&RULES);
    let (mined, unsynced) = (node.generate(2), node.datadir().join("regtest/unsynced"));
    fs::write(&unsynced, "lost").unwrap();
    assert!(!node.log().is_empty());
    node.kill();
    disk.cut_power(false);
    assert!(!unsynced.exists() && node.log().is_empty());

    node.restart_with(&[]);
    assert_eq!(node.tip(), mined[1]);
    assert_eq!(node.call("getredactionpolicy", json!([]))["window"], WINDOW);
}

/// The chain is too young for a merge, whose own sync of the folder would hide a missing one.
#[test]
fn no_file_comes_back_once_erased_is_true() {
    let (mut chain, payload) = (Chain::new(), Payload::new("unlinked"));
    let proposal = Proposal::new(&chain.publish(&[&payload]), &[FIRST]);
    let mut node = node_on(&chain);
    node.stop();
    let mut disk = VolatileDisk::under(&mut node);
    node.restart_with(&RULES);
    chain.approve(&[&proposal]);
    node.follow(&chain);
    node.wait_until_erased(&proposal.id());
    node.kill();
    disk.cut_power(false);
    payload.assert_gone(&node);
}
