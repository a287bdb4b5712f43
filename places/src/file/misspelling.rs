//! Headings that are nearly those of a field.

use super::options::STOP_FIELDS;
use super::{Field, Options};
use crate::text::is_listed;

/// Each field's headings that are long enough for a misspelling of them to be recognised.
const SPELLINGS: [(Field, &str); 9] = [
    (Field::Radius, "radius"),
    (Field::Cap, "maxclaims"),
    (Field::Opens, "opens opensat openingtime starttime startdate"),
    (Field::Closes, "closes closesat closingtime endtime enddate expires"),
    (Field::Timezone, "timezone"),
    (Field::Presence, "presence"),
    (Field::Description, "description"),
    (Field::Picture, "picture image photo"),
    (Field::Content, "content"),
];
/// Words that are one letter from those, and no misspelling.
const NOT_MISSPELT: &str = "closed closest expired context contest continent";

/// The field that a heading may be meant for, unless the user chose that field's column. `key` is its `words` joined.
pub(super) fn resembled(words: &[String], key: &str, options: &Options) -> Option<Field> {
    let resembles = |field: Field, known: &str| match STOP_FIELDS.contains(&field) {
        true => options.stops && (is_near(key, known) || words.iter().any(|word| is_near(word, known))),
        false => is_near(key, known),
    };
    let mut unchosen = SPELLINGS.iter().filter(|(field, _)| !options.columns.contains_key(field));
    let (field, _) = unchosen.find(|(field, list)| list.split(' ').any(|known| resembles(*field, known)))?;
    words.iter().all(|word| !is_listed(NOT_MISSPELT, word)).then_some(*field)
}

fn is_near(word: &str, known: &str) -> bool {
    let most = if known.len() < 8 { 1 } else { 2 };
    word.len().abs_diff(known.len()) <= most && strsim::osa_distance(word, known) <= most
}
