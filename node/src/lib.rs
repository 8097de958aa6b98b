//! Redactchain's consensus rules, chain, mempool, miner, wallet and peer network.
