//! Wiring shared by `redactd` and `redact-cli`.
