//! `-find`: every copy of some data, as a table and as the list that proposes its removal.

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use redact_primitives::redaction::MAX_ENTRIES;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::connection::Connection;
use super::data::{Data, FORMATS};
use super::table::{self, count};

/// One call searches for about this many milliseconds, so that the progress bar can move.
const STEP_MS: u32 = 250;

#[derive(Deserialize)]
struct Page {
    matches: Vec<Match>,
    next: Value,
}

#[derive(Deserialize)]
struct Match {
    txid: String,
    height: Option<u32>,
    pocket: Value,
    removable: bool,
    place: String,
}

/// An item of the list that `proposeredaction` takes.
#[derive(Serialize)]
struct Entry<'a> {
    txid: &'a str,
    pockets: Vec<&'a Value>,
}

/// `words` may give a format, and then a height to start from.
pub(super) fn fetch(
    node: &Connection,
    text: &str,
    data: Option<Data>,
    words: &[String],
) -> Result<String> {
    let format = words.first().map(String::as_str).filter(|word| FORMATS.contains(word));
    let start: u32 = match &words[usize::from(format.is_some())..] {
        [] => 0,
        [word] if word.parse::<u32>().is_ok() => word.parse()?,
        _ => {
            bail!("put a text of several words in quotes; only a format and a height may follow it")
        }
    };
    ensure!(text.is_empty() != data.is_none(), "give -find either a text or -file=PATH");
    let query = data
        .map_or_else(|| [text, format.unwrap_or("text")].map(str::to_owned), |it| it.query(format));

    let matches = search(node, &query, start)?;
    let searched =
        if start == 0 { "the chain".into() } else { format!("the chain from height {start}") };
    if matches.is_empty() {
        let is_hex = text.len() >= 8 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let advice = match format {
            None if is_hex => {
                " It was taken as text: put `hex` or `sha256` after it if it is that."
            }
            None if !text.is_empty() => " A text must match exactly, so try a shorter part of it.",
            _ => "",
        };
        return Ok(format!("No copy is in {searched} or the mempool.{advice}"));
    }
    let table = table::render(["TXID", "HEIGHT", "WHERE", "REMOVABLE"], matches.iter().map(row));
    Ok(format!("{table}\n\n{}", advice(&matches, &searched)?))
}

fn search(node: &Connection, [query, format]: &[String; 2], start: u32) -> Result<Vec<Match>> {
    let tip = serde_json::from_value(node.call("getblockcount", json!([]))?)?;
    let style = ProgressStyle::with_template("{wide_bar} block {pos} of {len}, {msg} found")?;
    let bar = ProgressBar::new(tip).with_style(style);
    let (mut matches, mut next) = (Vec::new(), json!(start));
    while !next.is_null() {
        let page = node.call("finddata", json!([query, format, next, null, STEP_MS]));
        let page: Page = serde_json::from_value(page.inspect_err(|_| bar.abandon())?)?;
        matches.extend(page.matches);
        next = page.next;
        bar.set_message(matches.len().to_string());
        bar.set_position(next.as_u64().unwrap_or(bar.position()));
    }
    bar.finish_and_clear();
    Ok(matches)
}

fn row(found: &Match) -> [String; 4] {
    let removable = match (found.removable, found.height) {
        (true, Some(_)) => "yes",
        (true, None) => "once it is mined",
        (false, _) => "no",
    };
    let height = found.height.map_or("mempool".into(), |height| height.to_string());
    [found.txid.clone(), height, found.place.clone(), removable.into()]
}

/// The list comes last and alone on its line, so that a script can take it with `tail`.
fn advice(matches: &[Match], searched: &str) -> Result<String> {
    let removable = Vec::from_iter(matches.iter().filter(|it| it.removable && it.height.is_some()));
    let entries = Vec::from_iter(removable.chunk_by(|a, b| a.txid == b.txid).map(|own| Entry {
        txid: &own[0].txid,
        pockets: own.iter().map(|found| &found.pocket).collect(),
    }));
    let found = format!("Found in {} of {searched} and the mempool", count(matches.len(), "place"));
    if entries.is_empty() {
        return Ok(format!("{found}. No redaction can remove any of them now."));
    }
    let lists: Vec<_> =
        entries.chunks(MAX_ENTRIES).map(serde_json::to_string).collect::<Result<_, _>>()?;
    Ok(format!(
        "{found}. To propose removing {} of them, run\n\
         `redact-cli -named proposeredaction txid='LIST' reason='WHY'` with {}:\n{}",
        removable.len(),
        if lists.len() == 1 { "this list" } else { "each of these lists" },
        lists.join("\n")
    ))
}
