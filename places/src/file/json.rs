//! Reading JSON without building a tree, which would take many times the file's size.

use std::borrow::Cow;
use std::iter;

use serde::Deserialize;
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::Error;
use super::row::Value;
use crate::limits::{MAX_COLUMNS, MAX_DEPTH};

/// RFC 8142 puts it before each text of a sequence.
const RECORD_SEPARATOR: char = '\u{1e}';

/// An object's keys, each with its value still unread.
pub(super) type Members<'a> = Vec<(Cow<'a, str>, &'a RawValue)>;

/// Whether the text starts as JSON does. A table's title may start with a bracket too.
pub(super) fn is_json(text: &str) -> bool {
    let mut chars = text.chars().filter(|&c| !c.is_whitespace() && c != RECORD_SEPARATOR);
    matches!(
        (chars.next(), chars.next()),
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

/// Fails if the nesting is over the limit. serde_json's own limit does not apply inside a `RawValue`.
pub(super) fn check_depth(text: &str) -> Result<(), Error> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        Error::check_limit(depth, MAX_DEPTH, "levels of nesting")?;
    }
    Ok(())
}

/// Whether the text is a whole object or array.
pub(super) fn is_nested(text: &str) -> bool {
    text.starts_with(['{', '[']) && serde_json::from_str::<&RawValue>(text).is_ok()
}

pub(super) fn is_array(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

pub(super) fn is_object(value: &RawValue) -> bool {
    value.get().starts_with('{')
}

/// The items of an array, or the keys and values of an object in turn. Other values have none.
pub(super) fn children(parent: &RawValue) -> impl Iterator<Item = &RawValue> {
    let mut rest = parent.get().strip_prefix(['[', '{']).unwrap_or_default();
    iter::from_fn(move || {
        // A `RawValue` is valid JSON, so only separators and the closing bracket lie between its children.
        rest = rest.trim_start_matches([',', ':', ' ', '\t', '\r', '\n']);
        let child = (rest.len() > 1).then(|| <&RawValue>::deserialize(&mut Deserializer::from_str(rest)))?.ok()?;
        rest = &rest[child.get().len()..];
        Some(child)
    })
}

/// The members of an object. Other values have none.
pub(super) fn members(object: &RawValue) -> Result<Members<'_>, Error> {
    let (mut members, mut children) = (Vec::new(), children(object));
    while is_object(object)
        && let (Some(key), Some(member)) = (children.next(), children.next())
    {
        members.push((value(key)?.text, member));
        Error::check_limit(members.len(), MAX_COLUMNS, "keys in an object")?;
    }
    Ok(members)
}

/// The member called `key`, in any letter case, unless it is null.
pub(super) fn member<'a>(members: &Members<'a>, key: &str) -> Option<&'a RawValue> {
    members.iter().find(|(name, value)| name.eq_ignore_ascii_case(key) && value.get() != "null").map(|it| it.1)
}

/// Its `type`, in lower case.
pub(super) fn kind(members: &Members) -> Result<String, Error> {
    Ok(member(members, "type").map(value).transpose()?.map(|kind| kind.text.trim().to_lowercase()).unwrap_or_default())
}

/// Each member's value, and those that objects hold two levels further down, under keys such as `tags.name`.
pub(super) fn flatten<'a>(object: &'a RawValue, path: &str) -> Result<Vec<(Cow<'a, str>, Value<'a>)>, Error> {
    let mut all = Vec::new();
    for (key, raw) in members(object)? {
        let key = if path.is_empty() { key } else { format!("{path}.{key}").into() };
        if (1..50).contains(&key.len()) && key.matches('.').count() < 2 {
            all.append(&mut flatten(raw, &key)?);
        }
        all.push((key, value(raw)?));
        Error::check_limit(all.len(), MAX_COLUMNS, "keys in an object")?;
    }
    Ok(all)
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
    let fix = "mend it there, with no comments or trailing commas, or export it again";
    Error::Unreadable(format!("the file is not valid JSON ({cause}); {fix}"))
}
