//! The flags that set a drop's terms.

use eyre::{Result, bail};
use geoclaim_client::{Address, EpochRule, Presence, Repeat, Terms};
use geoclaim_prover::{Circle, EarthModel, Scalar};

use crate::args::periods;
use crate::args::values::{self, Time};
use crate::output::Usage;

// The flags for all terms but the place, the periods and the name.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct TermsArgs {
    /// The most claimants [default: no limit]
    #[arg(long, value_name = "N")]
    cap: Option<u32>,
    /// When claims start: 2027-05-01T18:00+09:00, Unix seconds, or +2h
    #[arg(long, alias = "opens-at", value_name = "TIME", value_parser = values::time)]
    opens: Option<Time>,
    /// When claims end
    #[arg(long, alias = "closes-at", value_name = "TIME", value_parser = values::time)]
    closes: Option<Time>,
    /// Time epochs by the chain's clock, at this length [default: 60s, or less to divide the periods]
    #[arg(long, value_name = "SPAN", value_parser = values::seconds)]
    epoch_length: Option<u32>,
    /// The timed epochs for which a proof stays good after its own [default: 10]
    #[arg(long, value_name = "N")]
    grace_epochs: Option<u16>,
    /// Advance epochs only on `drop rotate`
    #[arg(long, conflicts_with_all = ["epoch_length", "grace_epochs"])]
    issued_epochs: bool,
    /// Ask for a ticket or a pass that this address signed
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
        self.set(terms, now)?;
        terms.to_abi()?;
        Ok(())
    }

    fn set(&self, terms: &mut Terms, now: u64) -> Result<()> {
        terms.cap = self.cap.or(terms.cap);
        terms.opens_at = self.opens.map(|time| time.at(now)).or(terms.opens_at);
        terms.closes_at = self.closes.map(|time| time.at(now)).or(terms.closes_at);
        terms.epochs = self.epochs(terms.epochs);
        terms.presence = self.presence(terms.presence)?;
        Ok(())
    }

    /// The Unix time from which the drop can be claimed.
    pub(crate) fn start(&self, now: u64) -> u64 {
        self.opens.map_or(now, |time| time.at(now).max(now))
    }

    /// Makes a new drop repeat. Unless a flag says otherwise, it gets the longest epochs that fit the periods, up to
    /// the usual length, and a proof lasts as long as usual, up to one period.
    pub(crate) fn apply_repeat(&self, terms: &mut Terms, repeat: Repeat) -> Result<()> {
        if self.issued_epochs {
            bail!(Usage("a drop that repeats has timed epochs; leave out --issued-epochs or --repeat-every".into()));
        }
        let fits = |length: &u32| repeat.period().is_multiple_of(*length) && repeat.offset().is_multiple_of(*length);
        let fitting = (1..=EpochRule::DEFAULT_LENGTH).rev().find(fits).unwrap_or(1);
        let length = self.epoch_length.unwrap_or(fitting).max(1);
        let usual_seconds = u32::from(EpochRule::DEFAULT_GRACE) * EpochRule::DEFAULT_LENGTH;
        let grace = usual_seconds.min(repeat.period()).div_ceil(length) as u16;
        terms.epochs = self.epochs(EpochRule::Timed { length, grace });
        terms.repeat = Some(repeat);
        terms.extras_to_abi().map_err(|cause| Usage(format!("{cause} with --epoch-length, or leave that out")))?;
        periods::warn_of_long_grace(terms);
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
    /// A new radius in metres; with --area, it widens the file's points and lines
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub(crate) radius: Option<f64>,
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
    /// Ask for no ticket, pass or attestation
    #[arg(long, conflicts_with_all = ["issuer", "attestor"])]
    open: bool,
}

impl UpdateArgs {
    /// `area` is the root of the area to which the drop moves.
    pub(crate) fn applied_to(self, before: &Terms, area: Option<Scalar>, now: u64) -> Result<Terms> {
        let mut terms = before.clone();
        if let Some(root) = area {
            terms.set_area(root);
        } else if self.target.is_some() || self.radius.is_some() || self.earth.is_some() {
            terms.set_circle(self.circle(before)?);
        }
        terms.name = self.name.unwrap_or(terms.name);
        terms.cap = terms.cap.filter(|_| !self.no_cap);
        terms.opens_at = terms.opens_at.filter(|_| !self.no_opens);
        terms.closes_at = terms.closes_at.filter(|_| !self.no_closes);
        if self.open {
            terms.presence = Presence::Open;
        }
        self.terms.set(&mut terms, now)?;
        require_fixed_terms(before, &terms)?;
        terms.to_abi()?;
        if terms == *before {
            bail!(Usage("this would change nothing; give a flag with a new value, such as --radius or --cap".into()));
        }
        periods::warn_of_long_grace(&terms);
        Ok(terms)
    }

    fn circle(&self, before: &Terms) -> Result<Circle> {
        let old = before.area.is_none().then_some(before.circle);
        let centre = self.target.as_ref().map(|target| values::position("--target", target)).transpose()?;
        let centre = centre.or(old.map(|old| old.centre()));
        let Some((centre, radius)) = centre.zip(self.radius.or(old.map(|old| old.radius()))) else {
            bail!(Usage(
                "the drop is an area, which has no centre or radius; give --area to change it, or both --target and \
                 --radius to make it a circle"
                    .into()
            ));
        };
        Ok(Circle::new(centre, radius, self.earth.or(old.and_then(|old| old.earth())).unwrap_or_default())?)
    }
}

/// Fails if the drop repeats, and the update changes a term by which its past visits are dated.
fn require_fixed_terms(before: &Terms, after: &Terms) -> Result<()> {
    let epoch_length = |terms: &Terms| match terms.epochs {
        EpochRule::Timed { length, .. } => Some(length),
        EpochRule::Issued => None,
    };
    let fixed = if before.repeat.is_none() {
        return Ok(());
    } else if epoch_length(before) != epoch_length(after) {
        "the length of its epochs".into()
    } else if before.presence.name() != after.presence.name() {
        format!("its presence mode ({})", before.presence.name())
    } else {
        return Ok(());
    };
    bail!("the drop repeats, so {fixed} cannot change; leave that as it is, or close the drop and create another")
}
