//! What a person would call the content of a pocket. No consensus rule depends on it.

use std::borrow::Cow;

use super::{PocketContent, WitnessPocket};
use crate::hashes::sha256;
use crate::inscription;
use crate::script::{self, Instruction};

/// One piece of content in a pocket, without the opcodes that frame it. It is never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PocketFile<'a> {
    bytes: Cow<'a, [u8]>,
    media_type: Option<&'a [u8]>,
}

impl<'a> PocketFile<'a> {
    fn new(bytes: impl Into<Cow<'a, [u8]>>, media_type: Option<&'a [u8]>) -> Option<Self> {
        Some(Self { bytes: bytes.into(), media_type }).filter(|file| !file.bytes.is_empty())
    }

    fn of_pushes(pushes: impl Iterator<Item = Instruction<'a>>) -> Option<Self> {
        let mut joined = Cow::Borrowed(&[][..]);
        for push in pushes {
            if joined.is_empty() {
                joined = push.data.into();
            } else {
                joined.to_mut().extend_from_slice(push.data);
            }
        }
        Self::new(joined, None)
    }

    /// The content.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The media type that an `ord` envelope declares. Its author chose these bytes freely, so
    /// they may be false, and need not be text.
    pub fn media_type(&self) -> Option<&'a [u8]> {
        self.media_type
    }

    /// The SHA-256 of the content, in the order that `sha256sum` prints.
    pub fn sha256(&self) -> [u8; 32] {
        sha256(&self.bytes)
    }
}

impl<'a> PocketContent<'a> {
    /// The one file of an output or a coinbase's scriptSig, if it has any content: the bytes of
    /// its pushes, joined. A pocket that is not all pushes, such as the bare text that miners
    /// write, is a file as it stands.
    pub fn files(&self) -> Vec<PocketFile<'a>> {
        Vec::from_iter(if script::is_push_only(self.data) {
            PocketFile::of_pushes(script::instructions(self.data).flatten())
        } else {
            PocketFile::new(self.data, None)
        })
    }
}

impl<'a> WitnessPocket<'a> {
    /// The files in the order of the witness: each dead stack item, then those of the tapscript,
    /// then the annex after its tag. A tapscript's files are the bodies of its `ord` envelopes.
    /// If it has no such body, the bytes of its dead pushes are joined into one file.
    pub fn files(&self) -> Vec<PocketFile<'a>> {
        let mut files: Vec<_> =
            self.dead_items().filter_map(|item| PocketFile::new(item, None)).collect();
        if let Some(dead) = &self.tapscript {
            let items = files.len();
            let envelopes = inscription::read(dead.script());
            files.extend(envelopes.filter_map(|it| PocketFile::new(it.body, it.media_type)));
            if files.len() == items {
                files.extend(PocketFile::of_pushes(dead.instructions()));
            }
        }
        files.extend(self.annex.and_then(|annex| PocketFile::new(&annex[1..], None)));
        files
    }
}
