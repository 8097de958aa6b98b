//! Merkle proofs that a block holds a transaction (BIP37).

use std::collections::HashSet;

use bitcoin::MerkleBlock;
use bitcoin::consensus::{deserialize, serialize};
use bitcoin::hashes::Hash;
use bitcoin::merkle_tree::PartialMerkleTree;
use redact_node::chain::{BlockInfo, ChainView};
use redact_primitives::{BlockHash, Encode, Txid};

use super::{available, find};
use crate::methods::prelude::*;

pub(crate) const METHODS: &[Method] = &[
    Method {
        name: "gettxoutproof",
        category: Category::Blockchain,
        summary: "Makes a proof that a block holds some transactions.",
        params: &[
            Param::required("txids", Kind::Array, "Their txids, all in one block."),
            Param::optional("blockhash", Kind::Hex, "That block, if it may not be active."),
        ],
        result: "The proof, as hex.",
        differences: "The proof is over the txids and the root as mined, so a redaction does not \
                      change it, and it does not show whether there was one.",
        handler: &gettxoutproof,
    },
    Method {
        name: "verifytxoutproof",
        category: Category::Blockchain,
        summary: "Checks a proof from `gettxoutproof` against the active chain.",
        params: &[Param::required("proof", Kind::Hex, "The proof.")],
        result: "The txids that it proves: none if it is false.",
        differences: "",
        handler: &verifytxoutproof,
    },
];

fn gettxoutproof(call: &Call) -> RpcResult<Hex> {
    let txids: Vec<Txid> = call.get("txids")?;
    let Some(&first) = txids.first() else {
        return Err(RpcError::invalid_parameter("Parameter 'txids' cannot be empty"));
    };
    let mut wanted = HashSet::new();
    if let Some(repeat) = txids.iter().find(|&&txid| !wanted.insert(txid)) {
        let message = format!("Invalid parameter, duplicated txid: {repeat}");
        return Err(RpcError::invalid_parameter(message));
    }

    let view = call.node().view();
    let info = match call.get("blockhash")? {
        Some(hash) => find(&view, hash)?,
        None => block_of(&view, first)?,
    };
    let block = available(view.block(info.hash)?)?;
    let (leaves, chosen): (Vec<_>, Vec<_>) = (block.transactions.iter())
        .map(|tx| (bitcoin::Txid::from_byte_array(tx.txid().0), wanted.remove(&tx.txid())))
        .unzip();
    if !wanted.is_empty() {
        let message = "Not all transactions found in specified or retrieved block";
        return Err(RpcError::not_found(message));
    }
    let tree = PartialMerkleTree::from_txids(&leaves, &chosen);
    Ok(Hex([block.header.to_bytes(), serialize(&tree)].concat()))
}

fn block_of(view: &ChainView, txid: Txid) -> RpcResult<BlockInfo> {
    let block = view.locate(txid)?.and_then(|at| view.block_at(at.height));
    block.ok_or_else(|| RpcError::not_found("Transaction not yet in block"))
}

fn verifytxoutproof(call: &Call) -> RpcResult<Vec<Txid>> {
    let proof: MerkleBlock = deserialize(&call.get::<Hex>("proof")?.0)
        .map_err(|error| RpcError::misc(format!("Proof decode failed: {error}")))?;
    let mut txids = Vec::new();
    if proof.extract_matches(&mut txids, &mut Vec::new()).is_err() {
        return Ok(Vec::new());
    }
    let view = call.node().view();
    let block = view.info(BlockHash(proof.header.block_hash().to_byte_array()));
    let block = (block.filter(|block| view.is_active(block)))
        .ok_or_else(|| RpcError::not_found("Block not found in chain"))?;
    // With a false count, an inner node of the tree could pass for a txid (CVE-2017-12842).
    if block.tx_count != Some(proof.txn.num_transactions()) {
        return Ok(Vec::new());
    }
    Ok(txids.iter().map(|txid| Txid(txid.to_byte_array())).collect())
}
