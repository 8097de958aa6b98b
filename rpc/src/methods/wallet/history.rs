//! A wallet's transactions.

use redact_node::chain::{BlockInfo, ChainView};
use redact_node::wallet::{BlockId, Place, TxSummary, WalletSession};
use redact_primitives::{Amount, BlockHash, Encode, Height, Txid};

use super::common::{INCLUDE_WATCHONLY, label, with_wallet};
use super::entries::{HistoryRow, Transfer, TransferDetails, TxStatus, is_abandoned, negative};
use crate::methods::prelude::*;
use crate::results::transaction::{Spent, TransactionResult};

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "abandontransaction",
        category: Category::Wallet,
        summary: "Confirms that a transaction is abandoned, and that its coins are free.",
        params: &[Param::required("txid", Kind::Hex, "Its id.")],
        result: "`null`",
        differences: "The wallet abandons a transaction by itself once it is in neither the chain \
                      nor the mempool, so this changes nothing. It fails where Core's does.",
        handler: &abandontransaction,
    },
    Method {
        name: "listsinceblock",
        category: Category::Wallet,
        summary: "Lists the wallet's payments that are not in the active chain up to a block.",
        params: &[
            Param::optional("blockhash", Kind::Hex, "The block; by default, list all."),
            Param::optional("target_confirmations", Kind::Number, "The depth of `lastblock`.")
                .default("1"),
            INCLUDE_WATCHONLY,
            Param::optional("include_removed", Kind::Bool, "Whether to add `removed`.")
                .default("true"),
            Param::optional("include_change", Kind::Bool, "Whether to list change outputs.")
                .default("false"),
            Param::optional("label", Kind::String, "Only receipts with this label."),
        ],
        result: "`{transactions, removed, lastblock}`, with rows as in `listtransactions`. \
                 `removed` has those of the blocks that a reorg has undone.",
        differences: "If such a block has been erased, `removed` also has every transaction that \
                      is not in the chain.",
        handler: &listsinceblock,
    },
    Method {
        name: "gettransaction",
        category: Category::Wallet,
        summary: "Describes one of the wallet's transactions.",
        params: &[
            Param::required("txid", Kind::Hex, "Its id as mined."),
            INCLUDE_WATCHONLY,
            Param::optional("verbose", Kind::Bool, "Whether to add `decoded`.").default("false"),
        ],
        result: "`{amount, fee, confirmations, blockhash, blockheight, blockindex, blocktime, \
                 txid, wtxid, walletconflicts, time, timereceived, bip125-replaceable, comment, \
                 to, replaces_txid, replaced_by_txid, details, hex, decoded, lastprocessedblock}`",
        differences: "The wallet keeps no copy. So `hex` is the transaction as it reads now, with \
                      `redacted: true` once it is cut, and is empty for one that is in neither the \
                      chain nor the mempool. Such a one counts as abandoned.",
        handler: &gettransaction,
    },
    Method {
        name: "listtransactions",
        category: Category::Wallet,
        summary: "Lists the latest payments from and to the wallet, oldest first.",
        params: &[
            Param::optional("label", Kind::String, "Only receipts with this label; `*` is all.")
                .default("\"*\""),
            Param::optional("count", Kind::Number, "How many.").default("10"),
            Param::optional("skip", Kind::Number, "How many of the latest to skip.").default("0"),
            INCLUDE_WATCHONLY,
        ],
        result: "A list of `{address, category, amount, label, vout, fee, abandoned}`, each with \
                 its transaction's fields as in `gettransaction`.",
        differences: "A payment that is in neither the chain nor the mempool has no `address`.",
        handler: &listtransactions,
    },
];

fn find<'a>(wallet: &'a WalletSession<'_>, txid: &Txid) -> RpcResult<&'a TxSummary> {
    let unknown = || RpcError::not_found("Invalid or non-wallet transaction id");
    wallet.transaction(txid).ok_or_else(unknown)
}

fn abandontransaction(call: &Call) -> RpcResult<()> {
    let txid = call.get("txid")?;
    with_wallet(call, |wallet| match is_abandoned(&wallet, find(&wallet, &txid)?) {
        true => Ok(()),
        false => Err(RpcError::not_found("Transaction not eligible for abandonment")),
    })
}

#[derive(Serialize)]
struct WalletTransaction<'a> {
    amount: Btc,
    #[serde(skip_serializing_if = "Option::is_none")]
    fee: Option<Btc>,
    #[serde(flatten)]
    status: TxStatus,
    details: Vec<TransferDetails>,
    hex: Hex,
    #[serde(skip_serializing_if = "Option::is_none")]
    decoded: Option<TransactionResult<'a>>,
    lastprocessedblock: BlockId,
}

fn gettransaction(call: &Call) -> RpcResult<Reply> {
    let (txid, verbose): (Txid, bool) = (call.get("txid")?, call.get("verbose")?);
    with_wallet(call, |wallet| {
        let (tx, body) = (find(&wallet, &txid)?, wallet.body(&txid)?);
        let (transfers, body) = (Transfer::all(&wallet, tx, false), body.as_deref());
        Reply::of(&WalletTransaction {
            amount: Btc(net_amount(&wallet, tx)),
            fee: tx.fee().map(negative),
            status: TxStatus::new(&wallet, tx, body),
            details: transfers.iter().map(|it| TransferDetails::new(&wallet, *it, body)).collect(),
            hex: Hex(body.map_or(Vec::new(), Encode::to_bytes)),
            decoded: body.filter(|_| verbose).map(|tx| TransactionResult::new(tx, Spent::Unknown)),
            lastprocessedblock: wallet.tip(),
        })
    })
}

