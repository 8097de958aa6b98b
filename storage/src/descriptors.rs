//! How the process's file descriptors are shared out, so that sockets never take those that the
//! store needs.

/// The most table files that a store keeps open, however many descriptors there are.
const MAX_TABLE_FILES: usize = 512;
/// RocksDB takes no lower limit than this.
const MIN_TABLE_FILES: usize = 20;
/// What a store opens besides table files: its logs, manifest, lock and directories, and the
/// files that flushes and compactions are working on.
const STORE_OVERHEAD: usize = 20;
/// Standard streams, the log, wallets, listeners, outbound peers, notifications and the runtime.
const OTHER_DESCRIPTORS: usize = 56;
/// The JSON-RPC server has no use for more sockets than this.
const MAX_RPC_SOCKETS: usize = 320;
/// Even under a limit that is too low, the operator must be able to call the node.
const MIN_RPC_SOCKETS: usize = 5;

/// How many descriptors each part of a node may hold at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DescriptorShares {
    /// The table files of one store. There is room for two stores, because verifying the chain
    /// opens a second.
    pub table_files: usize,
    /// The connections of the JSON-RPC server.
    pub rpc_sockets: usize,
    /// The connections that peers make.
    pub inbound_peers: usize,
}

impl DescriptorShares {
    /// The shares of this process's soft limit. Raise that before a store is opened.
    pub fn current() -> Self {
        #[cfg(unix)]
        let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
        #[cfg(not(unix))]
        let limit = None::<u64>;
        Self::of(limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX))
    }

    fn of(limit: usize) -> Self {
        let for_each_store = limit.saturating_sub(OTHER_DESCRIPTORS + MIN_RPC_SOCKETS) / 2;
        let table_files = (limit / 6).min(for_each_store.saturating_sub(STORE_OVERHEAD));
        let table_files = table_files.clamp(MIN_TABLE_FILES, MAX_TABLE_FILES);
        let sockets = limit.saturating_sub(2 * (table_files + STORE_OVERHEAD) + OTHER_DESCRIPTORS);
        let rpc_sockets = (sockets / 5 * 3).clamp(MIN_RPC_SOCKETS, MAX_RPC_SOCKETS);
        Self { table_files, rpc_sockets, inbound_peers: sockets.saturating_sub(rpc_sockets) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_fit_the_limit_and_the_usual_limit_takes_nothing_away() {
        for limit in 144..5000 {
            let shares = DescriptorShares::of(limit);
            let files = 2 * (shares.table_files + STORE_OVERHEAD) + OTHER_DESCRIPTORS;
            assert!(files + shares.rpc_sockets + shares.inbound_peers <= limit, "{limit}");
        }
        let usual = DescriptorShares::of(1024);
        assert!(usual.rpc_sockets == MAX_RPC_SOCKETS && usual.inbound_peers >= 125);
    }

    #[test]
    fn the_store_keeps_a_sixth_of_the_limit_and_at_most_512_files() {
        let files = |limit| DescriptorShares::of(limit).table_files;
        assert_eq!([256, 1024, 6 * 512, 6 * 513].map(files), [42, 170, 512, 512]);
        assert_eq!([256, 1024].map(|limit| DescriptorShares::of(limit).inbound_peers), [31, 268]);
    }
}
