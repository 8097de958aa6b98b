//! What an editTx proposes, in either version of its output.

use std::sync::LazyLock;

use super::{Edit, MAX_POCKETS, Pocket, edit};
use crate::encoding::{Encode, Reader, Sink};
use crate::hashes::Sha256;
use crate::{ProposalId, Transaction, Txid, script};

/// The most targets that one editTx can name.
pub const MAX_ENTRIES: usize = 1000;

/// `EDIT`, and the version that knows many targets and witness pockets.
const PREFIX: &[u8] = b"EDIT\x02";

static ID_TAG: LazyLock<Sha256> = LazyLock::new(|| Sha256::tagged("redact/proposal"));

/// Why entries do not fit in one editTx.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditListError {
    /// There is no entry.
    #[error("a proposal needs at least one transaction")]
    Empty,
    /// There are this many entries, which is more than [`MAX_ENTRIES`].
    #[error("a proposal can name at most {MAX_ENTRIES} transactions, not {0}")]
    TooManyEntries(usize),
    /// Two entries have this target.
    #[error("transaction {0} is named twice")]
    RepeatedTarget(Txid),
    /// The entry for this target repeats a pocket or has them out of order.
    #[error("the pockets of transaction {0} are not strictly ascending")]
    UnsortedPockets(Txid),
    /// The entry for this target takes the count of listed pockets past [`MAX_POCKETS`].
    #[error(
        "a proposal can list at most {MAX_POCKETS} pockets, and transaction {0} goes past that"
    )]
    TooManyPockets(Txid),
}

/// The edits that one editTx proposes, and that one vote decides.
///
/// Version 1 holds a single [`Edit`], which cannot cut a witness. Version 2 holds up to
/// [`MAX_ENTRIES`], in the order of their targets' bytes. Votes name the list's
/// [`id`](Self::id), and never that of an entry of version 2.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EditList(Version);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Version {
    One(Edit),
    Two(Vec<Edit>),
}

impl EditList {
    /// Makes a list of version 2 from `entries`, in any order.
    ///
    /// # Errors
    ///
    /// If the entries break a limit or repeat a target, or an entry's pockets do not ascend.
    pub fn new(mut entries: Vec<Edit>) -> Result<Self, EditListError> {
        match entries.len() {
            0 => return Err(EditListError::Empty),
            1..=MAX_ENTRIES => {}
            count => return Err(EditListError::TooManyEntries(count)),
        }
        let mut listed = 0;
        for Edit { target, pockets, .. } in &entries {
            if !pockets.is_sorted_by(|a, b| a < b) {
                return Err(EditListError::UnsortedPockets(*target));
            }
            listed += pockets.len();
            if listed > MAX_POCKETS {
                return Err(EditListError::TooManyPockets(*target));
            }
        }
        entries.sort_unstable_by_key(|entry| entry.target);
        match entries.windows(2).find(|pair| pair[0].target == pair[1].target) {
            Some(pair) => Err(EditListError::RepeatedTarget(pair[0].target)),
            None => Ok(Self(Version::Two(entries))),
        }
    }

    /// The edits, in the order in which they are decided. There is at least one.
    pub fn entries(&self) -> &[Edit] {
        match &self.0 {
            Version::One(edit) => std::slice::from_ref(edit),
            Version::Two(entries) => entries,
        }
    }

    /// The version byte of the output.
    pub fn version(&self) -> u8 {
        match self.0 {
            Version::One(_) => 1,
            Version::Two(_) => 2,
        }
    }

    /// Whether the entries can cut witnesses, by number or by listing no pocket. An entry of
    /// version 1 that lists a witness's number is still a proposal, but never derives.
    pub fn includes_witnesses(&self) -> bool {
        matches!(self.0, Version::Two(_))
    }

    /// The id that votes name.
    pub fn id(&self) -> ProposalId {
        match &self.0 {
            Version::One(edit) => edit.id(),
            Version::Two(entries) => {
                let mut hasher = ID_TAG.clone();
                encode_entries(entries, &mut hasher);
                ProposalId(hasher.finish())
            }
        }
    }

    /// The output script that makes a transaction an editTx.
    pub fn to_script(&self) -> Vec<u8> {
        match &self.0 {
            Version::One(edit) => edit.to_script(),
            Version::Two(entries) => {
                let mut payload = PREFIX.to_vec();
                encode_entries(entries, &mut payload);
                script::op_return(&payload)
            }
        }
    }

    /// Reads an output script that is exactly what [`to_script`](Self::to_script) makes.
    pub fn from_script(script: &[u8]) -> Option<Self> {
        let payload = script::op_return_payload(script)?;
        let Some(encoded) = payload.strip_prefix(PREFIX) else {
            return Edit::from_script(script).map(Self::from);
        };
        let list = Self::new(decode_entries(encoded)?).ok()?;
        // Writing it again also refuses entries out of order, and a longer push opcode.
        (list.to_script() == script).then_some(list)
    }

    /// The list that `tx` carries, and the pocket that holds it. It is a proposal only if some
    /// target is in an earlier block.
    pub fn from_transaction(tx: &Transaction) -> Option<(Pocket, Self)> {
        let (pocket, script) = edit::data_outputs(tx).next()?;
        Some((pocket, Self::from_script(script)?))
    }
}

/// Makes a list of version 1.
impl From<Edit> for EditList {
    fn from(edit: Edit) -> Self {
        Self(Version::One(edit))
    }
}

fn encode_entries(entries: &[Edit], sink: &mut impl Sink) {
    sink.put_compact(entries.len() as u64);
    for entry in entries {
        entry.target.encode(sink);
        entry.candidate.encode(sink);
        entry.pockets.encode(sink);
    }
}

fn decode_entries(bytes: &[u8]) -> Option<Vec<Edit>> {
    let mut reader = Reader::new(bytes);
    let (mut entries, mut pockets_left) = (Vec::new(), MAX_POCKETS);
    for _ in 0..reader.compact(MAX_ENTRIES as u64).ok()? {
        let (target, candidate) = (reader.read().ok()?, reader.read().ok()?);
        let pockets = reader.list(pockets_left as u64).ok()?;
        pockets_left -= pockets.len();
        entries.push(Edit { target, candidate, pockets });
    }
    Some(entries)
}
