//! How the methods reach the program's log.

use std::path::PathBuf;

/// The log of the program that runs a [`Service`](crate::Service). The `logging` method switches
/// its categories of detail.
pub trait LogCategories: Send + Sync {
    /// Each category's name, and whether its details are logged.
    fn list(&self) -> Vec<(&'static str, bool)>;

    /// Turns on or off a category that [`list`](Self::list) names.
    fn set(&self, name: &str, on: bool);

    /// The file that the log goes to, if there is one.
    fn path(&self) -> Option<PathBuf>;
}
