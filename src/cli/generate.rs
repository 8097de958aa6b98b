//! `-generate`: mining to a new address of the wallet.

use anyhow::{Result, anyhow, bail, ensure};
use redact_rpc::RpcError;
use serde_json::{Value, json};

use super::connection::Connection;
use super::params;

const TIME_ADVICE: &str = "\nSix blocks move the chain's time on by a second, and it may lead the \
    clock by two hours at most. Wait, or move the clock with `redact-cli setmocktime`.";

pub(super) fn run(node: &Connection, words: &[String]) -> Result<Value> {
    ensure!(words.len() <= 2, "too many arguments (maximum 2 for nblocks and maxtries)");
    let not_a_count =
        || anyhow!("the number of blocks must be an integer above zero, as in `-generate 101`");
    let wanted = words
        .first()
        .map_or(Ok(1), |word| word.trim().parse::<u64>())
        .map_err(|_| not_a_count())?;
    if wanted == 0 {
        bail!(not_a_count());
    }
    let max_tries = words.get(1).map(|word| params::json(word)).transpose()?;
    let address = node.call("getnewaddress", json!([]))?;
    let height = || node.call("getblockcount", json!([])).ok()?.as_u64();
    let before = height();

    let blocks = node.call("generatetoaddress", json!([wanted, address, max_tries]));
    let blocks = blocks.map_err(|mut error| match error.downcast_mut::<RpcError>() {
        // The node's own error says how far it got.
        Some(RpcError { message, .. }) => {
            message.extend(message.contains("time-too-new").then_some(TIME_ADVICE));
            error
        }
        None => match before.zip(height()) {
            Some((before, after)) => {
                let mined = after.saturating_sub(before);
                anyhow!("{error:#}\nIt mined {mined} of {wanted} blocks, up to height {after}.")
            }
            None => error,
        },
    })?;
    let mined = blocks.as_array().map_or(0, Vec::len);
    if (mined as u64) < wanted {
        eprintln!(
            "warning: mined only {mined} of {wanted} blocks, because MAXTRIES ran out or the node is stopping"
        );
    }
    Ok(json!({"address": address, "blocks": blocks}))
}