/// What the wallet gains by `tx`, leaving the fee aside.
fn net_amount(wallet: &WalletSession<'_>, tx: &TxSummary) -> Amount {
    let total = |own: bool| -> i64 {
        let outputs = tx.outputs.iter().filter(|output| output.key.is_some() == own);
        outputs.map(|output| output.value.to_sat()).sum()
    };
    Amount::from_sat(match (tx.from_me, wallet.is_immature(tx)) {
        (true, _) => -total(false),
        (false, false) => total(true),
        (false, true) => 0,
    })
}

fn listtransactions(call: &Call) -> RpcResult<Vec<HistoryRow>> {
    let label = Some(call.get::<&str>("label")?).filter(|label| *label != "*");
    let (count, skip) = (call.get("count")?, call.get("skip")?);
    with_wallet(call, |wallet| {
        let latest = wallet.transactions().iter().rev();
        let latest = latest.flat_map(|tx| Transfer::all(&wallet, tx, false));
        let latest = latest.filter(|transfer| transfer.has_label(&wallet, label));
        let mut page: Vec<_> = latest.skip(skip).take(count).collect();
        page.reverse();
        HistoryRow::all(&wallet, &page)
    })
}

#[derive(Serialize)]
struct SinceBlock {
    transactions: Vec<HistoryRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    removed: Option<Vec<HistoryRow>>,
    lastblock: BlockHash,
}

fn listsinceblock(call: &Call) -> RpcResult<SinceBlock> {
    let hash = call.get::<Option<Arg>>("blockhash")?.filter(|hash| hash.value != "");
    let hash: Option<BlockHash> = hash.map(Arg::parse).transpose()?;
    let target = u32::try_from(call.get::<i64>("target_confirmations")?.min(u32::MAX.into()));
    let target = target.ok().filter(|target| *target > 0);
    let target = target.ok_or_else(|| RpcError::invalid_parameter("Invalid parameter"))?;
    let (include_removed, with_change): (bool, bool) =
        (call.get("include_removed")?, call.get("include_change")?);
    let label = call.get::<Option<Arg>>("label")?.map(label).transpose()?;

    with_wallet(call, |wallet| {
        // Everything is told against the wallet's own tip, which the node's may have passed.
        let (view, unknown) = (call.node().view(), || RpcError::not_found("Block not found"));
        let tip = view.info(wallet.tip().hash).ok_or_else(unknown)?;
        let since = hash.map(|hash| view.info(hash).ok_or_else(unknown)).transpose()?;
        let (fork, undone) = since.map_or((None, Vec::new()), |block| branch(&view, block, &tip));
        let rows = |transactions: Vec<&TxSummary>| {
            let transfers =
                transactions.into_iter().flat_map(|tx| Transfer::all(&wallet, tx, with_change));
            HistoryRow::all(
                &wallet,
                &Vec::from_iter(transfers.filter(|it| it.has_label(&wallet, label))),
            )
        };

        let fork_depth = fork.map_or(i64::MAX, |fork| wallet.depth(Some(fork)).into());
        let is_new = |tx: &&TxSummary| wallet.confirmations(tx).abs() < fork_depth;
        let transactions = rows(wallet.transactions().iter().filter(is_new).collect())?;
        let removed = include_removed.then(|| rows(in_blocks(&wallet, &view, &undone)?));
        let last = view.ancestor(&tip, Height((tip.height.0 + 1).saturating_sub(target)));
        let lastblock = last.ok_or_else(unknown)?.hash;
        Ok(SinceBlock { transactions, removed: removed.transpose()?, lastblock })
    })
}

/// The height of the last block that leads to both `block` and `tip`, and the blocks after it that
/// lead only to `block`.
fn branch(view: &ChainView, block: BlockInfo, tip: &BlockInfo) -> (Option<Height>, Vec<BlockHash>) {
    let (mut next, mut undone) = (Some(block), Vec::new());
    while let Some(block) = next
        && view.ancestor(tip, block.height).is_none_or(|active| active.hash != block.hash)
    {
        undone.push(block.hash);
        next = view.info(block.header.prev_blockhash);
    }
    (next.map(|fork| fork.height), undone)
}

/// The wallet's transactions that are in any of `blocks`, or may have been in one that is erased.
fn in_blocks<'a>(
    wallet: &'a WalletSession<'_>,
    view: &ChainView,
    blocks: &[BlockHash],
) -> RpcResult<Vec<&'a TxSummary>> {
    let (mut found, mut any_erased) = (Vec::new(), false);
    for hash in blocks {
        let body = view.block(*hash)?;
        any_erased |= body.is_none();
        let transactions = body.iter().flat_map(|body| &body.transactions);
        found.extend(transactions.filter_map(|tx| wallet.transaction(&tx.txid())));
    }
    if any_erased {
        let is_in_chain = |tx: &TxSummary| matches!(tx.place, Place::Chain { .. });
        found.retain(|tx| is_in_chain(tx));
        found.extend(wallet.transactions().iter().filter(|tx| !is_in_chain(tx)));
    }
    Ok(found)
}
