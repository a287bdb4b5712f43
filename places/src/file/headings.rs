//! What the heading of a column, or the key of a property, stands for.

use super::options::OF_STOPS;
use super::{Field, Options};
use crate::text::normalize;
use crate::value::amount;
use crate::value::angle::Axis;

const MAX_LENGTH: usize = 100;

// Each list holds headings in lower case with only their letters and digits, the likeliest first.
const LATITUDES: &str = "latitude lat breitengrad breite latitud latitudine breedtegraad szerokość enlem широта \
    緯度 纬度 위도 lattitude";
const LONGITUDES: &str = "longitude lon lng long längengrad laengengrad länge longitud longitudine lengtegraad \
    długość boylam долгота 経度 经度 經度 경도 longtitude";
const NAMES: &str = "name dropname placename title label nom nombre nome naam nazwa název navn namn nimi название \
    имя 名前 名称 名稱 이름 bezeichnung titel titre título locationname sitename place site venue poi waypoint drop \
    spot station landmark ort lieu lugar location city";
const POSITIONS: &str = "coordinates coordinate coords coord position wkt geometry geom thegeom wktgeom geometrywkt \
    wktgeometry gps gpscoordinates gpsposition gpslocation geo geouri geopoint geopoint2d geolocation point \
    centre center target koordinaten coordonnées coordonnees coordenadas координаты 座標 坐标 location shape";
const RADII: [&str; 9] = ["radius", "radii", "rayon", "radio", "raio", "raggio", "радиус", "半径", "straal"];
const CAPS: &str = "cap maxclaims claimcap claimlimit claimslimit maximumclaims limit capacity supply max";
const OPENINGS: &str = "opens opensat openat opening openingtime openingdate opentime opendate openfrom starts \
    startsat start startat starttime startdate validfrom availablefrom begins begin beginn début inicio open from";
const CLOSINGS: &str = "closes closesat closeat closing closingtime closingdate closetime closedate openuntil ends \
    endsat end endat endtime enddate validuntil validto availableuntil expires expiresat expiry ende fin close \
    until to";
const ZONES: &str = "timezone tz";
/// Words that say nothing of what a column holds.
const STOP_WORDS: [&str; 13] =
    ["in", "deg", "degree", "degrees", "decimal", "dec", "dd", "dms", "wgs84", "wgs", "utc", "gmt", "optional"];
/// With one of these, a column holds only a part of a coordinate.
const PARTS: &str = "min minutes sec seconds ref dir direction hem hemi hemisphere ns ew";

/// What a heading says about its values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Hints {
    /// The metres in its unit of length.
    pub(super) metres: Option<f64>,
    /// Whether its times are in UTC.
    pub(super) utc: bool,
    /// The coordinate that it names first, if it names both.
    pub(super) first: Option<Axis>,
}

/// A heading, split into words.
#[derive(Clone, Debug)]
pub(super) struct Heading {
    words: Vec<String>,
    /// Its words joined, without stop words and units.
    key: String,
    pub(super) hints: Hints,
}

impl Heading {
    pub(super) fn new(text: &str) -> Self {
        let words = if text.len() > MAX_LENGTH { Vec::new() } else { words(&normalize(text)) };
        let significant = |word: &&String| !STOP_WORDS.contains(&word.as_str()) && amount::unit(word).is_none();
        let key: String = words.iter().filter(significant).map(String::as_str).collect();
        let at = |list: &str| words.iter().position(|word| rank(list, word).is_some());
        let first = match (at(LATITUDES), at(LONGITUDES), key.as_str()) {
            (Some(lat), Some(lon), _) => Some(if lat < lon { Axis::Latitude } else { Axis::Longitude }),
            (.., "latlon" | "latlng" | "latlong" | "latitudelongitude" | "yx" | "緯度経度") => Some(Axis::Latitude),
            (.., "lonlat" | "lnglat" | "longlat" | "longitudelatitude" | "xy" | "经纬度") => Some(Axis::Longitude),
            _ => None,
        };
        let metres = words.iter().find_map(|word| amount::unit(word));
        let utc = words.iter().any(|word| word == "utc" || word == "gmt") && !text.contains(char::is_numeric);
        Self { words, key, hints: Hints { metres, utc, first } }
    }

