//! Real chains and keys for geoclaim's tests.
