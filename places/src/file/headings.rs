//! What the heading of a column, or the key of a property, stands for.
//!
//! A heading with a word that is not understood gets a worse rank, or none.

use super::options::{COORDINATES, DETAILS, STOP_FIELDS};
use super::{Field, Options, misspelling};
use crate::text::{is_listed, normalize, words};
use crate::value::amount;
use crate::value::angle::Axis;
use crate::value::datum::{Datum, Named};

const MAX_LENGTH: usize = 100;

// A heading's fit for a field is a rank: 0 is the best. Each constant is the rank at which a less certain kind starts.
/// A word for a coordinate that also means a length or a width, such as `Länge`.
pub(super) const ALSO_A_LENGTH: usize = 1;
/// A coordinate that is certain, but yields to a plain one beside it: `lat_gda94` or `Lat (DMS)`.
pub(super) const SECOND_CHOICE: usize = 2;
/// A heading for names that gives the kind of place, such as `venue` or `station`.
pub(super) const KIND_OF_PLACE: usize = 50;
/// A known word with others that seem to say whose value it is, such as `school_lat`. Also a heading such as `limit`,
/// which counts only if its values fit.
pub(super) const QUALIFIED: usize = 100;
/// A heading that often means something else, such as `x` or `max`.
pub(super) const UNCERTAIN: usize = 1000;
/// A coordinate on an old datum. It is chosen only if there is no other, and then refused.
const OTHER_DATUM: usize = 3000;

// Each list holds words, or headings with only their letters and digits, in lower case and the likeliest first.
const LATITUDES: &str = "latitude lat breitengrad latitud latitudine breedtegraad enlem широта 緯度 纬度 위도 \
    lattitude 北緯 北纬 南緯 南纬";
const LONGITUDES: &str = "longitude lon lng long längengrad laengengrad longitudine lengtegraad boylam долгота \
    経度 经度 經度 경도 longtitude 東経 东经 西経 西经";
const SOUTH: &str = "s south sud süd sur sul zuid südliche 南緯 南纬";
const WEST: &str = "w west ouest oeste ovest westliche 西経 西经";
/// For the latitude and the longitude: its words, its words that also mean a length, its letter, the words for its
/// positive hemisphere, and those for its negative one.
const AXES: [[&str; 5]; 2] = [
    [LATITUDES, "breite szerokość", "y", "n north nord norte noord nördliche", SOUTH],
    [LONGITUDES, "länge longitud długość", "x", "e east est este leste ost oost östliche", WEST],
];
const LATITUDE_FIRST: &str = "latlon latlng latlong latitudelongitude yx 緯度経度";
const LONGITUDE_FIRST: &str = "lonlat lnglat longlat longitudelatitude xy 经纬度";
const COORDINATE_WORDS: &str = "coords wkt coordinates coordonnées coordenadas koordinaten";
const POSITIONS: &str = "coordinates coordinate coords coord position wkt geometry geom thegeom wktgeom geometrywkt \
    wktgeometry geojson gps gpscoordinates gpsposition gpslocation geo geouri geopoint geolocation point centre center \
    target koordinaten coordonnées coordonnees coordenadas координаты 座標 坐标 location shape";
const LINKS: &str = "pluscode map maps googlemaps maplink mapurl mapslink googlemapslink googlemapsurl link url";
/// Beside a coordinate, these say only that it is in degrees on WGS84.
const IN_DEGREES: &str = "deg degree degrees decimal dec dd dms ddm wgs84 wgs 84 epsg 4326 2d and en datum grad grados \
    graus gradi degrés decimales décimaux dezimal geographische géographiques 度 10進 10進数 10進法 十進 十進数 十進法";
/// Other ways to write `dms`: degrees, minutes and seconds.
const SEXAGESIMAL: &str = "gms degminsec degreesminutesseconds degreeminutesecond gradminutensekunden \
    gradosminutossegundos degrésminutessecondes sexagesimal 60進 60進数 60進法 도분초";
/// A column with one of these words in its heading may name the datum of each row. In German, `Datum` is a date.
const DATUMS: &str = "datum crs srs srid epsg geodeticdatum coordinatesystem referencesystem spatialreference \
    koordinatensystem bezugssystem sistemadereferencia systèmegéodésique 測地系 座標系 坐标系 좌표계";
