//! What a spreadsheet's number format adds to a number's meaning.

/// The number, unrounded, with the unit, the hemisphere or the leading zeros that its format shows, if it shows any.
pub(super) fn shown(number: f64, format: &str) -> Option<String> {
    if format == "00000" && number.fract() == 0.0 {
        return Some(format!("{number:05}"));
    }
    // A format's second section is for negative numbers. If there is none, the cell shows a minus, and the stored
    // number is used as it is.
    let section = format.split(';').nth(usize::from(number < 0.0))?.replace("General", "0").replace("E+", "");
    let (mut chars, mut text, mut digits) = (section.chars(), String::new(), Some(number.abs().to_string()));
    while let Some(c) = chars.next() {
        match c {
            '"' => text.extend(chars.by_ref().take_while(|&c| c != '"')),
            '\\' => text.extend(chars.next()),
            // A colour or a locale, and padding.
            '[' => drop(chars.find(|&c| c == ']')),
            '_' | '*' => drop(chars.next()),
            '0' | '#' | '?' | '.' | ',' | '@' => text.extend(digits.take()),
            _ => text.push(c),
        }
    }
    // Conditions choose the section, and a comma after the digits divides by 1,000. Such a cell is left unreadable.
    let is_plain = ["[<", "[>", "[=", ",\"", ",\\", ", "].iter().all(|mark| !format.contains(mark));
    text.contains(char::is_alphabetic).then(|| if is_plain { text } else { format!("{number} in the format {format}") })
}
