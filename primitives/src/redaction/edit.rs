use super::Pocket;
use crate::encoding::{Encode, Reader, Sink};
use crate::hashes::Sha256;
use crate::{CandidateId, ProposalId, Transaction, Txid, script};

/// The most pockets that one editTx can list.
pub const MAX_POCKETS: usize = 4096;

/// `EDIT`, and the version that knows coinbase and `OP_RETURN` pockets.
const PREFIX: &[u8] = b"EDIT\x01";

/// The redaction of one transaction: all that an editTx of version 1 proposes, or one entry of
/// an [`EditList`](super::EditList). The methods here read and write version 1 only.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// The transaction to redact.
    pub target: Txid,
    /// What it must become.
    pub candidate: CandidateId,
    /// What to cut, strictly ascending. Empty means [`default_pockets`](super::default_pockets()),
    /// and in version 2 the witnesses too.
    pub pockets: Vec<Pocket>,
}

impl Edit {
    /// The id that votes name.
    pub fn id(&self) -> ProposalId {
        let mut hasher = Sha256::default();
        self.encode_fields(&mut hasher);
        ProposalId(hasher.finish_double())
    }

    /// The output script that makes a transaction an editTx.
    pub fn to_script(&self) -> Vec<u8> {
        let mut payload = PREFIX.to_vec();
        self.encode_fields(&mut payload);
        script::op_return(&payload)
    }

    /// Reads an output script that is exactly what [`to_script`](Self::to_script) makes.
    pub fn from_script(script: &[u8]) -> Option<Self> {
        let payload = script::op_return_payload(script)?;
        let mut reader = Reader::new(payload.strip_prefix(PREFIX)?);
        let (target, candidate) = (reader.read().ok()?, reader.read().ok()?);
        let mut pockets: Vec<Pocket> = Vec::new();
        while !reader.rest().is_empty() {
            let pocket = reader.read().ok()?;
            if pockets.len() == MAX_POCKETS || pockets.last().is_some_and(|last| *last >= pocket) {
                return None;
            }
            pockets.push(pocket);
        }
        (script::op_return(payload) == script).then_some(Self { target, candidate, pockets })
    }

    /// The edit that `tx` carries, and the pocket that holds it. It is a proposal only if
    /// the target is in an earlier block.
    pub fn from_transaction(tx: &Transaction) -> Option<(Pocket, Self)> {
        let (pocket, script) = data_outputs(tx).next()?;
        Some((pocket, Self::from_script(script)?))
    }

    fn encode_fields(&self, sink: &mut impl Sink) {
        self.target.encode(sink);
        self.candidate.encode(sink);
        for pocket in &self.pockets {
            pocket.encode(sink);
        }
    }
}

/// The `OP_RETURN` outputs in which `tx` could carry an edit and its reason. A coinbase has none.
pub(super) fn data_outputs(tx: &Transaction) -> impl Iterator<Item = (Pocket, &[u8])> {
    let outputs = if tx.is_coinbase() { &[][..] } else { &tx.outputs };
    let scripts = (0..).map(Pocket::output).zip(outputs.iter().map(|out| &out.script_pubkey[..]));
    scripts.filter(|(_, script)| script::is_op_return(script))
}
