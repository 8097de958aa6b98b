//! The demo's steps. Each checks what it reports, and fails the demo if that is untrue.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use redact_primitives::hashes::sha256;
use redact_primitives::{Amount, Decode, Encode, Transaction, TxOut, script};
use redact_rpc::parse_btc;
use serde_json::{Value, json};

use super::narration::{VoteBar, fact, field, heading, line, quote};
use super::stage::Stage;
use crate::json_text::plain;

/// Two wallets, so that paying for the editTx does not spend the author's change.
const AUTHOR: &str = "author";
const MINER: &str = "miner";
const COINBASE_MATURITY: u64 = 100;
const BLOCKS_PER_STEP: u64 = 32;
const SPEND_FEE: Amount = Amount::from_sat(1_000);
/// A shorter text could turn up by chance, in the database or as a word in the log.
const LEAST_DISTINCT_BYTES: usize = 12;
const ERASURE_PATIENCE_MS: u64 = 300_000;
const PICTURE_TYPE: &str = "image/svg+xml";
/// What the disk is searched for. It lies within the picture's first push, so it is stored whole.
const PICTURE_TITLE: &str = "<title>A picture that nobody agreed to publish</title>";
const REASON: &str = "Published without consent";

pub(super) fn tell(stage: Stage, text: String) -> Result<()> {
    let story = Story::begin(stage, text)?;
    let (txid, inscription, before) = story.publish()?;
    let id = story.propose(&txid)?;
    story.vote(&id)?;
    story.compare(&txid, &before)?;
    story.compare_inscription(&inscription)?;
    story.find_nothing(&id)?;
    story.spend_change(&txid)?;
    story.verify_chain()?;
    story.check_claims(&txid)
}

struct Story {
    stage: Stage,
    text: String,
    /// What the disk is searched for.
    needle: Vec<u8>,
    policy: Value,
    payout: Value,
}

impl Story {
    fn begin(stage: Stage, text: String) -> Result<Self> {
        let policy = stage.call("getredactionpolicy", json!([]))?;
        line(format!("A new regtest node runs in {}.", stage.dir().display()))?;
        line(format!(
            "A redaction needs {} votes in a window of {} blocks, at depth {}.",
            policy["threshold"], policy["window"], policy["depth"]
        ))?;

        let mut payout = Value::Null;
        for (wallet, blocks) in [(AUTHOR, 1), (MINER, COINBASE_MATURITY)] {
            stage.call("createwallet", json!([wallet]))?;
            payout = stage.call_wallet(wallet, "getnewaddress", json!([]))?;
            stage.call("generatetoaddress", json!([blocks, payout]))?;
        }
        let mut needle = text.clone().into_bytes();
        if needle.len() < LEAST_DISTINCT_BYTES || !stage.files_containing(&needle)?.is_empty() {
            line("Such a text can be on disk by chance, so the search is for its whole output.")?;
            needle =
                TxOut { value: Amount::ZERO, script_pubkey: script::op_return(&needle) }.to_bytes();
        }
        Ok(Self { stage, text, needle, policy, payout })
    }

    fn call(&self, method: &str, params: Value) -> Result<Value> {
        self.stage.call(method, params)
    }

    fn mine(&self, blocks: u64) -> Result<()> {
        self.call("generatetoaddress", json!([blocks, self.payout])).map(drop)
    }

    fn transaction(&self, txid: &Value) -> Result<Value> {
        self.call("getrawtransaction", json!([txid, true]))
    }

    /// The files of the data directory that hold the text, and those that hold the picture.
    fn copies_on_disk(&self) -> Result<[Vec<PathBuf>; 2]> {
        let picture = self.stage.files_containing(PICTURE_TITLE.as_bytes())?;
        Ok([self.stage.files_containing(&self.needle)?, picture])
    }

