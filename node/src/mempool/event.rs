use redact_primitives::{BlockHash, Txid};

/// A change of the pool, or of the chain that it follows. Events hold only ids, so that none keeps
/// data which may have to be erased.
///
/// A `sequence` is the value that [`Pool::event_sequence`](super::Pool::event_sequence) had just
/// before the change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MempoolEvent {
    /// A transaction entered the pool.
    Added {
        /// Its txid.
        txid: Txid,
        /// The number of the change.
        sequence: u64,
    },
    /// A transaction left the pool for any reason but being mined.
    Removed {
        /// Its txid.
        txid: Txid,
        /// The number of the change.
        sequence: u64,
    },
    /// This block joined the active chain.
    BlockConnected(BlockHash),
    /// This block left the active chain.
    BlockDisconnected(BlockHash),
    /// The chain has settled on this tip, and connected at least one block on the way. It follows
    /// the other events of that move.
    NewTip(BlockHash),
}
