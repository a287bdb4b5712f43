//! The flags that set a drop's terms.

use eyre::{Result, bail};
use geoclaim_client::{Address, EpochRule, Presence, Terms};
use geoclaim_prover::{Circle, EarthModel};

use crate::args::values::{self, Time};
use crate::output::Usage;

// The flags for all terms but the circle and the name.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct TermsArgs {
    /// The most claims [default: no limit]
    #[arg(long, value_name = "N")]
    cap: Option<u32>,
    /// When claims start: 2027-05-01T18:00+09:00, Unix seconds, or +2h
    #[arg(long, alias = "opens-at", value_name = "TIME", value_parser = values::time)]
    opens: Option<Time>,
    /// When claims end
    #[arg(long, alias = "closes-at", value_name = "TIME", value_parser = values::time)]
    closes: Option<Time>,
    /// Time epochs by the chain's clock, at this length [default: 60s]
    #[arg(long, value_name = "SPAN", value_parser = values::seconds)]
    epoch_length: Option<u32>,
    /// The timed epochs for which a proof stays good after its own [default: 10]
    #[arg(long, value_name = "N")]
    grace_epochs: Option<u16>,
    /// Advance epochs only on `drop rotate`
    #[arg(long, conflicts_with_all = ["epoch_length", "grace_epochs"])]
    issued_epochs: bool,
    /// Ask for a ticket that this address signed
    #[arg(long, value_name = "ADDRESS", value_parser = values::address)]
    issuer: Option<Address>,
    /// Ask for a position that this address attested
    #[arg(long, value_name = "ADDRESS", value_parser = values::address, conflicts_with = "issuer")]
    attestor: Option<Address>,
    /// How long an attestation counts after its fix [default: 10m]
    #[arg(long, value_name = "SPAN", value_parser = values::seconds)]
    max_fix_age: Option<u32>,
}

impl TermsArgs {
    /// Whether [`apply`](Self::apply) needs the chain's clock.
    pub(crate) fn has_relative_time(&self) -> bool {
        [self.opens, self.closes].iter().any(|time| matches!(time, Some(Time::FromNow(_))))
    }

    /// Sets the terms that were given and leaves the others. Fails if the result is not valid.
    pub(crate) fn apply(&self, terms: &mut Terms, now: u64) -> Result<()> {
        terms.cap = self.cap.or(terms.cap);
        terms.opens_at = self.opens.map(|time| time.at(now)).or(terms.opens_at);
        terms.closes_at = self.closes.map(|time| time.at(now)).or(terms.closes_at);
        terms.epochs = self.epochs(terms.epochs);
        terms.presence = self.presence(terms.presence)?;
        terms.to_abi()?;
        Ok(())
    }

    fn epochs(&self, before: EpochRule) -> EpochRule {
        let (length, grace) = match before {
            _ if self.issued_epochs => return EpochRule::Issued,
            EpochRule::Issued if self.epoch_length.is_none() && self.grace_epochs.is_none() => return before,
            EpochRule::Issued => (EpochRule::DEFAULT_LENGTH, EpochRule::DEFAULT_GRACE),
            EpochRule::Timed { length, grace } => (length, grace),
        };
        EpochRule::Timed { length: self.epoch_length.unwrap_or(length), grace: self.grace_epochs.unwrap_or(grace) }
    }

    fn presence(&self, before: Presence) -> Result<Presence> {
        let (old_attestor, old_age) = match before {
            Presence::Attested { attestor, max_fix_age } => (Some(attestor), max_fix_age),
            _ => (None, Presence::DEFAULT_MAX_FIX_AGE),
        };
        Ok(match (self.issuer, self.attestor.or(old_attestor), self.max_fix_age) {
            (None, Some(attestor), age) => Presence::Attested { attestor, max_fix_age: age.unwrap_or(old_age) },
            (.., Some(_)) => bail!(Usage("--max-fix-age is for attested drops; add --attestor".into())),
            (Some(issuer), ..) => Presence::Ticket { issuer },
            (None, None, None) => before,
        })
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct UpdateArgs {
    /// A new centre
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    target: Option<String>,
    /// A new radius in metres
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    radius: Option<f64>,
    /// A new earth model: wgs84 or paper
    #[arg(long, value_name = "MODEL")]
    earth: Option<EarthModel>,
    /// A new name
    #[arg(long, allow_hyphen_values = true)]
    name: Option<String>,
    #[command(flatten)]
    terms: TermsArgs,
    /// Remove the cap
    #[arg(long, conflicts_with = "cap")]
    no_cap: bool,
    /// Remove the opening time
    #[arg(long, conflicts_with = "opens")]
    no_opens: bool,
    /// Remove the closing time
    #[arg(long, conflicts_with = "closes")]
    no_closes: bool,
    /// Ask for no ticket or attestation
    #[arg(long, conflicts_with_all = ["issuer", "attestor"])]
    open: bool,
}

impl UpdateArgs {
    pub(crate) fn applied_to(self, before: &Terms, now: u64) -> Result<Terms> {
        let mut terms = before.clone();
        if self.target.is_some() || self.radius.is_some() || self.earth.is_some() {
            let old = before.circle;
            let centre = self.target.map_or(Ok(old.centre()), |target| values::position("--target", &target))?;
            let earth = self.earth.or(old.earth()).unwrap_or_default();
            terms.circle = Circle::new(centre, self.radius.unwrap_or(old.radius()), earth)?;
        }
        terms.name = self.name.unwrap_or(terms.name);
        terms.cap = terms.cap.filter(|_| !self.no_cap);
        terms.opens_at = terms.opens_at.filter(|_| !self.no_opens);
        terms.closes_at = terms.closes_at.filter(|_| !self.no_closes);
        if self.open {
            terms.presence = Presence::Open;
        }
        self.terms.apply(&mut terms, now)?;
        if terms == *before {
            bail!(Usage("this would change nothing; give a flag with a new value, such as --radius or --cap".into()));
        }
        Ok(terms)
    }
}