    /// Gives the txids of the text and of the picture, and the header of their block.
    fn publish(&self) -> Result<(Value, Value, Value)> {
        heading("1. Someone puts a text in an output, and a picture in an inscription")?;
        let file = json!([hex::encode(picture()), PICTURE_TYPE]);
        let inscription = self.stage.call_wallet(AUTHOR, "inscribe", file)?["txid"].take();
        let data = hex::encode(&self.text);
        let txid = self.stage.call_wallet(AUTHOR, "senddata", json!([data]))?;
        self.mine(1)?;
        let transaction = self.transaction(&txid)?;
        ensure!(plain(&transaction["hex"]).contains(&data), "the text is not in its transaction");
        let header = self.call("getblockheader", json!([transaction["blockhash"]]))?;
        fact("text", quote(&self.text))?;
        field("transaction", &txid)?;
        fact("picture", format!("{} bytes of {PICTURE_TYPE}", picture().len()))?;
        field("transaction", &inscription)?;
        field("in block", &header["height"])?;

        let copies = self.copies_on_disk()?;
        ensure!(!copies.iter().any(Vec::is_empty), "the data is in no file of the data directory");
        let files = BTreeSet::from_iter(copies.concat());
        files.iter().try_for_each(|file| fact("found on disk", file.display()))?;
        Ok((txid, inscription, header))
    }

    fn propose(&self, txid: &Value) -> Result<Value> {
        heading("2. Someone else finds the picture by its hash, and proposes to remove both")?;
        let hash = hex::encode(sha256(picture().as_bytes()));
        let found = self.call("finddata", json!([hash, "sha256"]))?["matches"][0].take();
        fact("SHA-256", hash)?;
        field("found in", &found["place"])?;
        let request = json!({"txid": [txid, found], "reason": REASON});
        let proposal = self.stage.call_wallet(MINER, "proposeredaction", request)?;
        self.mine(1)?;
        field("editTx", &proposal["edittxid"])?;
        field("proposal", &proposal["id"])?;
        fact(
            "would remove",
            format!("{} bytes from 2 transactions, with one vote", proposal["removedbytes"]),
        )?;
        Ok(proposal["id"].clone())
    }

    fn vote(&self, id: &Value) -> Result<()> {
        heading("3. Miners vote in their blocks")?;
        self.call("voteredaction", json!([id]))?;
        let mut proposal = self.call("getredaction", json!([id]))?;
        fact("window", format!("blocks {} to {}", proposal["windowstart"], proposal["windowend"]))?;

        let decision = number(&proposal["decisionheight"])?;
        let bar =
            VoteBar::new(number(&self.policy["window"])?, number(&self.policy["threshold"])?)?;
        let tip = number(&self.call("getblockcount", json!([]))?)?;
        for height in (tip..decision).step_by(BLOCKS_PER_STEP as usize) {
            self.mine(BLOCKS_PER_STEP.min(decision - height))?;
            proposal = self.call("getredaction", json!([id]))?;
            bar.show(number(&proposal["votes"])?);
        }
        bar.finish()?;
        let statuses = Vec::from_iter(list(&proposal["targets"]).iter().map(|it| &it["status"]));
        ensure!(statuses == ["applied"; 2], "the targets are {statuses:?}");
        fact("decision", format!("applied in block {decision}"))
    }

    fn compare(&self, txid: &Value, before: &Value) -> Result<()> {
        heading(&format!(
            "4. Block {} has changed, and keeps its place in the chain",
            before["height"]
        ))?;
        let hash = self.call("getblockhash", json!([before["height"]]))?;
        let after = self.call("getblockheader", json!([hash]))?;
        for (label, key, changes) in [
            ("hash", "hash", false),
            ("old merkle root", "oldmerkleroot", false),
            ("merkle root", "merkleroot", true),
        ] {
            ensure!((before[key] != after[key]) == changes, "the block's {label} is wrong");
            fact(label, format!("{} before", plain(&before[key])))?;
            let remark = if changes { "new" } else { "the same" };
            fact("", format!("{} after: {remark}", plain(&after[key])))?;
        }
        let transaction = self.transaction(txid)?;
        let is_bare = |output: &Value| output["scriptPubKey"]["hex"] == "6a";
        ensure!(list(&transaction["vout"]).iter().any(is_bare), "the output was not emptied");
        fact("the output", "a bare OP_RETURN")
    }

