//! `track.nmea`.

use std::io::Write;

use anyhow::Context as _;
use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_formats::track::nmea::{self, Dilution, InView};
use lockloom_gnss::System;
use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::signal::TimeSystem;
use lockloom_sdk::messages::{LeapSeconds, Solution};
use nalgebra::SVector;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sinks::framed_file::FramedFile;
use crate::sinks::{ChannelRow, by_instant};

/// Writes `track.nmea`: GGA and RMC for every position, and GSA and GSV once a second.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Also send the sentences to standard output, as they are made.
    stdout: bool,
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        Self { stdout: false, file: "track.nmea".into() }
    }
}

pub struct Nmea {
    file: Option<FramedFile>,
    stdout: bool,
    leap_seconds: Option<LeapSeconds>,
    /// When the satellites are next listed.
    next_list_s: f64,
    in_view: Vec<InView>,
    text: String,
}

ports! {
    Nmea { in instants: Solution, optional channels: ChannelRow, optional leap_seconds: LeapSeconds; }
}

impl Block for Nmea {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        Ok(Self {
            file: FramedFile::create(context, &settings.file, String::new(), "")?,
            stdout: settings.stdout,
            leap_seconds: None,
            next_list_s: f64::NEG_INFINITY,
            in_view: Vec::new(),
            text: String::new(),
        })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        if self.file.is_none() && !self.stdout {
            return Ok(());
        }
        self.leap_seconds = input.leap_seconds.last().copied().or(self.leap_seconds);
        self.text.clear();
        for (solution, channels) in by_instant(&input.instants, &input.channels) {
            self.describe(solution, channels)?;
        }
        if let Some(file) = self.file.as_mut().filter(|_| !self.text.is_empty()) {
            file.append(|text| {
                text.push_str(&self.text);
                Ok("")
            })?;
        }
        if self.stdout && !self.text.is_empty() {
            // Standard output passes on every whole line at once.
            std::io::stdout().write_all(self.text.as_bytes()).context("cannot stream NMEA")?;
        }
        Ok(())
    }

    fn finish(&mut self, _: Outputs<Self>) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), FramedFile::flush)
    }
}

impl Nmea {
    fn describe(&mut self, solution: &Solution, channels: &[ChannelRow]) -> Result<()> {
        let Some(point) = super::point(solution, self.leap_seconds) else { return Ok(()) };
        self.in_view.clear();
        self.in_view.extend(channels.iter().map(|row| InView {
            sat: row.sat,
            elevation_deg: row.elevation_deg,
            azimuth_deg: row.azimuth_deg,
            cn0_dbhz: row.cn0_dbhz,
            is_used: row.used.is_set(),
        }));
        self.in_view.sort_unstable_by_key(|it| it.sat);
        let dilution = dilution(&self.in_view);
        // A row that coasts keeps the talker of the satellites in view.
        let systems = System::all().filter(|&system| match solution.used() {
            0 => channels.iter().any(|row| row.sat.system == system),
            _ => solution.used_of(system) > 0,
        });
        nmea::position_from(&mut self.text, &point, dilution, systems)?;
        if solution.t_s >= self.next_list_s {
            self.next_list_s = solution.t_s + 0.99;
            nmea::satellites(&mut self.text, &point, dilution, &self.in_view)?;
        }
        Ok(())
    }
}

/// With a clock for each time system. A satellite on two signals, which are neighbours, counts once.
fn dilution(in_view: &[InView]) -> Dilution {
    type Unknowns = SVector<f64, { 3 + TimeSystem::COUNT }>;
    let equation = |it: &InView| {
        let (up, level) = it.elevation_deg.to_radians().sin_cos();
        let (east, north) = it.azimuth_deg.to_radians().sin_cos();
        let mut slope = Unknowns::zeros();
        slope.as_mut_slice()[..3].copy_from_slice(&[level * east, level * north, up]);
        slope[3 + it.sat.system.time_system().index()] = 1.0;
        Equation { slope, value: 0.0, weight: f64::from(it.is_used && slope.sum().is_finite()) }
    };
    let signals = in_view.chunk_by(|a, b| a.sat.spacecraft() == b.sat.spacecraft());
    let sats = signals.filter_map(|signals| signals.iter().max_by_key(|it| it.is_used));
    let fit = Fit::new(sats.map(equation));
    let variances = fit.map_or(Unknowns::repeat(f64::NAN), |fit| fit.covariance.diagonal());
    Dilution { horizontal: (variances[0] + variances[1]).sqrt(), vertical: variances[2].sqrt() }
}
