//! The values in the tables. Each encodes as its fields in order.

use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::redaction::Pocket;
use redact_primitives::{
    BlockHash, CandidateId, Decode, DecodeError, Encode, Header, Height, MerkleRoot, ProposalId,
    Txid,
};

macro_rules! rows {
    ($($(#[$meta:meta])* pub struct $name:ident {
        $($(#[$doc:meta])* pub $field:ident: $type:ty,)*
    })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl Encode for $name {
            fn encode(&self, sink: &mut impl Sink) {
                $(self.$field.encode(sink);)*
            }
        }

        impl Decode for $name {
            fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
                Ok(Self { $($field: reader.read()?,)* })
            }
        }
    )*};
}

rows! {
    /// The voting parameters.
    #[derive(Copy)]
    pub struct SettingsRow {
        /// Blocks until a block is stable.
        pub depth: u32,
        /// Blocks in a vote.
        pub window: u32,
        /// Votes that approve.
        pub threshold: u32,
    }

    /// A header, and what is known of its block.
    #[derive(Copy)]
    pub struct HeaderRow {
        /// The header as mined.
        pub header: Header,
        /// Whether the block itself broke a rule, or the operator ruled it out.
        pub invalid: bool,
        /// Its body, if one is stored.
        pub body: Option<BodyRow>,
    }

    /// How far an optional index has got.
    #[derive(Copy)]
    #[non_exhaustive]
    pub struct IndexTipRow {
        /// The last block that it covers.
        pub block: BlockHash,
        /// How many bodies the chain had withdrawn by then.
        pub withdrawals: u32,
    }

    /// A stored body.
    #[derive(Copy)]
    pub struct BodyRow {
        /// Where its bytes are.
        pub id: BodyId,
        /// The root over its current leaves.
        pub merkle_root: MerkleRoot,
        /// How many transactions it has.
        pub tx_count: u32,
        /// False while it has a cut from elsewhere that the active chain has not approved.
        pub proven: bool,
        /// Whether it has ever been connected.
        pub validated: bool,
    }

    /// A transaction's place in the active chain.
    #[derive(Copy)]
    pub struct TxLocation {
        /// The height of its block.
        pub height: Height,
        /// Its index in the block.
        pub position: u32,
    }

    /// An editTx. What it proposes is free-form enough to hide data in, and can itself be
    /// redacted, so it is read from the body and never copied here.
    #[derive(Copy)]
    pub struct ProposalRow {
        /// The id that votes name.
        pub id: ProposalId,
        /// The transaction to redact: of several, the first that is not ignored.
        pub target: Txid,
        /// The editTx.
        pub edit_txid: Txid,
        /// The editTx's index in its block.
        pub position: u32,
    }

    /// How a vote ended.
    #[derive(Copy)]
    pub struct Decision {
        /// The votes in its window.
        pub votes: u32,
        /// What came of it.
        pub outcome: Outcome,
    }

    /// One entry of a target's history.
    pub struct Approval {
        /// The approved proposal.
        pub id: ProposalId,
        /// The height of the editTx whose vote approved it first.
        pub edit_height: Height,
        /// What it made of the target; none if it was void.
        pub candidate: Option<CandidateId>,
        /// What it cut. It is empty if it was void, or cut more than 256 pockets.
        pub pockets: Vec<Pocket>,
    }

    /// A redaction that was applied, as it stood at that moment.
    #[derive(Copy)]
    pub struct PerformedRow {
        /// The proposal.
        pub id: ProposalId,
        /// What it made of the target.
        pub candidate: CandidateId,
        /// The editTx.
        pub edit_txid: Txid,
        /// The editTx's height.
        pub edit_height: Height,
    }

    /// The version of a transaction that a body held when it came. Later cuts are the node's own.
    #[derive(Copy)]
    #[non_exhaustive]
    pub struct ReceivedCut {
        /// The transaction.
        pub txid: Txid,
        /// That version.
        pub candidate: CandidateId,
        /// How many approvals, applied or void, lead to it.
        pub approvals: u32,
        /// What the node could check it against.
        pub basis: CutBasis,
    }
}

impl ReceivedCut {
    /// A row with these fields.
    pub fn new(txid: Txid, candidate: CandidateId, approvals: u32, basis: CutBasis) -> Self {
        Self { txid, candidate, approvals, basis }
    }
}

/// What ties a received cut to the payment that was mined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CutBasis {
    /// Format 1 kept the cut, and did not say whether the node had made it.
    Unrecorded = 0,
    /// Only witnesses were cut, so the transaction still hashes to its txid.
    Txid = 1,
    /// The block's payment commitment.
    Commitment = 2,
    /// Nothing but the vote.
    Vote = 3,
}

impl Encode for CutBasis {
    fn encode(&self, sink: &mut impl Sink) {
        (*self as u8).encode(sink);
    }
}

impl Decode for CutBasis {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let all = [Self::Unrecorded, Self::Txid, Self::Commitment, Self::Vote];
        Ok(all[reader.compact(3)? as usize])
    }
}

/// Names one version of one block's body. Ids only rise, and a body is never overwritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BodyId(pub(crate) u64);

impl Encode for BodyId {
    fn encode(&self, sink: &mut impl Sink) {
        self.0.encode(sink);
    }
}

impl Decode for BodyId {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.read().map(Self)
    }
}

/// What came of a proposal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It had too few votes.
    Rejected = 0,
    /// It was approved, and pockets were cut from at least one target.
    Applied = 1,
    /// It was approved, but no entry derives from its target's current version.
    Void = 2,
}

impl Encode for Outcome {
    fn encode(&self, sink: &mut impl Sink) {
        (*self as u8).encode(sink);
    }
}

impl Decode for Outcome {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok([Self::Rejected, Self::Applied, Self::Void][reader.compact(2)? as usize])
    }
}

/// The value in a table that is a set. It takes no bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Present;

impl Encode for Present {
    fn encode(&self, _: &mut impl Sink) {}
}

impl Decode for Present {
    fn decode(_: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self)
    }
}

impl IndexTipRow {
    /// The row with these fields.
    pub fn new(block: BlockHash, withdrawals: u32) -> Self {
        Self { block, withdrawals }
    }
}
