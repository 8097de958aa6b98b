//! Making, loading and backing up wallets.

use std::path::Path;

use redact_node::wallet::{FORMAT_VERSION, Wallet, WalletError};
use redact_primitives::Amount;

use super::{last_block, wallet, with_wallet};
use crate::methods::prelude::*;

const LOAD_ON_STARTUP: Param =
    Param::optional("load_on_startup", Kind::Bool, "Whether to load it at each start from now on.");
const NAME: Param = Param::required("wallet_name", Kind::String, "Its name, which is no path.");

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "backupwallet",
        category: Category::Wallet,
        summary: "Copies the wallet to a file that only its owner can read.",
        params: &[Param::required("destination", Kind::String, "A file or folder on the node.")],
        result: "`null`",
        differences: "It replaces no file but an empty one or an earlier backup of this wallet.",
        handler: &backupwallet,
    },
    Method {
        name: "createwallet",
        category: Category::Wallet,
        summary: "Makes and loads a wallet with fresh keys. Calls that name no wallet go to it \
                  only if the default wallet has no address and no third is loaded.",
        params: &[
            NAME,
            Param::optional("disable_private_keys", Kind::Bool, "Only false.").default("false"),
            Param::optional("blank", Kind::Bool, "Only false.").default("false"),
            Param::optional("passphrase", Kind::String, "Only empty.").default("\"\""),
            Param::optional("avoid_reuse", Kind::Bool, "Only false.").default("false"),
            Param::optional("descriptors", Kind::Bool, "Only true.").default("true"),
            LOAD_ON_STARTUP,
            Param::optional("external_signer", Kind::Bool, "Only false.").default("false"),
        ],
        result: "`{name}`",
        differences: "There are no watch-only, blank or encrypted wallets.",
        handler: &createwallet,
    },
    Method {
        name: "getwalletinfo",
        category: Category::Wallet,
        summary: "Describes the wallet.",
        params: &[],
        result: "`{walletname, walletversion, format, balance, unconfirmed_balance, \
                 immature_balance, txcount, keypoolsize, keypoolsize_hd_internal, birthtime, \
                 lastprocessedblock, ..}`",
        differences: "It keeps the three balances, which Core 30 dropped but clients still read.",
        handler: &getwalletinfo,
    },
    Method {
        name: "listwalletdir",
        category: Category::Wallet,
        summary: "Lists the wallets on disk.",
        params: &[],
        result: "`{wallets: [{name}]}`",
        differences: "",
        handler: &listwalletdir,
    },
    Method {
        name: "listwallets",
        category: Category::Wallet,
        summary: "Lists the loaded wallets.",
        params: &[],
        result: "Their names.",
        differences: "The default wallet, named `\"\"`, is loaded from the start.",
        handler: &listwallets,
    },
    Method {
        name: "loadwallet",
        category: Category::Wallet,
        summary: "Loads a wallet that is on disk.",
        params: &[Param::required("filename", Kind::String, "Its name."), LOAD_ON_STARTUP],
        result: "`{name}`",
        differences: "It takes a name, never a path.",
        handler: &loadwallet,
    },
    Method {
        name: "restorewallet",
        category: Category::Wallet,
        summary: "Makes and loads a wallet from a backup.",
        params: &[
            NAME,
            Param::required("backup_file", Kind::String, "The backup, on the node."),
            LOAD_ON_STARTUP,
        ],
        result: "`{name}`",
        differences: "It reads this node's wallet files, not Core's.",
        handler: &restorewallet,
    },
    Method {
        name: "unloadwallet",
        category: Category::Wallet,
        summary: "Unloads a wallet.",
        params: &[
            Param::optional("wallet_name", Kind::String, "Its name, unless the path gives it."),
            LOAD_ON_STARTUP,
        ],
        result: "`{}`",
        differences: "",
        handler: &unloadwallet,
    },
];

fn backupwallet(call: &Call) -> RpcResult {
    let destination = Path::new(call.get::<&str>("destination")?);
    with_wallet(call, |wallet| Ok(wallet.back_up(destination)?))?;
    Ok(Value::Null)
}

