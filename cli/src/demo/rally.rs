//! The small rally of `demo --serve`.

use std::fs;
use std::path::Path;
use std::time::Duration;

use eyre::Result;
use geoclaim_client::{Registry, Signer};
use geoclaim_prover::Position;
use geoclaim_rally::{ContentFolder, FILE_NAME, Plan, Rally, RallyFile, Record, Up};

/// Writes a rally's file in `folder`, with its stops around `centre`, and puts it up.
pub(super) async fn put_up(
    registry: &Registry,
    creator: &Signer,
    centre: Position,
    folder: &Path,
    content: &ContentFolder,
) -> Result<Rally> {
    // A desktop browser's position is often off by a street or two, so all the circles are wide and hold the centre.
    let mut text = "version = 1\ntitle = 'Harbour walk'\nvisitors = 200\nhours = 4\nradius = 400\nfinish = 3\n\
                    venue_networks = ['0.0.0.0/0', '::/0']\n"
        .to_owned();
    let toward_equator = if centre.lat() > 0.0 { -1e-3 } else { 1e-3 };
    let toward_greenwich = if centre.lon() > 0.0 { -1e-3 } else { 1e-3 };
    for (name, north, east, rest) in [
        ("Lighthouse", 0.0, 0.0, "description = 'Anyone can stamp this one, and it has a clue.'\ncontent = 'clue.txt'"),
        ("Old pier", 0.4, 1.6, "description = 'Another open stop.'"),
        ("Fish market", 1.2, 0.5, "description = 'Its kiosk shows a code.'\npresence = 'kiosk'"),
        ("Museum", 2.0, 1.8, "description = 'Print its tickets from the console.'\npresence = 'printed'"),
    ] {
        let (lat, lon) = (centre.lat() + north * toward_equator, centre.lon() + east * toward_greenwich);
        text += &format!("[[stop]]\nname = '{name}'\nat = '{lat:.6},{lon:.6}'\n{rest}\n");
    }
    fs::write(folder.join("clue.txt"), "The fish market has a screen.")?;
    fs::write(folder.join(FILE_NAME), text)?;

    let file = RallyFile::load(&folder.join(FILE_NAME))?;
    let plan = Plan::make(&file, Record::load(&file, false)?, Some(registry), Some(creator), content).await?;
    Up { file: &file, registry, first_block: 0, creator, content, queue: None, close: false, transactions: 0, gas: 0 }
        .apply(plan)
        .await?;
    let mut rally = Rally::load(&file.path, registry.domain())?;
    (rally.stamp_wait, rally.front_page) = (Duration::from_secs(3), false);
    Ok(rally)
}
