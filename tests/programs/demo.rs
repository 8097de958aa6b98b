//! The demo runs from any directory with only the two programs, and leaves nothing behind.

use std::fs;
use std::process::Command;

use redact_harness::{Ran, program, run};
use tempfile::TempDir;

fn demo(programs: &[&str], words: &[&str]) -> Ran {
    let bin = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    for &name in programs {
        let built = program(name);
        fs::hard_link(&built, bin.path().join(built.file_name().unwrap())).unwrap();
    }
    let home = TempDir::new().unwrap();
    let mut command = Command::new(bin.path().join("redact-cli"));
    command.arg("-demo").args(words).current_dir(&home).env_remove("XDG_DATA_HOME");
    let ran = run(command.envs(["HOME", "PATH", "TMPDIR"].map(|name| (name, home.path()))), b"");
    assert_eq!(fs::read_dir(&home).unwrap().count(), 0);
    ran
}

#[test]
fn the_demo_redacts_the_users_text_at_the_real_parameters() {
    let output = demo(&["redact-cli", "redactd"], &["\u{1b}[2J naïve", "$(words)"]).ok();
    let mut rest = output.as_str();
    for shown in [
        "513 votes in a window of 1024 blocks, at depth 6",
        r#""\u{1b}[2J naïve $(words)""#,
        "bytes of image/svg+xml",
        "found on disk    regtest",
        "the witness of input 0",
        "from 2 transactions, with one vote",
        "blocks 110 to 1133",
        "####] 1024 of 1024, 513 needed",
        "applied in block 1139",
        "after: the same",
        "after: the same",
        "after: new",
        "the txid still fits",
        "in no file",
        ", confirmed",
        "true, up to block 1140",
        "accepted",
        "refused: ",
    ] {
        rest = rest.split_once(shown).unwrap_or_else(|| panic!("no {shown:?} in {output}")).1;
    }
}

#[test]
fn the_demo_says_what_it_lacks() {
    demo(&["redact-cli"], &[]).assert_fails(1, "belongs in the same folder");
    demo(&["redact-cli"], &[""]).assert_fails(1, "nothing to redact");
    demo(&["redact-cli"], &[&"x".repeat(10_001)]).assert_fails(1, "at most 10000 bytes");
}

#[test]
fn the_demo_takes_a_text_too_short_to_search_for() {
    let output = demo(&["redact-cli", "redactd"], &["a"]).ok();
    assert!(output.contains("its whole output") && output.contains("in no file"), "{output}");
}
