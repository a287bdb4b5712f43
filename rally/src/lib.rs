//! A rally's file, its plan, and bringing a chain into line with it.
//!
//! [`RallyFile`] is what the organiser wrote, and [`Record`] is what earlier runs made of it. A [`Plan`] compares the two
//! with the chain, and an [`Up`] carries it out.
//!
//! This crate is for geoclaim's own binary. Its stable interface is the file, and the `geoclaim rally` commands.

mod disk;
mod error;
mod file;
mod plan;
mod quote;
mod record;
mod serving;
mod template;
mod up;

pub use error::{Error, Result};
pub use file::{FILE_NAME, RallyFile, StopSpec};
pub use plan::{Change, ContentFolder, Plan};
pub use quote::{Amount, Quote};
pub use record::Record;
pub use template::Template;
pub use up::Up;
