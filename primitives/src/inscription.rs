//! The envelope in which `ord` puts a file into a tapscript. No consensus rule depends on it.
//!
//! An envelope is `OP_0 OP_IF "ord"`, pushes, and `OP_ENDIF`. The pushes are pairs of a tag and a
//! value, until an empty tag starts the body.

use crate::opcodes::{OP_0, OP_ENDIF, OP_IF};
use crate::script::{self, Instruction, MAX_ITEM_SIZE};

const PROTOCOL: &[u8] = b"ord";
const MEDIA_TYPE_TAG: &[u8] = &[1];

/// A media type does not fit in one push.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a media type can have at most {MAX_ITEM_SIZE} bytes, not {0}")]
pub struct MediaTypeTooLong(usize);

/// The instructions that inscribe `body`. They do nothing when run, so they can follow any
/// tapscript, such as `<key> OP_CHECKSIG`.
///
/// # Errors
///
/// If `media_type` is longer than [`MAX_ITEM_SIZE`], since no script with such a push can pass.
pub fn envelope(media_type: Option<&[u8]>, body: &[u8]) -> Result<Vec<u8>, MediaTypeTooLong> {
    let mut envelope = vec![OP_0, OP_IF];
    script::push_data(&mut envelope, PROTOCOL);
    if let Some(media_type) = media_type {
        if media_type.len() > MAX_ITEM_SIZE {
            return Err(MediaTypeTooLong(media_type.len()));
        }
        script::push_data(&mut envelope, MEDIA_TYPE_TAG);
        script::push_data(&mut envelope, media_type);
    }
    envelope.push(OP_0);
    body.chunks(MAX_ITEM_SIZE).for_each(|chunk| script::push_data(&mut envelope, chunk));
    envelope.push(OP_ENDIF);
    Ok(envelope)
}

/// What one envelope holds. Its other fields are left out.
#[derive(Default)]
pub(crate) struct Inscription<'a> {
    pub(crate) media_type: Option<&'a [u8]>,
    pub(crate) body: Vec<u8>,
}

/// The envelopes that `ord` finds in `tapscript`, which must parse.
pub(crate) fn read(tapscript: &[u8]) -> impl Iterator<Item = Inscription<'_>> {
    let mut unread = script::instructions(tapscript).flatten().peekable();
    std::iter::from_fn(move || {
        loop {
            if matches!(unread.next()?.pushed(), Some([]))
                && unread.next_if(|next| next.opcode == OP_IF).is_some()
                && unread.next_if(|next| next.data == PROTOCOL).is_some()
                && let Some(inscription) = read_fields(&mut unread)
            {
                return Some(inscription);
            }
        }
    })
}

/// Reads up to the `OP_ENDIF`. Any other instruction that is no push spoils the envelope.
fn read_fields<'a>(unread: impl Iterator<Item = Instruction<'a>>) -> Option<Inscription<'a>> {
    let mut inscription = Inscription::default();
    let (mut open_tag, mut in_body) = (None, false);
    for instruction in unread {
        if instruction.opcode == OP_ENDIF {
            return Some(inscription);
        }
        let pushed = instruction.pushed()?;
        match open_tag.take() {
            _ if in_body => inscription.body.extend_from_slice(pushed),
            // Of two media types, the first counts.
            Some(MEDIA_TYPE_TAG) => {
                inscription.media_type = inscription.media_type.or(Some(pushed))
            }
            Some(_) => {}
            None if pushed.is_empty() => in_body = true,
            None => open_tag = Some(pushed),
        }
    }
    None
}
