use std::sync::Arc;

use redact_primitives::opcodes::OP_CHECKSIG;
use redact_primitives::{
    Amount, Block, Header, Height, OutPoint, SealedTx, Transaction, TxIn, TxOut, script,
};

/// How many blocks after its own a coinbase can first be spent.
pub const COINBASE_MATURITY: u32 = 100;
/// The most that a block's signature operations may cost (BIP141).
pub const MAX_BLOCK_SIGOPS_COST: usize = 80_000;

const FIRST_SUBSIDY: Amount = Amount::from_sat(50 * Amount::ONE_BTC.to_sat());
const GENESIS_HEADLINE: &[u8] =
    b"The Times 03/Jan/2009 Chancellor on brink of second bailout for banks";
const GENESIS_KEY: &str = "04678afdb0fe5548271967f1a67130b7105cd6a828e03909a67962e0ea1f61deb6\
                           49f6bc3f4cef38c4f35504e51ec112de5c384df7ba0b8d578a4c702b6bf11d5f";

/// What sets a network apart. Every soft fork is in force from block 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Params {
    /// The bytes that start a peer's message, and each block in a chain file.
    pub magic: [u8; 4],
    /// The first block.
    pub genesis: Arc<Block>,
    /// The easiest target, in compact form.
    pub pow_limit: u32,
    /// The intended seconds between blocks.
    pub target_spacing: u32,
    /// The intended seconds between retargets.
    pub target_timespan: u32,
    /// Whether the target follows the hash rate.
    pub retargets: bool,
    /// Whether a block may use the easiest target after twice the spacing without one.
    pub allows_min_difficulty: bool,
    /// The blocks between halvings of the subsidy.
    pub halving_interval: u32,
    /// Whether every block after genesis must commit to its payments.
    pub requires_commitments: bool,
}

impl Params {
    /// Bitcoin Core's regtest.
    pub fn regtest() -> Self {
        let pow_limit = 0x207f_ffff;
        let header = Header {
            version: 1,
            time: 1_296_688_602,
            bits: pow_limit,
            nonce: 2,
            ..Header::default()
        };
        Self {
            magic: [0xfa, 0xbf, 0xb5, 0xda],
            genesis: Arc::new(Block::assemble(header, vec![Arc::new(genesis_coinbase())])),
            pow_limit,
            target_spacing: 10 * 60,
            target_timespan: 24 * 60 * 60,
            retargets: false,
            allows_min_difficulty: true,
            halving_interval: 150,
            requires_commitments: false,
        }
    }

    /// The new coins that the block at `height` may claim.
    pub fn subsidy(&self, height: Height) -> Amount {
        let halvings = height.0 / self.halving_interval;
        Amount::from_sat(FIRST_SUBSIDY.to_sat().checked_shr(halvings).unwrap_or(0))
    }
}

fn genesis_coinbase() -> SealedTx {
    let mut script_sig = Vec::new();
    script::push_int(&mut script_sig, 0x1d00_ffff);
    script::push_data(&mut script_sig, &[4]);
    script::push_data(&mut script_sig, GENESIS_HEADLINE);
    let mut script_pubkey = Vec::new();
    script::push_data(&mut script_pubkey, &hex::decode(GENESIS_KEY).expect("the key is hex"));
    script_pubkey.push(OP_CHECKSIG);
    SealedTx::new(Transaction {
        version: 1,
        inputs: vec![TxIn {
            prevout: OutPoint::NULL,
            script_sig,
            sequence: TxIn::SEQUENCE_FINAL,
            ..TxIn::default()
        }],
        outputs: vec![TxOut { value: FIRST_SUBSIDY, script_pubkey }],
        lock_time: 0,
    })
}

#[cfg(test)]
mod tests {
    use redact_primitives::Encode;

    use super::*;

    #[test]
    fn genesis_is_bitcoins() {
        let theirs = bitcoin::constants::genesis_block(bitcoin::Network::Regtest);
        assert_eq!(Params::regtest().genesis.to_bytes(), bitcoin::consensus::serialize(&theirs));
    }

    #[test]
    fn the_subsidy_halves_to_nothing() {
        let at = |height| Params::regtest().subsidy(Height(height)).to_sat();
        assert_eq!([at(149), at(150)], [5_000_000_000, 2_500_000_000]);
        assert_eq!([at(32 * 150), at(33 * 150), at(64 * 150), at(u32::MAX)], [1, 0, 0, 0]);
    }
}
