//! The datums that people name beside their coordinates.
//!
//! Degrees on an old datum look like any others, and lie up to several hundred metres from the same degrees on WGS84.
//! They are refused and not converted, because an accurate conversion needs each country's grid of corrections.

use crate::text::{is_listed, normalize, quoted, words};

/// The most bytes of a text that are searched.
const MAX_LENGTH: usize = 1000;

// Each name is in lower case, with only its letters and digits.
const WGS84: &str = "wgs84 wgs1984 crs84 crs84h 世界測地系";
const WGS84_CODES: &str = "4326 4979 9057 9755";
/// Datums within a few metres of WGS84.
const NEAR: &str = "etrs89 etrs1989 etrs etrf89 etrf2000 nad83 nad1983 nad832011 nad83harn nad83csrs crs83 gda94 \
    gda1994 gda2020 nzgd2000 jgd2000 jgd2011 jgd2024 日本測地系2000 日本測地系2011 日本測地系2024 sirgas sirgas2000 \
    magnasirgas cgcs2000 kgd2002 korea2000 twd97 rgf93 sweref99 chtrf95 rdn2008 regcan95 irenet95 euref89 eureffin \
    hartebeesthoek94 posgar2007 turef dgn95 gdm2000 svy21 isn93 isn2016 itrf itrf2000 itrf2008 itrf2014 itrf2020 grs80";
const NEAR_CODES: &str = "3824 4081 4140 4148 4151 4152 4167 4170 4171 4173 4180 4189 4190 4258 4269 4283 4490 4612 \
    4617 4619 4659 4661 4669 4674 4686 4737 4742 4755 4757 4759 4761 4765 4937 4939 5252 5340 6318 6319 6365 6667 6668 \
    6706 7843 7844 8086 8997 8999 9000 9067 9777 9990";
const OTHER: &str = "日本測地系 旧日本測地系 旧測地系 東京測地系 tokyo97 ed50 ed1950 ed79 ed87 european1950 europeandatum \
    europeandatum1950 nad27 nad1927 crs27 northamerican1927 northamericandatum1927 northamericandatumof1927 osgb36 \
    osgb1936 tm65 tm75 agd66 agd84 agd1966 agd1984 nzgd49 nzgd1949 sad69 sad1969 psad56 dhdn dhdn90 ch1903 bd72 \
    pulkovo1942 pulkovo42 sk42 ск42 sk95 ск95 roma40 roma1940 datum73 sjtsk hd72 ggrs87 egsa87 kkj rt90 ngo1948 \
    twd67 beijing54 beijing1954 北京54 xian80 xian1980 西安80 gcj02 bd09 bd09ll 火星坐标 百度坐标 korean1985 hk80 \
    hongkong1980 indian1960 indian1975 luzon1911 prs92 arc1950 arc1960 wgs72 bessel1841 clarke1866 clarke1880";
/// Old datums whose names are also those of places or of other things.
const OTHER_IF_ALONE: &str = "tokyo potsdam amersfoort pulkovo bessel hayford krassovsky rauenberg montemario ntf mgi \
    osgb cape lisbon kertau kalianpur adindan minna batavia corregoalegre campoinchauspe oldhawaiian 旧";
/// Chinese and Japanese put no space around these. Of two that overlap, the longer comes first.
const UNSPACED: [&str; 7] =
    ["旧日本測地系", "日本測地系", "世界測地系", "旧測地系", "東京測地系", "火星坐标", "百度坐标"];
const PROJECTIONS: &str = "utm grid zone gauss lambert mercator stateplane lv03 lv95 rd";

/// How a datum compares with WGS84.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Datum {
    Wgs84,
    /// Within a few metres.
    Near,
    /// Tens or hundreds of metres away.
    Other,
}

/// The datums that a text names.
#[derive(Debug, Default)]
pub(crate) struct Named {
    pub(crate) datums: Vec<Datum>,
    /// The text's other words.
    pub(crate) rest: Vec<String>,
}

