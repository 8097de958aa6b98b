//! The least that any validator must do: parse each key and check each signature.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use rayon::prelude::*;
use redact_primitives::Encode;
use redact_primitives::encoding::Reader;
use secp256k1::{Message, PublicKey, XOnlyPublicKey, ecdsa, schnorr};

use crate::shape::Payment;

pub(crate) struct Check {
    pub(crate) digest: [u8; 32],
    pub(crate) signature: [u8; 64],
    /// 32 bytes for Schnorr, 33 for ECDSA.
    pub(crate) key: Vec<u8>,
}

impl Check {
    fn run(&self) -> Result<(), secp256k1::Error> {
        if let Ok(key) = self.key[..].try_into() {
            let signature = schnorr::Signature::from_byte_array(self.signature);
            schnorr::verify(&signature, &self.digest, &XOnlyPublicKey::from_byte_array(key)?)
        } else {
            let signature = ecdsa::Signature::from_compact(&self.signature)?;
            let key = PublicKey::from_slice(&self.key)?;
            ecdsa::verify(&signature, Message::from_digest(self.digest), &key)
        }
    }
}

pub(crate) struct SignatureFile(BufWriter<File>);

impl SignatureFile {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        Ok(Self(BufWriter::new(File::create(path)?)))
    }

    pub(crate) fn add(&mut self, payments: &[Payment]) -> Result<()> {
        for Check { digest, signature, key } in payments.iter().flat_map(|payment| &payment.checks)
        {
            self.0.write_all(&[&digest[..], signature, &key.to_bytes()].concat())?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }
}

/// How long the checks in the file at `path` take on all cores, once they are in memory.
pub(crate) fn time(path: &Path) -> Result<Duration> {
    let bytes = std::fs::read(path)?;
    let (mut reader, mut checks) = (Reader::new(&bytes), Vec::new());
    while !reader.rest().is_empty() {
        checks.push(Check {
            digest: reader.read()?,
            signature: reader.read()?,
            key: reader.read()?,
        });
    }
    let start = Instant::now();
    checks.par_iter().try_for_each(Check::run)?;
    Ok(start.elapsed())
}
