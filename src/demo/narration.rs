//! What the demo prints.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::json_text::plain;

const LABEL_WIDTH: usize = 17;
const BAR_WIDTH: usize = 32;
const QUOTE_LENGTH: usize = 70;

pub(super) fn line(text: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{text}")?)
}

pub(super) fn heading(text: &str) -> Result<()> {
    line(format!("\n{text}"))
}

pub(super) fn fact(label: &str, value: impl Display) -> Result<()> {
    line(format!("   {label:LABEL_WIDTH$}{value}"))
}

pub(super) fn field(label: &str, value: &Value) -> Result<()> {
    fact(label, plain(value))
}

/// The start of `text` in quotes, with control characters escaped.
pub(super) fn quote(text: &str) -> String {
    let start: String = text.chars().take(QUOTE_LENGTH).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// A bar of the votes in a window.
pub(super) struct VoteBar {
    bar: ProgressBar,
    window: u64,
    threshold: u64,
}

impl VoteBar {
    pub(super) fn new(window: u64, threshold: u64) -> Result<Self> {
        let style = ProgressStyle::with_template(&format!("   {:LABEL_WIDTH$}{{msg}}", "votes"))?;
        Ok(Self { bar: ProgressBar::new(window).with_style(style), window, threshold })
    }

    pub(super) fn show(&self, votes: u64) {
        let filled = "#".repeat(votes as usize * BAR_WIDTH / self.window as usize);
        let Self { window, threshold, .. } = self;
        self.bar.set_message(format!(
            "[{filled:.<BAR_WIDTH$}] {votes} of {window}, {threshold} needed"
        ));
    }

    /// Leaves the bar as a plain line, which a pipe or a log also gets.
    pub(super) fn finish(self) -> Result<()> {
        self.bar.finish_and_clear();
        fact("votes", self.bar.message())
    }
}
