//! Credentials, and the cookie file that hands one to local clients.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, fs};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bitcoin::hashes::{Hash, HashEngine, Hmac, HmacEngine, sha256};
use subtle::{Choice, ConstantTimeEq};

const COOKIE_USER: &str = "__cookie__";

/// A user name and a salted hash of its password. It parses from Bitcoin Core's `-rpcauth`
/// form, `USER:SALT$HMAC`.
#[derive(Clone)]
pub struct Credential {
    user_hash: [u8; 32],
    salt: String,
    password_hash: [u8; 32],
}

impl Credential {
    /// The credential that this user and password satisfy.
    pub fn new(user: &str, password: &str) -> Self {
        Self::salted(user.as_bytes(), password.as_bytes(), &random_hex())
    }

    fn salted(user: &[u8], password: &[u8], salt: &str) -> Self {
        Self { user_hash: hmac(salt, user), salt: salt.into(), password_hash: hmac(salt, password) }
    }

    /// Compares hashes, so that the time taken tells nothing of content or length.
    fn matches(&self, user: &[u8], password: &[u8]) -> Choice {
        let offered = Self::salted(user, password, &self.salt);
        self.user_hash.ct_eq(&offered.user_hash) & self.password_hash.ct_eq(&offered.password_hash)
    }
}

impl fmt::Debug for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credential").finish_non_exhaustive()
    }
}

/// Text that is not a [`Credential`].
#[derive(Debug, thiserror::Error)]
#[error("expected USER:SALT$HMAC, with 64 hexadecimal digits of HMAC-SHA256")]
#[non_exhaustive]
pub struct ParseCredentialError;

impl FromStr for Credential {
    type Err = ParseCredentialError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (user, rest) = text.split_once(':').ok_or(ParseCredentialError)?;
        let (salt, hash) = rest.split_once('$').ok_or(ParseCredentialError)?;
        let password_hash = hex::FromHex::from_hex(hash).map_err(|_| ParseCredentialError)?;
        Ok(Self { user_hash: hmac(salt, user.as_bytes()), salt: salt.into(), password_hash })
    }
}

/// Whether an `Authorization` header presents one of `credentials` (RFC 7617).
pub(super) fn is_authorized(credentials: &[Credential], header: &[u8]) -> bool {
    let Some((scheme, token)) = header.split_at_checked("Basic ".len()) else { return false };
    let Ok(pair) = BASE64_STANDARD.decode(token.trim_ascii()) else { return false };
    let Some(colon) = memchr::memchr(b':', &pair) else { return false };
    let (user, password) = (&pair[..colon], &pair[colon + 1..]);
    let any = credentials.iter().fold(0.into(), |any: Choice, it| any | it.matches(user, password));
    scheme.eq_ignore_ascii_case(b"Basic ") && any.into()
}

fn hmac(salt: &str, secret: &[u8]) -> [u8; 32] {
    let mut engine = HmacEngine::<sha256::Hash>::new(salt.as_bytes());
    engine.input(secret);
    Hmac::from_engine(engine).to_byte_array()
}

fn random_hex() -> String {
    hex::encode(rand::random::<[u8; 32]>())
}

/// A file with a fresh password that only its owner can read. Dropping this deletes it.
#[derive(Debug)]
pub struct Cookie(PathBuf);

impl Cookie {
    /// Writes the file, replacing any that an earlier run left.
    ///
    /// # Errors
    ///
    /// If the file cannot be written in its folder.
    pub fn create(path: &Path) -> io::Result<(Self, Credential)> {
        let password = random_hex();
        // A temporary file is born with mode 0600, and the rename shows it only when whole.
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new(".")))?;
        write!(file, "{COOKIE_USER}:{password}")?;
        file.persist(path)?;
        Ok((Self(path.to_owned()), Credential::new(COOKIE_USER, &password)))
    }
}

impl Drop for Cookie {
    fn drop(&mut self) {
        if let Err(error) = fs::remove_file(&self.0) {
            tracing::warn!("cannot remove {}: {error}", self.0.display());
        }
    }
}
