//! Randomness, which is the module's only import.
#![allow(unsafe_code, reason = "an import cannot be declared or called without it")]

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Fills `length` bytes at `start` from `crypto.getRandomValues`, or throws.
    fn random(start: *mut u8, length: usize);
}

fn fill(bytes: &mut [u8]) -> Result<(), getrandom_02::Error> {
    // SAFETY: the range is one exclusive slice, and the host writes nowhere else.
    unsafe { random(bytes.as_mut_ptr(), bytes.len()) };
    Ok(())
}

getrandom_02::register_custom_getrandom!(fill);

#[unsafe(no_mangle)]
unsafe extern "Rust" fn __getrandom_v03_custom(start: *mut u8, length: usize) -> Result<(), getrandom::Error> {
    // SAFETY: getrandom passes a range that is valid for writes, and the host writes all of it and reads none.
    unsafe { random(start, length) };
    Ok(())
}
