//! The named values of a GeoJSON feature, a KML placemark or a GPX waypoint.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::OptionKey::Column;
use super::columns::{self, Columns};
use super::headings::Heading;
use super::options::COORDINATES;
use super::record::Record;
use super::row::Value;
use super::{Collector, Error, Field, Options, geometry};
use crate::limits::MAX_COLUMNS;
use crate::text::{quoted, trimmed};

/// What each key of a file stands for. Features repeat their keys, so each is classified once.
#[derive(Debug, Default)]
pub(super) struct Keys {
    /// The keys that have been classified.
    headings: HashMap<String, Rc<Heading>>,
    /// The fields for which the user chose a key that some feature has.
    seen: BTreeSet<Field>,
    /// Each field and key about which the user has had a note.
    reported: BTreeSet<(Field, String)>,
}

impl Keys {
    /// Takes for each of `fields` the property that fits it best. `fields` is either exactly `COORDINATES`, or has no
    /// coordinate in it.
    pub(super) fn record<'a>(
        &mut self,
        properties: &'a [(impl AsRef<str>, Value<'a>)],
        fields: &[Field],
        collector: &mut Collector,
    ) -> Result<Record<'a>, String> {
        let options = collector.options;
        let all = properties.iter().enumerate().map(|(index, (key, value))| columns::Column {
            index,
            heading: self.heading(key.as_ref(), options),
            values: vec![trimmed(&value.text)],
        });
        let columns = Columns { all: all.collect(), options, of_feature: true };
        let mut taken = if fields == COORDINATES { columns.coordinates()? } else { Default::default() };
        if fields == COORDINATES {
            let mut datums = columns.of_datums(&taken).into_iter();
            datums.try_for_each(|index| geometry::check_datum(&properties[index].1.text))?;
        }
        let (mut notes, mut record) = (Vec::new(), Record { decimal_mark: Some('.'), ..Record::default() });
        columns.assign(&mut taken, if fields == COORDINATES { &[] } else { fields }, &mut notes)?;
        for (field, (index, hints)) in taken {
            let (key, value) = &properties[index];
            if self.reported.len() < 20 && self.reported.insert((field, key.as_ref().into())) {
                collector.note(format!("Took the {field} from {}.", quoted(key.as_ref())));
            }
            record.values.insert(field, (value.borrowed(), hints));
        }
        notes.iter().for_each(|note| collector.note(note));
        Ok(record)
    }

    fn heading(&mut self, key: &str, options: &Options) -> Rc<Heading> {
        if let Some(known) = self.headings.get(key) {
            return known.clone();
        } else if self.headings.len() > MAX_COLUMNS {
            self.headings.clear();
        }
        let heading = Rc::new(Heading::new(key, options));
        self.seen.extend(options.columns.keys().filter(|&&field| heading.fit(field).is_some()));
        self.headings.entry(key.into()).or_insert(heading).clone()
    }

    /// Fails if the user named a property that no feature has.
    pub(super) fn check_choices(&self, options: &Options) -> Result<(), Error> {
        let mut unseen = options.columns.keys().filter(|field| !self.seen.contains(field));
        let missing = unseen.find_map(|&field| Some((field, options.chosen(field)?)));
        let Some((field, choice)) = missing else { return Ok(()) };
        let option = options.name(Column(field));
        Err(Error::BadOption(format!("no feature has the property {}; check {option}", quoted(choice))))
    }
}
