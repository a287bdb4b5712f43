//! Paying only for the users of one application, who show a JWT from its login.

mod checker;
mod key_set;
mod provider;
mod settings;

pub(crate) use checker::{BadToken, Quota, TokenChecker};
pub use settings::Login;
