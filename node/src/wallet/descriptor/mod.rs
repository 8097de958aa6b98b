//! Output descriptors (BIP380 to BIP387, BIP389): `miniscript`'s, plus `addr`, `raw`, `rawtr`
//! and `combo`.

mod checksum;
mod error;
mod infer;
mod key;
mod parsed;
#[cfg(test)]
mod tests;
mod text;

pub use self::checksum::split_checksum;
pub use self::error::DescriptorError;
pub use self::infer::{infer, infer_wsh};
pub use self::parsed::Descriptor;
