//! Imports run one way: in no folder of these crates do the modules form a cycle.
//!
//! A module uses another if it names a path into it, in a `use`, a signature or a body. A path
//! through a re-export counts as one to the item's home, and the re-export itself counts as
//! nothing. A module and its own parent may use each other. Tests and fuzzing entry points are
//! left out.
#![allow(clippy::unwrap_used)]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

type ModulePath = Vec<String>;

#[derive(Default)]
struct Crate {
    modules: BTreeSet<ModulePath>,
    /// Each name that a `use` brings into a module, and the path that it stands for.
    aliases: BTreeMap<ModulePath, ModulePath>,
    /// Each module, with the paths that it names.
    uses: BTreeSet<(ModulePath, ModulePath)>,
}

impl Crate {
    fn read(dir: &Path) -> Self {
        let mut found = Self::default();
        found.read_module(dir, &[], &fs::read_to_string(dir.join("lib.rs")).unwrap());
        found
    }

    fn read_module(&mut self, dir: &Path, module: &[String], source: &str) {
        self.modules.insert(module.to_vec());
        self.scan(dir, module, source.parse().unwrap());
    }

    fn scan(&mut self, dir: &Path, module: &[String], stream: TokenStream) {
        let tokens = Vec::from_iter(stream);
        let word = |at: usize| match tokens.get(at) {
            Some(TokenTree::Group(_)) | None => String::new(),
            Some(token) => token.to_string(),
        };
        let (mut at, mut is_public) = (0, false);
        while let Some(token) = tokens.get(at) {
            at += 1;
            match (token, word(at - 1).as_str()) {
                (TokenTree::Group(group), _) if is_for_tests(&group.stream().to_string()) => {
                    let is_end = |token: &TokenTree| match token {
                        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
                        _ => token.to_string() == ";",
                    };
                    at += tokens[at..].iter().position(is_end).map_or(0, |end| end + 1);
                }
                (TokenTree::Group(group), _) => self.scan(dir, module, group.stream()),
                (_, "pub") => at += usize::from(word(at).is_empty()),
                (_, "mod") if word(at + 1) == ";" => {
                    let folder = dir.join(word(at));
                    let source = fs::read_to_string(folder.with_extension("rs"))
                        .or_else(|_| fs::read_to_string(folder.join("mod.rs")));
                    self.read_module(&folder, &[module, &[word(at)]].concat(), &source.unwrap());
                }
                (_, "use") if word(at) != "<" => {
                    let end = (at..).find(|&end| word(end) == ";").unwrap();
                    for (name, path) in expand(&tokens[at..end], module.to_vec()) {
                        self.aliases.insert([module, &[name]].concat(), path.clone());
                        self.uses.extend((!is_public).then(|| (module.to_vec(), path)));
                    }
                    at = end;
                }
                (TokenTree::Ident(_), first) if word(at) == ":" && word(at + 1) == ":" => {
                    let mut path = step(module.to_vec(), first);
                    while word(at) == ":" && word(at + 1) == ":" {
                        path = step(path, &word(at + 2));
                        at += 3;
                    }
                    self.uses.insert((module.to_vec(), path));
                }
                _ => {}
            }
            is_public = token.to_string() == "pub";
        }
    }

    /// The module in which the item at `path` is defined.
    fn home(&self, path: &[String]) -> ModulePath {
        let known = (0..=path.len()).rfind(|&len| self.modules.contains(&path[..len])).unwrap();
        let alias = path.get(..=known).and_then(|name| self.aliases.get(name));
        match alias {
            // A path that starts with another crate's name would stand for itself.
            Some(target) if !target.starts_with(&path[..=known]) => {
                self.home(&[target, &path[known + 1..]].concat())
            }
            _ => path[..known].to_vec(),
        }
    }

