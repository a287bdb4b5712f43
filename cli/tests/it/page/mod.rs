//! The claim page, in Chromium.
