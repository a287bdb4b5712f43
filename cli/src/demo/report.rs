//! The demo's output: a line for each step as it happens, or all of them as JSON at the end.

use std::fmt::Display;
use std::time::{Duration, Instant};

use alloy::sol_types::{SolError, SolInterface};
use eyre::{Result, bail};
use geoclaim_client::Receipt;
use serde::Serialize;
use serde_json::json;

use crate::output::{self, Output, grouped};

#[derive(Debug, Default, Serialize)]
struct Step {
    step: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    gas: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refused: Option<String>,
}

#[derive(Debug)]
pub(super) struct Report {
    pub(super) out: Output,
    steps: Vec<Step>,
    started: Instant,
}

impl Report {
    pub(super) fn new(out: Output) -> Self {
        Self { out, steps: Vec::new(), started: Instant::now() }
    }

    pub(super) fn heading(&self, text: &str) -> Result<()> {
        self.print(format_args!("{}{text}", if self.steps.is_empty() { "" } else { "\n" }))
    }

    pub(super) fn step(&mut self, step: impl Into<String>, gas: Option<u64>, took: Option<Duration>) -> Result<()> {
        let (step, ms) = (step.into(), took.map(|took| (took.as_secs_f64() * 1e4).round() / 10.0));
        let gas_text = gas.map(|gas| format!("{} gas", grouped(gas)));
        let time_text = ms.map(|ms| if ms < 1000.0 { format!("{ms} ms") } else { format!("{:.1} s", ms / 1000.0) });
        let figures: Vec<_> = gas_text.into_iter().chain(time_text).collect();
        self.print(format!("  {step:<68}{}", figures.join(", ")).trim_end())?;
        self.steps.push(Step { step, gas, ms, refused: None });
        Ok(())
    }

    pub(super) fn refused(&mut self, step: &str, code: &str, sentence: impl Display) -> Result<()> {
        self.print(format_args!("  {step}\n      {code}: {sentence}"))?;
        self.steps.push(Step { step: step.into(), refused: Some(code.into()), ..Step::default() });
        Ok(())
    }

    /// Reports a claim that the contract refused with `E`. Any other outcome ends the demo with an error.
    pub(super) fn reverted<E: SolError>(&mut self, step: &str, sent: geoclaim_client::Result<Receipt>) -> Result<()> {
        let Err(error) = sent else { bail!("the contract took a claim that it must refuse ({step}); report this") };
        match error.refusal() {
            Some(refusal) if refusal.error().selector() == E::SELECTOR => self.refused(step, &refusal.code(), refusal),
            _ => Err(error.into()),
        }
    }

    pub(super) fn finish(self) -> Result<()> {
        let seconds = self.started.elapsed().as_secs_f64();
        let text = format!("\nDone in {seconds:.1} s. `geoclaim demo --serve` leaves a rally running to try.");
        self.out.result(&json!({ "steps": self.steps, "seconds": seconds }), text)
    }

    fn print(&self, text: impl Display) -> Result<()> {
        if self.out.json { Ok(()) } else { output::line(text) }
    }
}
