//! Descriptor checksums (BIP380).

use miniscript::descriptor::checksum::desc_checksum;

use super::error::DescriptorError;

const LEN: usize = 8;

/// `body#checksum`, for a body that holds only descriptor characters.
pub(super) fn with_checksum(body: &str) -> String {
    desc_checksum(body).map_or_else(|_| body.into(), |checksum| format!("{body}#{checksum}"))
}

/// Checks any checksum that `text` ends in. Gives the rest, and the checksum that it should have.
///
/// # Errors
///
/// Fails if the text has a character that no descriptor has, or if the checksum is wrong, or is
/// missing and `required`.
pub fn split_checksum(text: &str, required: bool) -> Result<(&str, String), DescriptorError> {
    let (body, given) = text.split_once('#').map_or((text, None), |(body, sum)| (body, Some(sum)));
    let computed = desc_checksum(body).map_err(|_| DescriptorError::Characters)?;
    match given {
        None if required => Err(DescriptorError::MissingChecksum),
        Some(given) if given.len() != LEN => Err(DescriptorError::ChecksumLength(given.len())),
        Some(given) if given != computed => {
            Err(DescriptorError::Checksum { given: given.into(), computed })
        }
        _ => Ok((body, computed)),
    }
}
