//! Transactions that carry data in many ways, made with an outside library and with no key.

use bitcoin::key::Secp256k1;
use bitcoin::opcodes::all::{OP_ENDIF, OP_IF, OP_PUSHNUM_1};
use bitcoin::script::{Builder, PushBytes};
use bitcoin::taproot::{LeafVersion, TaprootBuilder};

use super::*;

/// The point of BIP341 whose key nobody knows.
const NO_KEY: &str = "50929b74c1a04954b78b4b6035e97a5e078a5a0f28ec96d547bfee9ace803ac0";

/// A node, and one coin from which each new transaction follows the last.
pub(crate) struct Author {
    pub(crate) node: TestNode,
    last: Transaction,
    unmined: Vec<String>,
}

impl Author {
    /// The node's wallet has a coin too.
    pub(crate) fn new(flags: &[&str]) -> Self {
        let node = TestNode::start(&[POLICY, flags].concat());
        node.generate(1);
        let last = block(&node, &mine(&node, 101)[0]).txdata.remove(0);
        Self { node, last, unmined: Vec::new() }
    }

    /// Adds a transaction with these outputs after its first, and gives its txid.
    pub(crate) fn add(&mut self, outputs: impl IntoIterator<Item = TxOut>) -> String {
        let mut tx = spend(&self.last);
        tx.output.extend(outputs);
        self.push(tx)
    }

    /// Adds a transaction that has `body` in an `ord` envelope, and these outputs after its first.
    pub(crate) fn inscribe(&mut self, media_type: &str, body: &[u8], outputs: &[TxOut]) -> String {
        let push = |script: Builder, bytes: &[u8]| {
            script.push_slice(<&PushBytes>::try_from(bytes).unwrap())
        };
        let head = [b"ord", &[1][..], media_type.as_bytes(), &[]];
        let script = Builder::new().push_opcode(OP_PUSHNUM_1).push_int(0).push_opcode(OP_IF);
        let script = head.into_iter().chain(body.chunks(520)).fold(script, push);
        let leaf = (script.push_opcode(OP_ENDIF).into_script(), LeafVersion::TapScript);
        let tree = TaprootBuilder::new().add_leaf(0, leaf.0.clone()).unwrap();
        let tree = tree.finalize(&Secp256k1::new(), NO_KEY.parse().unwrap()).unwrap();
        let witness = vec![leaf.0.to_bytes(), tree.control_block(&leaf).unwrap().serialize()];
        self.spend_through(ScriptBuf::new_p2tr_tweaked(tree.output_key()), witness, outputs)
    }

    /// Adds a transaction that pays `script`, and one that spends that with `witness`.
    pub(crate) fn spend_through(
        &mut self,
        script: ScriptBuf,
        witness: Vec<Vec<u8>>,
        outputs: &[TxOut],
    ) -> String {
        let mut commit = spend(&self.last);
        commit.output[0].script_pubkey = script;
        self.push(commit);
        let mut reveal = spend(&self.last);
        reveal.input[0].witness = witness.into();
        reveal.output.extend_from_slice(outputs);
        self.push(reveal)
    }

    /// Mines what has been added, in one block.
    pub(crate) fn mine(&mut self) {
        let unmined = std::mem::take(&mut self.unmined);
        self.node.call("generateblock", json!([address().to_string(), unmined]));
    }

    /// Sends what has been added to the mempool.
    pub(crate) fn send(&mut self) {
        for tx in self.unmined.drain(..) {
            self.node.call("sendrawtransaction", json!([tx]));
        }
    }

    /// Votes `id` through, from the mempool to erasure, and gives the proposal.
    pub(crate) fn approve(&self, id: &Value) -> Value {
        self.node.call("voteredaction", json!([id]));
        mine(&self.node, 9);
        self.node.call("waitforredaction", json!([id]))
    }

    fn push(&mut self, tx: Transaction) -> String {
        self.unmined.push(serialize_hex(&tx));
        self.last = tx;
        self.last.compute_txid().to_string()
    }
}

pub(crate) fn sha256_hex(bytes: &[u8]) -> String {
    sha256::Hash::hash(bytes).to_string()
}
