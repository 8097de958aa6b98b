//! `-proposals`: every proposal and its tally, as a table.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::connection::Connection;
use super::plain;

const HEADINGS: [&str; 7] = ["ID", "STATUS", "VOTES", "WINDOW", "DECISION", "MY VOTE", "NOTE"];

pub(super) fn fetch(node: &Connection, words: &[String]) -> Result<String> {
    ensure!(words.len() <= 1, "-proposals takes at most a status, such as `voting`");
    let proposals: Vec<Value> = serde_json::from_value(node.call("listredactions", json!(words))?)?;
    if proposals.is_empty() {
        return Ok("No proposals. `redact-cli proposeredaction TXID` makes one.".into());
    }
    let tip = serde_json::from_value(node.call("getblockcount", json!([]))?)?;
    let rows = proposals.iter().map(|proposal| row(proposal, tip));
    Ok(align([HEADINGS.map(str::to_owned)].into_iter().chain(rows).collect()))
}

fn row(proposal: &Value, tip: u64) -> [String; HEADINGS.len()] {
    let field = |key: &str| plain(&proposal[key]);
    let window = match proposal["windowstart"] {
        Value::Null => "-".into(),
        _ => format!("{}-{}", field("windowstart"), field("windowend")),
    };
    [
        field("id"),
        field("status"),
        format!("{}/{}", field("votes"), field("threshold")),
        window,
        field("decisionheight"),
        if proposal["voting"] == true { "yes" } else { "no" }.into(),
        note(proposal, tip).unwrap_or_default(),
    ]
}

fn note(proposal: &Value, tip: u64) -> Option<String> {
    let number = |key: &str| proposal[key].as_u64();
    Some(match proposal["status"].as_str()? {
        "applied" if proposal["erased"] == true => "erased".into(),
        "applied" => "not yet erased".into(),
        "pending" if number("windowstart").is_none() => "editTx unconfirmed".into(),
        "voting" => {
            let needed = number("threshold")?.saturating_sub(number("votes")?);
            match number("windowend")?.saturating_sub(tip) {
                _ if needed == 0 => "has enough votes".into(),
                left if left < needed => "cannot pass".into(),
                left => format!("needs {needed} of the next {left}"),
            }
        }
        _ => return None,
    })
}

fn align(rows: Vec<[String; HEADINGS.len()]>) -> String {
    let widths: [usize; HEADINGS.len()] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let lines = rows.iter().map(|row| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_note_says_whether_a_vote_can_still_pass() {
        let note_at = |votes: u64, tip| {
            note(&json!({"status": "voting", "votes": votes, "threshold": 3, "windowend": 10}), tip)
        };
        assert_eq!(note_at(1, 8).unwrap(), "needs 2 of the next 2");
        assert_eq!(note_at(1, 9).unwrap(), "cannot pass");
        assert_eq!(note_at(3, 11).unwrap(), "has enough votes");
    }
}
