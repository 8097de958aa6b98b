//! Matches a request's positional, named or mixed parameters to a method's declaration.

use serde_json::{Map, Value};

use super::method::Method;
use super::param::{Param, Presence};
use super::strings::parse_string;
use crate::arg::{excerpt, type_mismatch};
use crate::error::{Code, RpcError, RpcResult};

/// One value for each of the method's parameters: type-checked, with defaults filled in,
/// and null where there is none.
pub(crate) fn bind(method: &Method, params: Value) -> RpcResult<Vec<Value>> {
    let mut values = match params {
        Value::Null => Vec::new(),
        Value::Array(values) => values,
        Value::Object(named) => order(method, named)?,
        _ => return Err(RpcError::new(Code::INVALID_REQUEST, "Params must be an array or object")),
    };
    let least = method.params.iter().rposition(is_required).map_or(0, |last| last + 1);
    if !(least..=method.params.len()).contains(&values.len()) {
        return Err(RpcError::misc(method.help()));
    }
    values.resize(method.params.len(), Value::Null);
    for (param, value) in method.params.iter().zip(&mut values) {
        parse_string(method, param, value);
    }
    check_types(method, &values)?;
    for (param, value) in method.params.iter().zip(&mut values) {
        complete(param, value)?;
    }
    Ok(values)
}

fn is_required(param: &Param) -> bool {
    param.presence == Presence::Required
}

/// Puts named parameters in their positions, after the positional ones in `args`.
fn order(method: &Method, mut named: Map<String, Value>) -> RpcResult<Vec<Value>> {
    let mut slots: Vec<_> = match named.shift_remove("args") {
        None => Vec::new(),
        Some(Value::Array(values)) => values.into_iter().map(Some).collect(),
        Some(other) => return Err(RpcError::new(Code::TYPE, type_mismatch(&other, "array"))),
    };
    let positional = slots.len();
    let mut fields = Vec::new();
    for (name, value) in named {
        let Some(index) = method.params.iter().position(|param| param.is_called(&name)) else {
            fields.push((name, value));
            continue;
        };
        if slot(&mut slots, index).replace(value).is_some() {
            let how = match index < positional {
                true => "twice both as positional and named argument",
                false => "multiple times",
            };
            return Err(RpcError::invalid_parameter(format!("Parameter {name} specified {how}")));
        }
    }
    for (name, value) in fields {
        place_field(method, &mut slots, name, value)?;
    }
    Ok(slots.into_iter().map(Option::unwrap_or_default).collect())
}

fn slot(slots: &mut Vec<Option<Value>>, index: usize) -> &mut Option<Value> {
    if slots.len() <= index {
        slots.resize(index + 1, None);
    }
    &mut slots[index]
}

/// Moves a named parameter into the options object that has a field of that name.
fn place_field(
    method: &Method,
    slots: &mut Vec<Option<Value>>,
    name: String,
    value: Value,
) -> RpcResult<()> {
    let has_field = |param: &Param| param.fields.iter().any(|field| field.is_called(&name));
    let index = method.params.iter().position(has_field).ok_or_else(|| {
        RpcError::invalid_parameter(format!("Unknown named parameter {}", excerpt(&name)))
    })?;
    match slot(slots, index).get_or_insert_with(|| Map::new().into()) {
        Value::Object(options) if !options.contains_key(&name) => {
            options.insert(name, value);
            Ok(())
        }
        _ => Err(RpcError::invalid_parameter(format!(
            "Parameter {} conflicts with parameter {name}",
            method.params[index].name
        ))),
    }
}

