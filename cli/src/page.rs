//! What to tell someone whose binary has no pages.

pub(crate) const MISSING: &str = "This geoclaim was built without its pages. To get them, install one of its packages; \
                                  or run `scripts/build-web` in a checkout, then `cargo install --locked --path cli`.";
