//! What each module exports to JavaScript.
//!
//! The host allocates a buffer with [`reserve`], writes a request's JSON and then its payload there, and runs [`call`].
//! The answer's JSON and payload are then in the same order at [`answer`]. Rust owns the buffer throughout, and
//! takes no pointer from the host.
#![allow(unsafe_code, reason = "`no_mangle` counts as unsafe; no other symbol has these names")]

use std::cell::RefCell;
use std::mem;

use crate::Session;

thread_local! {
    static SESSION: RefCell<Session> = RefCell::default();
    static BUFFER: RefCell<Vec<u8>> = RefCell::default();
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
    // Content can be 100 MB, and a phone has no memory for a third copy.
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
