//! One method as text: its `help`, and its part of the Markdown reference.

use super::method::Method;
use super::param::{Kind, Param, Presence};

impl Method {
    /// The method's name and parameters on one line, the optional ones in brackets.
    pub fn usage(&self) -> String {
        let required = self.params.iter().rposition(|param| param.presence == Presence::Required);
        let (required, optional) = self.params.split_at(required.map_or(0, |last| last + 1));
        let mut words = vec![self.name.to_owned()];
        words.extend(required.iter().map(Param::placeholder));
        if !optional.is_empty() {
            let optional: Vec<_> = optional.iter().map(Param::placeholder).collect();
            words.push(format!("( {} )", optional.join(" ")));
        }
        words.join(" ")
    }

    pub(crate) fn help(&self) -> String {
        let mut text = format!("{}\n\n{}\n", self.usage(), self.summary);
        if !self.params.is_empty() {
            text += "\nArguments:\n";
        }
        for (param, position) in self.params.iter().zip(1..) {
            text += &format!("{position}. {}\n", param.help());
            text.extend(param.fields.iter().map(|field| format!("     {}\n", field.help())));
        }
        text += &format!("\nResult:\n{}\n", self.result);
        if !self.differences.is_empty() {
            text += &format!("\nDifferences from Bitcoin Core:\n{}\n", self.differences);
        }
        text
    }

    pub(crate) fn markdown(&self) -> String {
        let mut text = format!("\n### {}\n\n    {}\n\n{}\n", self.name, self.usage(), self.summary);
        if !self.params.is_empty() {
            text += "\n| parameter | type | |\n|---|---|---|\n";
        }
        for param in self.params {
            text += &param.row("");
            text.extend(param.fields.iter().map(|field| field.row(&format!("{}.", param.name))));
        }
        text += &format!("\nResult: {}\n", self.result);
        if !self.differences.is_empty() {
            text += &format!("\nUnlike Core: {}\n", self.differences);
        }
        text
    }
}

impl Param {
    fn placeholder(&self) -> String {
        match self.kind {
            Kind::String | Kind::Hex => format!("\"{}\"", self.name),
            _ => self.name.to_owned(),
        }
    }

    fn traits(&self) -> String {
        let presence = match self.presence {
            Presence::Required => "required".to_owned(),
            Presence::Optional => "optional".to_owned(),
            Presence::Default(json) => format!("default={json}"),
        };
        let alias = self.alias.map(|alias| format!(", also named {alias}")).unwrap_or_default();
        format!("{}, {presence}{alias}", self.kind.name())
    }

    fn help(&self) -> String {
        format!("{} ({}) {}", self.name, self.traits(), self.description)
    }

    fn row(&self, prefix: &str) -> String {
        let description = self.description.replace('|', "\\|").replace('\n', " ");
        format!("| `{prefix}{}` | {} | {description} |\n", self.name, self.traits())
    }
}
