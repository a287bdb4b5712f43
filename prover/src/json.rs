//! What snarkjs's three JSON files have in common.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The largest JSON text that is read. A key with 256 inputs takes about 50 KB.
pub(crate) const MAX_BYTES: usize = 1 << 20;
pub(crate) const PROTOCOL: &str = "groth16";
pub(crate) const CURVE: &str = "bn128";

/// Parses `text`, or says briefly what is wrong with it.
pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    if text.len() > MAX_BYTES {
        return Err("it is over the limit of 1 MiB".to_owned());
    }
    // Windows editors write a byte-order mark, which `fs::read_to_string` keeps and serde_json refuses.
    let text = text.trim_start_matches('\u{feff}');
    if text.trim().is_empty() {
        return Err("it is empty".to_owned());
    }
    serde_json::from_str(text).map_err(|cause| {
        // serde quotes the value that it did not expect, however long that is.
        let message = cause.to_string();
        if message.len() <= 160 {
            return message;
        }
        format!("unexpected text at line {} column {}", cause.line(), cause.column())
    })
}

pub(crate) fn write(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("strings and arrays always serialise")
}

/// Other provers leave these two fields out, so only a wrong value is refused.
pub(crate) fn check_scheme(protocol: Option<&str>, curve: Option<&str>) -> Result<(), String> {
    if protocol.is_some_and(|name| name != PROTOCOL) {
        return Err("its protocol is not groth16".to_owned());
    }
    if curve.is_some_and(|name| ![CURVE, "bn254", "alt_bn128"].iter().any(|known| name.eq_ignore_ascii_case(known))) {
        return Err("its curve is not bn128".to_owned());
    }
    Ok(())
}
