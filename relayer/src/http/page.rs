//! The pages: the files of `web/dist`, embedded in the binary.

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use rust_embed::{Embed, EmbeddedFile};

use crate::host::{accepts_gzip, items};

/// Allows no inline script or style, and no connection to another host. Only images may come from elsewhere: the street
/// map's tiles. `data:` is allowed because Leaflet cancels a tile by pointing it at a `data:` image.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'; \
                              style-src 'self'; img-src 'self' blob: data: https://tile.openstreetmap.org; \
                              connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; \
                              frame-ancestors 'none'";

const HEADERS: [(&str, &str); 9] = [
    ("content-security-policy", CONTENT_POLICY),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("permissions-policy", "geolocation=(self), camera=(self), microphone=(), payment=(), usb=()"),
    // Some wallets sign in a window that they open.
    ("cross-origin-opener-policy", "same-origin-allow-popups"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-dns-prefetch-control", "off"),
    // A new version of a file has the same name, so the browser must revalidate its cached copy on each use.
    ("cache-control", "no-cache"),
    ("vary", "accept-encoding"),
];

/// The embedded files. In a checkout of the repository they come from `../web/dist`. Elsewhere that path could hold
/// anything, so a packaged crate has its own copy in `pages`. `build.rs` sets `checkout`.
#[derive(Embed)]
#[cfg_attr(checkout, folder = "../web/dist")]
#[cfg_attr(not(checkout), folder = "pages")]
#[allow_missing = true]
struct Dist;

/// The pages' routes, for [`Service::start`](crate::Service::start): `GET /` and the files that it loads.
///
/// In a build without the page, `/` answers 404 with the text `if_missing`.
pub fn claim_page(if_missing: &str) -> Router {
    routes(Dist::iter().filter_map(|name| Asset::load(&name)).collect(), if_missing)
}

/// Whether `web/dist` held the claim page when this crate was built.
pub fn has_claim_page() -> bool {
    Dist::iter().any(|name| Asset::load(&name).is_some())
}

fn routes(assets: Vec<Asset>, if_missing: &str) -> Router {
    if assets.is_empty() {
        let text = format!("{if_missing}\n\nThe relayer works without it: /openapi.json describes its API.\n");
        return Router::new().route("/", get((StatusCode::NOT_FOUND, HEADERS, text)));
    }
    assets.into_iter().fold(Router::new(), |router, asset| {
        let paths = match asset.name.as_str() {
            // The page is also served at `/drops`, because an application may redirect `/` to its own front page.
            "index.html" => vec!["", "drops"],
            name => vec![name.strip_suffix(".html").unwrap_or(name)],
        };
        paths.into_iter().fold(router, |router, path| {
            let asset = asset.clone();
            router.route(&format!("/{path}"), get(async move |request: HeaderMap| asset.respond(&request)))
        })
    })
}

#[derive(Clone)]
struct Asset {
    name: String,
    plain: EmbeddedFile,
    gzip: EmbeddedFile,
}

impl Asset {
    /// Only a file with a compressed copy beside it is served.
    fn load(name: &str) -> Option<Self> {
        Some(Self { name: name.into(), plain: Dist::get(name)?, gzip: Dist::get(&format!("{name}.gz"))? })
    }

    fn respond(&self, request: &HeaderMap) -> Response {
        // The ETag is weak because the plain and the gzipped file share it.
        let tag = format!("W/\"{}\"", alloy::hex::encode(&self.plain.metadata.sha256_hash()[..8]));
        let cached = items(request, header::IF_NONE_MATCH).any(|held| held == "*" || held.ends_with(&tag[2..]));
        let tag = [(header::ETAG, tag)];
        let kind = [(header::CONTENT_TYPE, self.media_type())];
        if cached {
            (StatusCode::NOT_MODIFIED, HEADERS, tag).into_response()
        } else if accepts_gzip(request) {
            (HEADERS, tag, kind, [(header::CONTENT_ENCODING, "gzip")], self.gzip.data.clone()).into_response()
        } else {
            (HEADERS, tag, kind, self.plain.data.clone()).into_response()
        }
    }

    fn media_type(&self) -> &'static str {
        match self.name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            Some("png") => "image/png",
            Some("wasm") => "application/wasm",
            _ => "text/plain; charset=utf-8",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_binary_without_the_page_says_how_to_get_it() {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, routes(Vec::new(), "Run scripts/build-web.")).into_future());

        let response = reqwest::get(url).await.unwrap();
        assert_eq!(response.status(), 404);
        assert_eq!(response.headers()["content-type"], "text/plain; charset=utf-8");
        assert!(response.text().await.unwrap().contains("scripts/build-web"));
    }
}
