//! The guide's commands, run in one shell, print what the guide shows.

use std::env;
use std::fs::{self, File};
use std::process::Command;

use redact_harness::{program, wait_for, wait_until};
use tempfile::TempDir;

const GUIDE: &str = include_str!("../../docs/guide.md");
const STOP_BOTH_NODES: &str = "set +e; redact-cli stop &>/dev/null; cli stop &>/dev/null";
const SEPARATOR: &str = "--- next command ---\n";

/// Each command of the `console` blocks, with the lines that it is shown to print.
fn steps() -> Vec<(&'static str, Vec<&'static str>)> {
    let mut steps: Vec<(_, Vec<_>)> = Vec::new();
    let blocks = GUIDE.split("```console\n").skip(1).filter_map(|rest| rest.split("```").next());
    for line in blocks.flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => steps.push((command, Vec::new())),
            None => steps.last_mut().unwrap().1.push(line),
        }
    }
    steps
}

/// Whether `printed` is `shown`, in which `…` stands for any text. Spacing does not count.
fn fits(shown: &str, printed: &str) -> bool {
    let [shown, printed] = [shown, printed].map(|it| it.split_whitespace().collect::<String>());
    let mut parts = shown.split('…');
    let rest = printed.strip_prefix(parts.next().unwrap());
    let Some(last) = parts.next_back() else { return rest == Some("") };
    let rest = rest.and_then(|rest| parts.try_fold(rest, |it, part| Some(it.split_once(part)?.1)));
    rest.is_some_and(|rest| rest.ends_with(last))
}

#[test]
fn the_guides_commands_print_what_it_shows() {
    let home = TempDir::new().unwrap();
    // The default data directory, with free ports in place of the default ones.
    let data =
        if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    let datadir = home.path().join(data).join("redactchain");
    fs::create_dir_all(&datadir).unwrap();
    fs::write(datadir.join("redact.conf"), "rpcport=0\nport=0\n").unwrap();

    let steps = steps();
    let mut script = format!("set -eu; exec 2>&1; trap '{STOP_BOTH_NODES}' EXIT\n");
    script.extend(steps.iter().map(|(command, _)| format!("{command}\necho {SEPARATOR}")));
    let bin = program("redactd").parent().unwrap().to_owned();
    let path = env::var_os("PATH").unwrap();
    let path = env::join_paths([bin].into_iter().chain(env::split_paths(&path))).unwrap();
    let transcript = home.path().join("transcript");
    let mut shell = Command::new("bash");
    shell.args(["-c", &script]).current_dir(&home).stdout(File::create(&transcript).unwrap());
    shell.env("HOME", home.path()).env("PATH", path).env_remove("XDG_DATA_HOME");
    let mut shell = shell.spawn().unwrap();
    wait_for("the guide's last command", || shell.try_wait().unwrap());
    for dir in [datadir, home.path().join("trial")] {
        wait_until("the node to stop", || !dir.join("regtest/addresses.json").exists());
    }

    let transcript = fs::read_to_string(transcript).unwrap();
    for ((command, shown), printed) in steps.iter().zip(transcript.split(SEPARATOR)) {
        assert!(fits(&shown.concat(), printed), "$ {command}\n{printed}");
    }
    assert!(shell.wait().unwrap().success(), "{transcript}");
    for shown in ["verifyredactionclaim", "-find", "-review", "waitforredaction"] {
        assert!(steps.iter().any(|(command, _)| command.contains(shown)), "{shown}");
    }
}

#[test]
fn only_an_ellipsis_stands_for_other_text() {
    assert!(fits("a … c…", "a b\n c d") && fits("", "\n"));
    assert!(!fits("a", "ab") && !fits("a…c", "a c d") && !fits("…b…a…", "ab") && !fits("", "a"));
}
