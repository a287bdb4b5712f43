//! Text that people type, and text for a terminal or a spreadsheet. This module is public for geoclaim's other crates.

use alloy_primitives::Address;

/// An address. One in mixed case must carry its checksum, so that a typing error cannot name another address.
pub fn parse_address(text: &str) -> Result<Address, String> {
    let address: Address = text.parse().map_err(|_| "give an address: 0x and 40 hexadecimal digits")?;
    let digits = text.trim_start_matches("0x");
    let mixed = digits != digits.to_lowercase() && digits != digits.to_uppercase();
    if mixed && address.to_checksum(None)[2..] != *digits {
        return Err("its checksum does not hold; copy the address again".into());
    }
    Ok(address)
}

/// Someone else's text with its control characters escaped, so that it cannot drive the terminal.
pub fn printable(text: &str) -> String {
    let reorders = |letter| matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() || reorders(letter) { safe.extend(letter.escape_default()) } else { safe.push(letter) }
    }
    safe
}

/// A number with its thousands set apart, as in `262,571`.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// `1 place`, `1,200 places`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

/// A name that can neither start a formula nor drive a terminal.
///
/// Where the list separator is a semicolon, a spreadsheet starts a new cell after each one, even inside quotes that
/// did not open the line. So what follows a semicolon is guarded too.
pub fn cell(name: &str) -> String {
    let guard = |part: &str| {
        let start = part.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '"');
        let formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{part}", if formula { "'" } else { "" })
    };
    printable(name).split(';').map(guard).collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_starts_like_a_formula_stays_text() {
        for name in ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "＝1"] {
            assert_eq!(cell(name), format!("'{name}"));
        }
        assert_eq!(cell("\t=1\r\n"), "\\t=1\\r\\n");
        assert_eq!(cell("a;=1"), "a;'=1");
        assert_eq!(cell("渋谷 A-1; \"east\""), "渋谷 A-1; \"east\"");
    }
}
