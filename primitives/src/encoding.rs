//! Bitcoin's wire encoding. No length is trusted: each is checked against the bytes that
//! remain before anything is allocated.

/// The largest length prefix that decodes, as in Bitcoin Core.
pub const MAX_LENGTH: u64 = 0x0200_0000;

/// Why bytes are not an encoding of the wanted type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The input ends too soon.
    #[error("unexpected end of data")]
    Truncated,
    /// This many bytes follow a complete value.
    #[error("{0} unexpected bytes at the end")]
    TrailingBytes(usize),
    /// A CompactSize is longer than its value needs.
    #[error("non-canonical CompactSize {0}")]
    NonCanonicalSize(u64),
    /// A length or number is above its limit.
    #[error("{value} is above the limit of {limit}")]
    TooLarge {
        /// The number found.
        value: u64,
        /// The most allowed.
        limit: u64,
    },
    /// The bytes break a rule of the format.
    #[error("{0}")]
    Invalid(&'static str),
}

/// Where encoded bytes go: a buffer, a hash or a counter.
pub trait Sink {
    /// Appends `bytes`.
    fn put(&mut self, bytes: &[u8]);

    /// Appends a CompactSize.
    fn put_compact(&mut self, n: u64) {
        let (prefix, width) = match n {
            0..=0xfc => return self.put(&[n as u8]),
            0xfd..=0xffff => (0xfd, 2),
            0x1_0000..=0xffff_ffff => (0xfe, 4),
            _ => (0xff, 8),
        };
        self.put(&[prefix]);
        self.put(&n.to_le_bytes()[..width]);
    }

    /// Appends `bytes` after their length.
    fn put_prefixed(&mut self, bytes: &[u8]) {
        self.put_compact(bytes.len() as u64);
        self.put(bytes);
    }
}

impl Sink for Vec<u8> {
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

/// A sink that only counts.
#[derive(Default)]
pub(crate) struct Counter(pub(crate) usize);

impl Sink for Counter {
    fn put(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }
}

/// The number of bytes in the CompactSize of `n`.
pub fn compact_len(n: usize) -> usize {
    let mut counter = Counter::default();
    counter.put_compact(n as u64);
    counter.0
}

/// A cursor over bytes being decoded.
#[derive(Clone, Debug)]
pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Starts at the first of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// The bytes not yet read.
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    /// Reads exactly `n` bytes.
    ///
    /// # Errors
    ///
    /// [`DecodeError::Truncated`] if fewer are left.
    pub fn take(&mut self, n: usize) -> Result<&'a [u8], DecodeError> {
        self.0.split_off(..n).ok_or(DecodeError::Truncated)
    }

    /// Reads one value.
    ///
    /// # Errors
    ///
    /// As for [`Decode::decode`].
    pub fn read<T: Decode>(&mut self) -> Result<T, DecodeError> {
        T::decode(self)
    }

    /// Reads a minimal CompactSize that is at most `limit`.
    ///
    /// # Errors
    ///
    /// If the input ends too soon, or the number is not in its shortest form or is above `limit`.
    pub fn compact(&mut self, limit: u64) -> Result<u64, DecodeError> {
        let (value, least) = match self.read::<u8>()? {
            0xfd => (u64::from(self.read::<u16>()?), 0xfd),
            0xfe => (u64::from(self.read::<u32>()?), 0x1_0000),
            0xff => (self.read::<u64>()?, 0x1_0000_0000),
            small => (u64::from(small), 0),
        };
        if value < least {
            return Err(DecodeError::NonCanonicalSize(value));
        }
        if value > limit {
            return Err(DecodeError::TooLarge { value, limit });
        }
        Ok(value)
    }

    /// Reads a minimal CompactSize that fits 32 bits.
    ///
    /// # Errors
    ///
    /// As for [`compact`](Self::compact).
    pub fn compact_u32(&mut self) -> Result<u32, DecodeError> {
        Ok(self.compact(u32::MAX.into())? as u32)
    }

    /// Reads a length and that many bytes.
    ///
    /// # Errors
    ///
    /// If the length is not a minimal CompactSize, is above [`MAX_LENGTH`], or is more than is
    /// left.
    pub fn prefixed(&mut self) -> Result<&'a [u8], DecodeError> {
        let len = self.compact(MAX_LENGTH)?;
        self.take(len as usize)
    }

    /// Reads a count of at most `limit`, and that many values.
    ///
    /// # Errors
    ///
    /// If the count is above `limit` or more than the bytes left can hold, or if a value does not
    /// decode.
    pub fn list<T: Decode>(&mut self, limit: u64) -> Result<Vec<T>, DecodeError> {
        let count = self.count::<T>(limit)?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(self.read()?);
        }
        Ok(items)
    }

    /// Reads a count of at most `limit`, and checks that so many values can still follow.
    pub(crate) fn count<T: Decode>(&mut self, limit: u64) -> Result<usize, DecodeError> {
        let count = self.compact(limit)? as usize;
        if count > self.0.len() / T::MIN_SIZE.max(1) {
            Err(DecodeError::Truncated)
        } else {
            Ok(count)
        }
    }

    /// Ends the reading of an input that must have been used up.
    ///
    /// # Errors
    ///
    /// [`DecodeError::TrailingBytes`] if any byte is left.
    pub fn finish(self) -> Result<(), DecodeError> {
        match self.0.len() {
            0 => Ok(()),
            left => Err(DecodeError::TrailingBytes(left)),
        }
    }
}

