use bitcoin::bip32::{DerivationPath, Xpriv, Xpub};
use bitcoin::secp256k1::Secp256k1;
use bitcoin::{Network, ScriptBuf};

use super::checksum::with_checksum;
use super::error::MAX_DEPTH;
use super::*;

/// The generator, whose private key is 1.
const KEY: &str = "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798";
const WIF: &str = "cMahea7zqjxrtgAbB7LSGbcQUr1uX1ojuat9jZodMN87JcbXMTcA";
const UNCOMPRESSED_WIF: &str = "91avARGdfge8E4tZfYLoxeJ5sGBdNJQH4kvjJoQFacbgwmaKkrx";

fn parse(text: &str) -> Result<Descriptor, DescriptorError> {
    Descriptor::parse(text, false).map(|mut paths| paths.remove(0))
}

fn master() -> Xpriv {
    Xpriv::new_master(Network::Regtest, &[7; 32]).unwrap()
}

#[test]
fn checksums_are_bip380s() {
    assert_eq!(infer(&[0xde, 0xad, 0xbe, 0xef]), "raw(deadbeef)#89f8spxm");
    let error = |text| Descriptor::parse(text, true).err();
    assert_eq!(error("raw(deadbeef)#89f8spxm"), None);
    assert_eq!(error("raw(deadbeef)"), Some(DescriptorError::MissingChecksum));
    assert_eq!(error("raw(deadbeef)#"), Some(DescriptorError::ChecksumLength(0)));
    assert!(matches!(error("raw(deedbeef)#89f8spxm"), Some(DescriptorError::Checksum { .. })));
    assert_eq!(error("raw(Ü)#00000000"), Some(DescriptorError::Characters));
}

#[test]
fn combo_gives_four_scripts_or_two_and_hides_its_secret() {
    let combo = parse(&format!("combo({WIF})")).unwrap();
    let hash = "751e76e8199196d454941c45d1b3a323f1433bd6";
    let scripts: Vec<_> = combo.scripts(0).unwrap().iter().map(hex::encode).collect();
    let expected = [format!("21{KEY}ac"), format!("76a914{hash}88ac"), format!("0014{hash}")];
    assert_eq!((&scripts[..3], scripts.len()), (&expected[..], 4));
    assert_eq!(combo.to_public(), with_checksum(&format!("combo({KEY})")));
    assert_eq!(combo.describe(0).unwrap()[2], with_checksum(&format!("wpkh([751e76e8]{KEY})")));
    assert_eq!(parse(&format!("combo({UNCOMPRESSED_WIF})")).unwrap().scripts(0).unwrap().len(), 2);
}

#[test]
fn hardened_ranges_derive_only_from_private_keys() {
    let secp = Secp256k1::new();
    let private = parse(&format!("wpkh({}/1h/2/*h)", master())).unwrap();
    let child = master().derive_priv(&secp, &"m/1h/2/9h".parse::<DerivationPath>().unwrap());
    let key = Xpub::from_priv(&secp, &child.unwrap()).to_pub();
    assert_eq!(
        private.scripts(9).unwrap(),
        [ScriptBuf::new_p2wpkh(&key.wpubkey_hash()).to_bytes()]
    );
    let origin = format!("wpkh([{}/1h/2/9h]{key})", master().fingerprint(&secp));
    assert_eq!(private.describe(9).unwrap(), [with_checksum(&origin)]);

    let account = parse(&format!("wpkh({}/1h/2/*)", master())).unwrap();
    let normalized = parse(&account.to_normalized()).unwrap();
    assert!(!normalized.has_private_keys() && normalized.describe(9) == account.describe(9));

    let public = parse(&private.to_public()).unwrap();
    assert!(public.is_range() && private.has_private_keys() && !public.has_private_keys());
    assert_eq!(public.scripts(9), Err(DescriptorError::NeedsPrivateKey));
}

#[test]
fn a_multipath_step_gives_one_descriptor_for_each_path() {
    let paths = Descriptor::parse(&format!("tr({}/<0;5>/*)", master()), false).unwrap();
    let second = parse(&format!("tr({}/5/*)", master())).unwrap();
    assert_eq!((paths.len(), paths[1].scripts(3)), (2, second.scripts(3)));
}

#[test]
fn an_inferred_descriptor_gives_its_script_back() {
    let x_only = &KEY[2..];
    for (text, kind) in [
        (format!("pk({KEY})"), "pk("),
        (format!("multi(1,{KEY},{UNCOMPRESSED_WIF})"), "multi(1,"),
        (format!("tr({x_only},pk({WIF}))"), "rawtr("),
        (format!("sh(wsh(sortedmulti(1,{KEY})))"), "addr(2"),
        ("raw(6a0101)".into(), "raw("),
    ] {
        let scripts = parse(&text).unwrap().scripts(0).unwrap();
        assert!(infer(&scripts[0]).starts_with(kind), "{text}");
        assert_eq!(parse(&infer(&scripts[0])).unwrap().scripts(0).unwrap(), scripts);
    }
}

#[test]
fn bad_descriptors_are_refused() {
    let mainnet = Xpriv::new_master(Network::Bitcoin, &[7; 32]).unwrap();
    let nest = |depth| format!("{}:and_v(v:pk({KEY}),", "n".repeat(MAX_DEPTH)).repeat(depth);
    for text in [
        String::new(),
        "addr(1FsSia9rv4NeEwvJ2GvXrX7LyxYspbN2mo)".into(),
        "raw(6)".into(),
        format!("wpkh({UNCOMPRESSED_WIF})"),
        format!("wsh(sortedmulti(1,{UNCOMPRESSED_WIF}))"),
        format!("tr({UNCOMPRESSED_WIF})"),
        format!("wpkh({})", &KEY[2..]),
        format!("wpkh({WIF}/0)"),
        format!("wpkh({mainnet})"),
        format!("wpkh({}{}/*)", master(), "/0".repeat(255)),
        format!("wpkh({}/<0>)", master()),
        format!("combo({KEY},{KEY})"),
        format!("sh(sortedmulti(1{}))", format!(",{KEY}").repeat(16)),
        format!("wsh({}:pk({KEY}))", "n".repeat(20_000)),
        format!("wsh({}1{})", nest(MAX_DEPTH - 2), ")".repeat(MAX_DEPTH - 2)),
        format!("wsh({}1{})", "and_v(v:1,".repeat(1_000), ")".repeat(1_000)),
    ] {
        assert!(parse(&text).is_err(), "{text}");
    }
}

#[test]
fn a_descriptor_has_at_most_32_768_characters_32_levels_and_16_paths() {
    let count = |text: String| Descriptor::parse(&text, false).map(|paths| paths.len());
    // Only a text of an odd length has whole bytes.
    let long = |len: usize| count(format!("raw({})", "1".repeat(len - 5)));
    assert_eq!(
        [32_767, 32_768, 32_769].map(long),
        [Ok(1), Err(DescriptorError::Hex), Err(DescriptorError::TooLarge)]
    );
    let deep = |levels: usize| {
        let (open, close) = ("and_v(v:1,".repeat(levels - 2), ")".repeat(levels - 2));
        count(format!("wsh({open}pk({KEY}){close})"))
    };
    assert_eq!([32, 33].map(deep), [Ok(1), Err(DescriptorError::TooLarge)]);
    let forked = |paths: u32| {
        let steps = Vec::from_iter((0..paths).map(|step| step.to_string()));
        count(format!("wpkh({}/<{}>/*)", master(), steps.join(";")))
    };
    assert_eq!([16, 17].map(forked), [Ok(16), Err(DescriptorError::Multipath)]);
}
