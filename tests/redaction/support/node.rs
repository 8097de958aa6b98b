use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use redact_harness::{program, run, wait_for};
use redact_primitives::hashes::sha256;
use tempfile::NamedTempFile;

use super::*;

/// A new node that has imported `chain`.
pub(crate) fn node_on(chain: &Chain) -> TestNode {
    let mut node = TestNode::stopped();
    node.import(&chain.file(), &RULES);
    assert_eq!(node.tip(), chain.hash(chain.height()));
    node
}

/// What `-verifyfile` says of a chain file.
pub(crate) fn verdict(file: &[u8], flags: &[&str]) -> String {
    let (file, dir) = (saved(file), tempfile::tempdir().unwrap());
    let mut command = Command::new(program("redactd"));
    command.arg(format!("-datadir={}", dir.path().display())).args(flags);
    let ran = run(command.arg(format!("-verifyfile={}", file.path().display())), b"");
    assert_eq!(ran.code, Some(if ran.stdout.starts_with("valid") { 0 } else { 1 }), "{ran:?}");
    ran.stdout
}

fn saved(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    file
}

pub(crate) trait Drive {
    /// Restarts with `-loadblock`, and waits for the import to end.
    fn import(&mut self, file: &[u8], flags: &[&str]);
    fn submit(&self, block: &Block) -> Value;
    /// Submits the blocks of `chain` that are not in the active chain.
    fn offer(&self, chain: &Chain);
    /// The same, for a chain that must win.
    fn follow(&self, chain: &Chain);
    fn tip(&self) -> String;
    fn utxo_hash(&self) -> String;
    fn redaction(&self, proposal: &Proposal) -> Value;
    fn status(&self, proposal: &Proposal) -> String;
    fn transaction(&self, tx: &Tx) -> String;
    fn dump(&self) -> Vec<u8>;
    /// All that nodes on one chain must agree on.
    fn state(&self) -> Value;
    /// The chain verifies, and gives the same state on a node that imports it as it is now, and
    /// on one that imports it as it was mined.
    fn assert_reproducible(&self, mined: &Chain);
    fn assert_reproducible_with(&self, mined: &Chain, flags: &[&str]);
}

impl Drive for TestNode {
    fn import(&mut self, file: &[u8], flags: &[&str]) {
        let file = saved(file);
        let flag = format!("-loadblock={}", file.path().display());
        self.restart_with(&[flags, &[&flag]].concat());
        let end = format!("import of {:?} ended", file.path());
        // A long import may take its time, as long as it goes on logging.
        let mut log = self.log();
        while !log.contains(&end) {
            log = wait_for("the import", || Some(self.log()).filter(|now| now.len() > log.len()));
            thread::sleep(Duration::from_millis(20));
        }
    }

    #[track_caller]
    fn submit(&self, block: &Block) -> Value {
        self.call("submitblock", json!([to_hex(block)]))
    }

    #[track_caller]
    fn offer(&self, chain: &Chain) {
        let is_shared =
            |&height: &usize| self.call("getblockhash", json!([height])) == chain.hash(height);
        let fork = (0..=chain.height().min(self.height() as usize)).rev().find(is_shared).unwrap();
        for block in &chain.blocks[fork + 1..] {
            let answer = self.submit(block);
            assert!(
                matches!(answer.as_str(), None | Some("inconclusive" | "duplicate")),
                "{answer}"
            );
        }
    }

    #[track_caller]
    fn follow(&self, chain: &Chain) {
        self.offer(chain);
        assert_eq!(self.tip(), chain.hash(chain.height()), "at height {}", self.height());
    }

    fn tip(&self) -> String {
        text(&self.call("getbestblockhash", json!([])))
    }

    fn utxo_hash(&self) -> String {
        text(&self.call("gettxoutsetinfo", json!([]))["hash_serialized_3"])
    }

    #[track_caller]
    fn redaction(&self, proposal: &Proposal) -> Value {
        self.call("getredaction", json!([proposal.id()]))
    }

    #[track_caller]
    fn status(&self, proposal: &Proposal) -> String {
        text(&self.redaction(proposal)["status"])
    }

    #[track_caller]
    fn transaction(&self, tx: &Tx) -> String {
        text(&self.call("getrawtransaction", json!([tx.txid().to_string()])))
    }

    fn dump(&self) -> Vec<u8> {
        let dir = tempfile::tempdir().unwrap();
        self.call("dumpchain", json!([dir.path().join("chain")]));
        fs::read(dir.path().join("chain")).unwrap()
    }

    fn state(&self) -> Value {
        let mut proposals = self.call("listredactions", json!([])).as_array().unwrap().clone();
        proposals.retain(|proposal| !proposal["editheight"].is_null());
        for proposal in proposals.iter_mut().map(|proposal| proposal.as_object_mut().unwrap()) {
            proposal.retain(|field, _| !["erased", "voting", "choice"].contains(&field.as_str()));
            // How a node came by a cut is its own affair.
            proposal.remove("checkedagainst");
            for target in
                proposal.get_mut("targets").and_then(Value::as_array_mut).into_iter().flatten()
            {
                let own = ["erased", "checkedagainst"];
                target.as_object_mut().unwrap().retain(|field, _| !own.contains(&field.as_str()));
            }
            // Its votes are ordinary data, and may have been cut since.
            if proposal["status"] == "rejected" {
                proposal.remove("votes");
            }
        }
        let bodies = hex::encode(sha256(&self.dump()));
        json!({"tip": self.tip(), "coins": self.utxo_hash(), "bodies": bodies, "proposals": proposals})
    }

    #[track_caller]
    fn assert_reproducible(&self, mined: &Chain) {
        self.assert_reproducible_with(mined, &RULES);
    }

    #[track_caller]
    fn assert_reproducible_with(&self, mined: &Chain, flags: &[&str]) {
        let verified = self.call("verifychain", json!({"verbose": true}));
        assert_eq!(verified, json!({"valid": true, "height": mined.height()}));
        let (dump, state) = (self.dump(), self.state());
        let valid = format!("valid: the chain ends at height {}\n", mined.height());
        assert_eq!(verdict(&dump, flags), valid);
        for (form, file) in [("as it is now", dump), ("as mined", mined.file())] {
            let mut late = TestNode::stopped();
            late.import(&file, flags);
            assert_eq!(late.state(), state, "after importing the chain {form}");
        }
    }
}
