//! Addresses (Base58Check, BIP173, BIP350) and private keys in wallet import format.

use bitcoin::address::{NetworkUnchecked, ParseError};
use bitcoin::{Address, Network, NetworkKind, PrivateKey, Script, base58};

/// The only network so far.
pub(crate) const NETWORK: Network = Network::Regtest;

/// BIP173's limit, which no Base58 address or key reaches. Base58 decodes in quadratic time.
const MAX_LEN: usize = 90;

/// Why text is no address of this network, in Bitcoin Core's words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AddressError {
    #[error("Invalid or unsupported Segwit (Bech32) or Base58 encoding.")]
    Encoding,
    #[error("Invalid checksum or length of Base58 address (P2PKH or P2SH)")]
    Base58Checksum,
    #[error("Invalid or unsupported Base58-encoded address.")]
    Base58Prefix,
    #[error("Invalid Bech32 address: {0}")]
    Bech32(String),
}

/// The output script that `address` stands for.
pub(crate) fn decode(address: &str) -> Result<Vec<u8>, AddressError> {
    decode_on(address, NETWORK)
}

/// The address of an output script, if it has one.
pub(crate) fn encode(script: &[u8]) -> Option<String> {
    encode_on(script, NETWORK)
}

/// The key that `wif` stands for, if it is one of this network.
pub(crate) fn decode_wif(wif: &str) -> Option<PrivateKey> {
    decode_wif_on(wif, NETWORK)
}

pub(super) fn decode_on(text: &str, network: Network) -> Result<Vec<u8>, AddressError> {
    if text.len() > MAX_LEN {
        return Err(AddressError::Encoding);
    }
    match text.parse::<Address<NetworkUnchecked>>() {
        Ok(address) if address.is_valid_for_network(network) => {
            Ok(address.assume_checked().script_pubkey().into_bytes())
        }
        Err(ParseError::Bech32(error)) => Err(AddressError::Bech32(root_cause(&error.0))),
        _ if base58::decode_check(text).is_ok() => Err(AddressError::Base58Prefix),
        _ if base58::decode(text).is_ok() => Err(AddressError::Base58Checksum),
        _ => Err(AddressError::Encoding),
    }
}

pub(super) fn encode_on(script: &[u8], network: Network) -> Option<String> {
    let address = Address::from_script(Script::from_bytes(script), network).ok()?;
    Some(address.to_string())
}

pub(super) fn decode_wif_on(wif: &str, network: Network) -> Option<PrivateKey> {
    if wif.len() > MAX_LEN {
        return None;
    }
    // The round trip refuses a compression flag other than 1, as Core does.
    PrivateKey::from_wif(wif)
        .ok()
        .filter(|key| key.network == NetworkKind::from(network) && key.to_wif() == wif)
}

fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
