//! A few fixed keys, and their signatures.

use std::sync::LazyLock;

use bitcoin::secp256k1::{All, Keypair, Message, Scalar, Secp256k1, SecretKey};
use rand::Rng;
use rand::rngs::StdRng;

static CONTEXT: LazyLock<Secp256k1<All>> = LazyLock::new(Secp256k1::new);
static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
    let key = |byte| Key(Keypair::from_seckey_slice(&CONTEXT, &[byte; 32]).unwrap());
    (1..=32).map(key).collect()
});

#[derive(Clone, Copy)]
pub(crate) struct Key(Keypair);

impl Key {
    pub(crate) fn number(number: usize) -> Self {
        KEYS[number % KEYS.len()]
    }

    pub(super) fn random(rng: &mut StdRng) -> Self {
        Self::number(rng.gen_range(0..KEYS.len()))
    }

    pub(crate) fn compressed(&self) -> Vec<u8> {
        self.0.public_key().serialize().to_vec()
    }

    pub(crate) fn x_only(&self) -> [u8; 32] {
        self.0.x_only_public_key().0.serialize()
    }

    pub(super) fn is_odd(&self) -> bool {
        self.0.x_only_public_key().1.to_u8() == 1
    }

    /// Compressed, uncompressed or hybrid: consensus takes all three.
    pub(super) fn any_encoding(&self, rng: &mut StdRng) -> Vec<u8> {
        let mut long = self.0.public_key().serialize_uncompressed().to_vec();
        match rng.gen_range(0..8) {
            0 => long[0] = 6 | (long[64] & 1),
            1 => {}
            _ => return self.compressed(),
        }
        long
    }

    pub(super) fn tweaked(&self, tweak: [u8; 32]) -> Self {
        Self(self.0.add_xonly_tweak(&CONTEXT, &Scalar::from_be_bytes(tweak).unwrap()).unwrap())
    }

    pub(crate) fn sign_ecdsa(&self, digest: [u8; 32], hash_type: u8) -> Vec<u8> {
        let signature = CONTEXT.sign_ecdsa(&Message::from_digest(digest), &self.0.secret_key());
        [&signature.serialize_der()[..], &[hash_type]].concat()
    }

    /// A good signature that no wallet would make: the high S, or in some way not strict DER.
    pub(super) fn sign_oddly(&self, rng: &mut StdRng, digest: [u8; 32], hash_type: u8) -> Vec<u8> {
        let signature = CONTEXT.sign_ecdsa(&Message::from_digest(digest), &self.0.secret_key());
        let compact = signature.serialize_compact();
        let (r, mut s) = (&compact[..32], SecretKey::from_slice(&compact[32..]).unwrap());
        if rng.r#gen() {
            s = s.negate();
        }
        let mut integer = |bytes: &[u8]| {
            let padding = if rng.gen_ratio(1, 6) { rng.gen_range(0..3) } else { bytes[0] >> 7 };
            let long_form: &[u8] = if rng.gen_ratio(1, 12) { &[0x81] } else { &[] };
            [&[2], long_form, &[32 + padding], &vec![0; padding.into()], bytes].concat()
        };
        let body = [integer(r), integer(&s.secret_bytes())].concat();
        let len = body.len() as u8 + u8::from(rng.gen_ratio(1, 12));
        let trailer = vec![0; usize::from(rng.gen_ratio(1, 12))];
        [vec![0x30, len], body, trailer, vec![hash_type]].concat()
    }

    pub(crate) fn sign_schnorr(&self, digest: [u8; 32], hash_type: u8) -> Vec<u8> {
        let signature = CONTEXT.sign_schnorr_no_aux_rand(&Message::from_digest(digest), &self.0);
        signature.serialize().into_iter().chain(Some(hash_type).filter(|byte| *byte != 0)).collect()
    }
}
