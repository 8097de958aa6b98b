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

/// Random secrets that expire. They are kept as hashes, so the time that a search takes tells
/// nothing of them.
pub(crate) struct Secrets {
    lifetime: Duration,
    expiries: Mutex<VecDeque<([u8; 32], Instant)>>,
}

impl Secrets {
    fn new(lifetime: Duration) -> Self {
        Self { lifetime, expiries: Mutex::default() }
    }

    pub(crate) fn issue(&self, now: Instant) -> String {
        let secret = hex::encode(rand::random::<[u8; 16]>());
        let mut expiries = self.expiries.lock();
        expiries.push_front((sha256(secret.as_bytes()), now + self.lifetime));
        expiries.truncate(CAPACITY);
        secret
    }

    pub(crate) fn is_valid(&self, secret: &str, now: Instant) -> bool {
        let hash = sha256(secret.as_bytes());
        self.expiries.lock().iter().any(|&(known, expiry)| known == hash && now < expiry)
    }

    /// Ends `secret`, and tells whether it was valid until then.
    pub(crate) fn revoke(&self, secret: &str, now: Instant) -> bool {
        let hash = sha256(secret.as_bytes());
        let mut expiries = self.expiries.lock();
        let index = expiries.iter().position(|&(known, _)| known == hash);
        index.and_then(|index| expiries.remove(index)).is_some_and(|(_, expiry)| now < expiry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_ends_with_its_lifetime() {
        let (secrets, now) = (Secrets::new(CODE_LIFETIME), Instant::now());
        let secret = secrets.issue(now);
        assert!(secrets.is_valid(&secret, now + CODE_LIFETIME / 2));
        assert!(!secrets.is_valid(&secret, now + CODE_LIFETIME));
        assert!(!secrets.revoke(&secret, now + CODE_LIFETIME));
    }

    #[test]
    fn one_secret_too_many_ends_the_oldest() {
        let (secrets, now) = (Secrets::new(CODE_LIFETIME), Instant::now());
        let issued: Vec<_> = (0..=CAPACITY).map(|_| secrets.issue(now)).collect();
        assert!(!secrets.is_valid(&issued[0], now));
        assert!(issued[1..].iter().all(|secret| secrets.is_valid(secret, now)));
    }
}
