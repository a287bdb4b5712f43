//! Walking JSON without building a tree, which would take many times the file's size.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Deserializer as _,
    de::{self, MapAccess, SeqAccess, Visitor},
};
use serde_json::{Deserializer, value::RawValue};

use super::{Error, MAX_COLUMNS, MAX_DEPTH, collector::Value};

/// RFC 8142 puts it before each text of a sequence.
const RECORD_SEPARATOR: char = '\u{1e}';

/// An object's keys, each with its value still unread.
pub(super) type Members<'a> = Vec<(Cow<'a, str>, &'a RawValue)>;

/// Whether the text starts as JSON does. A table's title may start with a bracket too.
pub(super) fn is_json(text: &str) -> bool {
    let mut letters = text.chars().filter(|&letter| !letter.is_whitespace() && letter != RECORD_SEPARATOR);
    matches!(
        (letters.next(), letters.next()),
        (Some('{'), Some('"' | '}' | '\'' | '/') | None)
            | (Some('['), Some('{' | '[' | ']') | None)
            | (Some('/'), Some('/' | '*'))
    )
}

/// Visits each value at the top of the text: one, or one a line.
pub(super) fn each_text(text: &str, mut visit: impl FnMut(&RawValue) -> Result<(), Error>) -> Result<(), Error> {
    check_depth(text)?;
    let text: Cow<str> =
        if text.contains(RECORD_SEPARATOR) { text.replace(RECORD_SEPARATOR, " ").into() } else { text.into() };
    Deserializer::from_str(&text).into_iter::<&RawValue>().try_for_each(|value| visit(value.map_err(malformed)?))
}

/// serde_json skips unread values without counting their depth.
fn check_depth(text: &str) -> Result<(), Error> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string && depth == MAX_DEPTH => {
                return Err(Error::past_limit(MAX_DEPTH, "levels of nesting"));
            }
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

pub(super) fn is_array(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

/// Visits the items of an array.
pub(super) fn each_item<'a>(
    array: &'a RawValue,
    visit: impl FnMut(&'a RawValue) -> Result<(), Error>,
) -> Result<(), Error> {
    struct Items<'e, F>(F, &'e mut Option<Error>);

    impl<'a, F: FnMut(&'a RawValue) -> Result<(), Error>> Visitor<'a> for Items<'_, F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
            while let Some(item) = items.next_element()? {
                if let Err(failure) = (self.0)(item) {
                    *self.1 = Some(failure);
                    return Err(de::Error::custom("stopped"));
                }
            }
            Ok(())
        }
    }

    let mut failure = None;
    let walked = Deserializer::from_str(array.get()).deserialize_seq(Items(visit, &mut failure));
    walked.map_err(|cause| failure.unwrap_or_else(|| malformed(cause)))
}

/// The members of an object, or `None` for any other value.
pub(super) fn members(value: &RawValue) -> Result<Option<Members<'_>>, Error> {
    #[derive(Deserialize)]
    struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

    struct Object;

    impl<'a> Visitor<'a> for Object {
        type Value = Members<'a>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'a>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
            let mut members = Vec::new();
            while let Some((Key(key), value)) = entries.next_entry()? {
                if members.len() <= MAX_COLUMNS {
                    members.push((key, value));
                }
            }
            Ok(members)
        }
    }

    if !value.get().starts_with('{') {
        return Ok(None);
    }
    match Deserializer::from_str(value.get()).deserialize_map(Object).map_err(malformed)? {
        members if members.len() > MAX_COLUMNS => Err(Error::past_limit(MAX_COLUMNS, "keys in an object")),
        members => Ok(Some(members)),
    }
}

/// The member called `key`, in any letter case, unless it is null.
pub(super) fn member<'a>(members: &Members<'a>, key: &str) -> Option<&'a RawValue> {
    let found = members.iter().find(|(name, _)| name.eq_ignore_ascii_case(key));
    found.map(|(_, value)| *value).filter(|value| value.get() != "null")
}

/// A string's text, nothing for null, and the JSON of anything else.
pub(super) fn value(raw: &RawValue) -> Result<Value<'_>, Error> {
    let json = raw.get();
    Ok(match json.as_bytes() {
        [b'"', ..] if json.contains('\\') => Value::text(serde_json::from_str::<String>(json).map_err(malformed)?),
        [b'"', .., b'"'] => Value::text(&json[1..json.len() - 1]),
        b"null" => Value::text(""),
        _ => Value { text: json.into(), stored: true },
    })
}

fn malformed(cause: serde_json::Error) -> Error {
    Error::Unreadable(format!(
        "the file is not valid JSON ({cause}); mend it there, with no comments or trailing commas, or export it again"
    ))
}
