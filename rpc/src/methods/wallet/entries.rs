//! How the history methods show a transaction. Scripts are read from the chain and the mempool.

use redact_node::wallet::{OutputSummary, Place, TxSummary, WalletSession};
use redact_primitives::{Amount, BlockHash, Height, SealedTx, Txid, Wtxid};

use crate::format::address;
use crate::methods::prelude::*;
use crate::reply::is_false;

/// One output, as something that the wallet sent or as something that it received.
#[derive(Clone, Copy)]
pub(super) struct Transfer<'a> {
    pub(super) tx: &'a TxSummary,
    output: &'a OutputSummary,
    is_send: bool,
}

impl<'a> Transfer<'a> {
    /// What `tx` sends, then what it receives. The wallet's own change is neither, unless asked
    /// for.
    pub(super) fn all(
        wallet: &WalletSession<'_>,
        tx: &'a TxSummary,
        with_change: bool,
    ) -> Vec<Self> {
        let is_change = |output: &OutputSummary| {
            tx.from_me && output.key.is_some_and(|key| wallet.label(key).is_none())
        };
        let outputs = tx.outputs.iter().filter(|output| with_change || !is_change(output));
        let side = move |is_send| move |output| Self { tx, output, is_send };
        let sent = outputs.clone().filter(|_| tx.from_me).map(side(true));
        sent.chain(outputs.filter(|output| output.key.is_some()).map(side(false))).collect()
    }

    /// Whether it passes a filter by label, which only receipts do.
    pub(super) fn has_label(&self, wallet: &WalletSession<'_>, label: Option<&str>) -> bool {
        let own = self.output.key.filter(|_| !self.is_send);
        label.is_none() || own.and_then(|key| wallet.label(key)) == label
    }

    fn category(&self, wallet: &WalletSession<'_>) -> &'static str {
        match self.tx.place {
            _ if self.is_send => "send",
            _ if !self.tx.is_coinbase() => "receive",
            Place::Nowhere => "orphan",
            _ if wallet.is_immature(self.tx) => "immature",
            _ => "generate",
        }
    }
}

#[derive(Serialize)]
pub(super) struct TransferDetails {
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_descs: Option<[String; 1]>,
    category: &'static str,
    amount: Btc,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    vout: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    fee: Option<Btc>,
    abandoned: bool,
}

impl TransferDetails {
    pub(super) fn new(
        wallet: &WalletSession<'_>,
        transfer: Transfer<'_>,
        body: Option<&SealedTx>,
    ) -> Self {
        let Transfer { tx, output, is_send } = transfer;
        let on_chain = || Some(&body?.outputs.get(output.vout as usize)?.script_pubkey[..]);
        let script = output.key.map(|key| wallet.script(key)).or_else(on_chain);
        let parent = output.key.filter(|_| !is_send).and_then(|key| wallet.parent_descriptor(key));
        Self {
            address: script.and_then(address::encode),
            parent_descs: parent.map(|parent| [parent.into()]),
            category: transfer.category(wallet),
            amount: if is_send { negative(output.value) } else { Btc(output.value) },
            label: script.and_then(|script| wallet.label_of(script)).map(String::from),
            vout: output.vout,
            fee: tx.fee().filter(|_| is_send).map(negative),
            abandoned: is_abandoned(wallet, tx),
        }
    }
}

/// The fields that say where a transaction is, and what the wallet has noted of it.
#[derive(Clone, Serialize)]
pub(super) struct TxStatus {
    confirmations: i64,
    #[serde(skip_serializing_if = "is_false")]
    generated: bool,
    #[serde(flatten)]
    block: Option<InBlock>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trusted: Option<bool>,
    txid: Txid,
    #[serde(skip_serializing_if = "Option::is_none")]
    wtxid: Option<Wtxid>,
    #[serde(skip_serializing_if = "is_false")]
    redacted: bool,
    walletconflicts: Vec<Txid>,
    mempoolconflicts: Vec<Txid>,
    time: u64,
    timereceived: u64,
    #[serde(rename = "bip125-replaceable")]
    replaceable: &'static str,
    #[serde(skip_serializing_if = "String::is_empty")]
    comment: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    to: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    replaces_txid: Option<Txid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replaced_by_txid: Option<Txid>,
}

#[derive(Clone, Serialize)]
struct InBlock {
    blockhash: BlockHash,
    blockheight: Height,
    blockindex: u32,
    blocktime: u32,
}

impl TxStatus {
    pub(super) fn new(wallet: &WalletSession<'_>, tx: &TxSummary, body: Option<&SealedTx>) -> Self {
        let (confirmations, conflicts) = (wallet.confirmations(tx), wallet.conflicts(tx));
        let in_mempool = conflicts.iter().filter(|rival| rival.place == Place::Mempool);
        let block = match tx.place {
            Place::Chain { block, index, time } => Some(InBlock {
                blockhash: block.hash,
                blockheight: block.height,
                blockindex: index,
                blocktime: time,
            }),
            _ => None,
        };
        let memo = tx.memo.clone().unwrap_or_default();
        Self {
            confirmations,
            generated: tx.is_coinbase(),
            trusted: block.is_none().then(|| wallet.is_trusted_pending(&tx.txid)),
            block,
            txid: tx.txid,
            wtxid: body.map(SealedTx::wtxid),
            redacted: body.is_some_and(SealedTx::is_redacted),
            walletconflicts: conflicts.iter().map(|rival| rival.txid).collect(),
            mempoolconflicts: in_mempool.map(|rival| rival.txid).collect(),
            time: tx.time,
            timereceived: tx.time,
            replaceable: if tx.replaceable && confirmations <= 0 { "yes" } else { "no" },
            comment: memo.comment,
            to: memo.to,
            replaces_txid: tx.replaces,
            replaced_by_txid: wallet.replacement(tx).map(|bump| bump.txid),
        }
    }
}

/// One row of `listtransactions` or `listsinceblock`.
#[derive(Serialize)]
pub(super) struct HistoryRow {
    #[serde(flatten)]
    details: TransferDetails,
    #[serde(flatten)]
    status: TxStatus,
}

impl HistoryRow {
    /// The rows of `transfers`. It reads a transaction once for all of its rows that are adjacent.
    pub(super) fn all(
        wallet: &WalletSession<'_>,
        transfers: &[Transfer<'_>],
    ) -> RpcResult<Vec<Self>> {
        let mut rows = Vec::new();
        for group in transfers.chunk_by(|a, b| a.tx.txid == b.tx.txid) {
            let body = wallet.body(&group[0].tx.txid)?;
            let status = TxStatus::new(wallet, group[0].tx, body.as_deref());
            let details = group.iter().map(|it| TransferDetails::new(wallet, *it, body.as_deref()));
            rows.extend(details.map(|details| Self { details, status: status.clone() }));
        }
        Ok(rows)
    }
}

/// Whether `tx` is in neither the chain nor the mempool, and no rival is in the chain.
pub(super) fn is_abandoned(wallet: &WalletSession<'_>, tx: &TxSummary) -> bool {
    tx.place == Place::Nowhere && wallet.confirmations(tx) == 0
}

pub(super) fn negative(amount: Amount) -> Btc {
    Btc(Amount::from_sat(-amount.to_sat()))
}
