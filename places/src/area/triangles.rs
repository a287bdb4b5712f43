//! From an outline to triangles that fit in an area, and back.

use geoclaim_prover::{Area, Position, Triangle};
use i_overlay::core::fill_rule::FillRule;
use i_triangle::int::unchecked::IntUncheckedTriangulatable;

use super::grid::{self, Part, Ring, Vertex, cross, shown, twice_total_area};
use super::options::Options;
use super::overlay::{self, Overlays};
use super::thin;
use crate::file::{Error, OptionKey};

/// The metres that are tried, for an outline that needs too many triangles.
const TOLERANCES: [f64; 19] =
    [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5];

pub(super) struct Fitted {
    pub(super) area: Area,
    /// What the triangles cover.
    pub(super) outline: Vec<Part>,
    pub(super) edge_moved: Option<f64>,
}

/// The triangles of an outline, or about how many it would need if that is too many.
type Triangles = Result<Vec<[Vertex; 3]>, usize>;

/// Thins the outline if the options say so, and triangulates it.
pub(super) fn fit(whole: Vec<Part>, options: &Options, overlays: &Overlays) -> Result<Fitted, Error> {
    let thinned = options.simplify.map(|tolerance| thinned(&whole, tolerance, overlays)).transpose()?;
    let outline = thinned.as_ref().map_or(&whole, |(outline, _)| outline);
    let corners = triangulate(outline)?.map_err(|count| too_many(count, &whole, options, overlays))?;
    let triangle = |corners: [Vertex; 3]| {
        let [a, b, c] = corners.map(|corner| Position::from_micro(corner.y, corner.x));
        Triangle::new([a?, b?, c?])
    };
    let area = corners.into_iter().map(triangle).collect::<Result<_, _>>().and_then(Area::new);
    let area = area.map_err(|cause| Error::Unreadable(cause.to_string()))?;
    Ok(match thinned {
        Some((outline, moved)) => Fitted { area, outline, edge_moved: Some(moved) },
        None => Fitted { area, outline: whole, edge_moved: None },
    })
}

/// What an area's triangles cover. In a file that another program wrote, they may overlap.
pub(super) fn outline(area: &Area) -> Result<Vec<Part>, Error> {
    let vertex = |corner: Position| Vertex::new(corner.lon_micro(), corner.lat_micro());
    let rings: Vec<Ring> = area.triangles().iter().map(|triangle| triangle.corners().map(vertex).to_vec()).collect();
    Overlays::new().inspect(&rings)?;
    let mut outline = overlay::fill(&rings, FillRule::Positive);
    grid::sort(&mut outline);
    Ok(outline)
}

/// Also gives the most metres by which the edge moved, rounded up to a tenth.
fn thinned(outline: &[Part], tolerance: f64, overlays: &Overlays) -> Result<(Vec<Part>, f64), Error> {
    let (rings, moves): (Vec<_>, Vec<_>) = outline.iter().flatten().map(|ring| thin::ring(ring, tolerance)).unzip();
    // Thinned rings may cross each other.
    overlays.clone().inspect(&rings)?;
    let mut outline = overlay::fill(&rings, FillRule::Positive);
    grid::sort(&mut outline);
    Ok((outline, (moves.into_iter().fold(0.0, f64::max) * 10.0).ceil() / 10.0))
}

/// Each triangle starts at its least corner, and they are sorted.
fn triangulate(outline: &[Part]) -> Result<Triangles, Error> {
    let vertices: usize = outline.iter().flatten().map(Vec::len).sum();
    if vertices > 3 * Area::MAX_TRIANGLES {
        let rings: usize = outline.iter().map(Vec::len).sum();
        return Ok(Err(vertices + 2 * rings - 4 * outline.len()));
    }
    let mut triangles = Vec::with_capacity(vertices);
    for part in outline {
        let mut split = overlay::with_touching_vertices(part);
        grid::sort(&mut split);
        // What the triangles leave of the part's area. It ends at exactly zero, or they have a gap or an overlap.
        let mut uncovered = twice_total_area(std::slice::from_ref(part));
        for mut corners in split.uncheck_triangulate().into_triangulation::<u32>().triangles() {
            let twice_area = cross(corners[0], corners[1], corners[2]);
            uncovered -= i128::from(twice_area.abs());
            let least = (0..3).min_by_key(|&index| corners[index]).unwrap_or(0);
            corners.rotate_left(least);
            triangles.extend((twice_area != 0).then_some(corners));
        }
        if uncovered != 0 {
            return Err(Error::Unreadable(format!(
                "the part at {} could not be divided into triangles; simplify it a little, and report this as a bug",
                shown(part[0][0])
            )));
        }
    }
    triangles.sort_unstable();
    Ok(if triangles.len() > Area::MAX_TRIANGLES { Err(triangles.len()) } else { Ok(triangles) })
}

/// Searches for the least tolerance with which the outline fits, by trying each as [`fit`] would.
fn too_many(count: usize, whole: &[Part], options: &Options, overlays: &Overlays) -> Error {
    let attempt = |tolerance: f64| {
        let (outline, moved) = thinned(whole, tolerance, overlays).ok()?;
        Some((tolerance, moved, triangulate(&outline).ok()?.ok()?.len()))
    };
    let mut untried = &TOLERANCES[TOLERANCES.partition_point(|&it| Some(it) <= options.simplify)..];
    let mut best = None;
    while let Some(&tolerance) = untried.get(untried.len() / 2) {
        let fits = attempt(tolerance);
        untried = if fits.is_some() { &untried[..untried.len() / 2] } else { &untried[untried.len() / 2 + 1..] };
        best = fits.or(best);
    }
    let [simplify, features] = [OptionKey::Simplify, OptionKey::Features].map(|key| options.reading.name(key));
    let fix = match best {
        Some((tolerance, moved, count)) => {
            format!("{simplify} {tolerance} gives {count}, and moves the edge by at most {moved} m")
        }
        None => format!(
            "no {simplify} would fit, as each of its {} parts and holes stays; choose fewer with {features}, or split \
             the file into several areas",
            whole.iter().map(Vec::len).sum::<usize>()
        ),
    };
    let message = format!("the area needs about {count} triangles, and the limit is {}; {fix}", Area::MAX_TRIANGLES);
    Error::TooManyTriangles { message, simplify: best.map(|(tolerance, ..)| tolerance) }
}
