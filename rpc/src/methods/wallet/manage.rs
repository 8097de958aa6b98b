//! Making, loading and backing up wallets.

use std::path::Path;

use redact_node::wallet::{BlockId, FORMAT_VERSION, Wallet, WalletError, WalletOptions, Wallets};
use redact_primitives::Amount;

use super::common::{wallet, with_wallet};
use crate::methods::prelude::*;

const LOADED: &str = "`{name, warnings}`. It warns if calls that name no wallet will not reach \
                      this one, and if its file was damaged.";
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
        summary: "Makes and loads a wallet. Calls that name no wallet go to it \
                  only if the default wallet has no address and no third is loaded.",
        params: &[
            NAME,
            Param::optional("disable_private_keys", Kind::Bool, "Whether it is watch-only.")
                .default("false"),
            Param::optional("blank", Kind::Bool, "Whether it starts with no keys.")
                .default("false"),
            Param::optional("passphrase", Kind::String, "Only empty.").default("\"\""),
            Param::optional("avoid_reuse", Kind::Bool, "Only false.").default("false"),
            Param::optional("descriptors", Kind::Bool, "Only true.").default("true"),
            LOAD_ON_STARTUP,
            Param::optional("external_signer", Kind::Bool, "Only false.").default("false"),
        ],
        result: LOADED,
        differences: "There are no encrypted wallets.",
        handler: &createwallet,
    },
    Method {
        name: "getwalletinfo",
        category: Category::Wallet,
        summary: "Describes the wallet.",
        params: &[],
        result: "`{walletname, walletversion, format, balance, unconfirmed_balance, \
                 immature_balance, txcount, keypoolsize, keypoolsize_hd_internal, birthtime, \
                 scanning, lastprocessedblock, ..}`. `scanning` is false or `{duration, \
                 progress}`. `warnings` tells of a damaged file.",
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
        differences: "The default wallet, named `\"\"`, is loaded from the start unless a wallet \
                      flag is given.",
        handler: &listwallets,
    },
    Method {
        name: "loadwallet",
        category: Category::Wallet,
        summary: "Loads a wallet that is on disk.",
        params: &[Param::required("filename", Kind::String, "Its name."), LOAD_ON_STARTUP],
        result: LOADED,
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
        result: LOADED,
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

/// The node's wallets, unless it runs without.
fn wallets<'a>(call: &'a Call) -> RpcResult<&'a Wallets> {
    let wallets = &call.service.wallets;
    if wallets.is_enabled() { Ok(wallets) } else { Err(WalletError::Disabled.into()) }
}

fn backupwallet(call: &Call) -> RpcResult<()> {
    let destination = Path::new(call.get::<&str>("destination")?);
    with_wallet(call, |wallet| Ok(wallet.back_up(destination)?))
}

