//! Small changes to a good encoding, for formats that a fuzzer does not find from nothing.

/// Each edit is a position of two bytes, a byte whose halves say how much to remove and to
/// insert there, and what to insert.
pub(crate) fn apply(mut edits: &[u8], mut bytes: Vec<u8>) -> Vec<u8> {
    while let Some((&[high, low, sizes], rest)) = edits.split_first_chunk() {
        let start = usize::from(u16::from_be_bytes([high, low])) % (bytes.len() + 1);
        let end = bytes.len().min(start + usize::from(sizes >> 4));
        let inserted;
        (inserted, edits) = rest.split_at(rest.len().min(usize::from(sizes & 15)));
        bytes.splice(start..end, inserted.iter().copied());
    }
    bytes
}
