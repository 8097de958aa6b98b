//! Output descriptors. They live in the node, because its wallets are made of them.

pub(crate) use redact_node::wallet::descriptor::{
    Descriptor, DescriptorError, infer, infer_wsh, split_checksum,
};
