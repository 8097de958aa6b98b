//! A copy of a committed data directory, and what the release said about it.

use std::fs;
use std::path::{Path, PathBuf};

use redact_harness::{TestNode, Value, text};

/// The time at which `make.py` stopped the clock. At a later one, the saved mempool has expired.
pub(crate) const MOCK_TIME: &str = "-mocktime=1700000000";

pub(crate) struct Stored {
    folder: PathBuf,
    answers: Value,
}

impl Stored {
    pub(crate) fn named(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(name);
        let answers = fs::read_to_string(folder.join("answers.json")).unwrap().parse().unwrap();
        Self { folder, answers }
    }

    /// A stopped node on a copy of the directory.
    pub(crate) fn copy(&self) -> TestNode {
        let node = TestNode::stopped();
        copy_folder(&self.folder.join("regtest"), &node.datadir().join("regtest"));
        node
    }

    /// A txid, block hash or proposal id, by the name that `make.py` gave it.
    pub(crate) fn fact(&self, name: &str) -> String {
        text(&self.answers["facts"][name])
    }

    /// Repeats each call that the release answered. A result may only have gained fields.
    #[track_caller]
    pub(crate) fn assert_answers_alike(&self, node: &TestNode) {
        let calls = self.answers["calls"].as_array().unwrap();
        assert!(!calls.is_empty());
        for call in calls {
            let method = text(&call["method"]);
            let client = node.client().wallet(&text(&call["wallet"]));
            let result = client.call(&method, call["params"].clone()).unwrap();
            assert_holds(&result, &call["result"], &method);
        }
    }
}

#[track_caller]
fn assert_holds(now: &Value, then: &Value, path: &str) {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            for (key, then) in then {
                let now = now.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                assert_holds(now, then, &format!("{path}.{key}"));
            }
        }
        (Value::Array(now), Value::Array(then)) => {
            assert_eq!(now.len(), then.len(), "the length of {path}");
            for (index, (now, then)) in now.iter().zip(then).enumerate() {
                assert_holds(now, then, &format!("{path}[{index}]"));
            }
        }
        // `make.py` keeps a number with decimals as its text.
        (Value::Number(now), Value::String(then)) => assert_eq!(now.to_string(), *then, "{path}"),
        _ => assert_eq!(now, then, "{path}"),
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let to = to.join(entry.file_name());
        if entry.file_type().unwrap().is_dir() {
            copy_folder(&entry.path(), &to);
        } else {
            fs::copy(entry.path(), to).unwrap();
        }
    }
}
