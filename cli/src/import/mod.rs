//! `drop import`: a drop for each place in a file.

mod args;
mod creating;
mod for_safe;
mod views;

use std::path::Path;

use eyre::Result;
use geoclaim_client::node::local_time;
use geoclaim_client::places::{self, Options, Place};

pub(crate) use self::args::Args;

use crate::area::Summary;
use crate::output::{self, Output, counted, printable};
use crate::overview::Spot;
use crate::{files, overview, place_file};

pub(crate) async fn run(args: Args, out: Output) -> Result<()> {
    let now = match args.terms.has_relative_time() && !args.dry_run {
        true => args.chain.connect().await?.1.chain().now().await?,
        false => local_time(),
    };
    let places = read(&args.file, &args.options(now)?)?;
    let summarise = |place: &Place| place.area.clone().map(Summary::of).transpose();
    let summaries = places.iter().map(summarise).collect::<Result<Vec<_>>>()?;
    let spots = places.iter().zip(&summaries).map(|(place, area)| Spot::new(&place.terms, area.as_ref()));
    overview::of_spots(&spots.flatten().collect::<Vec<_>>()).iter().for_each(output::note);
    if args.dry_run {
        return views::print_places(&places, &summaries, out);
    }
    if let Some(safe) = args.safe.connect(&args.chain).await? {
        return for_safe::propose(&safe, &args, &places, out).await;
    }
    views::print_drops(&places, &creating::create(&args, &places).await?, out)
}

/// Reads and checks the whole file, and says on stderr how it was read.
fn read(path: &Path, options: &Options) -> Result<Vec<Place>> {
    let name = files::source_name(path);
    let file = places::read(&files::read(path, places::MAX_BYTES)?, options);
    let file = file.map_err(|error| place_file::refusal(&name, error))?;
    output::note(printable(&format!("Read {} from {name} ({}).", counted(file.places.len(), "place"), file.format)));
    file.notes.iter().for_each(|note| output::note(printable(note)));
    place_file::note_skipped(&file.skipped);
    Ok(file.places)
}
