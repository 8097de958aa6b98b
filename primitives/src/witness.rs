use crate::encoding::{Decode, DecodeError, Encode, MAX_LENGTH, Reader, Sink};

/// An input's witness stack, bottom first. Build one by collecting byte strings.
///
/// The items stay encoded in one buffer, so a million empty ones take no more memory than they
/// do on the wire.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Witness {
    len: usize,
    encoded_items: Vec<u8>,
}

impl Witness {
    /// The number of items.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Puts `item` on top.
    pub fn push(&mut self, item: impl AsRef<[u8]>) {
        self.encoded_items.put_prefixed(item.as_ref());
        self.len += 1;
    }

    /// The items, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> + Clone {
        let mut reader = Reader::new(&self.encoded_items);
        std::iter::from_fn(move || reader.prefixed().ok())
    }

    /// The top item.
    pub fn last(&self) -> Option<&[u8]> {
        self.iter().last()
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for Witness {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut witness = Self::default();
        items.into_iter().for_each(|item| witness.push(item));
        witness
    }
}

impl Encode for Witness {
    fn encode(&self, sink: &mut impl Sink) {
        sink.put_compact(self.len as u64);
        sink.put(&self.encoded_items);
    }
}

impl Decode for Witness {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let len = reader.compact(MAX_LENGTH)? as usize;
        let start = reader.rest();
        for _ in 0..len {
            reader.prefixed()?;
        }
        Ok(Self { len, encoded_items: start[..start.len() - reader.rest().len()].to_vec() })
    }
}
