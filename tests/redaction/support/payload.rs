use std::path::Path;

use bitcoin::ScriptBuf;
use bitcoin::secp256k1::constants::GENERATOR_X;
use bitcoin::secp256k1::{Secp256k1, XOnlyPublicKey};
use bitcoin::taproot::{LeafVersion, TaprootBuilder};
use memchr::memmem;
use redact_harness::wait_for;
use redact_primitives::hashes::sha256;
use redact_primitives::{Witness, inscription, script};
use rocksdb::{DB, IteratorMode, Options};

use super::*;

const MARK_LEN: usize = 16;

/// Data that repeats one mark, so that a scan finds even a piece of it: a write-ahead log
/// breaks a large value up.
pub(crate) struct Payload(pub(crate) Vec<u8>);

impl Payload {
    pub(crate) fn new(name: &str) -> Self {
        Self::sized(name, 2 * MARK_LEN)
    }

    pub(crate) fn sized(name: &str, len: usize) -> Self {
        let mut bytes = sha256(name.as_bytes())[..MARK_LEN].repeat(len.div_ceil(MARK_LEN));
        bytes.truncate(len);
        Self(bytes)
    }

    pub(crate) fn script(&self) -> Vec<u8> {
        script::op_return(&self.0)
    }

    /// A taproot output that anyone can spend by revealing this as an inscription, and the witness
    /// that does.
    pub(crate) fn inscription(&self) -> (Vec<u8>, Witness) {
        let leaf =
            ScriptBuf::from([inscription::envelope(None, &self.0).unwrap(), vec![0x51]].concat());
        let curve = Secp256k1::verification_only();
        let key = XOnlyPublicKey::from_slice(&GENERATOR_X).unwrap();
        let tree =
            TaprootBuilder::new().add_leaf(0, leaf.clone()).unwrap().finalize(&curve, key).unwrap();
        let control = tree.control_block(&(leaf.clone(), LeafVersion::TapScript)).unwrap();
        let output = ScriptBuf::new_p2tr_tweaked(tree.output_key());
        (output.into(), Witness::from_iter([leaf.into(), control.serialize()]))
    }

    pub(crate) fn mark(&self) -> &[u8] {
        &self.0[..MARK_LEN]
    }

    pub(crate) fn is_in(&self, answer: &Value) -> bool {
        answer.to_string().contains(&hex::encode(self.mark()))
    }

    /// Both ways of looking find it.
    #[track_caller]
    pub(crate) fn assert_stored(&self, node: &TestNode) {
        assert!(!node.files_containing(self.mark()).is_empty(), "no file holds the payload");
        assert!(self.is_in_a_row(node), "no row holds the payload");
    }

    /// No file holds it, raw or as hex, and no row as RocksDB itself decodes the tables.
    #[track_caller]
    pub(crate) fn assert_gone(&self, node: &TestNode) {
        let files = node.files_containing(self.mark());
        assert!(files.is_empty(), "the payload is in {files:?}");
        assert!(!self.is_in_a_row(node), "a row holds the payload");
    }

    fn is_in_a_row(&self, node: &TestNode) -> bool {
        // A running node may retire a file under the reader.
        wait_for("readable tables", || self.search_rows(&node.datadir().join("regtest/chain")).ok())
    }

    fn search_rows(&self, dir: &Path) -> Result<bool, rocksdb::Error> {
        let families = DB::list_cf(&Options::default(), dir)?;
        let db = DB::open_cf_for_read_only(&Options::default(), dir, &families, false)?;
        for family in &families {
            for row in db.iterator_cf(db.cf_handle(family).unwrap(), IteratorMode::Start) {
                let (key, value) = row?;
                if [key, value].iter().any(|bytes| memmem::find(bytes, self.mark()).is_some()) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
