//! `redact-cli` behaves as `bitcoin-cli` does.

use std::fs;
use std::process::Stdio;

use redact_harness::{TestNode, Value, json, run, text};

const GENESIS: &str = "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206";

#[test]
fn results_print_as_cores_do() {
    let node = TestNode::start(&[]);
    assert_eq!(node.cli(&["getblockhash", "0"]).stdout, format!("{GENESIS}\n"));
    assert_eq!(node.cli(&["getbalance"]).stdout, "0.00000000\n");
    assert_eq!(node.cli(&["gettxout", GENESIS, "0"]).ok(), "");
    assert!(
        node.cli(&["getblock", GENESIS])
            .ok()
            .starts_with(&format!("{{\n  \"hash\": \"{GENESIS}\",\n"))
    );
}

#[test]
fn parameters_may_be_named_piped_or_untidy() {
    let node = TestNode::start(&[]);
    let raw = text(&node.call("getblock", json!([GENESIS, 0])));
    let untidy = format!(" {}\r\n", GENESIS.to_uppercase());
    let utf16: Vec<_> =
        format!("\u{feff}{untidy}0\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (args, input) in [
        (vec!["getblock", &untidy, "false"], &b""[..]),
        (vec!["-named", "getblock", "verbose=0", &format!("blockhash={GENESIS}")], b""),
        (vec!["--named", "getblock", GENESIS, "verbosity=0"], b""),
        (vec!["-stdin", "getblock", GENESIS], b"0\n\n"),
        (vec!["-stdin", "getblock"], &utf16),
    ] {
        assert_eq!(run(node.command("redact-cli").args(&args), input).ok(), raw, "{args:?}");
    }
}

