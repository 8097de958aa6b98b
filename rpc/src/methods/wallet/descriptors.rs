//! Importing and listing descriptors, and reading the chain again for what they were paid.

use redact_node::wallet::{ChainInfo, ImportOptions, WalletSession};
use redact_primitives::Height;

use super::common::{label, wallet};
use crate::format::address;
use crate::format::arg::Range;
use crate::format::descriptor::Descriptor;
use crate::methods::prelude::*;

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "abortrescan",
        category: Category::Wallet,
        summary: "Stops the wallet's rescan. What it has found is kept.",
        params: &[],
        result: "Whether there was one to stop.",
        differences: "",
        handler: &|call: &Call| Ok(wallet(call)?.abort_rescan()),
    },
    Method {
        name: "importdescriptors",
        category: Category::Wallet,
        summary: "Adds descriptors to the wallet, and rescans from the earliest timestamp. A \
                  watch-only wallet takes those without private keys, and any other those with.",
        params: &[Param::required(
            "requests",
            Kind::Array,
            "A list of `{desc, timestamp, active, range, next_index, internal, label}`. `desc` \
             needs its checksum, and `timestamp` is a time or `\"now\"`. Of two paths, the second \
             is for change.",
        )],
        result: "For each request, `{success, warnings, error}`.",
        differences: "A second import never lowers `next_index`, and without a `range` it keeps \
                      the one that there is. An `OP_RETURN` script is refused.",
        handler: &importdescriptors,
    },
    Method {
        name: "listdescriptors",
        category: Category::Wallet,
        summary: "Lists the wallet's descriptors.",
        params: &[Param::optional("private", Kind::Bool, "Whether to show private keys.")
            .default("false")],
        result: "`{wallet_name, descriptors}`, each `{desc, timestamp, active, internal, range, \
                 next, next_index}`.",
        differences: "",
        handler: &listdescriptors,
    },
    Method {
        name: "rescanblockchain",
        category: Category::Wallet,
        summary: "Reads blocks again for the wallet's transactions, redacted ones included. \
                  `getwalletinfo` shows its progress.",
        params: &[
            Param::optional("start_height", Kind::Number, "The first block.").default("0"),
            Param::optional("stop_height", Kind::Number, "The last block; by default the tip."),
        ],
        result: "`{start_height, stop_height}`",
        differences: "",
        handler: &rescanblockchain,
    },
];

#[derive(Serialize)]
struct ImportResult {
    success: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<RpcError>,
}

fn importdescriptors(call: &Call) -> RpcResult<Vec<ImportResult>> {
    let requests: Vec<Arg> = call.get("requests")?;
    let now = call.node().view().tip().median_time.into();
    let times = requests.iter().map(|request| timestamp(*request, now));
    let times: Vec<_> = times.collect::<RpcResult<_>>()?;
    let wallet = wallet(call)?;
    let rescan = wallet.begin_rescan()?;

    let mut session = wallet.session()?;
    let mut results = Vec::new();
    for (request, time) in requests.into_iter().zip(&times) {
        let mut warnings = Vec::new();
        let error = import(&mut session, request, *time, &mut warnings).err();
        results.push(ImportResult { success: error.is_none(), warnings, error });
    }
    let imported = results.iter().zip(times).filter(|(result, _)| result.success);
    if let Some(earliest) = imported.map(|(_, time)| time).min() {
        if let Err(error) = session.rewrite_file() {
            tracing::warn!("the imported descriptors are saved only once: {error}");
        }
        drop(session);
        rescan.run_since(earliest)?;
    }
    Ok(results)
}

fn timestamp(request: Arg<'_>, now: u64) -> RpcResult<u64> {
    let wrong = |message| Err(RpcError::new(Code::TYPE, message));
    match request.get::<Option<Arg>>("timestamp")? {
        None => wrong("Missing required timestamp field for key"),
        Some(time) if time.value == "now" => Ok(now),
        // Core keeps 0 to mean that the time is unknown.
        Some(time) if time.value.is_number() => Ok(time.parse::<i64>()?.max(1).unsigned_abs()),
        Some(_) => wrong("Expected number or \"now\" timestamp value for key"),
    }
}

