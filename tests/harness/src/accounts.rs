//! What Linux has counted of a node's process.

use std::fs;

use crate::TestNode;

impl TestNode {
    /// The most memory that the running node has had at once, in megabytes.
    pub fn peak_megabytes(&mut self) -> u64 {
        self.account("status", "VmHWM:") * 1024 / 1_000_000
    }

    /// The bytes that the running node has read from files and sockets.
    pub fn bytes_read(&mut self) -> u64 {
        self.account("io", "rchar:")
    }

    fn account(&mut self, file: &str, name: &str) -> u64 {
        let text = fs::read_to_string(format!("/proc/{}/{file}", self.pid())).expect("Linux");
        let line = text.lines().find_map(|line| line.strip_prefix(name)).expect("the account");
        line.trim().trim_end_matches(" kB").parse().expect("a number")
    }
}
