//! The endpoints that give what a JSON-RPC method gives.

use serde_json::{Value, json};

use super::request::{RestError, RestRequest, RestResult, hash};

fn relay(request: &RestRequest, method: &str, params: Value) -> RestResult {
    let service = request.service;
    request.answer_json(|| service.dispatch(method, params, None, &service.state.shutdown))
}

pub(super) fn chain_info(request: &RestRequest) -> RestResult {
    relay(request, "getblockchaininfo", Value::Null)
}

pub(super) fn deployment_info(request: &RestRequest) -> RestResult {
    request.require_json()?;
    let block = (!request.path.is_empty()).then(|| hash(request.path)).transpose()?;
    if block.is_some_and(|block| request.node().view().info(block).is_none()) {
        return Err(RestError::bad_request("Block not found"));
    }
    relay(request, "getdeploymentinfo", json!([block]))
}

pub(super) fn mempool(request: &RestRequest) -> RestResult {
    match request.path {
        "info" => relay(request, "getmempoolinfo", Value::Null),
        "contents" => mempool_contents(request),
        _ => Err(RestError::bad_request(
            "Invalid URI format. Expected /rest/mempool/<info|contents>.json",
        )),
    }
}

fn mempool_contents(request: &RestRequest) -> RestResult {
    request.require_json()?;
    let flag = |name, default| {
        request.parameter(name).map_or(Ok(default), |text| text.parse()).map_err(|_| {
            RestError::bad_request(format!(
                r#"The "{name}" query parameter must be either "true" or "false"."#
            ))
        })
    };
    let (verbose, with_sequence) = (flag("verbose", true)?, flag("mempool_sequence", false)?);
    if verbose && with_sequence {
        return Err(RestError::bad_request(
            r#"Verbose results cannot contain mempool sequence values. (hint: set "verbose=false")"#,
        ));
    }
    relay(request, "getrawmempool", json!([verbose, with_sequence]))
}
