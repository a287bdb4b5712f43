//! The URLs of nodes and signers.

use url::Url;

use crate::{Error, Result, node};

/// Reads a node's URL. As in Foundry, one without a scheme is taken as `http://`.
pub fn parse_rpc_url(url: &str) -> Result<Url> {
    let url = url.trim();
    let parsed = if url.contains("://") { Url::parse(url) } else { Url::parse(&format!("http://{url}")) };
    parsed.ok().filter(|url| matches!(url.scheme(), "http" | "https" | "ws" | "wss")).ok_or_else(|| {
        Error::Invalid(
            "the RPC URL is not an http or https URL, or a ws or wss one; give one such as http://127.0.0.1:8545"
                .into(),
        )
    })
}

/// A URL's scheme, host and port. The rest is where providers put API keys.
pub fn redact_url(url: &Url) -> String {
    // A function and not a re-export, because the API check cannot follow one into another crate.
    node::redact_url(url)
}