fn import(
    wallet: &mut WalletSession<'_>,
    request: Arg<'_>,
    time: u64,
    warnings: &mut Vec<&'static str>,
) -> RpcResult<()> {
    let refuse = |message| Err(RpcError::invalid_parameter(message));
    let Some(text) = request.get::<Option<&str>>("desc")? else {
        return refuse("Descriptor not found.");
    };
    let paths = Descriptor::parse(text.trim(), true)?;
    let (is_range, internal) = (paths[0].is_range(), request.get::<Option<bool>>("internal")?);
    let mut options = ImportOptions::default();
    options.time = time;
    options.range = request.get::<Option<Range>>("range")?.map(|Range(range)| range);
    options.next_index = request.get::<Option<u32>>("next_index")?.filter(|_| is_range);
    options.active = request.get::<Option<bool>>("active")?.unwrap_or(false);
    options.label = request.get::<Option<Arg>>("label")?.map(label).transpose()?.map(String::from);

    let has_label = options.label.is_some();
    if paths.len() > 1 && internal.is_some() {
        let message = "Cannot have multipath descriptor while also specifying 'internal'";
        return Err(RpcError::not_found(message));
    } else if !is_range && options.range.is_some() {
        return refuse("Range should not be specified for an un-ranged descriptor");
    } else if has_label && paths.len() > 1 {
        return refuse("Multipath descriptors should not have a label");
    } else if has_label && is_range {
        return refuse("Ranged descriptors should not have a label");
    } else if has_label && internal == Some(true) {
        return refuse("Internal addresses should not have a label");
    }
    if is_range && options.range.is_none() {
        warnings.push("Range not given, using default keypool range");
    }
    let is_bare = |scripts: Vec<Vec<u8>>| scripts.iter().all(|it| address::encode(it).is_none());
    if options.active && is_range && paths[0].scripts(0).is_ok_and(is_bare) {
        warnings.push("Unknown output type, cannot set descriptor to active.");
        options.active = false;
    }
    for (position, descriptor) in paths.iter().enumerate() {
        options.internal = internal.unwrap_or(paths.len() == 2 && position == 1);
        wallet.import(descriptor, &options)?;
    }
    if paths[0].has_private_keys() && !paths[0].has_all_private_keys() {
        warnings.push(
            "Not all private keys provided. Some wallet functionality may return unexpected errors",
        );
    }
    Ok(())
}

#[derive(Serialize)]
struct Rescanned {
    start_height: Height,
    stop_height: Height,
}

fn rescanblockchain(call: &Call) -> RpcResult<Rescanned> {
    let wallet = wallet(call)?;
    let (rescan, tip) = (wallet.begin_rescan()?, call.node().view().tip().height);
    let height = |name: &str, number: i64| {
        let height = u32::try_from(number).ok().map(Height).filter(|height| *height <= tip);
        height.ok_or_else(|| RpcError::invalid_parameter(format!("Invalid {name}")))
    };
    let start_height = height("start_height", call.get("start_height")?)?;
    let stop = call.get::<Option<i64>>("stop_height")?;
    let stop = stop.map(|stop| height("stop_height", stop)).transpose()?;
    if stop.is_some_and(|stop| stop < start_height) {
        return Err(RpcError::invalid_parameter("stop_height must be greater than start_height"));
    }
    Ok(Rescanned { start_height, stop_height: rescan.run(start_height, stop)? })
}

#[derive(Serialize)]
struct WalletDescriptors {
    wallet_name: String,
    descriptors: Vec<ListedDescriptor>,
}

#[derive(Serialize)]
struct ListedDescriptor {
    desc: String,
    timestamp: u64,
    active: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    internal: Option<bool>,
    #[serde(flatten)]
    range: Option<WatchedRange>,
}

#[derive(Serialize)]
struct WatchedRange {
    range: [u32; 2],
    next: u32,
    next_index: u32,
}

impl From<ChainInfo> for ListedDescriptor {
    fn from(chain: ChainInfo) -> Self {
        let (last, next) = (chain.watched - 1, chain.next.index);
        Self {
            desc: chain.descriptor,
            timestamp: chain.time,
            active: chain.is_active,
            internal: chain.is_active.then_some(chain.is_internal),
            range: chain.first.map(|first| WatchedRange {
                range: [first, last],
                next,
                next_index: next,
            }),
        }
    }
}

fn listdescriptors(call: &Call) -> RpcResult<WalletDescriptors> {
    let wallet = wallet(call)?;
    let mut chains = wallet.session()?.chains(call.get("private")?)?;
    chains.sort_by(|a, b| a.descriptor.cmp(&b.descriptor));
    let descriptors = chains.into_iter().map(Into::into).collect();
    Ok(WalletDescriptors { wallet_name: wallet.name().into(), descriptors })
}
