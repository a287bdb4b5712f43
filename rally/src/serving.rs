//! Reading a rally that is up, for a relayer to serve.

use std::collections::HashSet;
use std::path::Path;

use geoclaim_client::{Badge, Domain};

use crate::disk::versions;
use crate::{Error, MAX_STAMP_WAIT, Rally, RallyFile, Record, Result, Stop, own_files};

impl Rally {
    /// The rally whose file is at `path`, as it stands on `domain`. Fails if it has never been put up there. Stops that
    /// have not been put up are left out, and named in `not_up`.
    pub fn load(path: &Path, domain: Domain) -> Result<Self> {
        // These are taken first, so that a change during the reading leads to another.
        let mut versions_read = versions(own_files(path));
        let (file, overlooked) = RallyFile::load_placed(path)?;
        versions_read.extend(versions(file.named_files()));
        let record = Record::load(&file, false)?;
        let deployment = record.lock.deployment.as_ref().filter(|it| it.domain == domain && !record.has_new_keys());
        let Some((deployment, badge)) = deployment.and_then(|it| Some((it, it.badge?))) else {
            return Err(Error::NotUp(path.display().to_string()));
        };
        let (mut stops, mut not_up) = (Vec::new(), Vec::new());
        for spec in &file.stops {
            match file.names_of(spec).find_map(|name| deployment.stops.get(name)) {
                Some(&drop) => stops.push(Stop {
                    drop,
                    terms: spec.terms_with(&record.keys),
                    area: spec.area.clone(),
                    presence: spec.presence,
                    description: spec.description.clone(),
                    picture: spec.picture.clone(),
                }),
                None => not_up.push(spec.terms.name.clone()),
            }
        }
        // By default all stops finish a rally. One that is not up must not count among them.
        let stops_up = deployment.stops.values().filter(|drop| !deployment.removed.contains(drop)).count();
        let finish = if not_up.is_empty() { file.finish } else { file.finish.min(stops_up) };
        if finish == 0 {
            return Err(Error::NotUp(path.display().to_string()));
        }
        let current: HashSet<_> = stops.iter().map(|stop| stop.drop).collect();
        Ok(Self {
            path: path.to_owned(),
            versions: versions_read,
            domain,
            title: file.title,
            language: file.language,
            logo: file.logo,
            url: file.url,
            finish,
            attendance: file.attendance,
            venue_networks: file.venue_networks,
            stops,
            not_up,
            overlooked,
            retired: deployment.stops.values().copied().filter(|drop| !current.contains(drop)).collect(),
            removed: deployment.removed.iter().copied().filter(|drop| !current.contains(drop)).collect(),
            badge: Badge { chain_id: domain.chain_id, address: badge },
            creator: deployment.creator,
            keys: record.keys.clone(),
            since: deployment.since,
            stamp_wait: MAX_STAMP_WAIT,
            adds_to_total_budget: true,
            front_page: true,
        })
    }

    /// Fails if one of the file's stops has not been put up.
    pub fn require_up(&self) -> Result<()> {
        self.not_up.first().map_or(Ok(()), |name| Err(Error::NotUp(format!("the stop {name:?}"))))
    }
}