    /// How well it fits `field`: the lower, the better. The user's choice overrides the usual headings.
    pub(super) fn fit(&self, field: Field, options: &Options) -> Option<usize> {
        match options.columns.get(&field) {
            Some(choice) if choice.eq_ignore_ascii_case("none") => None,
            Some(choice) => {
                (!self.words.is_empty() && self.words.concat() == words(&normalize(choice)).concat()).then_some(0)
            }
            None if OF_STOPS.contains(&field) && !options.stops => None,
            None => self.usual_fit(field),
        }
    }

    fn usual_fit(&self, field: Field) -> Option<usize> {
        let key = self.key.as_str();
        let short = self.words.len() <= 5;
        let has = |list: &str| short && self.has(list);
        let axis = |names: &str, letter: &str| {
            let is_xy = key.strip_prefix("point").or(key.strip_prefix("coord")).or(key.strip_suffix("coord"));
            let is_xy = is_xy.or(key.strip_suffix("coordinate")).unwrap_or(key) == letter;
            let ranks = [rank(names, key).is_some(), has(names), is_xy];
            ranks.iter().position(|&fits| fits).filter(|_| self.hints.first.is_none())
        };
        match field {
            Field::Latitude => axis(LATITUDES, "y"),
            Field::Longitude => axis(LONGITUDES, "x"),
            Field::Position if self.hints.first.is_some() => short.then_some(0),
            Field::Position => {
                rank(POSITIONS, key).map(|rank| rank + 1).or(has("coordinates coords wkt").then_some(99))
            }
            Field::Name => rank(NAMES, key).or((short && key.ends_with("name") && has("name")).then_some(99)),
            Field::Radius => {
                let bare = ["drop", "claim", "geofence", "circle"].iter().find_map(|word| key.strip_prefix(word));
                let joined = key.strip_prefix("radius").and_then(amount::unit) == Some(1.0);
                RADII.iter().position(|name| *name == bare.unwrap_or(key)).or(joined.then_some(0))
            }
            Field::Cap => rank(CAPS, key),
            Field::Opens => rank(OPENINGS, key),
            Field::Closes => rank(CLOSINGS, key),
            Field::Timezone => rank(ZONES, key),
            Field::Presence => rank("presence", key),
            Field::Description => rank("description desc beschreibung descripción 説明", key),
            Field::Picture => rank("picture image photo bild imagen 画像 写真", key),
            Field::Content => rank("content sealedcontent", key),
        }
    }

    /// Whether it is like `Longitude (W)`, under which a positive number may mean a negative one.
    pub(super) fn names_south_or_west(&self) -> bool {
        (self.has("s south") && !self.has("n north")) || (self.has("w west") && !self.has("e east"))
    }

    fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| rank(list, word).is_some())
    }

    /// Whether it is like `lat_min`, `GPSLongitudeRef` or `N/S`.
    pub(super) fn holds_part_of_a_coordinate(&self) -> bool {
        let coordinate = (self.has(LATITUDES) || self.has(LONGITUDES)) && self.words.len() <= 5;
        (coordinate && self.has(PARTS) && !self.has("n e north east")) || rank("ns ew hemisphere", &self.key).is_some()
    }

    pub(super) fn is_projected(&self) -> bool {
        self.has("easting northing eastings northings utm mgrs rechtswert")
    }

    /// Whether map data, OpenStreetMap's above all, uses this key for facts about the place itself.
    pub(super) fn is_map_attribute(&self) -> bool {
        rank("startdate enddate openingdate capacity max limit supply open close from to radio", &self.key).is_some()
    }
}

fn rank(list: &str, key: &str) -> Option<usize> {
    list.split(' ').position(|name| name == key)
}

/// In lower case, split at punctuation and at the capitals of `camelCase` and `GPSLatitude`.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = String::new();
    let mut previous = ' ';
    for (c, next) in text.chars().chain([' ']).zip(text.chars().skip(1).chain([' ', ' '])) {
        let starts_word = c.is_uppercase() && (previous.is_lowercase() || next.is_lowercase());
        if (starts_word || !c.is_alphanumeric()) && !word.is_empty() {
            words.push(std::mem::take(&mut word));
        }
        if c.is_alphanumeric() {
            word.extend(c.to_lowercase());
        }
        previous = c;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(text: &str, field: Field) -> Option<usize> {
        Heading::new(text).fit(field, &Options::default())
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
