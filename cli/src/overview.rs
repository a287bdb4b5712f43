//! A summary of places, so that a person notices a misread file before any gas is spent on it.

use geoclaim_client::Terms;
use geoclaim_prover::Position;

use crate::area::{Summary, surface};
use crate::output::{counted, grouped, printable};

const EARTH_RADIUS: f64 = 6_371_000.0;
const LISTED: usize = 5;
/// A place is far from the rest if its distance from their middle is more than `FAR.0` times the median distance, and
/// more than `FAR.1` metres.
const FAR: (f64, f64) = (10.0, 10_000.0);

/// A place whose position is known.
pub(crate) struct Spot<'a> {
    terms: &'a Terms,
    area: Option<&'a Summary>,
}

impl<'a> Spot<'a> {
    /// `None` for an area that has no summary, since its terms do not say where it is.
    pub(crate) fn new(terms: &'a Terms, area: Option<&'a Summary>) -> Option<Self> {
        (terms.area.is_some() == area.is_some()).then_some(Self { terms, area })
    }

    fn centre(&self) -> Position {
        self.area.map_or(self.terms.circle.centre(), |area| area.middle)
    }
}

/// The first few places, their extent, and a warning of those that lie far from the rest.
pub(crate) fn of_spots(places: &[Spot]) -> Vec<String> {
    let Some(first) = places.first().map(Spot::centre) else { return Vec::new() };
    let centres = || places.iter().map(Spot::centre);
    let mut lines: Vec<_> = places.iter().take(LISTED).map(line).collect();
    lines.extend((places.len() > LISTED).then(|| format!("  and {} more", grouped((places.len() - LISTED) as u64))));

    // Longitudes are counted from the first place's, so that the 180th meridian does not divide a group.
    let [south, lat, north] = spread(centres().map(|at| at.lat()));
    let [west, lon, east] =
        spread(centres().map(|at| wrapped(at.lon() - first.lon()))).map(|it| wrapped(it + first.lon()));
    let corners = [(south, west), (north, east), (lat, lon)].map(|(lat, lon)| Position::from_degrees(lat, lon));
    let ([Ok(low), Ok(high), Ok(middle)], 2..) = (corners, places.len()) else { return lines };
    let across = low.distance_to(high) / 1000.0;
    lines.push(format!("They lie between {} and {}, which are {across:.1} km apart.", shown(low), shown(high)));

    let distances: Vec<f64> = centres().map(|at| haversine(at, middle)).collect();
    let limit = (FAR.0 * spread(distances.iter().copied())[1]).max(FAR.1);
    let mut far: Vec<_> = places.iter().zip(distances).filter(|(_, metres)| *metres > limit).collect();
    far.sort_by(|one, other| other.1.total_cmp(&one.1));
    if !far.is_empty() {
        lines.push(format!("CHECK {} far from the rest, for a lost sign or a swap:", counted(far.len(), "place")));
        lines.extend(
            far.iter().take(LISTED).map(|(place, metres)| format!("{}, {:.0} km away", line(place), metres / 1000.0)),
        );
    }
    lines
}

fn line(place: &Spot) -> String {
    let Terms { name, cap, circle, .. } = place.terms;
    let cap = cap.map(|cap| format!(", cap {cap}")).unwrap_or_default();
    let at = shown(place.centre());
    printable(&match place.area {
        None => format!("  {name:?} at {at}, {:.0} m{cap}", circle.radius()),
        Some(area) => format!("  {name:?} around {at}, an area of {}{cap}", surface(area.square_metres)),
    })
}

/// A position with N, S, E and W in place of signs, since a missing minus sign is easy to overlook.
fn shown(at: Position) -> String {
    let side = |degrees: f64, [plus, minus]: [char; 2]| {
        format!("{}°{}", degrees.abs(), if degrees < 0.0 { minus } else { plus })
    };
    format!("{} {}", side(at.lat(), ['N', 'S']), side(at.lon(), ['E', 'W']))
}

/// The distance in metres, on a sphere. An exact geodesic for each place would take longer than reading the file.
fn haversine(from: Position, to: Position) -> f64 {
    let half = |degrees: f64| (degrees / 2.0).to_radians().sin().powi(2);
    let cosines = from.lat().to_radians().cos() * to.lat().to_radians().cos();
    2.0 * EARTH_RADIUS * (half(to.lat() - from.lat()) + cosines * half(to.lon() - from.lon())).sqrt().min(1.0).asin()
}

fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

/// The least, the median and the greatest of at least one value.
fn spread(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    [0, values.len() / 2, values.len() - 1].map(|at| values[at])
}