/// With one of these, it is the datum of heights, or of the coordinates before they were converted.
const NOT_THIS_DATUM: &str = "vertical vert alt altitude elevation height verbatim original orig source src";
const WORDS_FOR_OF: &str = "of the de du des del della der do da la";
/// Beside a coordinate, these change its unit, its datum or its meaning. O is east or west, by language.
const OTHER_MEANINGS: &str = "rad radian radians gon grade grades micro gcj bd baidu amap tokyo osgb utm \
    max delta diff offset error err std sd accuracy bounds bbox viewport view camera abs absolute neg negative mm o";
/// Beside a coordinate, these mark a column that holds only its minutes, its seconds or its hemisphere.
const PARTS: &str = "min minutes sec seconds ref dir direction hem hemi hemisphere ns ew";
const NAMES: &str = "name dropname placename title label nom nombre nome naam nazwa název navn namn nimi название \
    имя 名前 名称 名稱 이름 명칭 bezeichnung titel titre título denominazione denominación locationname sitename";
const PLACES: &str = "place site venue poi waypoint drop spot station landmark";
const OTHER_PLACES: &str = "stop facility building business park location 施設 店舗 スポット 시설 장소";
/// A heading such as `city name` or `owner name` holds the name of one of these, and not the name of the place.
const NOT_PLACES: &str = "city town street county district region state country commune ville département comune \
    provincia municipio contact owner operator user first last file old alt 都道府県 市区町村 氏 시도 시군구 도로 설";
// Bars divide each of the next four lists into three groups: headings that mean nothing else, headings that count only
// if the column's values fit (`QUALIFIED`), and headings that often mean something else (`UNCERTAIN`).
const RADII: &str = "radius radiusm dropradius claimradius geofenceradius circleradius | radii rayon radio raio \
    raggio радиус 半径 straal proximityradius |";
const CAPS: &str = "cap maxclaims claimcap claimlimit claimslimit maximumclaims | limit capacity | supply max";
const OPENINGS: &str = "opens opensat openat | openingtime opentime openfrom starts startsat start startat starttime \
    startdate validfrom availablefrom begins | opening openingdate opendate begin beginn début inicio open from";
const CLOSINGS: &str = "closes closesat closeat | closingtime closetime openuntil ends endsat end endat endtime \
    enddate validuntil validto availableuntil expires expiresat expiry until | closing closingdate closedate ende \
    fin close to";
/// Map data, OpenStreetMap's above all, uses these keys for facts about the place itself.
const MAP_KEYS: &str = "startdate enddate openingdate capacity limit open close from to radio";
/// Words that say nothing of what a column holds. The last four are the keys under which JSON nests its values.
const IGNORED_WORDS: &str = "in optional tags attributes properties fields";

/// What a heading says about its values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Hints {
    /// The metres in its unit of length.
    pub(super) metres: Option<f64>,
    /// Whether its times are in UTC.
    pub(super) utc: bool,
    /// The coordinate that it names first, if it names both.
    pub(super) first: Option<Axis>,
    /// `Some` if the heading names the south or the west. It is true if the numbers have their minus sign already.
    pub(super) signed: Option<bool>,
    /// Whether its WKT has the latitude first, against the standard.
    pub(super) swaps_wkt: bool,
}

/// A heading, split into words.
#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    pub(super) text: String,
    words: Vec<String>,
    /// Each field that it may stand for, with its rank.
    fits: Vec<(Field, usize)>,
    pub(super) hints: Hints,
    /// Whether it has a word for the latitude or the longitude.
    pub(super) names_an_axis: bool,
    /// Whether it is like `lat_min`, `GPSLongitudeRef` or `N/S`, which hold only a part of a coordinate.
    pub(super) is_part: bool,
    /// Whether it is one of [`MAP_KEYS`].
    pub(super) is_map_key: bool,
    /// The datum that it names for its coordinates.
    pub(super) datum: Option<Datum>,
    /// Whether its column may name each row's datum.
    pub(super) holds_datum: bool,
    /// A field that it does not stand for, but may be meant to: it is misspelt, or has another word.
    pub(super) resembles: Option<Field>,
}

