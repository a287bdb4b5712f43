//! Where a `geo:` URI, or a link to Google Maps, Apple Maps or OpenStreetMap, holds its position. Nothing is fetched.

use percent_encoding::percent_decode_str;

const MAX_LENGTH: usize = 8192;
const SHORT: &str = "goo.gl/ maps.app.goo.gl/ g.co/ share.google/ maps.apple/ osm.org/go/ openstreetmap.org/go/";

/// The texts in a link that may be its position, the pin first. `None` if the text is no link.
pub(super) fn positions(text: &str) -> Option<Result<Vec<String>, &'static str>> {
    let text = text.get(..text.len().min(MAX_LENGTH))?.to_ascii_lowercase();
    let link = text.trim_start_matches("https://").trim_start_matches("http://").trim_start_matches("www.");
    let (path, query) = link.split_once(['?', '#']).unwrap_or((link, ""));
    let parameter = |key: &str| query.split(['&', '#']).find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='));
    let first = |keys: &[&str]| keys.iter().find_map(|key| parameter(key)).map(String::from);
    let pair = |lat, lon| Some(format!("{},{}", parameter(lat)?, parameter(lon)?));
    let after = |mark: &str| path.split_once(mark).and_then(|(_, rest)| rest.split('/').next()).map(String::from);
    let numbers = |text: String| text.split(',').take(2).collect::<Vec<_>>().join(",");
    let search = first(&["q", "query", "destination", "daddr"]);

    let (pins, view) = if let Some(uri) = path.strip_prefix("geo:") {
        let mut parts = uri.split(['(', '&']).next()?.split(';');
        let point = parts.next().map(|point| numbers(point.replace("%2c", ",")));
        if parts.any(|part| part.strip_prefix("crs=").is_some_and(|crs| crs != "wgs84")) {
            return Some(Err("names a reference system other than WGS84; convert it"));
        }
        // Android writes `geo:0,0?q=LAT,LON(label)`.
        let is_nowhere = |point: &String| search.is_some() && point.chars().all(|c| "0.,".contains(c));
        (vec![search.clone(), point.filter(|point| !is_nowhere(point))], None)
    } else if SHORT.split(' ').any(|start| link.starts_with(start)) {
        return Some(Err("is a short link, which needs the network; open it in a browser, and copy the full link"));
    } else if link.starts_with("maps.google.") || (link.starts_with("google.") && path.contains("/maps")) {
        let pin = link.rsplit_once("!3d").and_then(|(_, rest)| rest.split_once("!4d"));
        let pin = pin.and_then(|(lat, rest)| Some(format!("{lat},{}", rest.split(['!', '?', '&', '/']).next()?)));
        let named = after("/place/").or(after("/search/")).or(first(&["cid", "ftid", "mid"]));
        let named = named.or(link.contains("!1s0x").then(String::new));
        let pins = if path.contains("/dir/") { vec![search, Some(String::new())] } else { vec![pin, search, named] };
        (pins, after("/@").map(numbers).filter(|it| !it.is_empty()).or(first(&["ll", "center", "viewpoint"])))
    } else if link.starts_with("maps.apple.com") {
        (vec![first(&["coordinate", "ll"]), search, first(&["address", "place-id", "auid"])], first(&["center"]))
    } else if link.starts_with("openstreetmap.org") || link.starts_with("osm.org") {
        let view = parameter("map").map(|view| view.split('/').skip(1).take(2).collect::<Vec<_>>().join(","));
        let named = after(".org/").filter(|page| !page.is_empty()).or(first(&["node", "way", "relation"]));
        (vec![pair("mlat", "mlon"), pair("lat", "lon"), search, named], view)
    } else if link.starts_with("plus.codes/") {
        (vec![after("/")], None)
    } else {
        let other = "is a link, but not to Google Maps, Apple Maps or OpenStreetMap; write LAT,LON";
        return text.starts_with("http").then_some(Err(other));
    };
    // The centre of the view counts only in a link that names no place.
    let texts: Vec<_> = if pins.iter().any(Option::is_some) { pins } else { vec![view] };
    let decoded = |text: String| percent_decode_str(&text).decode_utf8_lossy().trim_start_matches("loc:").to_owned();
    Some(Ok(texts.into_iter().flatten().map(decoded).collect()))
}
