//! Plays a rally through the real binary. Run it with `scripts/bench rally`;
//! `docs/reference/figures.md` gives the method.
#![allow(clippy::unwrap_used)]

mod day;
mod linker;
mod play;
#[path = "../server/shared.rs"]
mod server;
mod tenfold;

use std::env;
use std::process::ExitCode;

use day::{Habits, Map};
use play::Venue;
use server::report;

const VISITORS: usize = 2000;
const FEW_VISITORS: usize = 20;

#[tokio::main]
async fn main() -> ExitCode {
    let speed = env::args().skip(1).find(|word| !word.starts_with('-')).map_or(Ok(80.0), |speed| speed.parse());
    let Ok(speed @ 1.0..=1000.0) = speed else {
        eprintln!("usage: scripts/bench rally [SPEED, from 1 to 1000]");
        return ExitCode::from(2);
    };
    let map = Map::new();
    let venue = Venue::up(&map, VISITORS).await;
    let played = venue.play(&day::walk(&map, Habits::ROAMING, VISITORS, 1), speed).await;
    let per_stamp = played.stamp_gas / played.stamps.len() as u64;
    let mut met = report(format!("{per_stamp} gas a stamp"), "at most 105000", per_stamp <= 105_000);
    met &= played.compare_with_plan(&venue);
    let span = played.mean_span();
    met &= report(
        format!("a batch's stamps span {span:.0} s of the day"),
        "at most 120, or lower the speed",
        span <= 120.0,
    );
    let linked = linker::best(&map, Habits::ROAMING, VISITORS, &played.stamps);
    met &= report(format!("{linked:.2}% of consecutive stamps are linked"), "under 2%", linked < 2.0);
    met &= tenfold::run(&map, &venue, VISITORS * 10).await;

    // Most of these travel alone, so the relayer keeps up with a faster clock.
    let quiet = Venue::up(&map, FEW_VISITORS).await;
    let played = quiet.play(&day::walk(&map, Habits::ROAMING, FEW_VISITORS, 2), speed * 3.0).await;
    played.compare_with_plan(&quiet);
    let linked = linker::best(&map, Habits::ROAMING, FEW_VISITORS, &played.stamps);
    let (per_stamp, span) = (played.stamp_gas / played.stamps.len() as u64, played.mean_span());
    println!("with {FEW_VISITORS} visitors: {per_stamp} gas a stamp, a span of {span:.0} s, and {linked:.1}% linked");

    println!("\nOn modelled batches, with no relayer: the share of consecutive stamps that is linked");
    for (name, habits) in
        [("roaming", Habits::ROAMING), ("one route", Habits::ONE_ROUTE), ("one route, no lingering", Habits::RACING)]
    {
        let linked = [VISITORS, 200, FEW_VISITORS].map(|visitors| {
            let stamps = day::in_batches(day::walk(&map, habits, visitors, 3));
            format!("{:.1}% of {visitors}", linker::best(&map, habits, visitors, &stamps))
        });
        println!("{name}: {}", linked.join(", "));
    }
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
