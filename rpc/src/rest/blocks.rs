//! Blocks, headers, and the outputs that a block spent.

use std::sync::Arc;

use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{Block, BlockHash, Encode, Height, TxOut};
use serde::Serialize;

use super::request::{Format, RestError, RestRequest, RestResult, hash, number, plain_text};
use crate::reply::{Btc, Reply};
use crate::results::block::{HeaderResult, TxDetail, block_reply};
use crate::results::script::ScriptPubKey;

pub(super) fn block(request: &RestRequest) -> RestResult {
    answer_block(request, TxDetail::Prevouts)
}

pub(super) fn block_with_txids(request: &RestRequest) -> RestResult {
    answer_block(request, TxDetail::Txid)
}

fn answer_block(request: &RestRequest, detail: TxDetail) -> RestResult {
    let view = request.node().view();
    let (info, block) = read(&view, request.path)?;
    request.answer(|| stock_bytes(&block), || block_reply(&view, info, &block, detail))
}

pub(super) fn block_part(request: &RestRequest) -> RestResult {
    let bound = |name| {
        let value = request.parameter(name).and_then(|text| number::<usize>(&text));
        value.ok_or_else(|| RestError::bad_request(format!("Block part {name} missing or invalid")))
    };
    let (offset, size) = (bound("offset")?, bound("size")?);
    let bytes = stock_bytes(&read(&request.node().view(), request.path)?.1);
    let part = bytes.get(offset..offset.saturating_add(size)).filter(|part| !part.is_empty());
    let part = part.ok_or_else(|| {
        RestError::bad_request(format!(
            "Bad block part offset/size {offset}/{size} for {}",
            request.path
        ))
    })?;
    if request.format == Some(Format::Json) {
        return Err(RestError::bad_request("JSON output is not supported for this request type"));
    }
    request.answer(|| part.to_vec(), || Reply::of(&()))
}

pub(super) fn find(view: &ChainView, text: &str) -> RestResult<BlockInfo> {
    view.info(hash(text)?).ok_or_else(|| RestError::not_found(format!("{text} not found")))
}

fn read(view: &ChainView, text: &str) -> RestResult<(BlockInfo, Arc<Block>)> {
    let info = find(view, text)?;
    let missing = || RestError::not_found(format!("{text} not available (not fully downloaded)"));
    Ok((info, view.block(info.hash)?.ok_or_else(missing)?))
}

fn stock_bytes(block: &Block) -> Vec<u8> {
    let mut bytes = Vec::new();
    block.encode_stock(&mut bytes);
    bytes
}

pub(super) fn headers(request: &RestRequest) -> RestResult {
    let (count, first) = match request.segments()[..] {
        [count, first] => (Some(count), first),
        [first] => (None, first),
        _ => {
            let usage = "Invalid URI format. Expected /rest/headers/<hash>.<ext>?count=<count>";
            return Err(RestError::bad_request(usage));
        }
    };
    let (count, view) = (request.header_count(count)?, request.node().view());
    let blocks = active_run(&view, hash(first)?, count);
    request.answer(
        || blocks.iter().flat_map(|block| block.header.to_bytes()).collect(),
        || Reply::of(&Vec::from_iter(blocks.iter().map(|block| HeaderResult::new(&view, block)))),
    )
}

/// Up to `count` blocks of the active chain, starting at `first`; none if that is not active.
pub(super) fn active_run(view: &ChainView, first: BlockHash, count: u32) -> Vec<BlockInfo> {
    let Some(first) = view.info(first).filter(|first| view.is_active(first)) else {
        return Vec::new();
    };
    (0..count).map_while(|offset| view.block_at(first.height + offset)).collect()
}

#[derive(Serialize)]
struct HashResult {
    blockhash: BlockHash,
}

pub(super) fn hash_by_height(request: &RestRequest) -> RestResult {
    let height = number::<i32>(request.path).and_then(|height| height.try_into().ok());
    let height = height
        .ok_or_else(|| RestError::bad_request(format!("Invalid height: {}", request.path)))?;
    let block = request.node().view().block_at(Height(height));
    let blockhash = block.ok_or_else(|| RestError::not_found("Block height out of range"))?.hash;
    if request.format == Some(Format::Hex) {
        // Only here is the hex in the order that people read, not that of the bytes.
        return Ok(plain_text(format!("{blockhash}\n")));
    }
    request.answer(|| blockhash.to_bytes(), || Reply::of(&HashResult { blockhash }))
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct OutputResult<'a> {
    value: Btc,
    script_pub_key: ScriptPubKey<'a>,
}

impl<'a> OutputResult<'a> {
    pub(super) fn new(output: &'a TxOut) -> Self {
        Self { value: Btc(output.value), script_pub_key: ScriptPubKey::new(&output.script_pubkey) }
    }
}

pub(super) fn spent_outputs(request: &RestRequest) -> RestResult {
    let [text] = request.segments()[..] else {
        let usage = "Invalid URI format. Expected /rest/spenttxouts/<hash>.<ext>";
        return Err(RestError::bad_request(usage));
    };
    let view = request.node().view();
    let block = find(&view, text)?;
    if !view.is_active(&block) {
        return Err(RestError::not_found(format!("{text} undo not available")));
    }
    // The coinbase has an empty list, even where nothing is stored for the block.
    let mut spent: Vec<Vec<TxOut>> = vec![Vec::new()];
    let payments = view.undo(block.height)?.into_iter().skip(1);
    spent.extend(payments.map(|coins| coins.into_iter().map(|coin| coin.output).collect()));
    request.answer(
        || spent.to_bytes(),
        || {
            let lists =
                spent.iter().map(|outputs| Vec::from_iter(outputs.iter().map(OutputResult::new)));
            Reply::of(&Vec::from_iter(lists))
        },
    )
}
