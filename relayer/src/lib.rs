//! Admits claims, pays for them in batches and records them.
