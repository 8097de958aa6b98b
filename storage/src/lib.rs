//! Redactchain's on-disk layout and erasure.
