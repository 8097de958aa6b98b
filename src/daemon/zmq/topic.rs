//! What can be subscribed to.

/// The topics, in the order in which Core sends those of one event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    HashBlock,
    HashTx,
    RawBlock,
    RawTx,
    Sequence,
    Redaction,
}

impl Topic {
    pub(super) const COUNT: usize = Self::Redaction as usize + 1;

    /// The first frame of its messages.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::HashBlock => "hashblock",
            Self::HashTx => "hashtx",
            Self::RawBlock => "rawblock",
            Self::RawTx => "rawtx",
            Self::Sequence => "sequence",
            Self::Redaction => "redaction",
        }
    }
}
