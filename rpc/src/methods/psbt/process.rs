//! Updating, signing and finalizing PSBTs, from the chain and from descriptors.

use std::collections::HashSet;

use bitcoin::Psbt;
use redact_node::wallet::psbt::{PsbtSteps, finalize_psbt, process_psbt};
use redact_node::wallet::{SigningKeys, WalletError};
use redact_primitives::Txid;

use super::encoding::{BIP32DERIVS, Base64Psbt, FINALIZE, PSBT, ProcessedPsbt, SIGHASHTYPE};
use crate::format::arg::{HashType, Range};
use crate::format::descriptor::Descriptor;
use crate::methods::prelude::*;

const DESCRIPTORS: &str =
    "Descriptors, each as text or as `{desc, range}`. The range is 1000 by default.";
const DIFFERENCES: &str =
    "A redacted parent is left out, and a legacy input that needs one is an error.";

pub(in crate::methods) const METHODS: &[Method] = &[
    Method {
        name: "descriptorprocesspsbt",
        category: Category::Rawtransactions,
        summary: "Does what `utxoupdatepsbt` does, and signs with the descriptors' private keys.",
        params: &[
            PSBT,
            Param::required("descriptors", Kind::Array, DESCRIPTORS),
            SIGHASHTYPE,
            BIP32DERIVS,
            FINALIZE,
        ],
        result: "`{psbt, complete}`, and `hex` if it is complete.",
        differences: DIFFERENCES,
        handler: &descriptorprocesspsbt,
    },
    Method {
        name: "finalizepsbt",
        category: Category::Rawtransactions,
        summary: "Finalizes the inputs of a PSBT that have enough signatures.",
        params: &[
            PSBT,
            Param::optional(
                "extract",
                Kind::Bool,
                "Whether to give a complete one as a transaction.",
            )
            .default("true"),
        ],
        result: "`{hex, complete}` if it is complete and extracted, or else `{psbt, complete}`.",
        differences: "",
        handler: &finalizepsbt,
    },
    Method {
        name: "utxoupdatepsbt",
        category: Category::Rawtransactions,
        summary: "Adds to a PSBT the outputs that it spends, from the chain and the mempool, and \
                  their scripts and key origins, from descriptors.",
        params: &[PSBT, Param::optional("descriptors", Kind::Array, DESCRIPTORS).default("[]")],
        result: "The PSBT in Base64.",
        differences: DIFFERENCES,
        handler: &utxoupdatepsbt,
    },
];

fn finalizepsbt(call: &Call) -> RpcResult<ProcessedPsbt> {
    let Base64Psbt(mut psbt) = call.get("psbt")?;
    finalize_psbt(&mut psbt);
    let result = ProcessedPsbt::from(psbt);
    Ok(match result.complete && call.get("extract")? {
        true => ProcessedPsbt { psbt: None, ..result },
        false => ProcessedPsbt { hex: None, ..result },
    })
}

fn utxoupdatepsbt(call: &Call) -> RpcResult<Base64Psbt> {
    let mut steps = PsbtSteps::default();
    steps.key_origins = true;
    process(call, steps).map(Base64Psbt)
}

fn descriptorprocesspsbt(call: &Call) -> RpcResult<ProcessedPsbt> {
    let mut steps = PsbtSteps::default();
    steps.sign = Some(call.get::<HashType>("sighashtype")?.0);
    (steps.key_origins, steps.finalize) = (call.get("bip32derivs")?, call.get("finalize")?);
    process(call, steps).map(ProcessedPsbt::from)
}

fn process(call: &Call, steps: PsbtSteps) -> RpcResult<Psbt> {
    let Base64Psbt(mut psbt) = call.get("psbt")?;
    let mut descriptors = Vec::new();
    for given in call.get::<Vec<Arg>>("descriptors")? {
        let (text, range) = match given.value.as_str() {
            Some(text) => (text, None),
            None => (given.get("desc")?, given.get::<Option<Range>>("range")?),
        };
        let range = range.map_or(0..=1_000, |Range(range)| range);
        for descriptor in Descriptor::parse(text.trim(), false)? {
            let range = if descriptor.is_range() { range.clone() } else { 0..=0 };
            descriptor.scripts(*range.start())?;
            descriptors.push((descriptor, range));
        }
    }

    let node = call.node();
    let find_parent = |txid: &Txid| match node.mempool().transaction(txid) {
        Some(tx) => Ok(Some(tx)),
        None => Ok(node.view().transaction(*txid)?.map(|(tx, _)| tx)),
    };
    // A key may sign for a script that its own descriptor does not give, as a cosigner's does.
    let origins = psbt.inputs.iter().flat_map(|input| {
        input.bip32_derivation.values().chain(input.tap_key_origins.values().map(|(_, it)| it))
    });
    let last_steps = origins.filter_map(|(_, path)| path.into_iter().last());
    let named: HashSet<_> = last_steps.map(|step| u32::from(*step) & (u32::MAX >> 1)).collect();
    process_psbt(&mut psbt, steps, find_parent, |scripts| {
        let (scripts, mut keys): (HashSet<_>, _) =
            (scripts.iter().collect(), SigningKeys::default());
        for (descriptor, range) in descriptors {
            for index in range {
                if call.abandoned.is_cancelled() {
                    return Err(WalletError::Stopping);
                }
                let is_named = !descriptor.is_range() || named.contains(&index);
                if is_named || descriptor.scripts(index)?.iter().any(|it| scripts.contains(it)) {
                    keys.add_descriptor(&descriptor, index)?;
                }
            }
        }
        Ok(keys)
    })?;
    Ok(psbt)
}
