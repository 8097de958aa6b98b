//! `-proposals`: every proposal and its tally, as a table.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::connection::Connection;
use super::table;
use crate::json_text::plain;

const HEADINGS: [&str; 9] =
    ["ID", "STATUS", "TARGETS", "VOTES", "NEEDED", "WINDOW", "DECISION", "MY VOTE", "NOTE"];

pub(super) fn fetch(node: &Connection, words: &[String]) -> Result<String> {
    ensure!(
        words.len() <= 1,
        "-proposals takes at most a status, such as `voting` or `unreviewed`"
    );
    let proposals: Vec<Value> = serde_json::from_value(node.call("listredactions", json!(words))?)?;
    if proposals.is_empty() {
        return Ok(match words.first().filter(|status| *status != "all") {
            Some(status) => format!("No proposals are {status}."),
            None => "No proposals. `redact-cli proposeredaction TXID` makes one.".into(),
        });
    }
    let tip = serde_json::from_value(node.call("getblockcount", json!([]))?)?;
    Ok(table::render(HEADINGS, proposals.iter().map(|proposal| row(proposal, tip))))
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
        proposal["targets"].as_array().map_or(1, Vec::len).to_string(),
        field("votes"),
        field("threshold"),
        window,
        field("decisionheight"),
        my_vote(proposal).into(),
        note(proposal, tip).unwrap_or_default(),
    ]
}

pub(super) fn my_vote(proposal: &Value) -> &'static str {
    let is_open = matches!(proposal["status"].as_str(), Some("pending" | "voting"));
    match (proposal["voting"] == true, proposal["choice"].is_null()) {
        (true, false) => "yes",
        (true, true) => "yes, by the list",
        (false, false) => "declined",
        (false, true) if is_open => "unreviewed",
        (false, true) => "-",
    }
}

/// What the numbers of `proposal` come to, in a few words.
pub(super) fn note(proposal: &Value, tip: u64) -> Option<String> {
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
