//! Putting data in the chain, at the wallet's expense.

use redact_primitives::Txid;

use super::common::with_wallet;
use crate::format::arg::HashType;
use crate::methods::prelude::*;

const DATA: Param = Param::required(
    "hex",
    Kind::Hex,
    "The data. Always read as hex, even if it is all digits. `redact-cli -text=TEXT` or \
     `-file=PATH` stands for it.",
);

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "inscribe",
        category: Category::Wallet,
        summary: "Puts a file in an `ord` envelope, with a commit and a reveal transaction. A \
                  standard transaction has room for about 397,000 bytes. The reveal pays 10,000 \
                  satoshis back to the wallet, as an ordinary coin.",
        params: &[
            DATA,
            Param::optional("content_type", Kind::String, "Its media type, of up to 520 bytes.")
                .default("\"application/octet-stream\""),
        ],
        result: "`{commit, txid}`, where `txid` is the reveal, whose pocket `witness:0` holds the \
                 file.",
        differences: "Core has no such method.",
        handler: &inscribe,
    },
    Method {
        name: "senddata",
        category: Category::Wallet,
        summary: "Sends a transaction that carries data in an `OP_RETURN` at output 0. A standard \
                  transaction has room for about 99,800 bytes.",
        params: &[
            DATA,
            Param::optional(
                "sighashtype",
                Kind::String,
                "As in `signrawtransactionwithwallet`. By default `TXID`, or `DEFAULT` where \
                 only legacy coins can pay.",
            ),
        ],
        result: "The txid.",
        differences: "Core has no such method.",
        handler: &senddata,
    },
];

#[derive(Serialize)]
struct Inscription {
    commit: Txid,
    txid: Txid,
}

fn inscribe(call: &Call) -> RpcResult<Inscription> {
    let (Hex(body), media_type): (Hex, &str) = (call.get("hex")?, call.get("content_type")?);
    let sent = with_wallet(call, |wallet| Ok(wallet.inscribe(&body, Some(media_type))?))?;
    Ok(Inscription { commit: sent.commit, txid: sent.reveal })
}

fn senddata(call: &Call) -> RpcResult<Txid> {
    let Hex(data) = call.get("hex")?;
    let hash_type = call.get::<Option<HashType>>("sighashtype")?.map(|HashType(byte)| byte);
    with_wallet(call, |wallet| Ok(wallet.send_data(&data, hash_type)?))
}
