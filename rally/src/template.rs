//! The commented file that `rally init` writes.

use std::fmt;

use toml::Value;

/// The settings that a new file starts with.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "docs/reference/rally-file.md describes each setting")]
pub struct Template {
    pub title: String,
    pub visitors: u32,
    pub hours: f64,
    pub radius: f64,
    pub url: Option<String>,
    pub places: Option<String>,
}

impl fmt::Display for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { visitors, hours, radius, .. } = self;
        let title = Value::from(&*self.title);
        let url = match &self.url {
            Some(url) => format!("url = {}", Value::from(&**url)),
            None => "# url = \"https://rally.example.org\"".into(),
        };
        let stops = match &self.places {
            Some(places) => format!("{PLACES}places = {}\n", Value::from(&**places)),
            None => STOP.into(),
        };
        write!(
            f,
            r#"# A stamp rally. `geoclaim rally plan` says what it costs, and `geoclaim rally up` puts it on chain.
version = 1
title = {title}

# How many visitors you expect, and over how long. These set the budget.
visitors = {visitors}
hours = {hours}
# With these, stamps count only between the two times, and `hours` can go.
# opens = 2027-05-01T10:00:00+09:00
# closes = 2027-05-01T18:00:00+09:00
# The zone of times that name none, and in which the plan shows them all.
# timezone = "Asia/Tokyo"

# Where visitors reach the relayer. Phones give their position and camera only to an https address.
{url}
# The logo is also the badge's picture.
# logo = "logo.png"
# language = "en"

# How many stamps earn the badge. Without this, all of them.
# finish = 1

# One network gets at most a tenth of an open stop. If visitors share the venue's Wi-Fi, give its public address.
# venue_networks = ["203.0.113.0/24"]

# In metres, for the stops without their own.
radius = {radius}

{stops}"#
        )
    }
}

const PLACES: &str = "\
# A row for each stop, with a name and a position. It may also have the columns presence (open, printed, kiosk or
# guide), description, picture, content, radius and cap.
";

const STOP: &str = r#"# One of these for each stop. Or name a spreadsheet instead: places = "stops.csv"
[[stop]]
name = "Lighthouse"
at = "-22.9519,-43.2105"
# Or, in place of `at`, a park or a trail from a GeoJSON, KML or GPX file. A trail also needs a radius.
# area = "park.geojson"
# open: anyone, from anywhere. printed: a paper ticket. kiosk: a tablet's code. guide: a guide's phone.
presence = "open"
# description = "Climb it for the view."
# picture = "lighthouse.jpg"
# A file that the stamp unlocks, and the most stamps.
# content = "clue.txt"
# cap = 100
"#;
