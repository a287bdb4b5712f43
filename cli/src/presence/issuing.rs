//! What `ticket` and `pass` check before they sign.

use eyre::{Result, bail};
use geoclaim_client::{Address, DropId, DropInfo, Presence, Registry, utc};

use crate::args::values::Time;

/// What an issuer signs.
#[derive(Clone, Copy, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "lowercase")]
pub(super) enum Kind {
    Ticket,
    Pass,
}

impl Kind {
    fn plural(self) -> &'static str {
        if self == Self::Ticket { "tickets" } else { "passes" }
    }

    /// What one run makes.
    fn made(self) -> &'static str {
        if self == Self::Ticket { "the tickets" } else { "the pass" }
    }
}

/// A ticket was asked for, on a drop that repeats.
#[derive(Debug, derive_more::Display, derive_more::Error)]
#[display("drop {_0} repeats, so it takes no ticket; sign a pass for each visit with `geoclaim pass {_0}`")]
pub(super) struct Repeats(#[error(not(source))] DropId);

/// Reads the drops, and fails unless each takes a `kind` that `signer` signed.
pub(super) async fn drops(registry: &Registry, ids: &[DropId], signer: Address, kind: Kind) -> Result<Vec<DropInfo>> {
    let mut drops = Vec::new();
    for id in ids {
        let drop = registry.get_drop(*id).await?;
        match drop.terms.presence {
            _ if drop.closed && kind == Kind::Pass => bail!("drop {id} is closed; choose another"),
            _ if drop.closed => bail!("drop {id} is closed; leave it out"),
            Presence::Ticket { .. } if drop.terms.repeat.is_some() && kind == Kind::Ticket => bail!(Repeats(*id)),
            Presence::Ticket { issuer } if issuer == signer => drops.push(drop),
            Presence::Ticket { issuer } => {
                bail!("drop {id} takes {} from {issuer}, not {signer}; use its issuer's key", kind.plural())
            }
            other if drop.terms.repeat.is_some() => bail!(
                "drop {id} is {} and repeats, so it can never take a {kind}; create a drop with --issuer",
                other.name()
            ),
            other => bail!("drop {id} is {} and takes no {kind}; see `drop update {id} --issuer`", other.name()),
        }
    }
    Ok(drops)
}

/// When a ticket or a pass is to count, as the flags give it.
pub(super) struct Validity {
    pub(super) from: Option<Time>,
    pub(super) until: Option<Time>,
    pub(super) lifetime: u32,
    /// Without `from`, it counts from this many seconds ago.
    pub(super) backdate: u64,
}

impl Validity {
    /// Its first and last Unix second. Fails if one of `drops` takes no claim in all that time.
    pub(super) fn seconds(&self, now: u64, drops: &[DropInfo], kind: Kind) -> Result<(u64, u64)> {
        let [from, until] = [self.from, self.until].map(|time| time.map(|time| time.at(now)));
        let valid_from = from.unwrap_or(now.saturating_sub(self.backdate));
        let valid_until = until.unwrap_or(from.unwrap_or(now).saturating_add(self.lifetime.into()));
        let made = kind.made();
        if valid_until <= now {
            bail!(
                "{made} would have expired at {}; give a later --valid-until or a longer --valid-for",
                utc(valid_until)
            );
        }
        for DropInfo { id, terms, .. } in drops {
            if let Some(opens) = terms.opens_at.filter(|opens| *opens > valid_until) {
                bail!("{made} would expire before drop {id} opens at {}; give a later --valid-until", utc(opens));
            }
            if let Some(closes) = terms.closes_at.filter(|closes| *closes <= valid_from.max(now)) {
                let fix = if kind == Kind::Ticket { "leave it out" } else { "choose another" };
                bail!("drop {id} takes no claim from {} on, before {made} would count; {fix}", utc(closes));
            }
        }
        Ok((valid_from, valid_until))
    }
}
