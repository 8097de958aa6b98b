//! The declaration of every method. Binding, `help`, the reference, and the command line's
//! conversions and completions all derive from it.

mod bind;
mod help;

use serde_json::Value;

pub(crate) use bind::bind;
pub(crate) use help::overview;
pub use help::reference;

use crate::call::Call;
use crate::error::RpcResult;
use crate::methods::TOPICS;

/// Every method that the node answers.
pub fn methods() -> impl Iterator<Item = &'static Method> {
    TOPICS.iter().copied().flatten()
}

/// The method of this name.
///
/// ```
/// let help = redact_rpc::table::find("help").expect("a method");
/// assert_eq!(help.usage(), r#"help ( "command" )"#);
/// ```
pub fn find(name: &str) -> Option<&'static Method> {
    methods().find(|method| method.name == name)
}

/// One RPC method.
#[derive(Debug)]
pub struct Method {
    /// What callers call it.
    pub name: &'static str,
    pub(crate) category: Category,
    /// What it does. The first sentence stands alone.
    pub summary: &'static str,
    /// Its parameters, in positional order.
    pub params: &'static [Param],
    pub(crate) result: &'static str,
    /// How it differs from Bitcoin Core's method of this name. Empty if it does not.
    pub(crate) differences: &'static str,
    pub(crate) handler: fn(&Call) -> RpcResult,
}

impl Method {
    /// The parameter, or the field of an options object, that has this name or alias.
    pub fn param(&self, name: &str) -> Option<&'static Param> {
        let fields = self.params.iter().flat_map(|param| param.fields);
        self.params.iter().chain(fields).find(|param| param.is_called(name))
    }
}

/// A heading in `help` and in the reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Category {
    Blockchain,
    Control,
    Mining,
    Network,
    Rawtransactions,
    Redaction,
    Util,
    Wallet,
}

/// Which JSON values a parameter takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Any text.
    String,
    /// Hexadecimal text: a hash or raw bytes.
    Hex,
    /// A number.
    Number,
    /// An amount or a fee rate, as a number or as text.
    Amount,
    /// True or false.
    Bool,
    /// A number, or a boolean for 0 and 1.
    Verbosity,
    /// A list.
    Array,
    /// An object.
    Object,
    /// One of several types, which the method tells apart.
    Any,
}

impl Kind {
    fn accepts(self, value: &Value) -> bool {
        match self {
            Self::String | Self::Hex => value.is_string(),
            Self::Number => value.is_number(),
            Self::Bool => value.is_boolean(),
            Self::Verbosity => value.is_number() || value.is_boolean(),
            Self::Array => value.is_array(),
            Self::Object => value.is_object(),
            // Core has its own words for a bad amount, which the accessor gives.
            Self::Amount | Self::Any => true,
        }
    }

    /// The type's name in help and in errors.
    pub fn name(self) -> &'static str {
        match self {
            Self::String | Self::Hex => "string",
            Self::Number => "number",
            Self::Amount => "amount",
            Self::Bool => "bool",
            Self::Verbosity => "number or bool",
            Self::Array => "array",
            Self::Object => "object",
            Self::Any => "json",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Presence {
    Required,
    Optional,
    Default(&'static str),
}

/// One parameter of a method.
#[derive(Clone, Copy, Debug)]
pub struct Param {
    /// Its name in a call with named parameters.
    pub name: &'static str,
    /// Its type.
    pub kind: Kind,
    description: &'static str,
    alias: Option<&'static str>,
    presence: Presence,
    fields: &'static [Param],
}

impl Param {
    pub(crate) const fn required(name: &'static str, kind: Kind, about: &'static str) -> Self {
        Self { presence: Presence::Required, ..Self::optional(name, kind, about) }
    }

    pub(crate) const fn optional(name: &'static str, kind: Kind, about: &'static str) -> Self {
        let presence = Presence::Optional;
        Self { name, kind, description: about, alias: None, presence, fields: &[] }
    }

    /// Gives the JSON that the handler sees when the caller passes nothing, or null.
    pub(crate) const fn default(self, json: &'static str) -> Self {
        Self { presence: Presence::Default(json), ..self }
    }

    /// Gives a second name, such as one that Core has since replaced.
    pub(crate) const fn alias(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }

    /// Lists the fields of an options object. As in Core, each is also a named parameter.
    pub(crate) const fn fields(self, fields: &'static [Param]) -> Self {
        Self { fields, ..self }
    }

    fn is_called(&self, name: &str) -> bool {
        self.name == name || self.alias == Some(name)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_method_is_declared_once_and_in_full() {
        let mut names = HashSet::new();
        for method in methods() {
            let name = method.name;
            assert!(names.insert(name), "{name} is declared twice");
            assert!(!method.summary.is_empty() && !method.result.is_empty(), "{name}");
            let fields = method.params.iter().flat_map(|param| param.fields);
            for param in method.params.iter().chain(fields) {
                assert!(!param.description.is_empty(), "{name} {}", param.name);
                if let Presence::Default(json) = param.presence {
                    let fits = serde_json::from_str(json).is_ok_and(|v| param.kind.accepts(&v));
                    assert!(fits, "the default of {name} {} is not of its type", param.name);
                }
            }
        }
    }
}
