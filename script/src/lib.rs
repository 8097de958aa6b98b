//! Redactchain's script interpreter and signature checks.
