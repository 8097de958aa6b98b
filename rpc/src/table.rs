//! The declaration of every method. Binding, `help`, the reference, and the command line's
//! conversions and completions all derive from it.

use crate::arg::excerpt;
use crate::declaration::{Call, Category};
pub use crate::declaration::{Kind, Method, Param};
use crate::error::RpcResult;
use crate::methods::TOPICS;

/// `help` is declared here, because it is the one method that reads the table.
const HELP: Method = Method {
    name: "help",
    category: Category::Control,
    summary: "Lists the methods, or describes one.",
    params: &[Param::optional("command", Kind::String, "The method to describe.")],
    result: "The text.",
    differences: "",
    handler: &help,
};

/// Every method that the node answers.
pub fn methods() -> impl Iterator<Item = &'static Method> {
    TOPICS.iter().copied().flatten().chain([&HELP])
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

/// Every method in alphabetical order, under its category's heading.
fn listing(heading: fn(Category) -> String, entry: fn(&Method) -> String) -> String {
    let mut sorted: Vec<_> = methods().collect();
    sorted.sort_by_key(|method| (method.category, method.name));
    let mut text = String::new();
    for group in sorted.chunk_by(|a, b| a.category == b.category) {
        text += &heading(group[0].category);
        text.extend(group.iter().copied().map(entry));
    }
    text.trim_start().to_owned()
}

/// What `help` says without an argument.
fn overview() -> String {
    let text =
        listing(|category| format!("\n== {category:?} ==\n"), |method| method.usage() + "\n");
    text.trim_end().to_owned()
}

/// The reference of every method as Markdown, with a second-level heading for each category.
pub fn reference() -> String {
    listing(|category| format!("\n## {category:?}\n"), Method::markdown)
}

fn help(call: &Call) -> RpcResult<String> {
    Ok(match call.get("command")? {
        None | Some("") => overview(),
        Some(name) => find(name)
            .map_or_else(|| format!("help: unknown command: {}", excerpt(name)), Method::help),
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::declaration::Presence;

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