#[test]
fn errors_have_cores_exit_codes_and_say_what_to_do() {
    let mut node = TestNode::start(&[]);
    let ran = node.cli(&["getblockhash", "1"]);
    assert!(ran.stderr.starts_with("error code: -8\nerror message:\nBlock height out of range"));
    assert_eq!((ran.code, ran.stdout.as_str()), (Some(8), ""));
    for (args, code, message) in [
        (&["getblok"][..], 89, "Method not found\nDid you mean `getblock`?"),
        (&["generate", "1"], 89, "redact-cli -generate"),
        (&["getblockhash"], 1, "getblockhash height"),
        (&["getblockhash", "one"], 1, "error: Error parsing JSON: one"),
        (&["createrawtransaction", "[]", r#"{"data":"aa","data":"bb"}"#], 1, "duplicate key"),
        (&["getblockcount", "-regtest"], 1, "put -regtest before `getblockcount`"),
        (&["-rpcwallet=none", "getbalance"], 18, "error code: -18"),
        (&["-rpcpassword=wrong", "uptime"], 1, "Authorization failed"),
        (&["-generate", "0"], 1, "above zero"),
        (&["-generate", "1,000"], 1, "as in `-generate 101`"),
        (&["-getinfo=5"], 1, "-getinfo is a switch"),
        (&["-readonly", "uptime"], 1, "-readonly goes with -explorer"),
        (&["getblockhash", "1,000"], 1, "with no comma"),
        (&["voteredaction", GENESIS, "maybe"], 1, "approve must be true or false"),
        (&["senddata", "Hello"], 8, "-text=TEXT"),
        (&["senddata", "-text=Hello"], 1, "put -text before `senddata`"),
        (&["-text=a", "-file=b", "senddata"], 1, "not both"),
        (&["-text=a", "uptime"], 1, "-text and -file are for"),
        (&["-text=a", "-getinfo"], 1, "-text and -file are for"),
        (&["-text=a", "verifyredactionclaim"], 1, "also needs the txid"),
        (&["-file=missing.png", "senddata"], 1, "missing.png"),
        (&["proposeredaction", GENESIS, "my reason"], 8, "reason='WHY'"),
        (&["-find"], 1, "either a text or -file"),
        (&["-find", "two", "words"], 1, "in quotes"),
        (&["-review"], 1, "-proposals unreviewed"),
        (&["review", GENESIS], 89, "Try `redact-cli -review`"),
        (&["-getinfo", "-generate"], 1, "only one of"),
        (&[], 1, "too few parameters"),
    ] {
        node.cli(args).assert_fails(code, message);
    }
    node.stop();
    node.cli(&["uptime"]).assert_fails(1, "Make sure that redactd is running");
}

#[test]
fn port_zero_never_means_the_default_port() {
    let ran = TestNode::stopped().cli(&["-rpcport=0", "-rpcpassword=p", "uptime"]);
    ran.assert_fails(1, "the data directory names no running node");
}

#[test]
fn the_password_may_come_from_standard_input() {
    let node = TestNode::start(&["-rpcuser=u", "-rpcpassword=p"]);
    let address = format!("-rpcconnect={}", node.rpc_address());
    let elsewhere = TestNode::stopped();
    let mut command = elsewhere.command("redact-cli");
    command.args([&address, "-rpcuser=u", "-stdinrpcpass", "-stdin", "getblockhash"]);
    assert_eq!(run(&mut command, b"p\r\n0\r\n").ok(), GENESIS);
}

#[test]
fn rpcwait_outlasts_a_node_that_is_not_yet_there() {
    let mut node = TestNode::stopped();
    node.cli(&["-rpcwait", "-rpcwaittimeout=1", "uptime"]).assert_fails(1, "redactd is running");

    let mut command = node.command("redact-cli");
    command.args(["-rpcwait", "-rpcwaittimeout=180", "getblockcount"]).stdout(Stdio::piped());
    let waiting = command.spawn().unwrap();
    node.restart();
    assert_eq!(waiting.wait_with_output().unwrap().stdout, b"0\n");
}

#[test]
fn generate_getinfo_and_the_table_follow_a_vote() {
    let node = TestNode::start(&["-redactwindow=4", "-redactdepth=0"]);
    let mined: Value = node.cli(&["-generate", "101"]).ok().parse().unwrap();
    assert_eq!(mined["blocks"][100], node.call("getbestblockhash", json!([])));
    let info = node.cli(&["-getinfo"]).ok();
    for line in ["Chain: regtest", "Blocks: 101", "Balance: 50.00000000", "Warnings: (none)"] {
        assert!(info.lines().any(|it| it == line), "{info}");
    }
    assert!(node.cli(&["-proposals"]).ok().starts_with("No proposals"));

    let txid = node.send_data(b"unwanted");
    node.generate(1);
    let id = text(&node.call("proposeredaction", json!([txid]))["id"]);
    node.cli(&["-generate"]).ok();
    node.cli(&["voteredaction", &id, "true"]).ok();
    node.generate(1);
    let table = node.cli(&["-proposals", "voting"]).ok();
    assert_eq!(
        table.lines().collect::<Vec<_>>(),
        [
            format!(
                "{:64}  STATUS  TARGETS  VOTES  NEEDED  WINDOW   DECISION  MY VOTE  NOTE",
                "ID"
            ),
            format!(
                "{id}  voting  1        1      3       104-107  107       yes      needs 2 of the next 3"
            ),
        ]
    );
}

#[test]
fn slips_that_can_mean_only_one_thing_work() {
    let node = TestNode::start(&["-redactwindow=4", "-redactdepth=0"]);
    node.cli(&["-generate=101"]).ok();
    assert_eq!(node.height(), 101);
    let txid = node.send_data(b"unwanted");
    node.generate(1);
    let cli = |args: &[&str]| node.cli(args).ok().parse::<Value>().unwrap();
    for pockets in ["0", "[0]", "0,0"] {
        assert_eq!(cli(&["createredaction", &txid, pockets])["pockets"], json!([0]));
    }
    node.cli(&["createredaction", &txid, "[0,witness:0]"]).assert_fails(8, "witness of input 0");
    let id = text(&cli(&["proposeredaction", &txid])["id"]);
    assert!(node.cli(&["-getinfo"]).ok().contains("Unreviewed proposals: 1\n"));
    assert!(node.cli(&["-proposals=unreviewed"]).ok().contains(&id));
    for (word, choice) in
        [("yes", "approve"), ("No", "decline"), ("1", "approve"), ("FALSE", "decline")]
    {
        assert_eq!(cli(&["voteredaction", &id[..8], word])["choice"], choice);
    }
    assert!(node.cli(&["-proposals"]).ok().contains("declined"));
    assert_eq!(node.cli(&["-proposals", "unreviewed"]).ok(), "No proposals are unreviewed.");
}

#[test]
fn mining_that_stops_midway_says_how_far_it_got() {
    let node = TestNode::start(&["-mocktime=1800000000"]);
    node.generate(11);
    // The chain's time is now almost two hours ahead of the clock.
    node.call("setmocktime", json!([1_800_000_000 - 7195]));
    let ran = node.cli(&["-generate", "60000"]);
    let height = node.height();
    ran.assert_fails(25, &format!("mined {} of 60000 blocks, up to height {height}", height - 11));
    ran.assert_fails(25, "setmocktime");

    node.call("setmocktime", json!([1_800_000_000]));
    let ran = node.cli(&["-generate", "1000", "5"]);
    assert!(ran.stderr.contains(&format!("only {} of 1000", node.height() - height)), "{ran:?}");
}

#[test]
fn text_and_file_stand_for_hex_and_a_review_shows_no_content() {
    let node = TestNode::start(&["-redactwindow=1", "-redactdepth=0"]);
    node.generate(102);
    let (phone, path) = ("4155550100", node.datadir().join("query.bin"));
    fs::write(&path, phone).unwrap();
    let (by_text, by_file) = (format!("-text={phone}"), format!("-file={}", path.display()));
    let as_hex = node.cli(&["senddata", phone]).ok();
    let txid = node.cli(&[&by_text, "senddata"]).ok();
    let row = node.cli(&["-find", phone]).ok();
    assert!(row.contains(&format!("{txid}  mempool  output 0  once it is mined")), "{row}");
    node.generate(1);

    let hash = text(&node.call("getpockets", json!([txid]))[0]["files"][0]["sha256"]);
    let hashes = json!([hash]).to_string();
    for args in [
        &["finddata", phone][..],
        &[&by_text, "finddata"],
        &[&by_file, "finddata", "sha256", "100"],
        &[&by_file, "-named", "finddata", "start=100", "format=hex"],
        &["finddata", &hashes, "sha256"],
        &["-named", "finddata", "format=sha256", &format!("query={hashes}")],
        &[&format!("-find={phone}")],
        &["-find", &by_file],
        &["-find", &hash, "sha256", "103"],
    ] {
        let found = node.cli(args).ok();
        assert!(found.contains(&txid) && !found.contains(&as_hex), "{args:?}: {found}");
    }
    assert!(node.cli(&["-find", &hash]).ok().contains("put `hex` or `sha256` after it"));

    let list = node.cli(&["-find", phone]).ok().lines().last().unwrap().to_owned();
    let reason = "reason=Mine\n\u{1b}[2J\u{202e}";
    let proposal = node.cli(&["-named", "proposeredaction", &format!("txid={list}"), reason]).ok();
    let id = text(&proposal.parse::<Value>().unwrap()["id"]);
    let review = node.cli(&["-review", &id]).ok();
    for shown in
        [r#""Mine\n\u{1b}[2J\u{202e}""#, &format!("0       10     likely text  {hash}"), "all pass"]
    {
        assert!(review.contains(shown), "no {shown} in {review}");
    }
    assert!(review.is_ascii() && !review.contains(phone) && !review.contains(&hex::encode(phone)));

    node.call("voteredaction", json!([id]));
    node.generate(2);
    assert!(node.cli(&["-review", &id]).ok().contains("applied, checked against the original"));
    let txid_by_name = format!("txid={txid}");
    for args in [
        &[&by_file, "verifyredactionclaim", &txid][..],
        &[&by_text, "-named", "verifyredactionclaim", &txid_by_name],
    ] {
        assert!(node.cli(args).ok().contains(r#""valid": true"#));
    }
}

#[test]
fn completions_offer_methods_and_flags() {
    let node = TestNode::stopped();
    for shell in ["zsh", "fish", "powershell"] {
        assert!(node.cli(&["-completions", shell]).ok().contains("proposeredaction"));
    }
    let script = node.datadir().join("completions.bash");
    fs::write(&script, node.cli(&["-completions=bash"]).ok()).unwrap();
    let complete = r#". "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); spec=$(complete -p "$1")
        spec=${spec#*-F }; "${spec%% *}" "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in [
        ("redact-cli proposer", "proposeredaction"),
        ("redact-cli --rpcwal", "--rpcwallet"),
        ("redact-cli -rpcwal", "-rpcwallet"),
        ("redact-cli -regtest help upt", "uptime"),
        ("redact-cli -datadir = d -named getblock block", "blockhash="),
        ("redact-cli -datadir = get", ""),
        ("redact-cli getblock get", ""),
    ] {
        let mut bash = std::process::Command::new("bash");
        bash.args(["-c", complete]).arg(&script).args(typed.split(' '));
        assert_eq!(run(&mut bash, b"").ok(), offered);
    }
}
