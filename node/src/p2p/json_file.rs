//! The JSON files that keep the bans and the known addresses across restarts.

use std::io::{self, Write};
use std::path::Path;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::error::NetworkError;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct VersionedList<T> {
    version: u32,
    entries: T,
}

/// Reads the list at `path`. No file is an empty list.
pub(super) fn load<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>, NetworkError> {
    match std::fs::read(path) {
        Ok(bytes) => parse(&bytes),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(error) => Err(error),
    }
    .map_err(|error| NetworkError::File(path.into(), error))
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> io::Result<Vec<T>> {
    match serde_json::from_slice::<VersionedList<IgnoredAny>>(bytes)?.version {
        VERSION => Ok(serde_json::from_slice::<VersionedList<_>>(bytes)?.entries),
        other => Err(io::Error::other(format!("this release cannot read its version {other}"))),
    }
}

/// Replaces the list at `path`, whole or not at all.
pub(super) fn save<T: Serialize>(path: &Path, entries: &[T]) -> Result<(), NetworkError> {
    let replace = || {
        let draft = path.with_extension("new");
        let mut file = std::fs::File::create(&draft)?;
        file.write_all(&serde_json::to_vec_pretty(&VersionedList { version: VERSION, entries })?)?;
        file.sync_all()?;
        std::fs::rename(draft, path)?;
        path.parent().map_or(Ok(()), |folder| std::fs::File::open(folder)?.sync_all())
    };
    replace().map_err(|error| NetworkError::File(path.into(), error))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::p2p::Ban;
    use crate::p2p::wire::Address;

    #[test]
    fn version_1_stays_readable_and_a_later_one_is_named() {
        let bans = br#"{"version":1,"entries":[{"subnet":"192.0.2.0/24","created":1,"until":2}]}"#;
        assert_eq!(parse::<Ban>(bans).unwrap()[0].subnet.to_string(), "192.0.2.0/24");
        let peers = br#"{"version":1,"entries":[{"time":1,"services":9,"socket":"[::1]:5"}]}"#;
        assert_eq!(parse::<Address>(peers).unwrap()[0].socket.port(), 5);
        let later = parse::<Ban>(br#"{"version":2,"entries":{}}"#).unwrap_err();
        assert!(later.to_string().contains("version 2"));
    }
}
