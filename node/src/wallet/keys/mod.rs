//! A wallet's descriptors, and the scripts and keys that it derives from them.

mod address_type;
mod info;
mod key_path;
mod keychain;
mod watched;

pub use self::address_type::AddressType;
pub use self::info::{ChainInfo, KeyInfo, ScriptInfo};
pub use self::key_path::KeyPath;
pub(super) use self::keychain::Keychain;
pub(super) use self::watched::{DescriptorRecord, IMPORT_LOOKAHEAD, WatchedDescriptor};
