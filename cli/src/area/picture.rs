//! Draws an area as SVG or PNG. A picture holds no text from the user's file.

use std::path::Path;

use eyre::{OptionExt, Result};
use geoclaim_places::area::Report;
use tiny_skia::{Color, FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Stroke, Transform};

use super::map::{MARGIN, Map};
use crate::output::Usage;

type Colour = [u8; 3];

const INSIDE: Colour = [0xcf, 0xe8, 0xd5];
const TRIANGLES: Colour = [0x8f, 0xbf, 0x9c];
const OUTLINE: Colour = [0x1b, 0x5e, 0x34];
/// More triangles than this would hide the shape, so they are not drawn.
const MAX_TRIANGLES: usize = 2000;
/// A part that is smaller than this many pixels is drawn as a dot of that size.
const DOT: f32 = 4.0;

#[derive(Clone, Copy)]
pub(super) enum Format {
    Svg,
    Png,
}

/// Closed rings of pixels, with one style.
struct Layer {
    rings: Vec<Vec<[f32; 2]>>,
    colour: Colour,
    /// The width of their lines, or `None` to fill them.
    stroke: Option<f32>,
}

impl Format {
    pub(super) fn of(path: &Path) -> Result<Self, Usage> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            _ => Err(Usage("--picture draws SVG or PNG; name a file that ends in .svg or .png".into())),
        }
    }

    pub(super) fn draw(self, report: &Report, map: &Map) -> Result<Vec<u8>> {
        let layers = layers(report, map);
        match self {
            Self::Svg => Ok(svg(&layers, map).into_bytes()),
            Self::Png => png(&layers, map),
        }
    }
}

/// From the bottom up.
fn layers(report: &Report, map: &Map) -> [Layer; 4] {
    let outline: Vec<_> = report.outline.iter().flat_map(|part| part.rings()).map(|ring| map.project(ring)).collect();
    let triangles = Some(report.area.triangles()).filter(|all| all.len() <= MAX_TRIANGLES).unwrap_or_default();
    let triangles = triangles.iter().map(|triangle| map.project(&triangle.corners())).collect();
    let dot = |ring: Vec<[f32; 2]>| {
        let [x, y] = ring[0];
        let is_small = ring.iter().all(|pixel| (pixel[0] - x).hypot(pixel[1] - y) < DOT / 2.0);
        is_small.then(|| vec![[x, y], [x + 0.1, y]])
    };
    let dots = report.outline.iter().filter_map(|part| dot(map.project(&part.outer))).collect();
    [
        Layer { rings: outline.clone(), colour: INSIDE, stroke: None },
        Layer { rings: triangles, colour: TRIANGLES, stroke: Some(0.5) },
        Layer { rings: outline, colour: OUTLINE, stroke: Some(1.25) },
        Layer { rings: dots, colour: OUTLINE, stroke: Some(DOT) },
    ]
}

fn svg(layers: &[Layer], map: &Map) -> String {
    let [width, height] = map.size();
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} \
         {height}\" stroke-linejoin=\"round\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
    );
    for Layer { rings, colour: [red, green, blue], stroke } in layers.iter().filter(|it| !it.rings.is_empty()) {
        let colour = format!("#{red:02x}{green:02x}{blue:02x}");
        svg += &match stroke {
            Some(width) => format!("<path fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" d=\""),
            None => format!("<path fill=\"{colour}\" d=\""),
        };
        for ring in rings {
            let pixels: Vec<_> = ring.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
            svg += &format!("M{}Z", pixels.join(" "));
        }
        svg += "\"/>\n";
    }
    // The scale bar is the power of ten that is from 15 to 150 pixels long.
    let power = (150.0 * map.metres_per_pixel()).log10().floor() as i32;
    let length = 10f64.powi(power) / map.metres_per_pixel();
    let label = if power < 3 { format!("{} m", 10f64.powi(power)) } else { format!("{} km", 10f64.powi(power - 3)) };
    let (right, base) = (f64::from(width) - MARGIN, f64::from(height) - 14.0);
    svg + &format!(
        "<text x=\"{MARGIN}\" y=\"24\">{}</text>\n\
         <path fill=\"none\" stroke=\"#000\" d=\"M{right},{base}m0,-8v6h-{length:.1}v-6\"/>\n\
         <text x=\"{:.1}\" y=\"{base}\" text-anchor=\"end\">{label}</text>\n</svg>\n",
        map.extent(),
        right - length - 6.0
    )
}

/// It has no captions, since those would need a font.
fn png(layers: &[Layer], map: &Map) -> Result<Vec<u8>> {
    let [width, height] = map.size();
    let mut pixmap = Pixmap::new(width, height).ok_or_eyre("the picture has no size")?;
    pixmap.fill(Color::WHITE);
    for Layer { rings, colour: [red, green, blue], stroke } in layers {
        let mut path = PathBuilder::new();
        for ring in rings {
            path.move_to(ring[0][0], ring[0][1]);
            ring[1..].iter().for_each(|&[x, y]| path.line_to(x, y));
            path.close();
        }
        let Some(path) = path.finish() else { continue };
        let mut paint = Paint::default();
        paint.set_color_rgba8(*red, *green, *blue, u8::MAX);
        match *stroke {
            Some(width) => {
                let stroke =
                    Stroke { width, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
                pixmap.stroke_path(&path, &paint, &stroke, Transform::identity(), None);
            }
            None => pixmap.fill_path(&path, &paint, FillRule::Winding, Transform::identity(), None),
        }
    }
    Ok(pixmap.encode_png()?)
}
