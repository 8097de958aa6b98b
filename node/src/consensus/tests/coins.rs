use redact_storage::tables::{Coins, Transactions, Undo};
use redact_storage::{Batch, Read, Store};
use tempfile::TempDir;

use super::*;
use crate::consensus::ConnectError;
use crate::consensus::{Params, connect_coins, disconnect_coins};

const ALL_COINS: i64 = Amount::MAX_MONEY.to_sat();

struct Ledger {
    store: Store,
    _dir: TempDir,
}

impl Ledger {
    /// Holds a coin of each amount, at `outpoint(0)` and onwards.
    fn new(amounts: &[i64]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let decide =
            Self { store: Store::open(&dir.path().join("chain"), 1 << 20).unwrap(), _dir: dir };
        (0..).zip(amounts).for_each(|(vout, &sat)| decide.add(outpoint(vout), sat));
        decide
    }

    fn add(&self, outpoint: OutPoint, sat: i64) {
        let mut batch = Batch::default();
        batch.put::<Coins>(&outpoint, &coin(sat));
        self.store.write(batch).unwrap();
    }

    fn connect(&self, block: &Block, height: Height) -> Result<Batch, String> {
        match connect_coins(&Params::regtest(), block, height, &self.store, |_| 0) {
            Ok((batch, _)) => Ok(batch),
            Err(ConnectError::Rejected(error)) => Err(error.reason()),
            Err(error) => panic!("{error}"),
        }
    }

    fn refusal(&self, block: &Block) -> Option<String> {
        self.connect(block, HEIGHT).err()
    }

    fn coins(&self) -> Vec<(OutPoint, Coin)> {
        self.store.snapshot().iter::<Coins>().map(Result::unwrap).collect()
    }
}

#[test]
fn inputs_and_fees_add_up_to_at_most_all_coins() {
    let decide = Ledger::new(&[ALL_COINS, 0, 1]);
    let burn = |vouts: &[u32]| {
        payment(&vouts.iter().copied().map(outpoint).collect::<Vec<_>>(), vec![output(0)])
    };
    let in_one = |other| decide.refusal(&block([coinbase(vec![output(0)]), burn(&[0, other])]));
    assert_eq!(in_one(1), None);
    assert_eq!(in_one(2).unwrap(), "bad-txns-inputvalues-outofrange");

    let in_two = |other| {
        decide.refusal(&block([coinbase(vec![output(ALL_COINS)]), burn(&[0]), burn(&[other])]))
    };
    assert_eq!(in_two(1), None);
    assert_eq!(in_two(2).unwrap(), "bad-txns-accumulated-fee-outofrange");
}

#[test]
fn after_the_last_halving_a_coinbase_takes_only_fees() {
    let decide = Ledger::new(&[7]);
    let claiming =
        |sat| block([coinbase(vec![output(sat)]), payment(&[outpoint(0)], vec![output(0)])]);
    for (height, most) in [(33 * 150 - 1, 8), (33 * 150, 7), (64 * 150, 7)] {
        assert_eq!(decide.connect(&claiming(most), Height(height)).err(), None);
        assert_eq!(
            decide.connect(&claiming(most + 1), Height(height)).err().unwrap(),
            "bad-cb-amount"
        );
    }
}

/// A record can claim any txid, so unspent inputs do not show that the txid is new.
#[test]
fn a_redacted_transaction_cannot_overwrite_a_coin() {
    let decide = Ledger::new(&[7]);
    let tx = payment(&[outpoint(0)], vec![data(script::op_return(b"data")), output(7)]);
    let txid = tx.compute_txid();
    let block = redact(&block([coinbase(vec![output(0)]), tx]));
    assert_eq!(decide.refusal(&block), None);
    decide.add(OutPoint { txid, vout: 1 }, 1000);
    assert_eq!(decide.refusal(&block).unwrap(), "bad-txns-BIP30");
}

#[test]
fn disconnecting_restores_every_row_even_after_a_redaction() {
    let decide = Ledger::new(&[7, 8, 9]);
    let parent = payment(&[outpoint(2), outpoint(0)], vec![output(10), output(6)]);
    let short_lived = OutPoint { txid: parent.compute_txid(), vout: 0 };
    let child = payment(&[short_lived], vec![data(script::op_return(b"data")), output(10)]);
    let mined = block([coinbase(vec![output(1)]), parent, child]);
    let before = decide.coins();

    for stored in [mined.clone(), redact(&mined)] {
        decide.store.write(decide.connect(&mined, HEIGHT).unwrap()).unwrap();
        let mut amounts: Vec<_> =
            decide.coins().iter().map(|(_, c)| c.output.value.to_sat()).collect();
        amounts.sort_unstable();
        assert_eq!(amounts, [1, 6, 8, 10]);

        decide.store.write(disconnect_coins(&stored, HEIGHT, &decide.store).unwrap()).unwrap();
        assert_eq!(decide.coins(), before);
        assert_eq!(decide.store.snapshot().iter::<Transactions>().count(), 0);
        assert_eq!(decide.store.get::<Undo>(&HEIGHT).unwrap(), None);
    }
}
