//! `-getinfo`: the node's state on one screen, laid out as `bitcoin-cli` does.

use anyhow::Result;
use serde_json::{Value, json};

use super::connection::Connection;
use crate::json_text::plain;

pub(super) fn fetch(node: &Connection) -> Result<String> {
    let chain = node.call("getblockchaininfo", json!([]))?;
    let network = node.call("getnetworkinfo", json!([]))?;
    let policy = node.call("getredactionpolicy", json!([]))?;
    let open = node.call("getredactioninfo", json!([]))?;
    let progress = 100.0 * chain["verificationprogress"].as_f64().unwrap_or_default();
    let [inbound, outbound, total] =
        ["connections_in", "connections_out", "connections"].map(|key| &network[key]);
    let list_fault = Some(&open["approvelist"]["fault"]).filter(|fault| !fault.is_null());
    let warnings = chain["warnings"].as_array().into_iter().flatten().chain(list_fault);
    let warnings: Vec<_> = warnings.map(plain).collect();

    let paragraphs = [
        vec![
            line("Chain", &chain["chain"]),
            line("Blocks", &chain["blocks"]),
            line("Headers", &chain["headers"]),
            format!("Verification progress: {progress:.4}%"),
            line("Difficulty", &chain["difficulty"]),
        ],
        vec![
            format!("Network: in {inbound}, out {outbound}, total {total}"),
            line("Version", &network["version"]),
            line("Min tx relay fee rate (BTC/kvB)", &network["relayfee"]),
        ],
        vec![
            format!(
                "Redaction policy: {} votes in {} blocks, depth {}",
                policy["threshold"], policy["window"], policy["depth"]
            ),
            line("Min editTx fee (BTC)", &policy["fee"]),
            format!("Open proposals: {} pending, {} voting", open["pending"], open["voting"]),
            line("Unreviewed proposals", &open["unreviewed"]),
            line("Redactions that rest on the vote alone", &chain["trustedredactions"]),
        ],
        balances(node)?,
        vec![format!(
            "Warnings: {}",
            if warnings.is_empty() { "(none)".into() } else { warnings.join("\n") }
        )],
    ];
    Ok(paragraphs.map(|lines| lines.join("\n")).join("\n\n"))
}

fn line(label: &str, value: &Value) -> String {
    format!("{label}: {}", plain(value))
}

fn balances(node: &Connection) -> Result<Vec<String>> {
    let names: Vec<String> = match node.wallet() {
        Some(name) => vec![name.to_owned()],
        None => serde_json::from_value(node.call("listwallets", json!([]))?)?,
    };
    let balance = |name| node.call_wallet(Some(name), "getbalance", json!([]));
    match names.as_slice() {
        [] => Ok(vec!["Wallet: (none)".into()]),
        [name] => Ok(vec![format!("Wallet: {name:?}"), line("Balance", &balance(name)?)]),
        _ => {
            let rows =
                names.iter().map(|name| Ok(format!("{:>17} {name:?}", plain(&balance(name)?))));
            [Ok("Balances".into())].into_iter().chain(rows).collect()
        }
    }
}
