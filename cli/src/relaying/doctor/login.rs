//! `doctor`'s check of `[serve.login]`.

use std::path::Path;

use eyre::{Report, Result, ensure};

use super::checks::Status;
use crate::output::counted;
use crate::relaying::login;

/// Reads the login in the settings at `path`, and fetches its keys. `None` if there is no login.
pub(super) async fn check(path: &Path, has_rally: bool) -> Result<Option<(Status, String)>> {
    let Some(login) = login::read(path)? else { return Ok(None) };
    ensure!(!has_rally, geoclaim_rally::NO_LOGIN);
    let signed = format!("claims need a token under {}", login.check_keys().await.map_err(Report::msg)?);
    Ok(Some(match login.claims_per_day() {
        Some(limit) => {
            (Status::Ok, format!("{signed}; {} a day for each user", counted(limit.get() as usize, "claim")))
        }
        None => (Status::Warning, format!("{signed}, but one user can spend the whole budget; set claims_per_day")),
    }))
}
