//! What a search looks for.

use foldhash::HashSet;
use memchr::memmem::Finder;
use redact_primitives::redaction::PocketFile;

/// The longest run of bytes to search for. A longer file is found by its hash.
pub const MAX_PATTERN_BYTES: usize = 100_000;
/// The most hashes to search for at once.
pub const MAX_PATTERN_HASHES: usize = 10_000;

/// Each run of bytes costs a pass over the chain, so further files are found by hash alone.
const MAX_RUNS: usize = 4;
/// A shorter file would turn up by chance inside signatures and keys.
const MIN_DISTINCT_BYTES: usize = 8;

/// Why a pattern cannot be searched for. It never repeats the pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PatternError {
    /// It would match everything, or nothing.
    #[error("the query is empty")]
    Empty,
    /// It has this many bytes.
    #[error(
        "a query has at most {MAX_PATTERN_BYTES} bytes, not {0}: search for a part, or by sha256"
    )]
    TooLong(usize),
    /// It has this many hashes.
    #[error("a query has at most {MAX_PATTERN_HASHES} hashes, not {0}")]
    TooManyHashes(usize),
}

/// Runs of bytes that may be anywhere, and hashes of whole files. The default matches nothing.
#[derive(Clone, Default)]
pub struct Pattern {
    runs: Vec<Finder<'static>>,
    hashes: HashSet<[u8; 32]>,
}

impl Pattern {
    /// Matches wherever `bytes` are, even if they run across several pushes.
    ///
    /// # Errors
    ///
    /// If there are none, or more than [`MAX_PATTERN_BYTES`].
    pub fn bytes(bytes: &[u8]) -> Result<Self, PatternError> {
        match bytes.len() {
            0 => Err(PatternError::Empty),
            1..=MAX_PATTERN_BYTES => {
                Ok(Self { runs: vec![Finder::new(bytes).into_owned()], ..Self::default() })
            }
            len => Err(PatternError::TooLong(len)),
        }
    }

    /// Matches a pocket that has a file with one of these SHA-256 hashes.
    ///
    /// # Errors
    ///
    /// If there are none, or more than [`MAX_PATTERN_HASHES`].
    pub fn hashes(hashes: &[[u8; 32]]) -> Result<Self, PatternError> {
        match hashes.len() {
            0 => Err(PatternError::Empty),
            1..=MAX_PATTERN_HASHES => {
                Ok(Self { hashes: hashes.iter().copied().collect(), ..Self::default() })
            }
            count => Err(PatternError::TooManyHashes(count)),
        }
    }

    /// Makes this match the copies of `file` too. For the first few files, that includes a copy
    /// inside other data.
    pub fn add_file(&mut self, file: &PocketFile<'_>) {
        let bytes = file.bytes();
        if self.runs.iter().any(|run| run.needle() == bytes) {
            return;
        }
        if self.runs.len() < MAX_RUNS
            && (MIN_DISTINCT_BYTES..=MAX_PATTERN_BYTES).contains(&bytes.len())
        {
            self.runs.push(Finder::new(bytes).into_owned());
        } else {
            self.hashes.insert(file.sha256());
        }
    }

    /// The length of the shortest run, if there is any run.
    pub(super) fn shortest_run(&self) -> Option<usize> {
        self.runs.iter().map(|run| run.needle().len()).min()
    }

    pub(super) fn is_in(&self, bytes: &[u8]) -> bool {
        self.runs.iter().any(|run| run.find(bytes).is_some())
    }

    pub(super) fn matches_file(&self, file: &PocketFile<'_>) -> bool {
        self.is_in(file.bytes()) || !self.hashes.is_empty() && self.hashes.contains(&file.sha256())
    }
}

/// A pattern is someone's private data, so it must not reach a log.
impl std::fmt::Debug for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pattern").finish_non_exhaustive()
    }
}