    /// One line for each import that is part of a cycle.
    fn cycles(&self) -> BTreeSet<String> {
        let mut edges = BTreeMap::new();
        for (user, path) in &self.uses {
            let home = self.home(path);
            let shared = user.iter().zip(&home).take_while(|(a, b)| a == b).count();
            let member = |of: &[String]| of[..=shared].join("/");
            if shared < user.len().min(home.len()) {
                let example = format!("{} uses {}", user.join("::"), path.join("::"));
                edges.entry((member(user), member(&home))).or_insert(example);
            }
        }
        let reaches = |start: &String, goal: &String| {
            let (mut seen, mut next) = (BTreeSet::new(), vec![start]);
            while let Some(node) = next.pop() {
                let onward = edges.keys().filter(|(from, _)| from == node).map(|(_, to)| to);
                next.extend(onward.filter(|to| seen.insert(*to)));
            }
            seen.contains(goal)
        };
        let in_cycle = edges.iter().filter(|((from, to), _)| reaches(to, from));
        in_cycle.map(|((from, to), example)| format!("{from} -> {to}: {example}")).collect()
    }
}

fn is_for_tests(attribute: &str) -> bool {
    ["cfg (test)", r#"cfg (feature = "fuzzing")"#].contains(&attribute)
}

/// `path` followed by one more segment.
fn step(mut path: ModulePath, segment: &str) -> ModulePath {
    match segment {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" | ":" | "*" | "" => {}
        name => path.push(name.to_owned()),
    }
    path
}

/// The names that the tree of a `use` brings in, each with its path.
fn expand(tree: &[TokenTree], mut path: ModulePath) -> Vec<(String, ModulePath)> {
    for (at, token) in tree.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let branches = Vec::from_iter(group.stream());
            let branches = branches.split(|token| token.to_string() == ",");
            let branches = branches.filter(|branch| !branch.is_empty());
            return branches.flat_map(|branch| expand(branch, path.clone())).collect();
        }
        match token.to_string().as_str() {
            "as" => return vec![(tree[at + 1].to_string(), path)],
            segment => path = step(path, segment),
        }
    }
    vec![(path.last().cloned().unwrap_or_default(), path)]
}

#[test]
fn a_cycle_through_a_re_export_and_a_signature_is_found() {
    let dir = tempfile::tempdir().unwrap();
    let cycles = |files: [(&str, &str); 4]| {
        files.iter().for_each(|(name, source)| fs::write(dir.path().join(name), source).unwrap());
        Crate::read(dir.path()).cycles().len()
    };
    fs::create_dir(dir.path().join("low")).unwrap();
    let mut files = [
        ("lib.rs", "mod high; mod low; pub use high::Top;"),
        ("high.rs", "use crate::low::{inner::{self}}; pub struct Top;"),
        ("low/mod.rs", "pub(crate) mod inner;"),
        ("low/inner.rs", "#[cfg(test)] mod tests { use crate::Top; }"),
    ];
    assert_eq!(cycles(files), 0);
    files[3].1 = "pub fn start(top: &crate::Top) {}";
    assert_eq!(cycles(files), 2);
}

/// Each module of the node may use only those on earlier lines.
const NODE_LAYERS: &[&[&str]] = &[
    &["consensus"],
    &["redaction"],
    &["chain"],
    &["mempool", "index"],
    &["context"],
    &["proposals"],
    &["mining", "wallet", "p2p"],
    &["node"],
];

fn source_of(name: &str) -> Crate {
    Crate::read(&Path::new(name).join("src"))
}

#[test]
fn the_crates_have_no_import_cycle() {
    let mut report = String::new();
    for name in ["primitives", "script", "storage", "node", "rpc", "."] {
        report.extend(source_of(name).cycles().iter().map(|line| format!("{name}: {line}\n")));
    }
    assert!(report.is_empty(), "these imports form cycles:\n{report}");
}

#[test]
fn the_node_keeps_to_its_layers() {
    let node = source_of("node");
    let layer = |module: &[String]| {
        NODE_LAYERS.iter().position(|names| module.first().is_some_and(|m| names.contains(&&**m)))
    };
    let mut report = String::new();
    for (user, path) in &node.uses {
        let home = node.home(path);
        if let (Some(from), Some(to)) = (layer(user), layer(&home))
            && from <= to
            && user[0] != home[0]
        {
            report += &format!("{} uses {}\n", user.join("::"), path.join("::"));
        }
    }
    assert!(report.is_empty(), "these imports go up or sideways:\n{report}");
}
