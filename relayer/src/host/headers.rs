//! Request headers that are lists.

use axum::http::{HeaderMap, HeaderName, header};

/// Whether the client takes an answer that is compressed with gzip.
pub fn accepts_gzip(request: &HeaderMap) -> bool {
    items(request, header::ACCEPT_ENCODING).any(takes_gzip)
}

/// The items of a header that is a list.
pub(crate) fn items(request: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lines = request.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(str::trim)
}

/// Whether an item of `Accept-Encoding` accepts gzip. `q=0` means that it does not.
fn takes_gzip(item: &str) -> bool {
    let (coding, weight) = item.split_once(';').unwrap_or((item, ""));
    let weight = weight.split_once('=').and_then(|(_, number)| number.trim().parse::<f32>().ok());
    coding.trim().eq_ignore_ascii_case("gzip") && weight != Some(0.0)
}