    fn compare_inscription(&self, txid: &Value) -> Result<()> {
        let pockets = self.call("getpockets", json!([txid]))?;
        ensure!(pockets[0]["removed"] == true, "the witness was not cut");
        let bytes = hex::decode(plain(&self.transaction(txid)?["hex"]))?;
        let rehashed = Transaction::from_bytes(&bytes)?.compute_txid();
        ensure!(json!(rehashed) == *txid, "the inscription's txid has changed");
        fact(
            "the witness",
            format!("{} bytes shorter, and the txid still fits", pockets[0]["size"]),
        )
    }

    fn find_nothing(&self, id: &Value) -> Result<()> {
        heading("5. The text and the picture have left the disk")?;
        let proposal = self.call("waitforredaction", json!([id, "erased", ERASURE_PATIENCE_MS]))?;
        ensure!(proposal["erased"] == true, "the node has not finished erasing");
        let files = self.copies_on_disk()?.concat();
        ensure!(files.is_empty(), "the data is still in {files:?}");
        fact("found on disk", "in no file, raw or as hex, with the node still running")
    }

    fn spend_change(&self, txid: &Value) -> Result<()> {
        heading("6. The redacted transaction's change is spent by its old txid")?;
        let transaction = self.transaction(txid)?;
        let after_fee =
            |output: &Value| parse_btc(&plain(&output["value"]))?.checked_sub(SPEND_FEE);
        let mut outputs = list(&transaction["vout"]).iter();
        let change = outputs.find_map(|output| Some((&output["n"], after_fee(output)?)));
        let (vout, amount) = change.context("the transaction has no change")?;

        let inputs = json!([{"txid": txid, "vout": vout}]);
        let outputs = json!({plain(&self.payout): amount.to_string()});
        let unsigned = self.call("createrawtransaction", json!([inputs, outputs]))?;
        let signed =
            self.stage.call_wallet(AUTHOR, "signrawtransactionwithwallet", json!([unsigned]))?;
        let spend = self.call("sendrawtransaction", json!([signed["hex"]]))?;
        self.mine(1)?;
        ensure!(self.transaction(&spend)?["confirmations"] == 1, "the spend was not mined");
        fact("input", format!("{}:{vout}", plain(txid)))?;
        fact("spent by", format!("{}, confirmed", plain(&spend)))
    }

    fn verify_chain(&self) -> Result<()> {
        heading("7. The chain verifies from genesis")?;
        let verdict = self.call("verifychain", json!({"checklevel": 4, "nblocks": 0}))?;
        ensure!(verdict == true, "verifychain gives {verdict}");
        fact("verifychain", format!("true, up to block {}", self.call("getblockcount", json!([]))?))
    }

    fn check_claims(&self, txid: &Value) -> Result<()> {
        heading("8. Whoever kept the text can prove what was removed")?;
        let mut forged = self.text.clone();
        let last = forged.pop();
        forged.push(if last == Some('?') { '!' } else { '?' });
        for (label, text, is_true) in
            [("true claim", &self.text, true), ("false claim", &forged, false)]
        {
            let verdict = self.call("verifyredactionclaim", json!([txid, hex::encode(text)]))?;
            ensure!(verdict["valid"] == is_true, "the {label} got {verdict}");
            fact(label, quote(text))?;
            let refusal = format!("refused: {}", plain(&verdict["reason"]));
            fact("", if is_true { "accepted" } else { &refusal })?;
        }
        Ok(())
    }
}

/// A drawing that is long enough to need several pushes.
fn picture() -> String {
    let rings: String =
        (1..=40).map(|radius| format!(r#"<circle cx="40" cy="40" r="{radius}"/>"#)).collect();
    format!(r#"<svg xmlns="http://www.w3.org/2000/svg">{PICTURE_TITLE}{rings}</svg>"#)
}

fn number(value: &Value) -> Result<u64> {
    value.as_u64().with_context(|| format!("the node gave {value} for a number"))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
