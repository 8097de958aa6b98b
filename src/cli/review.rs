//! `-review`: what a miner needs to decide on a proposal, with none of its content.

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use serde::Deserialize;
use serde_json::{Value, json};

use super::connection::Connection;
use super::proposals::{my_vote, note};
use super::table::{self, count};
use crate::json_text::plain;

/// The targets that one call checks, so that the progress bar can move.
const TARGETS_PER_CALL: usize = 100;

#[derive(Deserialize)]
struct Target {
    txid: String,
    status: String,
    checkedagainst: Option<String>,
    refusal: Option<Refusal>,
    removedbytes: Option<usize>,
    pockets: Vec<Pocket>,
}

#[derive(Deserialize)]
struct Refusal {
    reason: String,
}

#[derive(Deserialize)]
struct Pocket {
    pocket: Value,
    size: usize,
    removed: bool,
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    size: usize,
    #[serde(rename = "type")]
    media_type: Option<String>,
    sha256: String,
    kind: String,
}

pub(super) fn fetch(node: &Connection, id: &str) -> Result<String> {
    ensure!(
        !id.is_empty(),
        "-review needs a proposal's id; `redact-cli -proposals unreviewed` lists them"
    );
    let proposal = node.call("getredaction", json!([id]))?;
    let (id, total) = (plain(&proposal["id"]), proposal["targets"].as_array().map_or(0, Vec::len));
    let (mut targets, bar) = (Vec::<Target>::new(), ProgressBar::new(total as u64));
    for skip in (0..total).step_by(TARGETS_PER_CALL) {
        let page = node.call("reviewredaction", json!([id, TARGETS_PER_CALL, skip]))?;
        targets.extend(serde_json::from_value::<Vec<_>>(page)?);
        bar.set_position(targets.len() as u64);
    }
    bar.finish_and_clear();
    let tip = serde_json::from_value(node.call("getblockcount", json!([]))?)?;

    let mut paragraphs = vec![facts(&proposal, &targets, tip)];
    paragraphs.extend(targets.iter().map(describe));
    if matches!(proposal["status"].as_str(), Some("pending" | "voting")) {
        paragraphs.push(format!(
            "To vote for it:  redact-cli voteredaction {id}\n\
             To decline:      redact-cli voteredaction {id} false\n\
             To see the data, which may be illegal or shocking: redact-cli getcandidate ID TXID"
        ));
    }
    Ok(paragraphs.join("\n\n"))
}

fn facts(proposal: &Value, targets: &[Target], tip: u64) -> String {
    let field = |key: &str| plain(&proposal[key]);
    let note = note(proposal, tip).map(|note| format!(", {note}")).unwrap_or_default();
    let deadline = match proposal["windowend"].as_u64() {
        None => "not set until the editTx is confirmed".into(),
        Some(end) => format!(
            "votes count in blocks {} to {end}, and block {} decides; the tip is {tip}",
            field("windowstart"),
            field("decisionheight")
        ),
    };
    let checks = match targets.iter().filter(|target| target.refusal.is_some()).count() {
        0 => "all pass: only data goes, and no payment can change".into(),
        failing => format!(
            "FAIL for {failing} of {}, from which nothing is removed",
            count(targets.len(), "target")
        ),
    };
    let bytes = targets.iter().filter_map(|target| target.removedbytes).sum();
    let lines = [
        ("Proposal", field("id")),
        // Anyone can write a reason, so it is quoted and its control characters are escaped.
        ("Reason", proposal["reason"].as_str().map_or("none given".into(), |it| format!("{it:?}"))),
        ("Status", field("status") + &note),
        ("Votes", format!("{}, and {} are needed", field("votes"), field("threshold"))),
        ("Deadline", deadline),
        ("My vote", my_vote(proposal).into()),
        ("Data", format!("{} in {}", count(bytes, "byte"), count(targets.len(), "transaction"))),
        ("Checks", checks),
    ];
    lines.map(|(label, value)| format!("{label:10}{value}")).join("\n")
}

fn describe(target: &Target) -> String {
    let mut heading = format!("Transaction {}: {}", target.txid, target.status);
    heading.extend(target.checkedagainst.as_ref().map(|it| format!(", checked against the {it}")));
    if let Some(Refusal { reason }) = &target.refusal {
        return format!("{heading}\n  Fails a check: {reason}");
    }
    let table =
        table::render(["POCKET", "BYTES", "TYPE", "SHA-256"], target.pockets.iter().flat_map(rows));
    format!("{heading}\n  {}", table.replace('\n', "\n  "))
}

fn rows(pocket: &Pocket) -> Vec<[String; 4]> {
    let row = |size: usize, kind: String, hash: &str| {
        [plain(&pocket.pocket), size.to_string(), kind, hash.into()]
    };
    if pocket.files.is_empty() {
        return vec![row(
            pocket.size,
            if pocket.removed { "removed" } else { "opcodes alone" }.into(),
            "-",
        )];
    }
    let file_row = |file: &File| {
        let declared = file.media_type.as_ref().map(|it| format!("{it}, ")).unwrap_or_default();
        row(file.size, format!("{declared}likely {}", file.kind), &file.sha256)
    };
    pocket.files.iter().map(file_row).collect()
}