fn createwallet(call: &Call) -> RpcResult {
    let unsupported = |what| RpcError::new(Code::WALLET, format!("{what} is not supported"));
    for option in ["disable_private_keys", "blank", "avoid_reuse", "external_signer"] {
        if call.get(option)? {
            return Err(unsupported(option));
        }
    }
    if !call.get::<&str>("passphrase")?.is_empty() {
        return Err(unsupported("Wallet encryption"));
    }
    if !call.get::<bool>("descriptors")? {
        return Err(unsupported("A wallet without descriptors"));
    }
    let wallet = call.service.wallets.create(call.get("wallet_name")?)?;
    loaded(call, &wallet)
}

fn loadwallet(call: &Call) -> RpcResult {
    let wallet = call.service.wallets.load(call.get("filename")?)?;
    loaded(call, &wallet)
}

fn restorewallet(call: &Call) -> RpcResult {
    let backup = Path::new(call.get::<&str>("backup_file")?);
    if !backup.exists() {
        return Err(RpcError::invalid_parameter("Backup file does not exist"));
    }
    match call.service.wallets.restore(call.get("wallet_name")?, backup) {
        Err(error @ WalletError::AlreadyExists(_)) => {
            Err(RpcError::new(Code::WALLET_ALREADY_EXISTS, error))
        }
        restored => loaded(call, &*restored?),
    }
}

/// The result of a call that has loaded `wallet`.
fn loaded(call: &Call, wallet: &Wallet) -> RpcResult {
    remember_startup(call, wallet.name())?;
    Ok(json!({ "name": wallet.name() }))
}

fn remember_startup(call: &Call, name: &str) -> RpcResult<()> {
    let load: Option<bool> = call.get("load_on_startup")?;
    Ok(load.map_or(Ok(()), |load| call.service.wallets.set_load_on_startup(name, load))?)
}

fn unloadwallet(call: &Call) -> RpcResult {
    let name = match (call.wallet, call.get::<Option<&str>>("wallet_name")?) {
        (Some(path), Some(given)) if path != given => {
            Err("RPC endpoint wallet and wallet_name parameter specify different wallets")
        }
        (path, given) => (path.or(given))
            .ok_or("Either the RPC endpoint wallet or the wallet name parameter must be provided"),
    };
    let name = name.map_err(RpcError::invalid_parameter)?;
    call.service.wallets.unload(name)?;
    remember_startup(call, name)?;
    Ok(json!({}))
}

fn listwallets(call: &Call) -> RpcResult {
    Ok(call.service.wallets.loaded().into())
}

fn listwalletdir(call: &Call) -> RpcResult {
    let names = call.service.wallets.on_disk().into_iter();
    Ok(json!({ "wallets": names.map(|name| json!({ "name": name })).collect::<Value>() }))
}

fn getwalletinfo(call: &Call) -> RpcResult {
    let wallet = wallet(call)?;
    let session = wallet.session()?;
    let (balances, chains) = (session.balances(0), session.chains(false)?);
    let unused_keys = |change: bool| -> u32 {
        let chains = chains.iter().filter(|chain| chain.next.change == change);
        chains.map(|chain| chain.watched - chain.next.index).sum()
    };
    Ok(json!({
        "walletname": wallet.name(),
        "walletversion": FORMAT_VERSION,
        "format": "journal",
        "balance": btc(balances.trusted),
        "unconfirmed_balance": btc(balances.untrusted_pending),
        "immature_balance": btc(balances.immature),
        "txcount": session.transactions().len(),
        "keypoolsize": unused_keys(false),
        "keypoolsize_hd_internal": unused_keys(true),
        "paytxfee": btc(Amount::ZERO),
        "private_keys_enabled": true,
        "avoid_reuse": false,
        "scanning": false,
        "descriptors": true,
        "external_signer": false,
        "blank": false,
        "birthtime": session.birth_time(),
        "lastprocessedblock": last_block(&session),
    }))
}
