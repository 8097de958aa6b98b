//! Flags that people give Bitcoin Core by habit, and that have nothing to change here.

#[derive(Debug, clap::Args)]
pub(super) struct HabitFlags {
    /// The transaction index is always on
    #[arg(long)]
    txindex: bool,
    /// With no estimate, the wallet always pays 1 sat/vB
    #[arg(long, value_name = "BTC/KVB", value_parser = super::mempool::btc)]
    fallbackfee: Option<redact_primitives::Amount>,
    /// Each request has a thread of its own
    #[arg(long, value_name = "N")]
    rpcthreads: Option<u32>,
    /// No request waits in a queue
    #[arg(long, value_name = "N")]
    rpcworkqueue: Option<u32>,
    /// Regtest has no seeds
    #[arg(long)]
    dnsseed: bool,
    /// The node never looks for its own address
    #[arg(long)]
    discover: bool,
    /// The node never listens on Tor
    #[arg(long)]
    listenonion: bool,
    /// The node never asks a router for a port
    #[arg(long)]
    natpmp: bool,
    /// The same, by UPnP
    #[arg(long)]
    upnp: bool,
}
