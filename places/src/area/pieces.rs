//! Turns each chosen feature into polygons on the map, and says what was repaired, guessed or left out.

use i_overlay::core::fill_rule::FillRule;

use super::grid::{self, HALF_TURN, Part, Ring, shown};
use super::meridian::{self, Guess};
use super::options::{LongEdges, Options, RADIUS};
use super::overlay::{self, Overlays};
use super::polygon::{Doubt, Repairer};
use super::{report, widen};
use crate::file::figure::{self, Figure};
use crate::file::{Error, Feature, OptionKey, Origin, Problem, Problems};
use crate::limits::MAX_VERTICES;
use crate::text::quoted;
use crate::value::{Point, Shape};

/// How many warnings about single features are given in full.
pub(super) const MAX_WARNINGS: usize = 20;

#[derive(Default)]
pub(super) struct Pieces {
    /// Each is valid, but they may overlap.
    pub(super) polygons: Vec<Part>,
    pub(super) used: Vec<report::Feature>,
    pub(super) warnings: Vec<String>,
    pub(super) skipped: Problems,
    pub(super) vertices: usize,
    has_polygons: bool,
    has_widened: bool,
    /// What messages call each feature that has a point or a line but no radius, and each that has no geometry.
    unwidened: Vec<String>,
    empty: Vec<String>,
}

/// A [`Figure`] on the grid.
enum Rounded {
    Line { vertices: Ring, radius: Option<f64> },
    Polygon { outer: Vec<Ring>, holes: Vec<Ring> },
    Rings(Vec<Ring>),
}

impl Pieces {
    /// `skipped` are the rows that the reader has left out already. Fails if no polygon results.
    pub(super) fn collect(
        features: Vec<Feature>,
        skipped: Problems,
        options: &Options,
        overlays: &mut Overlays,
    ) -> Result<Self, Error> {
        let mut pieces = Self { skipped, ..Self::default() };
        for feature in features {
            match pieces.round(&feature, options)? {
                Ok(figures) => pieces.add(&feature, figures, options, overlays)?,
                Err(message) => {
                    let name =
                        if feature.name.is_empty() { String::new() } else { format!("in {}, ", quoted(&feature.name)) };
                    let problem = Problem { part: feature.part, origin: feature.origin, message: name + &message };
                    pieces.skipped.add(Some(problem));
                }
            }
        }
        pieces.finish(options)
    }

    /// The inner error says why the row is bad.
    fn round(&mut self, feature: &Feature, options: &Options) -> Result<Result<Vec<Rounded>, String>, Error> {
        let mut all = Vec::new();
        for shape in &feature.shapes {
            let figures = match round_shape(shape, feature, options) {
                Ok(figures) => figures,
                Err(message) => return Ok(Err(message)),
            };
            for figure in &figures {
                // An empty ring counts too, since it takes time and memory.
                let count = |rings: &[Ring]| rings.iter().map(|ring| ring.len().max(1)).sum::<usize>();
                self.count(match figure {
                    Rounded::Line { vertices, .. } => vertices.len().max(1),
                    Rounded::Polygon { outer, holes } => count(outer).max(1) + count(holes),
                    Rounded::Rings(rings) => count(rings),
                })?;
            }
            all.extend(figures);
        }
        Ok(Ok(all))
    }

    fn count(&mut self, vertices: usize) -> Result<(), Error> {
        self.vertices += vertices;
        if self.vertices > MAX_VERTICES {
            return Err(Error::TooLarge(format!(
                "the shapes are past the limit of {MAX_VERTICES} vertices, counting those of widened points and \
                 lines; use fewer features, or thin them first, as with mapshaper"
            )));
        }
        Ok(())
    }

    fn add(
        &mut self,
        feature: &Feature,
        figures: Vec<Rounded>,
        options: &Options,
        overlays: &mut Overlays,
    ) -> Result<(), Error> {
        let before = self.polygons.len();
        let (mut doubts, mut lacks_radius) = (Vec::new(), false);
        for figure in figures {
            let mut repairer = Repairer { overlays, long_edges: options.long_edges, doubts: &mut doubts };
            let polygons = match figure {
                Rounded::Polygon { outer, holes } => repairer.polygon(outer, holes)?,
                Rounded::Rings(rings) => repairer.unmarked(rings)?,
                Rounded::Line { vertices, radius: None } => {
                    lacks_radius |= !vertices.is_empty();
                    continue;
                }
                Rounded::Line { vertices, radius: Some(radius) } => {
                    let (wraps, guess) = meridian::read_line(&vertices, options.long_edges);
                    doubts.extend(guess.map(Doubt::LongEdge));
                    widen::line(&vertices, radius, wraps, &mut |ring| self.add_widened(ring))?;
                    continue;
                }
            };
            self.has_polygons |= !polygons.is_empty();
            self.polygons.extend(polygons);
        }
        if self.polygons.len() > before {
            self.used.push(report::Feature { number: feature.number, name: feature.name.clone() });
        } else if doubts.is_empty() && !lacks_radius {
            self.empty.push(label(feature));
        }
        self.unwidened.extend(lacks_radius.then(|| label(feature)));
        self.warnings.extend(doubts.iter().map(|doubt| format!("In {}, {}", label(feature), warning(doubt, options))));
        Ok(())
    }

