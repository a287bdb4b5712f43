//! A line chart, as SVG. Its texts are this crate's own, and hold no markup.

/// The plotting area, in a picture of 760 by 400.
const LEFT: f64 = 64.0;
const RIGHT: f64 = 540.0;
const TOP: f64 = 48.0;
const BOTTOM: f64 = 344.0;
/// From Okabe and Ito's palette, which readers with colour blindness can tell apart.
const COLOURS: [&str; 3] = ["#d55e00", "#0072b2", "#009e73"];

pub(crate) struct Plot {
    pub(crate) title: &'static str,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

/// It runs from 0 to the first tick past the data.
pub(crate) struct Axis {
    pub(crate) label: &'static str,
    pub(crate) step: f64,
}

pub(crate) struct Series {
    pub(crate) label: String,
    pub(crate) colour: usize,
    pub(crate) dashed: bool,
    pub(crate) points: Vec<[f64; 2]>,
}

impl Plot {
    pub(crate) fn to_svg(&self) -> String {
        let [x_ticks, y_ticks] = [(0, &self.x), (1, &self.y)].map(|(index, axis)| {
            let most =
                self.series.iter().flat_map(|series| &series.points).map(|point| point[index]).fold(0.0, f64::max);
            (most / axis.step).ceil().max(1.0)
        });
        let x = |value: f64| LEFT + (RIGHT - LEFT) * value / (x_ticks * self.x.step);
        let y = |value: f64| BOTTOM - (BOTTOM - TOP) * value / (y_ticks * self.y.step);
        let ticks = |count: f64, step: f64| (0..=count as u32).map(move |tick| f64::from(tick) * step);

        let mut parts = vec![
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 400" width="760" height="400""#.to_owned(),
            r#"  role="img" font-family="sans-serif" font-size="13">"#.to_owned(),
            format!("<title>{}</title>", self.title),
            r#"<rect width="760" height="400" fill="white"/>"#.to_owned(),
            format!(r#"<text x="{LEFT}" y="26" font-size="15" font-weight="bold">{}</text>"#, self.title),
            text((LEFT + RIGHT) / 2.0, 386.0, "middle", self.x.label),
            format!(r#"<g transform="rotate(-90)">{}</g>"#, text(-(TOP + BOTTOM) / 2.0, 22.0, "middle", self.y.label)),
        ];
        for value in ticks(y_ticks, self.y.step) {
            parts.push(line(&[[LEFT, y(value)], [RIGHT, y(value)]], r##"stroke="#ddd""##));
            parts.push(text(LEFT - 8.0, y(value) + 4.0, "end", &value.to_string()));
        }
        parts.extend(
            ticks(x_ticks, self.x.step).map(|value| text(x(value), BOTTOM + 20.0, "middle", &value.to_string())),
        );
        for (index, series) in self.series.iter().enumerate() {
            let (colour, dashes) = (COLOURS[series.colour % COLOURS.len()], if series.dashed { "6 4" } else { "none" });
            let style = format!(r#"stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}""#);
            let points: Vec<_> = series.points.iter().map(|point| [x(point[0]), y(point[1])]).collect();
            let legend = TOP + 8.0 + 22.0 * index as f64;
            parts.push(line(&points, &style));
            parts.push(line(&[[RIGHT + 16.0, legend], [RIGHT + 42.0, legend]], &style));
            parts.push(text(RIGHT + 50.0, legend + 4.0, "start", &series.label));
        }
        parts.join("\n") + "\n</svg>\n"
    }
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
}

fn line(points: &[[f64; 2]], style: &str) -> String {
    let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    format!(r#"<polyline fill="none" {style} points="{}"/>"#, points.join(" "))
}
