//! `drop import`: a drop for each place in a file.

mod args;
mod creating;
mod views;

use std::path::Path;

use eyre::Result;
use geoclaim_client::node::local_time;
use geoclaim_client::places::{self, Options, Place, Problems};

pub(crate) use self::args::Args;

use crate::output::{self, Output, Usage, counted, printable};
use crate::{files, overview};

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let now = match args.terms.has_relative_time() && !args.dry_run {
        true => args.chain.connect().await?.1.chain().now().await?,
        false => local_time(),
    };
    let places = read(&args.file, &args.options(now)?)?;
    overview::lines(&places.iter().map(|place| &place.terms).collect::<Vec<_>>()).iter().for_each(output::note);
    if args.dry_run {
        return views::print_places(&places, out);
    }
    views::print_drops(&places, &creating::create(&args, &places).await?, out)
}

/// Reads and checks the whole file, and says on stderr how it was read.
fn read(path: &Path, options: &Options) -> Result<Vec<Place>> {
    let name = files::source_name(path);
    let file = places::read(&files::read(path, places::MAX_BYTES)?, options).map_err(|error| match error {
        places::Error::BadOption(_) => Usage(format!("{name}: {error}")).into(),
        places::Error::NoRadius(row) => {
            Usage(format!("{name}: {row} has no radius; give --radius, in metres, for the places without one")).into()
        }
        places::Error::Radius(cause) => eyre::Report::new(cause).wrap_err("--radius"),
        places::Error::Rows(problems) if problems.count > 1 => {
            list(&problems);
            eyre::eyre!("{name}: {problems}")
        }
        _ => eyre::eyre!("{name}: {error}"),
    })?;
    output::note(printable(&format!("Read {} from {name} ({}).", counted(file.places.len(), "place"), file.format)));
    file.notes.iter().for_each(|note| output::note(printable(note)));
    if file.skipped.count > 0 {
        output::note(format_args!("Skipped {}:", counted(file.skipped.count, "bad row")));
        list(&file.skipped);
    }
    Ok(file.places)
}

fn list(problems: &Problems) {
    problems.first.iter().for_each(|problem| output::note(printable(&format!("  {problem}"))));
    if problems.count > problems.first.len() {
        output::note(format_args!("  and {} more", output::grouped((problems.count - problems.first.len()) as u64)));
    }
}
