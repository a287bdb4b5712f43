//! `doctor`'s check of the files of area drops.

use std::collections::HashMap;

use eyre::{Result, bail};
use geoclaim_client::{Address, AreaFolder, Chain, Domain, DropId, DropInfo, Registry};

use super::checks::{Status, ok};
use crate::output::{counted, grouped};

const MAX_DROPS_READ: u64 = 16_384;
const MAX_NAMED: usize = 5;

/// Whether `folder` has a good file for each area drop of `sponsors` that has not ended, or with no sponsors, for
/// everyone's. `None` if there is no such drop.
pub(super) async fn check(
    chain: &Chain,
    domain: Domain,
    sponsors: &[Address],
    folder: &AreaFolder,
) -> Result<Option<(Status, String)>> {
    let registry = Registry::connect(chain.clone(), domain).await?;
    if !registry.offers().areas {
        return Ok(None);
    }
    let first = registry.drop_count().await?.saturating_sub(MAX_DROPS_READ) + 1;
    let (drops, now) = (registry.get_drops(DropId(first), MAX_DROPS_READ).await?, chain.now().await?);
    let is_live = |drop: &&DropInfo| !drop.closed && drop.terms.closes_at.is_none_or(|closes| now < closes);
    let sponsored = drops.iter().filter(is_live).filter(|it| sponsors.is_empty() || sponsors.contains(&it.creator));
    let areas: Vec<_> = sponsored.filter_map(|drop| Some((drop.id, drop.terms.area?))).collect();
    if areas.is_empty() {
        return Ok(None);
    }

    let mut fault_of = HashMap::new();
    let mut faults = Vec::new();
    for &(drop, root) in &areas {
        let fault = *fault_of.entry(root).or_insert_with(|| match folder.load(root) {
            Ok(Some(_)) => None,
            Ok(None) => Some("missing"),
            Err(_) => Some("damaged or unreadable"),
        });
        faults.extend(fault.map(|fault| format!("drop {drop}'s ({:.8}….area) is {fault}", root.to_string())));
    }
    let (dir, all) = (folder.dir().display(), counted(areas.len(), "area drop"));
    if faults.is_empty() {
        let among = if first > 1 { format!(" among the newest {}", grouped(MAX_DROPS_READ)) } else { String::new() };
        return ok(format!("{dir} holds the files of {all}{among}")).map(Some);
    }
    let more = faults.split_off(faults.len().min(MAX_NAMED)).len();
    faults.extend((more > 0).then(|| format!("and those of {more} more")));
    let faults = faults.join(", ");
    if sponsors.is_empty() {
        let fix = "give --sponsor or the relayer's key, to check only the drops that it pays for";
        return Ok(Some((Status::Warning, format!("of the files in {dir}, {faults}; {fix}"))));
    }
    bail!("of the files in {dir}, {faults}; copy each from the machine that created its drop, or from a backup")
}
