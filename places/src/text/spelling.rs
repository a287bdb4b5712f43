//! Trimming, normalising and quoting text.

use std::borrow::Cow;

/// How much of a value a message quotes, in characters.
const MAX_QUOTED: usize = 60;

/// Without the spaces and invisible marks that copying leaves at either end.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c))
}

fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\0' | '\u{1a}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}'
    )
}

/// A number, angle, time or heading with its typographic and full-width signs normalised. Never used on a name.
pub(crate) fn normalize(text: &str) -> Cow<'_, str> {
    let text = trimmed(text);
    // People write `="12"` or `'12` to make a spreadsheet keep a number as text.
    let text = text.strip_prefix("=\"").and_then(|inner| inner.strip_suffix('"')).unwrap_or(text);
    let text = text.strip_prefix('\'').unwrap_or(text);
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.into();
    }
    text.chars().filter(|&c| !is_invisible(c)).map(normalize_char).collect::<String>().into()
}

fn normalize_char(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2015}' | '−' | '﹣' => '-',
        'º' | '˚' | '∘' => '°',
        '′' | '’' | '‘' | '´' | 'ʹ' | 'ʼ' => '\'',
        '″' | '”' | '“' | 'ʺ' | '˝' => '"',
        '、' | '،' => ',',
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// A value from the file, truncated and in quotes, for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// The first few of `names`, quoted, for a message.
pub(crate) fn quoted_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(12).map(quoted).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A finite number as programs write it, with an exponent or without.
pub(crate) fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Splits `text` before the first character that `accept` rejects.
pub(crate) fn split_while(text: &str, accept: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !accept(c)).unwrap_or(text.len()))
}

/// The words of `text` in lower case, split at punctuation and at the capitals of `camelCase` and `GPSLatitude`. `%`
/// and currency signs are kept, because they are units.
pub(crate) fn words(text: &str) -> Vec<String> {
    let (mut words, mut word, mut previous) = (Vec::new(), String::new(), ' ');
    for (c, next) in text.chars().chain([' ']).zip(text.chars().skip(1).chain([' ', ' '])) {
        let starts_word = c.is_uppercase() && (previous.is_lowercase() || next.is_lowercase());
        let counts = c.is_alphanumeric() || "%$€£¥".contains(c);
        if (starts_word || !counts) && !word.is_empty() {
            words.push(std::mem::take(&mut word));
        }
        if counts {
            word.extend(c.to_lowercase());
        }
        previous = c;
    }
    words
}

/// Whether `key` is one of the words in `list`, which spaces divide.
pub(crate) fn is_listed(list: &str, key: &str) -> bool {
    list.split_ascii_whitespace().any(|word| word == key)
}
