//! Mining blocks in the node.

use std::sync::Arc;

use redact_node::mining::MiningError;
use redact_primitives::{BlockHash, Encode, SealedTx, Txid};

use crate::arg::excerpt;
use crate::format::address;
use crate::format::descriptor::Descriptor;
use crate::methods::prelude::*;

const MAX_TRIES: Param =
    Param::optional("maxtries", Kind::Number, "How many nonces may fail, in all.")
        .default("1000000");
const WITH_VOTES: &str = "Each coinbase holds the votes chosen with `voteredaction`.";

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "generatetoaddress",
        category: Category::Mining,
        summary: "Mines blocks from the mempool, and pays an address.",
        params: &[
            Param::required("nblocks", Kind::Number, "How many blocks."),
            Param::required("address", Kind::String, "Who is paid."),
            MAX_TRIES,
        ],
        result: "The blocks' hashes.",
        differences: WITH_VOTES,
        handler: &generatetoaddress,
    },
    Method {
        name: "generatetodescriptor",
        category: Category::Mining,
        summary: "Mines blocks from the mempool, and pays a descriptor.",
        params: &[
            Param::required("num_blocks", Kind::Number, "How many blocks."),
            Param::required("descriptor", Kind::String, "Who is paid. It cannot be a range."),
            MAX_TRIES,
        ],
        result: "The blocks' hashes.",
        differences: WITH_VOTES,
        handler: &generatetodescriptor,
    },
    Method {
        name: "generateblock",
        category: Category::Mining,
        summary: "Mines one block with exactly these transactions. They need only be valid, and \
                  their fees are not claimed.",
        params: &[
            Param::required("output", Kind::String, "The address or descriptor that is paid."),
            Param::required(
                "transactions",
                Kind::Array,
                "Transactions in hex, or txids in the mempool, parents first.",
            ),
            Param::optional("submit", Kind::Bool, "Whether to add the block to the chain.")
                .default("true"),
        ],
        result: "`{hash}`, with `hex` if it is not submitted.",
        differences: WITH_VOTES,
        handler: &generateblock,
    },
];

impl From<MiningError> for RpcError {
    fn from(error: MiningError) -> Self {
        match error {
            MiningError::Refused(error) => Self::new(
                Code::VERIFY,
                format!("TestBlockValidity failed: {}, {error}", error.reason()),
            ),
            MiningError::Redacted(_) => Self::new(Code::VERIFY, error),
            MiningError::Storage(error) => error.into(),
            error => Self::misc(error),
        }
    }
}

fn descriptor_script(descriptors: &[Descriptor]) -> RpcResult<Vec<u8>> {
    let [descriptor] = descriptors else {
        return Err(RpcError::invalid_parameter("Multipath descriptor not accepted"));
    };
    if descriptor.is_range() {
        return Err(RpcError::invalid_parameter(
            "Ranged descriptor not accepted. Maybe pass through deriveaddresses first?",
        ));
    }
    // Of `combo`, the P2WPKH script if the key allows one, else P2PKH.
    let mut scripts = descriptor.scripts(0).map_err(RpcError::not_found)?;
    Ok(scripts.swap_remove(scripts.len() / 2))
}

fn generate(call: &Call, count: &str, payout: &[u8]) -> RpcResult<Vec<BlockHash>> {
    let count = call.get::<i32>(count)?.try_into().unwrap_or(0);
    let is_wanted = || !call.abandoned.is_cancelled();
    let before = call.node().view().tip().height;
    call.node().generate_while(count, payout, call.get("maxtries")?, is_wanted).map_err(|error| {
        let (mut error, after) = (RpcError::from(error), call.node().view().tip().height);
        if before < after {
            let mined = after.0 - before.0;
            error.message +=
                &format!("\nIt mined {mined} of {count} blocks, up to height {after}.");
        }
        error
    })
}

fn generatetoaddress(call: &Call) -> RpcResult<Vec<BlockHash>> {
    let payout = address::decode(call.get("address")?);
    generate(call, "nblocks", &payout.map_err(|_| RpcError::not_found("Error: Invalid address"))?)
}

fn generatetodescriptor(call: &Call) -> RpcResult<Vec<BlockHash>> {
    let descriptors = Descriptor::parse(call.get("descriptor")?, false);
    generate(call, "num_blocks", &descriptor_script(&descriptors.map_err(RpcError::not_found)?)?)
}

#[derive(Serialize)]
struct GeneratedBlock {
    hash: BlockHash,
    #[serde(skip_serializing_if = "Option::is_none")]
    hex: Option<Hex>,
}

fn generateblock(call: &Call) -> RpcResult<GeneratedBlock> {
    let output = call.get("output")?;
    let payout = match Descriptor::parse(output, false) {
        Ok(descriptors) => descriptor_script(&descriptors)?,
        Err(_) => address::decode(output)
            .map_err(|_| RpcError::not_found("Error: Invalid address or descriptor"))?,
    };
    let items = call.get::<Vec<Arg>>("transactions")?.into_iter();
    let transactions: Vec<_> =
        items.map(|item| transaction(call, item)).collect::<RpcResult<_>>()?;
    if call.get("submit")? {
        return Ok(GeneratedBlock {
            hash: call.node().generate_with(&payout, &transactions)?,
            hex: None,
        });
    }
    let block = call.node().generate_unsubmitted(&payout, &transactions)?;
    Ok(GeneratedBlock { hash: block.hash(), hex: Some(Hex(block.to_bytes())) })
}

fn transaction(call: &Call, item: Arg) -> RpcResult<Arc<SealedTx>> {
    let Ok(txid) = item.parse::<Txid>() else {
        let what = format!("Transaction {}", excerpt(item.parse()?));
        return item.decode(&what).map(Arc::new);
    };
    let tx = call.node().mempool().transaction(&txid);
    tx.ok_or_else(|| RpcError::not_found(format!("Transaction {txid} not in mempool.")))
}
