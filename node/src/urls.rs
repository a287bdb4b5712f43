//! Nodes' URLs, and keeping their API keys out of messages.

use url::Url;

/// How much of a node's own message is passed on.
const MAX_MESSAGE_CHARS: usize = 200;

/// A URL's scheme, host and port. The rest is where providers put API keys.
pub fn redact_url(url: &Url) -> String {
    url.origin().ascii_serialization()
}

/// A node's message, short, on one line, and without the parts of `url` that may be secret: some providers echo them.
pub(crate) fn scrub(message: &str, url: &Url) -> String {
    let parts = url.path().split('/').chain(url.query().unwrap_or_default().split(['&', '=']));
    let secrets = parts.chain([url.username()]).filter(|part| part.len() >= 6).chain(url.password());
    let message = secrets.fold(message.to_owned(), |message, secret| message.replace(secret, "…"));
    message.chars().filter(|letter| !letter.is_control()).take(MAX_MESSAGE_CHARS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nodes_message_loses_the_urls_secrets_and_control_characters() {
        let url = "https://me:hunter22@rpc.example/v2/SECRETKEY?token=OTHERKEY".parse().unwrap();
        assert_eq!(scrub("bad SECRETKEY\x1b, OTHERKEY, hunter22", &url), "bad …, …, …");
        assert_eq!(scrub("bad pw1", &"https://me:pw1@rpc.example".parse().unwrap()), "bad …");
    }
}
