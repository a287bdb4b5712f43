//! The geoclaim SDK: deploy, manage drops, build and sign claims.