impl Heading {
    /// The user's choice of a column overrides the usual headings.
    pub(super) fn new(text: &str, options: &Options) -> Self {
        let bounded = |text: &str| if text.len() > MAX_LENGTH { String::new() } else { normalize(text).into_owned() };
        let spelling = |text: &str| words(&bounded(text)).concat();
        let (words, datum) = words_and_datum(&bounded(text));
        let datum = datum.filter(|it| !options.lenient || *it != Datum::Other);
        let mut it = Self { text: text.into(), words, datum, ..Self::default() };
        let at = |lists: &[&str]| it.words.iter().position(|word| in_any(lists, word));
        let lat_first = match [&AXES[0][..2], &AXES[1][..2], &["y"], &["x"]].map(at) {
            [Some(lat), Some(lon), ..] | [None, None, Some(lat), Some(lon)] => Some(lat < lon),
            _ => at(&[LATITUDE_FIRST, LONGITUDE_FIRST]).map(|_| it.has(LATITUDE_FIRST)),
        };
        let key = it.without(&[]).concat();
        let is_reversed = ["+w", "w+", "+s", "s+"].iter().any(|mark| text.to_lowercase().contains(mark));
        let is_negative = AXES.iter().any(|[.., plus, minus]| it.has(minus) && (is_reversed || !it.has(plus)));
        it.hints.first = lat_first.map(|first| if first { Axis::Latitude } else { Axis::Longitude });
        it.hints.metres = it.words.iter().find_map(|word| amount::unit(word));
        it.hints.utc = it.has("utc gmt") && !text.contains(char::is_numeric);
        it.hints.signed = (is_negative || (it.has("o") && !it.has("e w"))).then_some(false);
        it.names_an_axis = AXES.iter().any(|[names, lengths, ..]| it.has(names) || it.has(lengths));
        it.is_part = it.names_an_axis && it.words.len() <= 5 && it.has(PARTS) && !it.has("n e north east");
        it.is_part |= in_any(&["ns ew hemisphere"], &key);
        it.is_map_key = in_any(&[MAP_KEYS], &key);
        let fit = |field| match options.columns.get(&field) {
            _ if it.words.is_empty() => None,
            Some(_) => (spelling(options.chosen(field)?) == spelling(text)).then_some(0),
            None if STOP_FIELDS.contains(&field) && !options.stops => None,
            None => it.usual_fit(field, &key),
        };
        it.fits = DETAILS.into_iter().chain(COORDINATES).filter_map(|field| Some((field, fit(field)?))).collect();
        let is_datum = it.has(DATUMS) || is_listed(DATUMS, &key) || key.ends_with("測地系");
        it.holds_datum = is_datum && !it.has(NOT_THIS_DATUM) && !options.lenient;
        it.resembles =
            misspelling::resembled(&it.words, &key, options).filter(|_| it.fits.is_empty() && !options.lenient);
        it
    }

    /// Its rank as the heading of `field`, where 0 is the best. `None` if it does not stand for that field.
    pub(super) fn fit(&self, field: Field) -> Option<usize> {
        self.fits.iter().find(|(own, _)| *own == field).map(|(_, fit)| *fit)
    }

    fn usual_fit(&self, field: Field, key: &str) -> Option<usize> {
        let term = |list: &str, is_known: &dyn Fn(&str) -> bool| {
            let whole: String = self.without(&[]).into_iter().filter(|word| !is_known(word)).collect();
            let mut groups = list.split('|').zip([0, QUALIFIED, UNCERTAIN]);
            let partly = groups.clone().take(2).any(|(group, _)| self.has(group)) && key != "radiussquared";
            groups.find_map(|(group, from)| Some(from + rank(group, &whole)?)).or(partly.then_some(2 * UNCERTAIN))
        };
        let is_utc = |word: &str| self.hints.utc && in_any(&["utc gmt"], word);
        let demoted = |fit: usize| match self.datum {
            Some(Datum::Other) => fit + OTHER_DATUM,
            datum if fit <= ALSO_A_LENGTH && (datum == Some(Datum::Near) || self.has("dms")) => SECOND_CHOICE,
            _ => fit,
        };
        match field {
            Field::Latitude | Field::Longitude => {
                self.axis_fit(field).filter(|_| self.hints.first.is_none()).map(demoted)
            }
            Field::Position => self.position_fit().map(demoted),
            Field::Name => self.name_fit(key),
            Field::Radius => term(RADII, &|word| amount::unit(word).is_some()),
            Field::Cap => term(CAPS, &|_| false),
            Field::Opens => term(OPENINGS, &is_utc),
            Field::Closes => term(CLOSINGS, &is_utc),
            Field::Timezone => rank("timezone tz", key),
            Field::Presence => rank("presence", key),
            Field::Description => rank("description desc beschreibung descripción 説明", key),
            Field::Picture => rank("picture image photo bild imagen 画像 写真", key),
            Field::Content => rank("content sealedcontent", key),
        }
    }

