//! Who is signed in to the explorer. It is all in memory, so a restart signs everyone out.
//!
//! The page sends its token in a header. A cookie would also go to every other port of the
//! same host, and with requests that other pages make.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redact_primitives::hashes::sha256;

/// How long a sign-in link waits for its one use.
pub(crate) const CODE_LIFETIME: Duration = Duration::from_secs(10 * 60);
const TOKEN_LIFETIME: Duration = Duration::from_secs(12 * 60 * 60);
/// The most codes, and the most tokens. One more ends the oldest.
const CAPACITY: usize = 64;

pub(crate) struct Sessions {
    /// The codes of unused links.
    pub(crate) codes: Secrets,
    pub(crate) tokens: Secrets,
}

impl Default for Sessions {
    fn default() -> Self {
        Self { codes: Secrets::new(CODE_LIFETIME), tokens: Secrets::new(TOKEN_LIFETIME) }
    }
}

/// What a session may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rights {
    /// It can read the chain.
    ReadOnly,
    /// It can also vote, and pay for editTxs.
    Full,
}

/// Random secrets that expire. They are kept as hashes, so the time that a search takes tells
/// nothing of them.
pub(crate) struct Secrets {
    lifetime: Duration,
    grants: Mutex<VecDeque<Grant>>,
}

#[derive(Clone, Copy)]
struct Grant {
    hash: [u8; 32],
    rights: Rights,
    expiry: Instant,
}

impl Secrets {
    fn new(lifetime: Duration) -> Self {
        Self { lifetime, grants: Mutex::default() }
    }

    pub(crate) fn issue(&self, rights: Rights, now: Instant) -> String {
        let secret = hex::encode(rand::random::<[u8; 16]>());
        let mut grants = self.grants.lock();
        grants.push_front(Grant {
            hash: sha256(secret.as_bytes()),
            rights,
            expiry: now + self.lifetime,
        });
        grants.truncate(CAPACITY);
        secret
    }

    /// What `secret` allows, if it is valid.
    pub(crate) fn rights(&self, secret: &str, now: Instant) -> Option<Rights> {
        let hash = sha256(secret.as_bytes());
        let grant = *self.grants.lock().iter().find(|grant| grant.hash == hash)?;
        (now < grant.expiry).then_some(grant.rights)
    }

    /// Ends `secret`, and tells what it allowed until then.
    pub(crate) fn revoke(&self, secret: &str, now: Instant) -> Option<Rights> {
        let hash = sha256(secret.as_bytes());
        let mut grants = self.grants.lock();
        let index = grants.iter().position(|grant| grant.hash == hash)?;
        grants.remove(index).filter(|grant| now < grant.expiry).map(|grant| grant.rights)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_ends_with_its_lifetime() {
        let (secrets, now) = (Secrets::new(CODE_LIFETIME), Instant::now());
        let secret = secrets.issue(Rights::Full, now);
        assert_eq!(secrets.rights(&secret, now + CODE_LIFETIME / 2), Some(Rights::Full));
        assert_eq!(secrets.rights(&secret, now + CODE_LIFETIME), None);
        assert_eq!(secrets.revoke(&secret, now + CODE_LIFETIME), None);
    }

    #[test]
    fn one_secret_too_many_ends_the_oldest() {
        let (secrets, now) = (Secrets::new(CODE_LIFETIME), Instant::now());
        let issued: Vec<_> = (0..=CAPACITY).map(|_| secrets.issue(Rights::Full, now)).collect();
        assert_eq!(secrets.rights(&issued[0], now), None);
        assert!(issued[1..].iter().all(|secret| secrets.rights(secret, now).is_some()));
    }

    #[test]
    fn a_link_lasts_ten_minutes_and_a_session_twelve_hours() {
        let (Sessions { codes, tokens }, now) = (Sessions::default(), Instant::now());
        for (secrets, seconds) in [(codes, 600), (tokens, 43_200)] {
            let secret = secrets.issue(Rights::Full, now);
            let after = |seconds| secrets.rights(&secret, now + Duration::from_secs(seconds));
            assert_eq!([seconds - 1, seconds].map(after), [Some(Rights::Full), None]);
        }
    }
}
