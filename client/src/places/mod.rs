//! Reading places from the files in which operators keep them.
