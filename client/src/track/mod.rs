//! A receiver's fixes, and how far to trust them.
