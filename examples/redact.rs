//! Puts a text on a regtest chain, and votes it away again.
//!
//! ```text
//! redactd -datadir=data -daemon
//! cargo run --example redact 127.0.0.1:18443 data/regtest/.cookie
//! ```

use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, bail};
use redact_rpc::Client;
use serde_json::{Value, json};

const TEXT: &str = "a text that should not be here";

fn main() -> Result<()> {
    let [_, address, cookie] = &Vec::from_iter(env::args())[..] else {
        bail!("Usage: redact HOST:PORT COOKIE_FILE");
    };
    let node = Client::with_cookie(address, cookie)?;

    // A block's reward can be spent after 100 more.
    mine(&node, 101)?;
    let txid = node.call("senddata", json!([hex::encode(TEXT)]))?;
    mine(&node, 1)?;
    show(&node, "before:", &txid)?;

    let id = node.call("proposeredaction", json!([txid]))?["id"].take();
    node.call("voteredaction", json!([id]))?;
    mine(&node, 1)?;
    let proposal = || node.call("getredaction", json!([id]));
    let decision = proposal()?["decisionheight"].as_u64().context("the editTx was not mined")?;
    let height = node.call("getblockcount", json!([]))?.as_u64().context("no height")?;
    mine(&node, decision.saturating_sub(height))?;

    let mut outcome = proposal()?;
    while outcome["status"] == "applied" && outcome["erased"] == false {
        thread::sleep(Duration::from_millis(100));
        outcome = proposal()?;
    }
    println!("vote:   {} with {} votes", text(&outcome["status"]), outcome["votes"]);
    show(&node, "after: ", &txid)?;
    let claim = node.call("verifyredactionclaim", json!([txid, hex::encode(TEXT)]))?;
    println!("claim:  {}", text(&claim["reason"]));
    Ok(())
}

fn mine(node: &Client, blocks: u64) -> Result<()> {
    let address = node.call("getnewaddress", json!([]))?;
    node.call("generatetoaddress", json!([blocks, address]))?;
    Ok(())
}

fn show(node: &Client, label: &str, txid: &Value) -> Result<()> {
    let tx = node.call("getrawtransaction", json!([txid, true]))?;
    println!("{label} {} {}", text(&tx["txid"]), text(&tx["vout"][0]["scriptPubKey"]["asm"]));
    Ok(())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
