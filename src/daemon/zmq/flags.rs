//! The flags that say which topics are published where.

use anyhow::{Context, Result};
use redact_rpc::ZmqNotification;

use super::endpoint::Listener;
use super::topic::Topic;

/// Core's default high-water mark.
const DEFAULT_HWM: u32 = 1000;
/// The bounds on how many events wait for a slow subscriber. They are only ids, so there is room
/// for many more than Core's default.
const MIN_BACKLOG: u32 = 1 << 14;
const MAX_BACKLOG: u32 = 1 << 20;

#[derive(Debug, clap::Args)]
pub(in crate::daemon) struct ZmqFlags {
    /// Publish the hash of each new tip
    #[arg(long, value_name = "ADDR")]
    zmqpubhashblock: Vec<String>,
    /// Publish the txid of each transaction that enters the mempool, or joins or leaves the chain
    #[arg(long, value_name = "ADDR")]
    zmqpubhashtx: Vec<String>,
    /// Publish each new tip
    #[arg(long, value_name = "ADDR")]
    zmqpubrawblock: Vec<String>,
    /// Publish the transactions of hashtx whole
    #[arg(long, value_name = "ADDR")]
    zmqpubrawtx: Vec<String>,
    /// Publish each change of the chain and the mempool
    #[arg(long, value_name = "ADDR")]
    zmqpubsequence: Vec<String>,
    /// Publish the txid of each transaction whose bytes have been erased
    #[arg(long, value_name = "ADDR")]
    zmqpubredaction: Vec<String>,
    /// The high-water mark of hashblock
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HWM)]
    zmqpubhashblockhwm: u32,
    /// The high-water mark of hashtx
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HWM)]
    zmqpubhashtxhwm: u32,
    /// The high-water mark of rawblock
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HWM)]
    zmqpubrawblockhwm: u32,
    /// The high-water mark of rawtx
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HWM)]
    zmqpubrawtxhwm: u32,
    /// The high-water mark of sequence
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HWM)]
    zmqpubsequencehwm: u32,
    /// The high-water mark of redaction
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HWM)]
    zmqpubredactionhwm: u32,
}

/// The bound sockets.
#[derive(Default)]
pub(in crate::daemon) struct Sockets {
    pub(super) sockets: Vec<Socket>,
    /// How many events may wait for a slow subscriber.
    pub(super) backlog: usize,
    /// What `getzmqnotifications` lists.
    pub(in crate::daemon) notifications: Vec<ZmqNotification>,
}

pub(super) struct Socket {
    pub(super) listener: Listener,
    pub(super) topics: Vec<Topic>,
    /// The address as the flags give it. Topics that name the same one share the socket.
    given: String,
    bound: String,
}

impl ZmqFlags {
    pub(in crate::daemon) async fn bind(&self) -> Result<Sockets> {
        let topics = [
            (Topic::HashBlock, &self.zmqpubhashblock, self.zmqpubhashblockhwm),
            (Topic::HashTx, &self.zmqpubhashtx, self.zmqpubhashtxhwm),
            (Topic::RawBlock, &self.zmqpubrawblock, self.zmqpubrawblockhwm),
            (Topic::RawTx, &self.zmqpubrawtx, self.zmqpubrawtxhwm),
            (Topic::Sequence, &self.zmqpubsequence, self.zmqpubsequencehwm),
            (Topic::Redaction, &self.zmqpubredaction, self.zmqpubredactionhwm),
        ];
        let Sockets { mut sockets, mut backlog, mut notifications } = Sockets::default();
        for (topic, addresses, hwm) in topics {
            for given in addresses.iter().filter(|address| !address.is_empty()) {
                let known = sockets.iter().position(|socket| socket.given == *given);
                let index = known.unwrap_or(sockets.len());
                if known.is_none() {
                    let (listener, bound) = Listener::bind(given)
                        .await
                        .with_context(|| format!("-zmqpub{}={given}", topic.name()))?;
                    sockets.push(Socket {
                        listener,
                        topics: Vec::new(),
                        given: given.clone(),
                        bound,
                    });
                }
                let socket = &mut sockets[index];
                if !socket.topics.contains(&topic) {
                    socket.topics.push(topic);
                    notifications.push(ZmqNotification::new(topic.name(), &socket.bound, hwm));
                }
                // To ZeroMQ, a mark of 0 means no limit.
                let wanted =
                    if hwm == 0 { MAX_BACKLOG } else { hwm.clamp(MIN_BACKLOG, MAX_BACKLOG) };
                backlog = backlog.max(wanted as usize);
            }
        }
        Ok(Sockets { sockets, backlog, notifications })
    }
}