    fn axis_fit(&self, field: Field) -> Option<usize> {
        let [names, lengths, letter, ..] = AXES[usize::from(field == Field::Longitude)];
        let key = self.without(&[IN_DEGREES]).concat();
        let is_letter = |rest: &str| rest.is_empty() || in_any(&["point coord coordinate"], rest);
        match self.axis_subject(field) {
            Some(subject) => {
                Some(if !subject.is_empty() { QUALIFIED } else { ALSO_A_LENGTH * usize::from(self.has(lengths)) })
            }
            None if key.strip_prefix(letter).or(key.strip_suffix(letter)).is_some_and(is_letter) => Some(UNCERTAIN),
            None => rank(names, &key).map(|_| 0),
        }
    }

    fn position_fit(&self) -> Option<usize> {
        let pair = [&AXES[0][..3], &AXES[1][..3], &[LATITUDE_FIRST, LONGITUDE_FIRST]].concat();
        let names = if self.hints.first.is_some() { &pair[..] } else { &[COORDINATE_WORDS] };
        let key = self.without(&[names, &[IN_DEGREES]].concat()).concat();
        let qualified = self.subject(names, &[]).map(|it| QUALIFIED * it.len().min(1));
        rank(POSITIONS, &key).or(qualified).or(rank(LINKS, &key).map(|rank| UNCERTAIN + rank))
    }

    pub(super) fn axis_subject(&self, field: Field) -> Option<String> {
        let axis = AXES[usize::from(field == Field::Longitude)];
        self.subject(&axis[..2], &axis[2..])
    }

    /// The words beside one of `names`, if they can only say whose coordinate it is: `stop_lat`, `Latitude du site`.
    fn subject(&self, names: &[&str], known: &[&str]) -> Option<String> {
        let after = &self.words[self.words.iter().rposition(|word| in_any(names, word))?..];
        let rest = self.without(&[names, known, &[IN_DEGREES, WORDS_FOR_OF]].concat());
        let is_subject = |word: &&str| {
            let is_placed = self.has(WORDS_FOR_OF) || in_any(&[POSITIONS], word) || !after.iter().any(|it| it == word);
            let means_more = in_any(&[OTHER_MEANINGS, PARTS], word) || in_any(AXES.as_flattened(), word);
            let is_elsewhere = self.text.contains('.') && in_any(&[NOT_PLACES], word);
            is_placed
                && !means_more
                && !is_elsewhere
                && amount::unit(word).is_none()
                && !word.contains(char::is_numeric)
        };
        (rest.len() < 5 && rest.iter().all(is_subject)).then(|| rest.concat())
    }

    fn name_fit(&self, key: &str) -> Option<usize> {
        let joined = ["名称", "名", "명칭", "명"].iter().find_map(|suffix| key.strip_suffix(suffix));
        let apart = self.has("name nom nombre nome naam nazwa denominazione") && self.words.len() <= 5;
        let subject = joined.map(|subject| vec![subject]).or(apart.then(|| self.without(&[NAMES, WORDS_FOR_OF])));
        let qualified = subject.and_then(|words| match words.iter().any(|word| in_any(&[NOT_PLACES], word)) {
            true => (key.ends_with("name") && !self.text.contains('.')).then_some(UNCERTAIN),
            false => Some(QUALIFIED - usize::from(words.iter().any(|word| in_any(&[PLACES, OTHER_PLACES], word)))),
        });
        let last = rank("ort lieu lugar location city", key).map(|rank| 2 * QUALIFIED + rank);
        rank(NAMES, key).or(rank(PLACES, key).map(|rank| KIND_OF_PLACE + rank)).or(qualified).or(last)
    }

