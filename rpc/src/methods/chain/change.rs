//! Giving the chain blocks and headers, and overruling it.

use std::sync::Arc;

use redact_node::chain::{ChainError, Submitted};
use redact_primitives::{Block, SealedTx};

use super::BLOCKHASH;
use crate::methods::prelude::*;

/// The most seconds that Bitcoin Core's clock holds, as nanoseconds in 63 bits.
const MAX_MOCK_TIME: i64 = i64::MAX / 1_000_000_000;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "submitblock",
        category: Category::Mining,
        summary: "Validates a block, stores it, and moves to the best chain.",
        params: &[
            Param::required("hexdata", Kind::Hex, "The block."),
            Param::optional("dummy", Kind::Any, "Ignored (BIP22)."),
        ],
        result: "Null if it was connected to the chain. Otherwise `duplicate`, `inconclusive` if \
                 it is stored but not yet validated, or the reject reason (BIP22).",
        differences: "It also takes a redacted block's full form, which stays `inconclusive` \
                      until the blocks that approve it have come.",
        handler: &submitblock,
    },
    Method {
        name: "submitheader",
        category: Category::Mining,
        summary: "Validates a header, and stores it.",
        params: &[Param::required(
            "hexdata",
            Kind::Hex,
            "The 80 bytes, alone or with the rest of the block.",
        )],
        result: "Null. An invalid header is error -25.",
        differences: "",
        handler: &submitheader,
    },
    Method {
        name: "invalidateblock",
        category: Category::Blockchain,
        summary: "Treats a block as invalid, and moves to the best chain without it.",
        params: &[BLOCKHASH],
        result: "Null.",
        differences: "Erased data does not come back. A redaction whose approval leaves the \
                      chain becomes `unbacked`. Naming genesis is an error.",
        handler: &|call: &Call| Ok(call.node().invalidate_block(call.get("blockhash")?)?),
    },
    Method {
        name: "reconsiderblock",
        category: Category::Blockchain,
        summary: "Undoes `invalidateblock` for a block, its ancestors and its descendants.",
        params: &[BLOCKHASH],
        result: "Null.",
        differences: "",
        handler: &|call: &Call| Ok(call.node().reconsider_block(call.get("blockhash")?)?),
    },
    Method {
        name: "preciousblock",
        category: Category::Blockchain,
        summary: "Prefers a block to all others with as much work, until a restart or a later call.",
        params: &[BLOCKHASH],
        result: "Null.",
        differences: "",
        handler: &|call: &Call| Ok(call.node().prefer_block(call.get("blockhash")?)?),
    },
    Method {
        name: "setmocktime",
        category: Category::Control,
        summary: "Stops the node's clock at a given time.",
        params: &[Param::required(
            "timestamp",
            Kind::Number,
            "Seconds since 1970, or 0 to go back to the system's clock.",
        )],
        result: "Null.",
        differences: "",
        handler: &setmocktime,
    },
];

impl From<ChainError> for RpcError {
    fn from(error: ChainError) -> Self {
        match error {
            ChainError::Storage(error) => error.into(),
            ChainError::UnknownBlock(_) => Self::not_found("Block not found"),
            ChainError::Rejected(_) => Self::new(Code::VERIFY, error),
            _ => Self::invalid_parameter(error),
        }
    }
}

fn submitblock(call: &Call) -> RpcResult<Option<String>> {
    let mut block = call.arg("hexdata")?.decode_block()?;
    supply_reserved_value(&mut block);
    Ok(match call.node().submit_block(block) {
        Ok(Submitted::Connected) => None,
        Ok(Submitted::Stored) => Some("inconclusive".into()),
        Ok(Submitted::Duplicate) => Some("duplicate".into()),
        Err(ChainError::Rejected(error)) => Some(error.reason()),
        Err(error) => return Err(error.into()),
    })
}

/// Miners may leave out the coinbase's witness, which Bitcoin Core then takes to be the 32
/// zeros behind `default_witness_commitment`.
fn supply_reserved_value(block: &mut Block) {
    if block.witness_commitment().is_some()
        && let Some(first) = block.transactions.first_mut()
        && first.is_coinbase()
        && !first.has_witness()
        && !first.is_redacted()
    {
        let mut coinbase = first.transaction().clone();
        coinbase.inputs[0].witness.push([0; 32]);
        *first = Arc::new(SealedTx::new(coinbase));
    }
}

fn submitheader(call: &Call) -> RpcResult<()> {
    let header = call.arg("hexdata")?.decode_header()?;
    let parent = header.prev_blockhash;
    if call.node().view().info(parent).is_none() {
        let message = format!("Must submit previous header ({parent}) first");
        return Err(RpcError::new(Code::VERIFY, message));
    }
    match call.node().submit_headers(&[header]) {
        Ok(_) => Ok(()),
        Err(ChainError::Rejected(error)) => Err(RpcError::new(Code::VERIFY, error.reason())),
        Err(error) => Err(error.into()),
    }
}

fn setmocktime(call: &Call) -> RpcResult<()> {
    let time: i64 = call.get("timestamp")?;
    if !(0..=MAX_MOCK_TIME).contains(&time) {
        return Err(RpcError::invalid_parameter(format!(
            "Mocktime must be in the range [0, {MAX_MOCK_TIME}], not {time}."
        )));
    }
    call.node().clock().set_mock(Some(time.unsigned_abs()));
    Ok(())
}