fn check_types(method: &Method, values: &[Value]) -> RpcResult<()> {
    let mut faults = Vec::new();
    for ((param, value), position) in method.params.iter().zip(values).zip(1..) {
        let left_out = value.is_null() && !is_required(param);
        if !left_out && !param.kind.accepts(value) {
            let fault = type_mismatch(value, param.kind.name());
            faults.push(format!("    \"Position {position} ({})\": \"{fault}\"", param.name));
        }
    }
    if faults.is_empty() {
        return Ok(());
    }
    Err(RpcError::new(Code::TYPE, format!("Wrong type passed:\n{{\n{}\n}}", faults.join(",\n"))))
}

/// Fills in defaults, and gives each field of an options object its main name.
fn complete(param: &Param, value: &mut Value) -> RpcResult<()> {
    // Old clients send a boolean where Core has since put an options object.
    if value.is_null() || (value.is_boolean() && !param.fields.is_empty()) {
        if let Presence::Default(json) = param.presence {
            *value = json.parse().map_err(|error| RpcError::new(Code::INTERNAL, error))?;
        } else if !param.fields.is_empty() {
            *value = Map::new().into();
        }
    }
    let Value::Object(given) = value else { return Ok(()) };
    if param.fields.is_empty() {
        return Ok(());
    }
    // An option that is silently ignored could cost its caller money.
    if let Some(key) = given.keys().find(|key| !param.fields.iter().any(|f| f.is_called(key))) {
        return Err(RpcError::new(Code::TYPE, format!("Unexpected key {}", excerpt(key))));
    }
    for field in param.fields {
        let aliased = field.alias.and_then(|alias| given.shift_remove(alias));
        complete(field, given.entry(field.name).or_insert(aliased.unwrap_or_default()))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::declaration::{Call, Category, Kind};

    const METHOD: Method = Method {
        name: "sample",
        category: Category::Util,
        summary: "A sample.",
        params: &[
            Param::required("hash", Kind::Hex, "A hash."),
            Param::optional("verbosity", Kind::Verbosity, "How much.")
                .alias("verbose")
                .default("1"),
            Param::optional("options", Kind::Object, "Options.").fields(&[Param::optional(
                "lock",
                Kind::Bool,
                "Lock.",
            )
            .alias("lockAll")
            .default("false")]),
        ],
        result: "Nothing.",
        differences: "",
        handler: &|_: &Call| Ok(()),
    };

    #[test]
    fn positional_named_and_mixed_calls_bind_alike() {
        for params in [
            json!(["ab", 1, {"lock": true}]),
            json!(["ab", null, {"lockAll": true}]),
            json!({"options": {"lock": true}, "hash": "ab", "verbose": 1}),
            json!({"args": ["ab"], "lock": true}),
        ] {
            let bound = bind(&METHOD, params.clone()).unwrap();
            assert_eq!(json!(bound), json!(["ab", 1, {"lock": true}]), "{params}");
        }
        assert_eq!(json!(bind(&METHOD, json!(["ab"])).unwrap()), json!(["ab", 1, {"lock": false}]));
    }

    #[test]
    fn misfits_get_cores_errors() {
        for (params, code, text) in [
            (json!([]), -1, "sample \"hash\" ( verbosity options )"),
            (json!(["ab", 1, {}, 4]), -1, "Arguments:"),
            (json!([1]), -3, "\"Position 1 (hash)\": \"JSON value of type number is not of"),
            (json!({"verbose": 1}), -3, "type null is not of expected type string"),
            (json!({"hash": "ab", "x": 1}), -8, "Unknown named parameter x"),
            (json!({"args": ["ab"], "hash": "ab"}), -8, "both as positional and named"),
            (json!({"verbose": 1, "verbosity": 1}), -8, "specified multiple times"),
            (json!({"args": ["ab", 1, {"lock": true}], "lock": true}), -8, "conflicts with"),
            (json!(["ab", 1, {"lok": true}]), -3, "Unexpected key lok"),
            (json!("ab"), -32600, "Params must be an array or object"),
        ] {
            let error = bind(&METHOD, params).unwrap_err();
            assert!(error.code == Code(code) && error.message.contains(text), "{error}");
        }
    }
}
