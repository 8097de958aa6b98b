//! `getblocktemplate` (BIP22, BIP23, BIP145).

use std::collections::HashMap;
use std::time::Duration;

use redact_node::chain::ChainError;
use redact_node::consensus::MAX_BLOCK_SIGOPS_COST;
use redact_node::mining::BlockTemplate;
use redact_primitives::redaction::vote;
use redact_primitives::{BlockHash, Encode, Header, Height, MAX_BLOCK_WEIGHT, Target, Txid, Wtxid};

use crate::methods::prelude::*;

/// A long poll ends at once on a new tip. For new transactions it waits this long,
const FIRST_MEMPOOL_CHECK: Duration = Duration::from_secs(60);
/// and then looks this often.
const NEXT_MEMPOOL_CHECK: Duration = Duration::from_secs(10);

pub(crate) const METHODS: &[Method] = &[Method {
    name: "getblocktemplate",
    category: Category::Mining,
    summary: "Gives what an outside miner needs to build the next block.",
    params: &[Param::required(
        "template_request",
        Kind::Object,
        "`{\"rules\": [\"segwit\"]}`. With the `longpollid` of an earlier answer, it waits for a \
         new tip, or a minute for new transactions. With `\"mode\": \"proposal\"` and a block's \
         hex in `data`, it checks that block but for its proof of work.",
    )],
    result: "`{capabilities, version, rules, vbavailable, vbrequired, previousblockhash, \
             transactions, coinbaseaux, coinbasevalue, longpollid, target, mintime, mutable, \
             noncerange, sigoplimit, sizelimit, weightlimit, curtime, bits, height, \
             default_witness_commitment, redactionvotes}`. For a proposal, null or the reject \
             reason.",
    differences: "`redactionvotes` lists the output scripts of the votes chosen with \
                  `voteredaction`. To cast them, add each to the coinbase with no amount: \
                  `transactions` leaves room. With `\"payments\"` among the request's `rules`, \
                  `version` has bit 11 and there is a `paymentroot`, in the order in which it is hashed. \
                  The coinbase must then end with the payment commitment. A chain with \
                  `-requirecommitments` takes no other block, and has `!payments` in `rules`.",
    handler: &getblocktemplate,
}];

fn getblocktemplate(call: &Call) -> RpcResult<Reply> {
    let request = call.arg("template_request")?;
    match request.get("mode") {
        Ok(None | Some("template")) => {}
        Ok(Some("proposal")) => return Reply::of(&check_proposal(call, request)?),
        _ => return Err(RpcError::invalid_parameter("Invalid mode")),
    }
    let rules = request.get::<Option<Vec<&str>>>("rules")?.unwrap_or_default();
    if !rules.contains(&"segwit") {
        return Err(RpcError::invalid_parameter(
            r#"getblocktemplate must be called with the segwit rule set (call with {"rules": ["segwit"]})"#,
        ));
    }
    if let Some(id) = request.get("longpollid")? {
        long_poll(call, id)?;
    }
    let template = call.node().block_template();
    let mut result = describe(&template);
    if rules.contains(&"payments") {
        result.version |= Header::COMMITMENT_BIT;
        result.paymentroot = Some(Hex(template.payment_root().0));
    }
    if call.node().params().requires_commitments {
        // The mark tells a miner that it cannot use the template without knowing the rule (BIP9).
        result.rules.push("!payments");
    }
    Reply::of(&result)
}

fn check_proposal(call: &Call, request: Arg) -> RpcResult<Option<String>> {
    let data: Arg = request.get("data")?;
    if !data.value.is_string() {
        return Err(RpcError::new(Code::TYPE, "Missing data String key for proposal"));
    }
    let block = data.decode_block()?;
    let view = call.node().view();
    if let Some(known) = view.info(block.hash()) {
        return Ok(Some(String::from(match (view.is_active(&known), known.failed) {
            (true, _) => "duplicate",
            (_, true) => "duplicate-invalid",
            _ => "duplicate-inconclusive",
        })));
    }
    match view.test_block(block) {
        Ok(()) => Ok(None),
        Err(ChainError::Rejected(error)) => Ok(Some(error.reason())),
        Err(ChainError::UnknownBlock(_)) => Ok(Some("inconclusive-not-best-prevblk".into())),
        Err(error) => Err(error.into()),
    }
}

