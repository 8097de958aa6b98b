use redact_primitives::encoding::{Reader, Sink};
use redact_primitives::{BlockHash, DecodeError, Encode, Height};

/// A request for compact block filters, or for their headers (BIP157).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterRequest {
    /// The type of filter. BIP158 defines only 0, the basic one.
    pub filter_type: u8,
    /// What is wanted.
    pub query: FilterQuery,
    /// The last block that it is wanted for.
    pub stop: BlockHash,
}

/// What a [`FilterRequest`] asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FilterQuery {
    /// The filters from this height on: `getcfilters`.
    Filters(Height),
    /// The hashes of the filters from this height on: `getcfheaders`.
    Hashes(Height),
    /// The filter header of every thousandth block: `getcfcheckpt`.
    Checkpoints,
}

impl FilterRequest {
    pub(super) fn command(&self) -> &'static str {
        match self.query {
            FilterQuery::Filters(_) => "getcfilters",
            FilterQuery::Hashes(_) => "getcfheaders",
            FilterQuery::Checkpoints => "getcfcheckpt",
        }
    }

    /// Reads the payload of `command`, which is one of the three.
    pub(super) fn decode(command: &str, reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let filter_type = reader.read()?;
        let query = match command {
            "getcfilters" => FilterQuery::Filters(Height(reader.read()?)),
            "getcfheaders" => FilterQuery::Hashes(Height(reader.read()?)),
            _ => FilterQuery::Checkpoints,
        };
        Ok(Self { filter_type, query, stop: reader.read()? })
    }
}

impl Encode for FilterRequest {
    fn encode(&self, sink: &mut impl Sink) {
        self.filter_type.encode(sink);
        if let FilterQuery::Filters(start) | FilterQuery::Hashes(start) = self.query {
            start.0.encode(sink);
        }
        self.stop.encode(sink);
    }
}
