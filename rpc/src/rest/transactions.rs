//! A transaction, and whether outputs are unspent (BIP64).

use redact_primitives::encoding::Sink;
use redact_primitives::{BlockHash, Coin, Decode, Encode, Height, OutPoint, Txid};
use serde::Serialize;

use super::blocks::OutputResult;
use super::request::{Format, RestError, RestRequest, RestResult, hash, number};
use crate::reply::Reply;
use crate::results::transaction::{Spent, TransactionResult};

const MAX_OUTPOINTS: usize = 15;
/// The height that Bitcoin Core gives an output of the mempool.
const MEMPOOL_HEIGHT: Height = Height(0x7fff_ffff);

pub(super) fn transaction(request: &RestRequest) -> RestResult {
    let txid: Txid = hash(request.path)?;
    let (view, pooled) = {
        let pool = request.node().mempool().read();
        (pool.view().clone(), pool.get(&txid).map(|entry| entry.tx.clone()))
    };
    let (tx, block) = match pooled {
        Some(tx) => (tx, None),
        None => {
            let found = view.transaction(txid)?.filter(|(_, at)| at.height > Height::GENESIS);
            let (tx, at) =
                found.ok_or_else(|| RestError::not_found(format!("{} not found", request.path)))?;
            (tx, view.block_at(at.height).map(|block| block.hash))
        }
    };
    let json =
        || Reply::of(&TransactionResult::in_chain(&view, &tx, Spent::Unknown)?.in_block(block));
    request.answer(|| tx.to_bytes(), json)
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct UnspentOutputs<'a> {
    chain_height: Height,
    chaintip_hash: BlockHash,
    bitmap: String,
    utxos: Vec<CoinResult<'a>>,
}

#[derive(Serialize)]
struct CoinResult<'a> {
    height: Height,
    #[serde(flatten)]
    output: OutputResult<'a>,
}

pub(super) fn unspent_outputs(request: &RestRequest) -> RestResult {
    let (with_mempool, outpoints) = read_outpoints(request)?;
    if outpoints.len() > MAX_OUTPOINTS {
        return Err(RestError::bad_request(format!(
            "Error: max outpoints exceeded (max: {MAX_OUTPOINTS}, tried: {})",
            outpoints.len()
        )));
    }
    let pool = request.node().mempool().read();
    let (tip, mut coins) = (pool.view().tip(), Vec::new());
    for outpoint in &outpoints {
        coins.push(match with_mempool {
            true if pool.spender(outpoint).is_some() => None,
            true if pool.contains(&outpoint.txid) => {
                pool.coin(outpoint)?.map(|coin| Coin { height: MEMPOOL_HEIGHT, ..coin })
            }
            _ => pool.view().coin(outpoint)?,
        });
    }
    drop(pool);
    request.answer(
        || encode_coins(tip.height, tip.hash, &coins),
        || {
            let utxos = coins.iter().flatten().map(|coin| CoinResult {
                height: coin.height,
                output: OutputResult::new(&coin.output),
            });
            Reply::of(&UnspentOutputs {
                chain_height: tip.height,
                chaintip_hash: tip.hash,
                bitmap: coins.iter().map(|coin| if coin.is_some() { '1' } else { '0' }).collect(),
                utxos: utxos.collect(),
            })
        },
    )
}

/// Whether the mempool counts, and the outpoints, from the path or else from the body.
fn read_outpoints(request: &RestRequest) -> RestResult<(bool, Vec<OutPoint>)> {
    let malformed = || RestError::bad_request("Parse error");
    let empty = || RestError::bad_request("Error: empty request");
    let is_posted = !request.body.is_empty() && request.format != Some(Format::Json);
    let Some(path) = request.path.get(1..).filter(|path| !path.is_empty()) else {
        let bytes = match request.format {
            _ if !is_posted => return Err(empty()),
            Some(Format::Hex) => hex::decode(request.body.trim_ascii()).map_err(|_| malformed())?,
            _ => request.body.to_vec(),
        };
        let (flag, list) = bytes.split_first().ok_or_else(empty)?;
        return Ok((*flag != 0, Vec::from_bytes(list).map_err(|_| malformed())?));
    };
    if is_posted {
        let message = "Combination of URI scheme inputs and raw post data is not allowed";
        return Err(RestError::bad_request(message));
    }
    let mut parts = path.split('/').peekable();
    let with_mempool = parts.next_if_eq(&"checkmempool").is_some();
    parts.peek().ok_or_else(empty)?;
    let outpoint = |text: &str| {
        let (txid, vout) = text.split_once('-')?;
        Some(OutPoint { txid: hash(txid).ok()?, vout: number(vout)? })
    };
    Ok((with_mempool, parts.map(outpoint).collect::<Option<_>>().ok_or_else(malformed)?))
}

fn encode_coins(height: Height, tip: BlockHash, coins: &[Option<Coin>]) -> Vec<u8> {
    let bits = |eight: &[Option<Coin>]| {
        eight.iter().rev().fold(0, |bits, coin| bits << 1 | u8::from(coin.is_some()))
    };
    let mut bytes = [&height.0.to_le_bytes()[..], &tip.0].concat();
    bytes.put_prefixed(&Vec::from_iter(coins.chunks(8).map(bits)));
    bytes.put_compact(coins.iter().flatten().count() as u64);
    for coin in coins.iter().flatten() {
        // The first field was the transaction's version, which Core no longer knows.
        bytes.put(&[0; 4]);
        bytes.put(&coin.height.0.to_le_bytes());
        coin.output.encode(&mut bytes);
    }
    bytes
}