    fn add_widened(&mut self, ring: Ring) -> Result<(), Error> {
        self.count(ring.len())?;
        self.has_widened = true;
        // Rounding can make a ring touch or cross itself, where its vertices are close together.
        self.polygons.extend(overlay::fill([&ring], FillRule::NonZero).into_iter().flat_map(meridian::cut));
        Ok(())
    }

    fn finish(mut self, options: &Options) -> Result<Self, Error> {
        let radius = options.reading.name(OptionKey::Radius);
        if self.skipped.count > 0 && (!options.reading.skip_bad_rows || self.polygons.is_empty()) {
            return Err(Error::Rows(self.skipped));
        } else if let Some(first) = self.unwidened.first().filter(|_| !self.has_polygons) {
            return Err(Error::BadOption(format!(
                "{first} is a point or a line with no radius; give {radius}, in metres, or draw a polygon"
            )));
        } else if self.polygons.is_empty() {
            let message = "the shapes cover no surface; give a polygon with three corners that are not on one line";
            let cause = self.warnings.first().map(|warning| format!("the shapes cover no surface. {warning}"));
            return Err(Error::NoPlaces(cause.unwrap_or(message.into())));
        }
        if self.warnings.len() > MAX_WARNINGS {
            let more = self.warnings.split_off(MAX_WARNINGS).len();
            self.warnings.push(format!("There are {more} more such warnings."));
        }
        if let Some(which) = some_of(&self.unwidened) {
            self.warnings.push(format!("Left out the points and lines of {which}. To include them, give {radius}."));
        }
        if let Some(which) = some_of(&self.empty) {
            self.warnings.push(format!("Left out for having no surface: {which}."));
        }
        if options.reading.radius.is_some() && !self.has_widened {
            self.warnings.push(format!("{radius} has no effect: it widens points and lines, and not polygons."));
        }
        Ok(self)
    }
}

fn round_shape(shape: &Shape, feature: &Feature, options: &Options) -> Result<Vec<Rounded>, String> {
    let path = |path: Vec<Point>| path.into_iter().map(grid::round).collect::<Result<Ring, _>>();
    let paths = |paths: Vec<Vec<Point>>| paths.into_iter().map(path).collect::<Result<Vec<_>, _>>();
    let round = |figure| match figure {
        Figure::Polygon { outer, holes } => Ok(Rounded::Polygon { outer: paths(outer)?, holes: paths(holes)? }),
        Figure::Rings(rings) => paths(rings).map(Rounded::Rings),
        Figure::Line(line) => {
            let mut vertices = path(line)?;
            vertices.dedup();
            match feature.radius.clone()?.or(options.reading.radius) {
                Some(radius) if !RADIUS.contains(&radius) => {
                    Err(format!("its radius is out of range; give from {} to {} metres", RADIUS.start(), RADIUS.end()))
                }
                radius => Ok(Rounded::Line { vertices, radius }),
            }
        }
    };
    figure::parse(shape)?.into_iter().map(round).collect()
}

/// What messages call a feature, such as `feature 2 ("Park", line 14)`.
fn label(feature: &Feature) -> String {
    let name = (!feature.name.is_empty()).then(|| quoted(&feature.name));
    let origin = (feature.origin != Origin::Feature(feature.number)).then(|| feature.origin.to_string());
    match name.into_iter().chain(origin).collect::<Vec<_>>().join(", ").as_str() {
        "" => format!("feature {}", feature.number),
        details => format!("feature {} ({details})", feature.number),
    }
}

fn some_of(labels: &[String]) -> Option<String> {
    let (first, rest) = labels.split_first()?;
    Some(if rest.is_empty() { first.clone() } else { format!("{first} and {} more", rest.len()) })
}

fn warning(doubt: &Doubt, options: &Options) -> String {
    match *doubt {
        Doubt::CrossesItself(place) => {
            format!("a ring crosses itself at {}. It was repaired, to enclose all that it goes round.", shown(place))
        }
        Doubt::NoSurface(place) => format!("the ring at {} has no surface, and was left out.", shown(place)),
        Doubt::HoleOutside(place) => format!(
            "a hole lies outside its outline at {}, and is not in the area. If it is an island, make it a polygon.",
            shown(place)
        ),
        Doubt::RingsOverlap { place, merged: true } => format!("rings overlap at {}, and were merged.", shown(place)),
        Doubt::RingsOverlap { place, merged: false } => {
            format!("the ring at {} lies within another that winds the same way, and was read as a hole.", shown(place))
        }
        Doubt::LongEdge(Guess { edge, reading, encloses_pole }) => {
            let [from, to] = edge.map(|end| f64::from(end.x) / 1e6);
            let seam = if edge.iter().any(|end| end.x.abs() > HALF_TURN) { "0°" } else { "180°" };
            let (taken, other) = match reading {
                LongEdges::Wrap if encloses_pole => (format!("across {seam}, so the ring encloses a pole"), "straight"),
                LongEdges::Wrap => (format!("the short way, across {seam}"), "straight"),
                LongEdges::Straight => (format!("the long way, not across {seam}"), "wrap"),
            };
            let option = options.reading.name(OptionKey::LongEdges);
            format!(
                "the edge from longitude {from} to {to} could go either way round the earth. It was taken {taken}. \
                 If that is wrong, give {option} {other}."
            )
        }
    }
}
