//! Block filters and their headers (BIP157, BIP158).

use redact_node::index::FilterIndex;
use redact_primitives::BlockHash;
use redact_primitives::encoding::Sink;
use serde::Serialize;

use super::blocks::{active_run, find};
use super::request::{RestError, RestRequest, RestResult, hash};
use crate::reply::{Hex, Reply};
use crate::results::filter::FilterSource;

#[derive(Serialize)]
struct EncodedFilter<'a> {
    filter: Hex<&'a [u8]>,
}

pub(super) fn filter(request: &RestRequest) -> RestResult {
    let [filter_type, text] = request.segments()[..] else {
        let usage = "Invalid URI format. Expected /rest/blockfilter/<filtertype>/<blockhash>";
        return Err(RestError::bad_request(usage));
    };
    let block: BlockHash = hash(text)?;
    let source = source(request, filter_type)?;
    find(&request.node().view(), text)?;
    let filter = source.filter(block)?.map_err(RestError::not_found)?.filter;
    let message = || {
        let mut bytes = [&[FilterIndex::BASIC_TYPE][..], &block.0].concat();
        bytes.put_prefixed(&filter);
        bytes
    };
    request.answer(message, || Reply::of(&EncodedFilter { filter: Hex(&filter) }))
}

pub(super) fn filter_headers(request: &RestRequest) -> RestResult {
    let (filter_type, count, first) = match request.segments()[..] {
        [filter_type, count, first] => (filter_type, Some(count), first),
        [filter_type, first] => (filter_type, None, first),
        _ => {
            return Err(RestError::bad_request(
                "Invalid URI format. Expected \
                 /rest/blockfilterheaders/<filtertype>/<blockhash>.<ext>?count=<count>",
            ));
        }
    };
    let (count, first, view) = (request.header_count(count)?, hash(first)?, request.node().view());
    let source = source(request, filter_type)?;
    let mut headers = Vec::new();
    for block in active_run(&view, first, count) {
        headers.push(source.header(block.hash)?.map_err(RestError::not_found)?);
    }
    request.answer(|| headers.iter().flat_map(|header| header.0).collect(), || Reply::of(&headers))
}

fn source<'a>(request: &'a RestRequest, filter_type: &str) -> RestResult<FilterSource<'a>> {
    if filter_type != "basic" {
        return Err(RestError::bad_request(format!("Unknown filtertype {filter_type}")));
    }
    let source = FilterSource::of(request.node())?;
    source.ok_or_else(|| RestError::bad_request("Index is not enabled for filtertype basic"))
}
