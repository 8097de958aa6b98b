//! The declaration of one parameter.

use serde_json::Value;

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
    pub(crate) fn accepts(self, value: &Value) -> bool {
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
pub(crate) enum Presence {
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
    pub(crate) description: &'static str,
    pub(crate) alias: Option<&'static str>,
    pub(crate) presence: Presence,
    pub(crate) fields: &'static [Param],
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

    pub(super) fn is_called(&self, name: &str) -> bool {
        self.name == name || self.alias == Some(name)
    }
}
