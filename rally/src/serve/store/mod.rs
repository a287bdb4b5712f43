//! A rally's tables, in the relayer's database.

pub(super) mod backups;
pub(super) mod changes;
pub(super) mod devices;
pub(super) mod events;
pub(super) mod finishes;
pub(super) mod own_urls;
pub(super) mod pauses;
pub(super) mod promises;
pub(super) mod shares;
#[cfg(test)]
mod tests;

use geoclaim_relayer::application::store::Migrations;

pub(super) type Result<T, E = geoclaim_relayer::Error> = std::result::Result<T, E>;

/// The tables were first made by the relayer's migrations 3 to 5, which are released and so stay there.
pub(super) const MIGRATIONS: Migrations = Migrations {
    table: "rally_migrations",
    history: &[
        include_str!("../../../migrations/0001_badges_as_jobs.sql"),
        include_str!("../../../migrations/0002_kiosks_seen.sql"),
        include_str!("../../../migrations/0003_doubtful_finishes.sql"),
        include_str!("../../../migrations/0004_promises.sql"),
        include_str!("../../../migrations/0005_device_numbers.sql"),
    ],
};