impl Named {
    /// `is_label` says that the text is there to name a datum, so that `Tokyo` or `4301` is enough.
    pub(crate) fn find(text: &str, is_label: bool) -> Self {
        let mut words = words(&spaced(&normalize(&text[..text.floor_char_boundary(MAX_LENGTH)])));
        // In German and Dutch, `Datum` is a date, and Potsdam or Amersfoort beside one is a town.
        let is_day = |word: &String| word.parse().is_ok_and(|day: u8| (1..=31).contains(&day));
        let is_year = |word: &String| word.parse().is_ok_and(|year: u16| (2000..2100).contains(&year));
        let has_date = words.iter().any(is_day) && words.iter().any(is_year);
        let is_label = is_label && !has_date;
        if let Some(at) = words.windows(2).position(|pair| has_date && pair[0] == "datum" && is_day(&pair[1])) {
            words.remove(at);
        }
        let (mut named, mut rest) = (Self::default(), &words[..]);
        while let Some(first) = rest.first() {
            let mut lengths = (1..=rest.len().min(5)).rev();
            let found = lengths.find_map(|length| Some((length, of_name(&rest[..length].concat(), is_label)?)));
            match found {
                Some((_, datum)) => named.datums.push(datum),
                None => named.rest.push(first.clone()),
            }
            rest = &rest[found.map_or(1, |(length, _)| length)..];
        }
        named
    }

    /// Whether it puts degrees on an old datum. With a projection's name, it is about other columns than the degrees.
    pub(crate) fn is_other(&self) -> bool {
        self.datums.contains(&Datum::Other) && !self.rest.iter().any(|word| is_listed(PROJECTIONS, word))
    }
}

/// The datum of a reference system in degrees, by its name or its EPSG code.
pub(crate) fn of_system(name: &str) -> Option<Datum> {
    of_name(&words(name).concat(), true)
}

fn of_name(name: &str, is_label: bool) -> Option<Datum> {
    if let Some(code) = name.strip_prefix("epsg").or(is_label.then_some(name))
        && let Ok(number) = code.parse::<u16>()
    {
        let is_in_degrees = matches!(number, 3821 | 4120..=4324 | 4600..=4646 | 4657..=4765 | 4801..=4821);
        return listed(code, WGS84_CODES, NEAR_CODES).or(is_in_degrees.then_some(Datum::Other));
    }
    let alone = name.strip_suffix("datum").or(name.strip_prefix("datum")).or(is_label.then_some(name));
    let is_other = is_listed(OTHER, name) || alone.is_some_and(|name| is_listed(OTHER_IF_ALONE, name));
    listed(name, WGS84, NEAR).or(is_other.then_some(Datum::Other))
}

fn listed(key: &str, same: &str, near: &str) -> Option<Datum> {
    [(same, Datum::Wgs84), (near, Datum::Near)].into_iter().find(|(list, _)| is_listed(list, key)).map(|it| it.1)
}

/// Adds spaces around the datums' names within Chinese or Japanese text.
fn spaced(text: &str) -> String {
    let is_ideograph = |c: char| c >= '\u{2e80}';
    let (mut output, mut rest) = (String::new(), text);
    while let Some(c) = rest.chars().next() {
        let name = UNSPACED.into_iter().find(|name| rest.starts_with(name));
        // `10進数`, which means decimal, is one word.
        let changes_script = output.ends_with(is_ideograph) != is_ideograph(c) && c != '進';
        output.extend((name.is_some() || changes_script).then_some(' '));
        let (part, after) = rest.split_at(name.map_or(c.len_utf8(), str::len));
        output += part;
        output.extend(name.map(|_| ' '));
        rest = after;
    }
    output
}

/// The sentence that refuses coordinates because `text` names an old datum.
pub(crate) fn refusal(text: &str) -> String {
    format!(
        "{} names a datum that can lie hundreds of metres from WGS84; convert the coordinates to WGS84 degrees \
         (EPSG:4326), as with QGIS, and remove that name",
        quoted(text)
    )
}
