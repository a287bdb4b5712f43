//! A stamp rally: one application on geoclaim's relayer.
//!
//! [`RallyFile`] is what the organiser wrote, and [`Record`] is what earlier runs made of it. A [`Plan`] compares the
//! two with the chain, and an [`Up`] carries it out. The result is a [`Rally`], with which [`serve()`] starts a
//! relayer.
//!
//! This crate is for geoclaim's own binary. Its stable interface is the file, the routes and the `geoclaim rally`
//! commands.

mod disk;
mod error;
mod file;
mod forecast;
mod keys;
mod pairing;
mod picture;
mod plan;
mod quote;
mod rally;
mod record;
mod serve;
mod serving;
mod stop_area;
mod template;
mod terms;
mod up;

pub use error::{Error, Result};
pub use file::{FILE_NAME, RallyFile, StopSpec};
pub use forecast::{Attendance, Forecast, MAX_STAMP_WAIT};
pub use keys::RallyKeys;
pub use picture::{Picture, PublicCopy};
pub use plan::{Change, ContentFolder, Plan};
pub use quote::{Amount, Quote};
pub use rally::{MAX_STOPS, Rally, Stop};
pub use record::{Record, RecordedBadge, own_files};
pub use serve::{NO_LOGIN, OperatorLinks, Queue, serve};
pub use stop_area::StopArea;
pub use template::Template;
pub use up::Up;
