//! One redaction, in phases that can be cut short and run again.

use std::collections::BTreeSet;
use std::thread;
use std::time::{Duration, Instant};

use rand::Rng;
use rand::rngs::StdRng;
use redact_harness::{Client, ClientError, PATIENCE};
use redact_primitives::script;

use crate::support::*;

/// How many blocks the node mines itself in a round, and then loses in a reorg.
const OWN_BLOCKS: usize = 2;
/// The most coins that a round takes from its chain.
pub(super) const COINS_PER_ROUND: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    Mining,
    Reorg,
    Decision,
    Erasure,
    /// `erased` has just turned true. There is nothing left to do.
    Erased,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// One of each other kind by one vote, in blocks that are committed and plain in turn.
    Several,
    /// An output, whose transaction is also in a stale block.
    Output,
    Witness,
    Coinbase,
}

pub(super) const KINDS: [Kind; 4] = [Kind::Several, Kind::Output, Kind::Witness, Kind::Coinbase];

/// What the node has answered for.
#[derive(Default)]
pub(super) struct Promises {
    height: u64,
    /// The blocks and addresses of the current round.
    blocks: Vec<String>,
    addresses: Vec<String>,
    all_addresses: BTreeSet<String>,
    is_erased: bool,
}

pub(super) struct Round {
    /// It is in every target.
    payload: Payload,
    originals: Vec<Tx>,
    proposal: Proposal,
    edit_height: usize,
    /// From after the editTx to the decision.
    blocks: Vec<Block>,
}

impl Round {
    /// Takes `node` as far as the editTx.
    pub(super) fn begin(
        node: &TestNode,
        chain: &mut Chain,
        kind: Kind,
        random: &mut StdRng,
    ) -> Self {
        // One payload in four spans several blocks of the write-ahead log.
        let most = if random.gen_ratio(1, 4) { 80_000 } else { 2000 };
        let payload = Payload::sized(&chain.height().to_string(), random.gen_range(32..most));
        let mut targets = Vec::new();
        for kind in if kind == Kind::Several { &KINDS[1..] } else { std::slice::from_ref(&kind) } {
            chain.commits ^= !targets.is_empty();
            targets.push(mine_target(node, chain, *kind, &payload));
        }
        let proposal = match &targets[..] {
            [(target, pocket)] if kind != Kind::Witness => Proposal::new(target, &[*pocket]),
            _ => {
                let entries = targets.iter().map(|(tx, it)| (tx, std::slice::from_ref(it)));
                Proposal::list_of(chain, &Vec::from_iter(entries))
            }
        };
        chain.propose(&[&proposal]);
        node.follow(chain);
        assert!(!node.files_containing(payload.mark()).is_empty());

        let edit_height = chain.height();
        chain.decide(THRESHOLD, &[&proposal]);
        let (originals, blocks) = (
            targets.into_iter().map(|it| it.0).collect(),
            chain.blocks[edit_height + 1..].to_vec(),
        );
        Self { payload, originals, proposal, edit_height, blocks }
    }

    pub(super) fn run(
        &self,
        phase: Phase,
        node: &Client,
        promises: &mut Promises,
    ) -> Result<(), ClientError> {
        let (decision, before) = self.blocks.split_last().unwrap();
        match phase {
            Phase::Mining => promises.mine_to(node, (self.edit_height + OWN_BLOCKS) as u64),
            Phase::Reorg => before.iter().try_for_each(|block| promises.submit(node, block)),
            Phase::Decision => promises.submit(node, decision),
            Phase::Erasure | Phase::Erased => {
                let start = Instant::now();
                while !promises.is_erased {
                    assert!(start.elapsed() < PATIENCE, "the erasure does not finish");
                    thread::sleep(Duration::from_millis(4));
                    let redaction = node.call("getredaction", json!([self.proposal.id()]))?;
                    promises.is_erased = redaction["erased"] == true;
                }
                Ok(())
            }
        }
    }

    /// Checks the files that a crash has left, before any start can tidy them.
    pub(super) fn assert_still_erased(&self, node: &TestNode, promises: &Promises) {
        if promises.is_erased {
            assert_eq!(
                node.files_containing(self.payload.mark()),
                [""; 0].map(std::path::PathBuf::from)
            );
        }
    }

    /// Every target is cut if the deciding block is in the chain, and none is otherwise.
    pub(super) fn assert_whole_or_absent(&self, node: &TestNode) {
        let is_decided = node.height() as usize == self.edit_height + self.blocks.len();
        let expected = match is_decided {
            true => Vec::from_iter(self.proposal.candidates()),
            false => Vec::from_iter(&self.originals),
        };
        for tx in expected {
            assert!(node.transaction(tx) == to_hex(&**tx), "{} is the wrong version", tx.txid());
        }
        assert_eq!(node.status(&self.proposal) == "applied", is_decided);
    }

    pub(super) fn assert_gone(&self, node: &TestNode) {
        self.payload.assert_gone(node);
    }
}

/// Mines a block with `payload` in a pocket of this kind, and returns its transaction and the pocket.
fn mine_target(node: &TestNode, chain: &mut Chain, kind: Kind, payload: &Payload) -> (Tx, Pocket) {
    match kind {
        Kind::Witness => {
            let [commit, reveal] = chain.inscribe(payload, &[]);
            chain.mine(&[commit, reveal.clone()]);
            (reveal, INSCRIPTION)
        }
        Kind::Coinbase => {
            chain.mine_with(&[], |coinbase| {
                script::push_data(&mut coinbase.inputs[0].script_sig, &payload.0[..32]);
            });
            (chain.coinbase(chain.height()), Pocket::COINBASE)
        }
        Kind::Output | Kind::Several => {
            let target = chain.pay(&[payload.script()]);
            let mut stale = chain.fork(chain.height());
            stale.mine(std::slice::from_ref(&target));
            node.follow(&stale);
            chain.mine(std::slice::from_ref(&target));
            (target, FIRST)
        }
    }
}

impl Promises {
    pub(super) fn begin_round(&mut self) {
        (self.blocks, self.addresses, self.is_erased) = Default::default();
    }

    fn mine_to(&mut self, node: &Client, height: u64) -> Result<(), ClientError> {
        while self.note_height(node)? < height {
            let address = text(&node.call("getnewaddress", json!([]))?);
            assert!(self.all_addresses.insert(address.clone()), "{address} is handed out twice");
            self.addresses.push(address.clone());
            self.blocks.push(text(&node.call("generatetoaddress", json!([1, address]))?[0]));
        }
        Ok(())
    }

    fn submit(&mut self, node: &Client, block: &Block) -> Result<(), ClientError> {
        if self.blocks.contains(&block.hash().to_string()) {
            return Ok(());
        }
        let answer = node.call("submitblock", json!([to_hex(block)]))?;
        assert!(matches!(answer.as_str(), None | Some("inconclusive" | "duplicate")), "{answer}");
        self.blocks.push(block.hash().to_string());
        self.note_height(node).map(drop)
    }

    fn note_height(&mut self, node: &Client) -> Result<u64, ClientError> {
        self.height = node.call("getblockcount", json!([]))?.as_u64().unwrap();
        Ok(self.height)
    }

    pub(super) fn assert_kept(&self, node: &TestNode) {
        assert!(node.height() >= self.height);
        for hash in &self.blocks {
            node.call("getblock", json!([hash, 0]));
        }
        for address in &self.addresses {
            assert_eq!(node.call("getaddressinfo", json!([address]))["ismine"], true);
        }
    }
}
