//! Handing a rally that is up to a relayer.

use std::collections::HashSet;

use crate::{MAX_STAMP_WAIT, Rally, Stop};
use geoclaim_client::{Badge, Domain};

use crate::{Error, RallyFile, Record, Result, StopSpec};

impl Record {
    /// The rally of `file` as it stands on `domain`. Fails if one of its stops has never been put up there.
    pub fn rally(&self, file: &RallyFile, domain: Domain) -> Result<Rally> {
        let deployment = self.lock.deployment.as_ref().filter(|it| it.domain == domain && !self.has_new_keys());
        let Some((deployment, badge)) = deployment.and_then(|it| Some((it, it.badge?))) else {
            return Err(Error::NotUp(file.path.display().to_string()));
        };
        let stop = |spec: &StopSpec| {
            let name = &spec.terms.name;
            Ok(Stop {
                drop: *deployment.stops.get(name).ok_or_else(|| Error::NotUp(format!("the stop {name:?}")))?,
                terms: spec.terms_with(&self.keys),
                presence: spec.presence,
                description: spec.description.clone(),
                picture: spec.picture.clone(),
            })
        };
        let stops = file.stops.iter().map(stop).collect::<Result<Vec<_>>>()?;
        let current: HashSet<_> = stops.iter().map(|stop| stop.drop).collect();
        Ok(Rally {
            title: file.title.clone(),
            language: file.language.clone(),
            logo: file.logo.clone(),
            url: file.url.clone(),
            finish: file.finish,
            attendance: file.attendance,
            venue_networks: file.venue_networks.clone(),
            stops,
            retired: deployment.stops.values().copied().filter(|drop| !current.contains(drop)).collect(),
            badge: Badge { chain_id: domain.chain_id, address: badge },
            creator: deployment.creator,
            keys: self.keys.clone(),
            since: deployment.since,
            stamp_wait: MAX_STAMP_WAIT,
            adds_to_total_budget: true,
            front_page: true,
        })
    }
}