    /// Its words, except for [`IGNORED_WORDS`] and those in `lists`. A pattern such as `dd.dddd` counts as `dd`.
    fn without(&self, lists: &[&str]) -> Vec<&str> {
        let words = self.words.iter().map(|word| if word.ends_with("ddd") { "dd" } else { word });
        words.filter(|word| !in_any(&[IGNORED_WORDS], word) && !in_any(lists, word)).collect()
    }

    pub(super) fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| in_any(&[list], word))
    }

    pub(super) fn is_projected(&self) -> bool {
        self.has("easting northing eastings northings utm mgrs rechtswert")
    }
}

/// A heading's words. If they are those of coordinates, any datum's name is taken out of them, and given apart.
fn words_and_datum(text: &str) -> (Vec<String>, Option<Datum>) {
    let text = text.replace("度分秒", " dms ");
    // `(Tokyo)` is a datum, and `(Cape Town)` is not.
    let mut brackets = text.split(['(', '[']).skip(1).filter_map(|after| after.split([')', ']', ',']).next());
    let Named { datums, rest } = Named::find(&text, brackets.any(|inside| Named::find(inside, true).rest.is_empty()));
    let coordinates = [&AXES[0][..3], &AXES[1][..3], &[LATITUDE_FIRST, LONGITUDE_FIRST, POSITIONS]].concat();
    let datum = datums.into_iter().max().filter(|_| rest.iter().any(|word| in_any(&coordinates, word)));
    let mut words = if datum.is_some() { rest } else { words(&text) };
    for length in [3, 1] {
        if let Some(at) = words.windows(length).position(|part| is_listed(SEXAGESIMAL, &part.concat())) {
            words.splice(at..at + length, ["dms".to_owned()]);
        }
    }
    (words, datum)
}

/// Whether a word is the negative hemisphere of the latitude (0) or the longitude (1), if it is one of the two.
pub(super) fn is_negative(axis: usize, word: &str) -> Option<bool> {
    [AXES[axis][3], AXES[axis][4], "o"].iter().position(|list| in_any(&[list], &word.to_lowercase())).map(|at| at > 0)
}

fn rank(list: &str, key: &str) -> Option<usize> {
    list.split_ascii_whitespace().position(|name| name == key)
}

fn in_any(lists: &[&str], key: &str) -> bool {
    lists.iter().any(|list| is_listed(list, key))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(text: &str, field: Field) -> Option<usize> {
        Heading::new(text, &Options::default()).fit(field)
    }

    #[test]
    fn usual_headings_are_known() {
        for (field, headings) in [
            (Field::Latitude, &["LAT", " Latitude (°) ", "decimalLatitude", "stop_lat", "Y", "POINT_Y", "緯度"][..]),
            (Field::Longitude, &["Lng", "Long.", "longitude_deg", "GPSLongitude", "Längengrad", "x", "経度"]),
            (Field::Position, &["Lat/Lon", "latlng", "GPS coordinates", "WKT", "the_geom", "Location"]),
            (Field::Name, &["NAME", "Place Name", "stop_name", "Título"]),
            (Field::Radius, &["Radius (m)", "radius_km", "radiusInFeet", "Ｒａｄｉｕｓ（ｍ）", "RADIUSM"]),
            (Field::Cap, &["Cap", "max_claims", "Max. claims"]),
            (Field::Opens, &["opens_at", "Start time (UTC)", "valid from"]),
            (Field::Closes, &["Closes", "end_date", "Until"]),
        ] {
            for heading in headings {
                assert!(fit(heading, field).is_some(), "{heading}");
            }
        }
    }

    #[test]
    fn lookalikes_are_not() {
        for (heading, field) in [
            ("plate", Field::Latitude),
            ("Lat/Lon", Field::Latitude),
            ("radius_squared", Field::Radius),
            ("adm0cap", Field::Cap),
            ("opening_hours", Field::Opens),
            ("closed", Field::Closes),
            ("username", Field::Name),
        ] {
            assert_eq!(fit(heading, field), None, "{heading}");
        }
    }
}
