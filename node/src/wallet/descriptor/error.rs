//! The limits on a descriptor, and the ways in which one can be wrong.

/// The longest descriptor, in characters.
pub(super) const MAX_LEN: usize = 32_768;
/// The deepest nesting of brackets, and the most wrappers on one fragment.
pub(super) const MAX_DEPTH: usize = 32;
/// The most alternatives in a multipath step.
pub(super) const MAX_PATHS: usize = 16;

/// Why text is no descriptor, or nothing derives from it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DescriptorError {
    /// The text is over a limit.
    #[error("Descriptor is longer than {MAX_LEN} characters or nested deeper than {MAX_DEPTH}")]
    TooLarge,
    /// The text has a character that BIP380 does not allow.
    #[error("Invalid characters in payload")]
    Characters,
    /// A checksum is required, and there is none.
    #[error("Missing checksum")]
    MissingChecksum,
    /// The checksum has this wrong length.
    #[error("Expected 8 character checksum, not {0} characters")]
    ChecksumLength(usize),
    /// The checksum is not that of the text.
    #[error("Provided checksum '{given}' does not match computed checksum '{computed}'")]
    Checksum {
        /// The checksum that the text ends in.
        given: String,
        /// The checksum that it should end in.
        computed: String,
    },
    /// The argument of `addr` is no address of this network.
    #[error("Address is not valid")]
    Address,
    /// The argument of `raw` is not hex.
    #[error("Raw script is not hex")]
    Hex,
    /// A key expression is wrong, for this reason.
    #[error("Key is not valid: {0}")]
    Key(String),
    /// The `<0;1>` steps do not fit together.
    #[error("Multipath steps must all have the same number of paths, from 2 to {MAX_PATHS}")]
    Multipath,
    /// A hardened step follows a public key.
    #[error("Cannot derive script without private keys")]
    NeedsPrivateKey,
    /// `miniscript` refuses the text, for this reason.
    #[error("Descriptor is not valid: {0}")]
    Syntax(String),
}
