//! Picks the features that the user named.

use std::collections::BTreeSet;

use super::options::Options;
use crate::file::{Error, Feature, Field, OptionKey, WARNING};
use crate::text::{quoted, trimmed};

/// How many names an error lists.
const MAX_LISTED: usize = 40;

/// A choice picks every feature with that name, in any letter case. If none has it, the choice may be a number.
pub(super) fn choose(mut all: Vec<Feature>, options: &Options, notes: &mut Vec<String>) -> Result<Vec<Feature>, Error> {
    if options.features.is_empty() {
        return Ok(all);
    }
    let key = |name: &str| name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let keys: Vec<_> = all.iter().map(|feature| key(&feature.name)).collect();
    let mut chosen = BTreeSet::new();
    for choice in &options.features {
        let wanted = key(trimmed(choice));
        let named = all.iter().zip(&keys).filter(|(_, key)| **key == wanted && !wanted.is_empty());
        let named: Vec<_> = named.map(|(feature, _)| feature.number).collect();
        let numbered =
            wanted.parse::<usize>().ok().filter(|number| all.iter().any(|feature| feature.number == *number));
        match (named.first(), numbered) {
            (None, None) => return Err(unknown(choice, &wanted, &all, options)),
            (None, Some(number)) => chosen.extend([number]),
            (Some(first), Some(number)) if named != [number] => {
                let option = options.reading.name(OptionKey::Column(Field::Name));
                notes.push(format!(
                    "{WARNING}{} was taken as the name of feature {first}. To pick by number, give {option} none.",
                    quoted(choice)
                ));
            }
            _ => {}
        }
        chosen.extend(named);
    }
    all.retain(|feature| chosen.contains(&feature.number));
    Ok(all)
}

fn unknown(choice: &str, key: &str, all: &[Feature], options: &Options) -> Error {
    let option = options.reading.name(OptionKey::Features);
    let numbers = format!("a number from 1 to {}", all.last().map_or(1, |last| last.number));
    let mut named: Vec<_> = all.iter().filter(|feature| !feature.name.is_empty()).collect();
    if named.len() > MAX_LISTED {
        // Not all fit in the list, so the likeliest come first.
        let start = |name: &str| name.chars().take(60).collect::<String>().to_lowercase();
        let key = start(key);
        named.sort_by_cached_key(|it| (!start(&it.name).contains(&key), strsim::levenshtein(&start(&it.name), &key)));
    }
    let listed: Vec<_> =
        named.iter().take(MAX_LISTED).map(|it| format!("{} ({})", quoted(&it.name), it.number)).collect();
    let fix = match (listed.join(", "), named.len() - listed.len()) {
        (names, _) if names.is_empty() => {
            let column = options.reading.name(OptionKey::Column(Field::Name));
            format!("none has a name, so give {option} {numbers}, or name the property that holds names with {column}")
        }
        (names, 0) => format!("give {option} {numbers}, or one of {names}"),
        (names, more) => format!("give {option} {numbers}, or one of {names} and {more} more"),
    };
    Error::BadOption(format!("there is no feature {}; {fix}", quoted(choice)))
}