#[derive(Serialize)]
struct WalletName {
    name: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

fn createwallet(call: &Call) -> RpcResult<WalletName> {
    let wallets = wallets(call)?;
    let unsupported = |what| RpcError::new(Code::WALLET, format!("{what} is not supported"));
    for option in ["avoid_reuse", "external_signer"] {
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
    let mut options = WalletOptions::default();
    (options.watch_only, options.blank) = (call.get("disable_private_keys")?, call.get("blank")?);
    loaded(call, &*wallets.create_with(call.get("wallet_name")?, options)?)
}

fn loadwallet(call: &Call) -> RpcResult<WalletName> {
    loaded(call, &*wallets(call)?.load(call.get("filename")?)?)
}

fn restorewallet(call: &Call) -> RpcResult<WalletName> {
    let (wallets, backup) = (wallets(call)?, Path::new(call.get::<&str>("backup_file")?));
    if !backup.exists() {
        return Err(RpcError::invalid_parameter("Backup file does not exist"));
    }
    match wallets.restore(call.get("wallet_name")?, backup) {
        Err(error @ WalletError::AlreadyExists(_)) => {
            Err(RpcError::new(Code::WALLET_ALREADY_EXISTS, error))
        }
        restored => loaded(call, &*restored?),
    }
}

/// The result of a call that has loaded `wallet`.
fn loaded(call: &Call, wallet: &Wallet) -> RpcResult<WalletName> {
    let name = wallet.name();
    remember_startup(call, name)?;
    let fate = match wallets(call)?.get(None) {
        Ok(reached) if reached.name() == name => None,
        Ok(reached) if reached.name().is_empty() => Some("go to the default wallet".into()),
        Ok(reached) => Some(format!("go to \"{}\"", reached.name())),
        Err(_) => Some("fail".into()),
    };
    let routing = fate.map(|fate: String| {
        format!(
            "Calls that name no wallet will not reach this one: they {fate}. Name it with \
             -rpcwallet={name} or the path /wallet/{name}, or start the node with -nowallet or \
             -wallet={name}."
        )
    });
    let warnings = routing.into_iter().chain(wallet.warnings()).collect();
    Ok(WalletName { name: name.into(), warnings })
}

fn remember_startup(call: &Call, name: &str) -> RpcResult<()> {
    let load: Option<bool> = call.get("load_on_startup")?;
    Ok(load.map_or(Ok(()), |load| call.service.wallets.set_load_on_startup(name, load))?)
}

#[derive(Serialize)]
struct Unloaded {}

fn unloadwallet(call: &Call) -> RpcResult<Unloaded> {
    let wallets = wallets(call)?;
    let name = match (call.wallet, call.get::<Option<&str>>("wallet_name")?) {
        (Some(path), Some(given)) if path != given => {
            Err("RPC endpoint wallet and wallet_name parameter specify different wallets")
        }
        (path, given) => (path.or(given))
            .ok_or("Either the RPC endpoint wallet or the wallet name parameter must be provided"),
    };
    let name = name.map_err(RpcError::invalid_parameter)?;
    wallets.unload(name)?;
    remember_startup(call, name)?;
    Ok(Unloaded {})
}

fn listwallets(call: &Call) -> RpcResult<Vec<String>> {
    Ok(wallets(call)?.loaded())
}

#[derive(Serialize)]
struct WalletsOnDisk {
    wallets: Vec<WalletName>,
}

fn listwalletdir(call: &Call) -> RpcResult<WalletsOnDisk> {
    let names = wallets(call)?.on_disk().into_iter();
    Ok(WalletsOnDisk {
        wallets: names.map(|name| WalletName { name, warnings: Vec::new() }).collect(),
    })
}

#[derive(Serialize)]
struct WalletInfo {
    walletname: String,
    walletversion: u32,
    format: &'static str,
    balance: Btc,
    unconfirmed_balance: Btc,
    immature_balance: Btc,
    txcount: usize,
    keypoolsize: u32,
    keypoolsize_hd_internal: u32,
    paytxfee: Btc,
    private_keys_enabled: bool,
    avoid_reuse: bool,
    scanning: Scanning,
    descriptors: bool,
    external_signer: bool,
    blank: bool,
    birthtime: u64,
    lastprocessedblock: BlockId,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Scanning {
    Idle(bool),
    Running { duration: u64, progress: f64 },
}

fn getwalletinfo(call: &Call) -> RpcResult<WalletInfo> {
    let wallet = wallet(call)?;
    let scanning = wallet.rescan_progress().map_or(Scanning::Idle(false), |rescan| {
        Scanning::Running { duration: rescan.duration.as_secs(), progress: rescan.fraction }
    });
    let session = wallet.session()?;
    let (balances, chains) = (session.balances(0), session.chains(false)?);
    let unused_keys = |internal: bool| -> u32 {
        let chains = chains.iter().filter(|chain| chain.is_active && chain.is_internal == internal);
        chains.map(|chain| chain.watched - chain.next.index).sum()
    };
    Ok(WalletInfo {
        walletname: wallet.name().into(),
        walletversion: FORMAT_VERSION,
        format: "journal",
        balance: Btc(balances.trusted),
        unconfirmed_balance: Btc(balances.untrusted_pending),
        immature_balance: Btc(balances.immature),
        txcount: session.transactions().len(),
        keypoolsize: unused_keys(false),
        keypoolsize_hd_internal: unused_keys(true),
        paytxfee: Btc(Amount::ZERO),
        private_keys_enabled: !session.is_watch_only(),
        avoid_reuse: false,
        scanning,
        descriptors: true,
        external_signer: false,
        blank: session.is_blank(),
        birthtime: session.birth_time(),
        lastprocessedblock: session.tip(),
        warnings: wallet.warnings(),
    })
}
