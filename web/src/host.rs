//! The border with JavaScript, and all of the crate's `unsafe`.
//!
//! The host asks for room with [`reserve`], writes a request's JSON and then its payload there, and runs [`call`].
//! The answer's JSON and payload then stand in the same order at [`answer`]. Rust owns the buffer throughout, and
//! takes no pointer from the host.
#![allow(unsafe_code, reason = "exports and imports cannot be declared without it")]

use std::{cell::RefCell, mem};

use crate::Session;

thread_local! {
    static SESSION: RefCell<Session> = RefCell::default();
    static BUFFER: RefCell<Vec<u8>> = RefCell::default();
}

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Fills `length` bytes at `start` from `crypto.getRandomValues`, or throws.
    fn random(start: *mut u8, length: usize);
}

#[unsafe(no_mangle)]
extern "C" fn reserve(length: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        *buffer = vec![0; length];
        buffer.as_mut_ptr()
    })
}

/// Gives the length of the answer's JSON.
#[unsafe(no_mangle)]
extern "C" fn call(json_length: usize) -> usize {
    let request = BUFFER.with_borrow_mut(mem::take);
    let (json, payload) = request.split_at(json_length.min(request.len()));
    let answer = SESSION.with_borrow_mut(|session| session.call(json, payload));
    // Content can be 100 MB, and a phone has no room for a third copy.
    drop(request);
    BUFFER.set([answer.json.as_bytes(), &answer.payload].concat());
    answer.json.len()
}

#[unsafe(no_mangle)]
extern "C" fn answer() -> *const u8 {
    BUFFER.with_borrow(|buffer| buffer.as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn answer_length() -> usize {
    BUFFER.with_borrow(Vec::len)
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
