//! `events.csv`.

use std::fmt::Write;

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_sdk::messages::{Event, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::csv_file::{CsvFile, csv_cell};

/// Blocks report with different delays, so events are held this long to put them in order.
const HOLD_S: f64 = 1.0;

/// Writes `events.csv`: what happened, in the order of time.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        Self { file: "events.csv".into() }
    }
}

pub struct EventsCsv {
    file: Option<CsvFile>,
    held: Vec<Event>,
}

ports! { EventsCsv { in events: Event, ticks: Tick; } }

impl Block for EventsCsv {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let file = CsvFile::create(context, &settings.file, "t_s,sat,event,detail,signal")?;
        Ok(Self { file, held: Vec::new() })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        if self.file.is_some() {
            for event in input.events {
                self.held.insert(self.count_until(event.t_s), *event);
            }
        }
        input.ticks.last().map_or(Ok(()), |tick| self.write(self.count_until(tick.end_s - HOLD_S)))
    }

    fn finish(&mut self, _: Outputs<Self>) -> Result<()> {
        self.write(self.held.len())
    }
}

impl EventsCsv {
    fn count_until(&self, t_s: f64) -> usize {
        self.held.partition_point(|event| event.t_s <= t_s)
    }

    fn write(&mut self, count: usize) -> Result<()> {
        let Some(file) = self.file.as_mut().filter(|_| count > 0) else { return Ok(()) };
        for event in self.held.drain(..count) {
            file.line(|line| {
                write!(line, "{:.3},{},{},", event.t_s, event.sat, event.kind)?;
                csv_cell(line, event.detail.as_str());
                write!(line, ",{}", event.sat.signal().name)
            })?;
        }
        file.flush()
    }
}

impl Drop for EventsCsv {
    /// The last events are the ones that explain a failure.
    fn drop(&mut self) {
        let _ = self.write(self.held.len());
    }
}
