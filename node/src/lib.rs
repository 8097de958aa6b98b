//! Redactchain's consensus rules, chain, mempool, miner, wallet and peer network.

pub mod p2p;
