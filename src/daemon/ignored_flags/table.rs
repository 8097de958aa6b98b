//! Every flag of Bitcoin Core's that `redactd` does not carry out, and what becomes of it.
//! The list covers Core 31, and older flags that tools still send.

/// What becomes of a flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Treatment {
    /// The node starts, and warns that the flag has no effect.
    Ignored,
    /// The node starts only if the flag is off, which is how the node behaves anyway.
    RefusedUnlessOff,
    /// The node starts only if the flag is on, which is how the node behaves anyway.
    RefusedUnlessOn,
}

/// Flags that are treated alike, for one reason.
pub(super) struct Group {
    pub(super) treatment: Treatment,
    /// The names, with white space between them.
    names: &'static str,
    /// A sentence for the warning or the error, and for the manual.
    pub(super) reason: &'static str,
}

impl Group {
    pub(super) fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.names.split_whitespace()
    }
}

const fn ignored(names: &'static str, reason: &'static str) -> Group {
    Group { treatment: Treatment::Ignored, names, reason }
}

const fn refused(names: &'static str, reason: &'static str) -> Group {
    Group { treatment: Treatment::RefusedUnlessOff, names, reason }
}

const fn required(names: &'static str, reason: &'static str) -> Group {
    Group { treatment: Treatment::RefusedUnlessOn, names, reason }
}

pub(super) const GROUPS: &[Group] = &[
    refused("testnet testnet4 signet", "Regtest is the only network so far."),
    refused("testactivationheight vbparams", "Every soft fork is active from the start."),
    refused("proxy onion i2psam privatebroadcast", "The node would reach its peers directly."),
    refused("rpcwhitelist rpcwhitelistdefault", "Every user could call every method."),
    refused("walletdir", "The keys would be kept in the data directory all the same."),
    required("networkactive", "The node would reach its peers before `setnetworkactive` stops it."),
    required("dns", "The node would look up the names of its peers."),
    required("walletbroadcast", "The wallet would broadcast its payments."),
    // The chain and its files.
    ignored("txindex", "The transaction index is always on."),
    ignored("coinstatsindex", "The coins are counted when `gettxoutsetinfo` asks."),
    ignored("prune fastprune", "The node keeps every block."),
    ignored(
        "blocksdir blocksxor dbbatchsize dbcrashratio forcecompactdb",
        "Blocks and coins are in one database, in the data directory.",
    ),
    ignored("reindex-chainstate", "Only `-reindex` rebuilds the chain."),
    ignored("assumevalid checkpoints minimumchainwork", "Every block is validated in full."),
    ignored(
        "checkblocks checklevel checkblockindex checkaddrman checkmempool rpcdoccheck test",
        "The node has none of Core's self-checks; `verifychain` checks the chain.",
    ),
    ignored("maxsigcachesize", "The cache of checked scripts has a fixed size."),
    ignored("stopatheight", "The node runs until it is stopped."),
    ignored("signetchallenge signetseednode", "Regtest is no signet."),
    // The mempool and mining.
    ignored("mempoolfullrbf mempoolreplacement", "Any transaction can be replaced."),
    ignored(
        "limitclustercount limitclustersize",
        "The mempool limits ancestors and descendants, not clusters.",
    ),
    ignored("bytespersigop", "It is fixed at 20, as by default in Core."),
    ignored("maxorphantx", "The limits on orphans are fixed."),
    ignored("persistmempoolv1", "`mempool.dat` has a format of its own."),
    ignored("acceptstalefeeestimates", "Fee estimates are not kept across restarts."),
    ignored(
        "blockmaxweight blockreservedweight blockversion printpriority",
        "Blocks are always assembled in the same way.",
    ),
    // Peers.
    ignored("dnsseed forcednsseed fixedseeds seednode", "The node uses no seeds."),
    ignored("discover externalip", "The node never looks for its own address."),
    ignored("natpmp upnp", "The node never asks a router for a port."),
    ignored(
        "listenonion torcontrol torpassword proxyrandomize i2pacceptincoming cjdnsreachable",
        "The node uses no Tor, I2P or CJDNS.",
    ),
    ignored("onlynet asmap", "Of the addresses that it learns, the node dials only loopback ones."),
    ignored("v2transport", "Peers are spoken to in Bitcoin's first protocol, unencrypted."),
    ignored(
        "peerbloomfilters txreconciliation blockreconstructionextratxn",
        "The node has no Bloom filters, reconciliation or compact blocks.",
    ),
    ignored(
        "blocksonly whitelistrelay whitelistforcerelay",
        "Transactions are relayed to and from every peer alike.",
    ),
    ignored(
        "bantime timeout maxreceivebuffer maxsendbuffer maxuploadtarget maxtimeadjustment",
        "The node's own limits on peers apply.",
    ),
    // JSON-RPC.
    ignored("rpcthreads rpcworkqueue", "Each request has a thread of its own."),
    ignored("rpccookieperms", "Only its owner can read the cookie."),
    ignored("deprecatedrpc rpcserialversion", "Each method has one form of result."),
    ignored("ipcbind", "The node has no interface but JSON-RPC, REST and ZMQ."),
    // The wallet.
    ignored("fallbackfee", "With no estimate, the wallet always pays 1 sat/vB."),
    ignored(
        "paytxfee mintxfee txconfirmtarget walletrbf",
        "A payment's fee and replaceability are set in its call.",
    ),
    ignored(
        "avoidpartialspends maxapsfee consolidatefeerate discardfee spendzeroconfchange
         walletrejectlongchains",
        "The wallet has one way to choose coins.",
    ),
    ignored("keypool", "The wallet derives keys as it needs them."),
    ignored("signer", "The wallet signs with its own keys."),
    ignored("rescan", "A wallet catches up with the chain when it is used."),
    ignored(
        "unsafesqlitesync walletcrosschain dblogsize flushwallet privdb swapbdbendian",
        "A wallet is a file of this node's own format.",
    ),
    // The process and its log.
    ignored("alertnotify shutdownnotify", "The node runs no command for this event."),
    ignored("settings allowignoredconf", "Settings come from the flags and one main file."),
    ignored(
        "loglevel loglevelalways logips logtimestamps logtimemicros logthreadnames
         logsourcelocations logratelimit shrinkdebugfile capturemessages",
        "The log has one format, and `-debug` sets its detail.",
    ),
    ignored("choosedatadir lang min resetguisettings splash uiplatform", "The node has no window."),
];
