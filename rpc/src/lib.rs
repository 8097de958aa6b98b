//! Redactchain's JSON-RPC server, client and explorer.
