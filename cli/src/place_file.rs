//! What the commands that read a file of places or shapes share: their flags, and how they report on the file.

use geoclaim_places::file::{Error, Field, OptionKey, Options, Problems};

use crate::output::{self, Usage, counted, printable};

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(crate) struct FileArgs {
    /// Leave out bad rows and list them, instead of stopping
    #[arg(long)]
    skip_bad_rows: bool,
    /// The text's encoding, such as windows-1250 [default: detect it]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// A workbook's sheet, by name or number [default: the only visible one with places]
    #[arg(long, value_name = "SHEET")]
    sheet: Option<String>,
    /// The column of names; this and the next flags take a heading, a number from 1, or none
    #[arg(long, value_name = "COLUMN")]
    name_column: Option<String>,
    /// The column of latitudes
    #[arg(long, value_name = "COLUMN")]
    lat_column: Option<String>,
    /// The column of longitudes
    #[arg(long, value_name = "COLUMN")]
    lon_column: Option<String>,
    /// The column that holds both coordinates
    #[arg(long, value_name = "COLUMN", conflicts_with_all = ["lat_column", "lon_column"])]
    position_column: Option<String>,
    /// The column of radii
    #[arg(long, value_name = "COLUMN")]
    radius_column: Option<String>,
}

impl FileArgs {
    /// `more_columns` are the command's own column flags: each field, its flag, and what the user gave for it.
    pub(crate) fn options(&self, more_columns: &[(Field, &'static str, &Option<String>)]) -> Options {
        let mut options = Options::default();
        options.encoding = self.encoding.clone();
        options.sheet = self.sheet.clone();
        options.skip_bad_rows = self.skip_bad_rows;
        options.names.extend([
            (OptionKey::Encoding, "--encoding"),
            (OptionKey::Sheet, "--sheet"),
            (OptionKey::SkipBadRows, "--skip-bad-rows"),
        ]);
        let columns = [
            (Field::Name, "--name-column", &self.name_column),
            (Field::Latitude, "--lat-column", &self.lat_column),
            (Field::Longitude, "--lon-column", &self.lon_column),
            (Field::Position, "--position-column", &self.position_column),
            (Field::Radius, "--radius-column", &self.radius_column),
        ];
        for &(field, flag, choice) in columns.iter().chain(more_columns) {
            options.names.insert(OptionKey::Column(field), flag);
            options.columns.extend(choice.clone().map(|choice| (field, choice)));
        }
        options
    }
}

/// The error for the file called `name`. If several of its rows are bad, they are listed on stderr first.
pub(crate) fn refusal(name: &str, error: Error) -> eyre::Report {
    match error {
        Error::BadOption(_) => Usage(format!("{name}: {error}")).into(),
        Error::NoRadius(row) => {
            Usage(format!("{name}: {row} has no radius; give --radius, in metres, for the places without one")).into()
        }
        Error::Radius(cause) => eyre::Report::new(cause).wrap_err("--radius"),
        Error::Rows(problems) if problems.count > 1 => {
            list(&problems);
            eyre::eyre!("{name}: {problems}")
        }
        _ => eyre::eyre!("{name}: {error}"),
    }
}

pub(crate) fn note_skipped(skipped: &Problems) {
    if skipped.count > 0 {
        output::note(format_args!("Skipped {}:", counted(skipped.count, "bad row")));
        list(skipped);
    }
}

fn list(problems: &Problems) {
    problems.first.iter().for_each(|problem| output::note(printable(&format!("  {problem}"))));
    if problems.count > problems.first.len() {
        output::note(format_args!("  and {} more", output::grouped((problems.count - problems.first.len()) as u64)));
    }
}