/// Waits until the template named by `id`, a tip and a mempool sequence, is out of date.
fn long_poll(call: &Call, id: &str) -> RpcResult<()> {
    let parse = |(tip, sequence): (&str, &str)| tip.parse().ok().zip(sequence.parse().ok());
    let (tip, sequence): (BlockHash, u64) = (id.split_at_checked(64).and_then(parse))
        .ok_or_else(|| RpcError::invalid_parameter("longpollid is not one that this node gave"))?;
    let mut views = call.node().subscribe();
    let mut patience = FIRST_MEMPOOL_CHECK;
    loop {
        let new_tip = async { drop(views.wait_for(|view| view.tip().hash != tip).await) };
        let has_new_tip = call.wait(Some(patience), new_tip)?.is_some();
        if call.abandoned.is_cancelled() {
            return Err(RpcError::new(Code::CLIENT_NOT_CONNECTED, "Shutting down"));
        }
        if has_new_tip || call.node().mempool().read().sequence() != sequence {
            return Ok(());
        }
        patience = NEXT_MEMPOOL_CHECK;
    }
}

#[derive(Serialize)]
struct TemplateResult {
    capabilities: [&'static str; 1],
    version: i32,
    rules: Vec<&'static str>,
    vbavailable: EmptyObject,
    vbrequired: u32,
    previousblockhash: BlockHash,
    transactions: Vec<TemplateTransaction>,
    coinbaseaux: EmptyObject,
    coinbasevalue: i64,
    longpollid: String,
    target: Option<String>,
    mintime: u32,
    mutable: [&'static str; 3],
    noncerange: &'static str,
    sigoplimit: usize,
    sizelimit: usize,
    weightlimit: usize,
    curtime: u32,
    bits: String,
    height: Height,
    default_witness_commitment: Hex,
    redactionvotes: Vec<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    paymentroot: Option<Hex<[u8; 32]>>,
}

#[derive(Serialize)]
struct EmptyObject {}

#[derive(Serialize)]
struct TemplateTransaction {
    data: Hex,
    txid: Txid,
    hash: Wtxid,
    depends: Vec<usize>,
    fee: i64,
    sigops: usize,
    weight: usize,
}

fn describe(template: &BlockTemplate) -> TemplateResult {
    let header = &template.header;
    let votes = template.votes.iter().map(|id| Hex(vote::to_script(*id)));
    TemplateResult {
        capabilities: ["proposal"],
        version: header.version,
        rules: vec!["csv", "!segwit", "taproot"],
        vbavailable: EmptyObject {},
        vbrequired: 0,
        previousblockhash: header.prev_blockhash,
        transactions: transactions(template),
        coinbaseaux: EmptyObject {},
        coinbasevalue: template.coinbase_value.to_sat(),
        longpollid: format!("{}{}", header.prev_blockhash, template.mempool_sequence),
        target: Target::from_compact(header.bits).map(|target| target.to_string()),
        mintime: template.min_time,
        mutable: ["time", "transactions", "prevblock"],
        noncerange: "00000000ffffffff",
        sigoplimit: MAX_BLOCK_SIGOPS_COST,
        sizelimit: MAX_BLOCK_WEIGHT,
        weightlimit: MAX_BLOCK_WEIGHT,
        curtime: header.time,
        bits: format!("{:08x}", header.bits),
        height: template.height,
        default_witness_commitment: Hex(template.witness_commitment()),
        redactionvotes: votes.collect(),
        paymentroot: None,
    }
}

fn transactions(template: &BlockTemplate) -> Vec<TemplateTransaction> {
    // The coinbase is number 0.
    let numbers: HashMap<_, usize> =
        template.transactions.iter().map(|item| item.tx.txid()).zip(1..).collect();
    let describe = template.transactions.iter().map(|item| {
        let parents = item.tx.inputs.iter().filter_map(|input| numbers.get(&input.prevout.txid));
        TemplateTransaction {
            data: Hex(item.tx.to_bytes()),
            txid: item.tx.txid(),
            hash: item.tx.wtxid(),
            depends: parents.copied().collect(),
            fee: item.fee.to_sat(),
            sigops: item.sigop_cost,
            weight: item.tx.weight(),
        }
    });
    describe.collect()
}
