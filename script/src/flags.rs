bitflags::bitflags! {
    /// Which rules a script is held to. Names and bits are Bitcoin Core's `SCRIPT_VERIFY_*`.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Flags: u32 {
        /// Run redeem scripts (BIP16).
        const P2SH = 1 << 0;
        /// Signatures are strict DER with a defined hash type, and keys are not hybrid.
        const STRICTENC = 1 << 1;
        /// Signatures are strict DER (BIP66).
        const DERSIG = 1 << 2;
        /// Signatures are strict DER with the lower S (BIP146).
        const LOW_S = 1 << 3;
        /// A multisig's extra item is empty (BIP147).
        const NULLDUMMY = 1 << 4;
        /// A scriptSig only pushes.
        const SIGPUSHONLY = 1 << 5;
        /// Pushes and numbers are as short as they can be.
        const MINIMALDATA = 1 << 6;
        /// No reserved `OP_NOPx` runs.
        const DISCOURAGE_UPGRADABLE_NOPS = 1 << 7;
        /// Exactly one item is left.
        const CLEANSTACK = 1 << 8;
        /// Run `OP_CHECKLOCKTIMEVERIFY` (BIP65).
        const CHECKLOCKTIMEVERIFY = 1 << 9;
        /// Run `OP_CHECKSEQUENCEVERIFY` (BIP112).
        const CHECKSEQUENCEVERIFY = 1 << 10;
        /// Run witness programs (BIP141).
        const WITNESS = 1 << 11;
        /// No witness program of an unknown kind is spent.
        const DISCOURAGE_UPGRADABLE_WITNESS_PROGRAM = 1 << 12;
        /// In segwit v0, a condition is empty or exactly 1.
        const MINIMALIF = 1 << 13;
        /// A signature that fails is empty (BIP146).
        const NULLFAIL = 1 << 14;
        /// In segwit v0, keys are compressed.
        const WITNESS_PUBKEYTYPE = 1 << 15;
        /// A legacy script has no `OP_CODESEPARATOR` and does not hold its own signature.
        const CONST_SCRIPTCODE = 1 << 16;
        /// Run taproot programs (BIP341, BIP342).
        const TAPROOT = 1 << 17;
        /// No leaf of an unknown version is spent.
        const DISCOURAGE_UPGRADABLE_TAPROOT_VERSION = 1 << 18;
        /// A tapscript has no `OP_SUCCESSx`.
        const DISCOURAGE_OP_SUCCESS = 1 << 19;
        /// A tapscript checks no key of an unknown type.
        const DISCOURAGE_UPGRADABLE_PUBKEYTYPE = 1 << 20;
        /// In segwit v0 and taproot, hash type 0x21 is [`sighash::TXID`](crate::sighash::TXID).
        /// This is the one rule that Bitcoin lacks; its bit is far from any that Core may add.
        const SIGHASH_TXID = 1 << 31;
    }
}

impl Flags {
    /// What a block's scripts must meet.
    pub const CONSENSUS: Self = Self::P2SH
        .union(Self::DERSIG)
        .union(Self::NULLDUMMY)
        .union(Self::CHECKLOCKTIMEVERIFY)
        .union(Self::CHECKSEQUENCEVERIFY)
        .union(Self::WITNESS)
        .union(Self::TAPROOT)
        .union(Self::SIGHASH_TXID);

    /// What the mempool asks for. As in Core, a scriptSig's shape is judged apart from its run.
    pub const STANDARD: Self = Self::all().difference(Self::SIGPUSHONLY);
}
