//! The claim page's routes. `build.rs` embeds its files from `web/dist`.

use axum::{
    Router,
    http::{HeaderMap, HeaderName, StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};

/// What to tell someone whose binary has no page.
const MISSING: &str = "This geoclaim was built without the claim page. To get it, run `scripts/build-web` in a checkout \
                       of the source, then `cargo install --locked --path cli`.";

/// Nothing inline runs, and nothing connects elsewhere. The one other host is the street map's, for images alone;
/// Leaflet cancels a tile by pointing it at a `data:` image.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'; \
                              style-src 'self'; img-src 'self' blob: data: https://tile.openstreetmap.org; \
                              connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const HEADERS: [(&str, &str); 9] = [
    ("content-security-policy", CONTENT_POLICY),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("permissions-policy", "geolocation=(self), camera=(), microphone=(), payment=(), usb=()"),
    // Some wallets sign in a window that they open.
    ("cross-origin-opener-policy", "same-origin-allow-popups"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-dns-prefetch-control", "off"),
    // The files' names never change, so each use asks whether the copy is still good.
    ("cache-control", "no-cache"),
    ("vary", "accept-encoding"),
];

static ASSETS: &[Asset] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));

struct Asset {
    name: &'static str,
    hash: &'static str,
    plain: &'static [u8],
    gzip: &'static [u8],
}

/// `GET /` and the files that it loads.
pub(crate) fn routes() -> Router {
    routes_for(ASSETS)
}

/// How to get the page, if this binary has none.
pub(crate) fn missing() -> Option<&'static str> {
    ASSETS.is_empty().then_some(MISSING)
}

fn routes_for(assets: &'static [Asset]) -> Router {
    if assets.is_empty() {
        let text = format!("{MISSING}\n\nThe relayer works without it: /openapi.json describes its API.\n");
        return Router::new().route("/", get((StatusCode::NOT_FOUND, HEADERS, text)));
    }
    assets.iter().fold(Router::new(), |router, asset| {
        let path = format!("/{}", if asset.name == "index.html" { "" } else { asset.name });
        router.route(&path, get(async |request: HeaderMap| asset.respond(&request)))
    })
}

impl Asset {
    fn respond(&self, request: &HeaderMap) -> Response {
        // It is weak because both encodings share it.
        let tag = format!("W/\"{}\"", self.hash);
        let known = items(request, header::IF_NONE_MATCH).any(|held| held == "*" || held.ends_with(&tag[2..]));
        let (tag, kind) = ([(header::ETAG, tag)], [(header::CONTENT_TYPE, self.media_type())]);
        if known {
            (StatusCode::NOT_MODIFIED, HEADERS, tag).into_response()
        } else if items(request, header::ACCEPT_ENCODING).any(takes_gzip) {
            (HEADERS, tag, kind, [(header::CONTENT_ENCODING, "gzip")], self.gzip).into_response()
        } else {
            (HEADERS, tag, kind, self.plain).into_response()
        }
    }

    fn media_type(&self) -> &'static str {
        match self.name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            Some("wasm") => "application/wasm",
            _ => "text/plain; charset=utf-8",
        }
    }
}

/// The items of a header that is a list.
fn items(request: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lines = request.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(str::trim)
}

/// A weight of zero is a refusal.
fn takes_gzip(item: &str) -> bool {
    let (coding, weight) = item.split_once(';').unwrap_or((item, ""));
    let weight = weight.split_once('=').and_then(|(_, number)| number.trim().parse::<f32>().ok());
    coding.trim().eq_ignore_ascii_case("gzip") && weight != Some(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_binary_without_the_page_says_how_to_get_it() {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, routes_for(&[])).into_future());

        let response = reqwest::get(url).await.unwrap();
        assert_eq!(response.status(), 404);
        assert_eq!(response.headers()["content-type"], "text/plain; charset=utf-8");
        assert!(response.text().await.unwrap().contains("scripts/build-web"));
    }
}
