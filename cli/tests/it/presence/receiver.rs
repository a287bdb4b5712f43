//! A made-up receiver's output.

use jiff::Timestamp;

pub(super) const SPOT: &str = "-33.25,-70.5";

pub(crate) fn now() -> u64 {
    Timestamp::now().as_second().unsigned_abs()
}

/// The sentences of one fix, `south` metres from [`SPOT`].
pub(super) fn fix(second: u64, south: f64) -> String {
    let time = Timestamp::from_second(second.cast_signed()).unwrap();
    let (clock, date) = (time.strftime("%H%M%S"), time.strftime("%d%m%y"));
    let place = format!("33{:.5},S,07030.00000,W", 15.0 + south / 1852.0);
    [
        format!("GNRMC,{clock},A,{place},1.0,180.0,{date},,,A"),
        format!("GNGGA,{clock},{place},1,11,0.9,520.0,M,30.0,M,,"),
    ]
    .map(|body| format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte)))
    .concat()
}

/// Ten fixes of a stroll that ends 5 m from [`SPOT`], at the Unix second `end`.
pub(crate) fn stroll(end: u64) -> String {
    (1..=10).map(|step| fix(end - 10 + step, step as f64 / 2.0)).collect()
}
