//! What is read from a descriptor's text before `miniscript` sees it.

use bitcoin::address::NetworkUnchecked;
use bitcoin::{Address, Network, PrivateKey};

use super::error::{DescriptorError, MAX_PATHS};

/// The only network so far.
pub(super) const NETWORK: Network = Network::Regtest;
/// No address or private key is longer. The limit matters because Base58 decodes in quadratic time.
const MAX_ENCODED_LEN: usize = 90;

/// The output script of an address of this network.
pub(super) fn decode_address(text: &str) -> Option<Vec<u8>> {
    let address: Address<NetworkUnchecked> = within_limit(text)?.parse().ok()?;
    Some(address.require_network(NETWORK).ok()?.script_pubkey().into_bytes())
}

/// A private key of this network. The round trip refuses a compression flag other than 1.
pub(super) fn decode_wif(text: &str) -> Option<PrivateKey> {
    let key = PrivateKey::from_wif(within_limit(text)?).ok()?;
    (key.network == NETWORK.into() && key.to_wif() == text).then_some(key)
}

fn within_limit(text: &str) -> Option<&str> {
    (text.len() <= MAX_ENCODED_LEN).then_some(text)
}

/// How deep parsing `text` would recurse, near enough: by brackets, or by `abc:` wrappers.
pub(super) fn depth(text: &str) -> usize {
    let nesting = text.bytes().scan(0_usize, |open, byte| {
        match byte {
            b'(' | b'{' => *open += 1,
            b')' | b'}' => *open = open.saturating_sub(1),
            _ => {}
        }
        Some(*open)
    });
    let wrappers = text.split(['(', '{', ',']).filter_map(|word| word.rfind(':'));
    nesting.chain(wrappers).max().unwrap_or(0)
}

/// One text for each path of the `<0;1>` steps in `body`.
pub(super) fn expand_multipath(body: &str) -> Result<Vec<String>, DescriptorError> {
    let mut parts = body.split('<');
    let mut paths = vec![String::from(parts.next().unwrap_or_default())];
    for part in parts {
        let (steps, rest) = part.split_once('>').ok_or(DescriptorError::Multipath)?;
        let steps: Vec<_> = steps.split(';').collect();
        if !(2..=MAX_PATHS).contains(&steps.len()) || ![1, steps.len()].contains(&paths.len()) {
            return Err(DescriptorError::Multipath);
        }
        paths.resize(steps.len(), paths[0].clone());
        paths.iter_mut().zip(steps).for_each(|(path, step)| path.extend([step, rest]));
    }
    Ok(paths)
}