/// A value with a wire encoding.
pub trait Encode {
    /// Writes the encoding to `sink`.
    fn encode(&self, sink: &mut impl Sink);

    /// The length of the encoding.
    fn encoded_len(&self) -> usize {
        let mut counter = Counter::default();
        self.encode(&mut counter);
        counter.0
    }

    /// The encoding.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.encoded_len());
        self.encode(&mut bytes);
        bytes
    }
}

/// A value that can be read from its wire encoding.
pub trait Decode: Sized {
    /// The length of the shortest encoding, which bounds the count that a list may claim.
    const MIN_SIZE: usize = 1;

    /// Reads one value and leaves `reader` after it.
    ///
    /// # Errors
    ///
    /// If the input ends too soon or breaks a rule of this type's format. The reader's position
    /// then has no meaning.
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError>;

    /// Reads a value that fills `bytes` exactly.
    ///
    /// # Errors
    ///
    /// As for [`decode`](Self::decode), or if any byte is left over.
    fn from_bytes(bytes: &[u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let value = reader.read()?;
        reader.finish()?;
        Ok(value)
    }
}

macro_rules! little_endian {
    ($($int:ty),*) => {$(
        impl Encode for $int {
            fn encode(&self, sink: &mut impl Sink) {
                sink.put(&self.to_le_bytes());
            }
        }

        impl Decode for $int {
            const MIN_SIZE: usize = size_of::<$int>();

            #[inline]
            fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
                reader.read().map(Self::from_le_bytes)
            }
        }
    )*};
}

little_endian!(u8, u16, u32, u64, i32, i64);

impl<const N: usize> Encode for [u8; N] {
    fn encode(&self, sink: &mut impl Sink) {
        sink.put(self);
    }
}

impl<const N: usize> Decode for [u8; N] {
    const MIN_SIZE: usize = N;

    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (head, rest) = reader.0.split_first_chunk().ok_or(DecodeError::Truncated)?;
        reader.0 = rest;
        Ok(*head)
    }
}

impl Encode for bool {
    fn encode(&self, sink: &mut impl Sink) {
        sink.put(&[u8::from(*self)]);
    }
}

impl Decode for bool {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(reader.compact(1)? == 1)
    }
}

impl<T: Encode> Encode for Option<T> {
    fn encode(&self, sink: &mut impl Sink) {
        self.is_some().encode(sink);
        if let Some(value) = self {
            value.encode(sink);
        }
    }
}

impl<T: Decode> Decode for Option<T> {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.read::<bool>()?.then(|| reader.read()).transpose()
    }
}

impl<T: Encode> Encode for [T] {
    fn encode(&self, sink: &mut impl Sink) {
        sink.put_compact(self.len() as u64);
        for item in self {
            item.encode(sink);
        }
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(&self, sink: &mut impl Sink) {
        self.as_slice().encode(sink);
    }
}

impl<T: Decode> Decode for Vec<T> {
    fn decode(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        reader.list(MAX_LENGTH)
    }
}
