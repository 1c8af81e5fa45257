//! The `simulated-samples` block.

use std::ops::Range;

use lockloom_gnss::System;
use lockloom_gnss::signal::Signal;
use lockloom_sdk::messages::{Event, EventKind, SampleType, Samples, Tick};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, Workers, ports};
use lockloom_sim::{Piece, Scenario, Synthesizer, World};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{check_scenario, has_stand_in_codes, offers, tick, world_of};
use crate::code_tables;

/// Makes the samples of a scenario, as `simulate` would write them.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The keys of a scenario file. `run SCENARIO` fills them in.
    scenario: Scenario,
    /// Replaces the scenario's seed.
    seed: Option<u64>,
}

pub struct SimulatedSamples {
    synthesizer: Synthesizer,
    pieces: Vec<Piece>,
    streams: Vec<Samples>,
    steps: Range<u32>,
    opening: Option<Event>,
    workers: Workers,
}

ports! {
    SimulatedSamples {
        out samples: Samples, ticks: Tick, events: Event;
    }
}

impl Block for SimulatedSamples {
    type Settings = Settings;

    fn check_settings(settings: &Settings) -> Result<()> {
        check_scenario(&settings.scenario)
    }

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let world = world_of(settings.scenario, settings.seed)?;
        let (streams, steps) = (streams(&world), 0..world.steps());
        let note = has_stand_in_codes(&world).then(code_tables::stand_in_note);
        let opening = note.map(|note| Event::new(0.0, EventKind::NOTE, note));
        let synthesizer = Synthesizer::new(world);
        let (pieces, workers) = (synthesizer.pieces(), context.workers.clone());
        Ok(Self { synthesizer, pieces, streams, steps, opening, workers })
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.events.extend(self.opening.take());
        let Some(step) = self.steps.next() else { return Ok(()) };
        self.synthesizer.prepare(step);
        self.workers.parallel_for(&mut self.pieces, |piece| self.synthesizer.render(piece));

        let first_sample = self.synthesizer.first_sample(step);
        let count = (self.synthesizer.first_sample(step + 1) - first_sample) as u32;
        for (stream, pieces) in
            self.streams.iter().zip(self.pieces.chunk_by(|a, b| a.stream() == b.stream()))
        {
            let is_float =
                [SampleType::REAL_F32, SampleType::COMPLEX_F32].contains(&stream.sample_type);
            let size = if is_float { size_of::<f32>() } else { 1 };
            let values: usize = pieces.iter().map(|piece| piece.levels().len()).sum();
            let (offset, mut room) = output.samples.payload(values * size);
            for levels in pieces.iter().map(Piece::levels) {
                let bytes;
                (bytes, room) = room.split_at_mut(levels.len() * size);
                if is_float {
                    bytes.copy_from_slice(bytemuck::cast_slice(levels));
                } else {
                    bytes.iter_mut().zip(levels).for_each(|(byte, &level)| *byte = low_byte(level));
                }
            }
            output.samples.push(Samples { first_sample, count, offset: offset as u32, ..*stream });
        }
        output.ticks.push(tick(step, self.steps.end));
        Ok(())
    }
}

/// A small whole number in two's complement. Unlike a cast, this becomes vector instructions.
fn low_byte(level: f32) -> u8 {
    const UNITS_IN_LAST_PLACE: f32 = (3 << 22) as f32;
    (level + UNITS_IN_LAST_PLACE).to_bits() as u8
}

/// What each stream's messages have in common.
fn streams(world: &World) -> Vec<Samples> {
    let front_end = &world.scenario().front_end;
    let sample_type = match (front_end.is_real(), front_end.resolution_bits() <= 8) {
        (true, true) => SampleType::REAL_I8,
        (false, true) => SampleType::COMPLEX_I8,
        (true, false) => SampleType::REAL_F32,
        (false, false) => SampleType::COMPLEX_F32,
    };
    let first_for = |signal: &Signal| {
        signal.searchable().filter_map(|sat| front_end.first_covering(sat.carrier_hz())).min()
    };
    let stream = |(index, &center_hz)| {
        let is_here = |it: &System| it.signals().iter().any(|&it| first_for(it) == Some(index));
        let systems: Vec<_> =
            System::all().filter(is_here).filter(|&it| offers(world, it)).collect();
        Samples {
            rate_hz: front_end.rate_hz,
            center_hz,
            if_hz: front_end.intermediate_hz(),
            bandwidth_hz: front_end.width_hz(),
            stream: index as u32,
            sample_type,
            inverted: front_end.inverted.into(),
            ..Samples::default()
        }
        .with_systems(&systems)
    };
    front_end.centers_hz.iter().enumerate().map(stream).collect()
}

#[cfg(test)]
mod tests {
    use lockloom_formats::recording::Format;
    use lockloom_sim::scenario::FrontEnd;

    use super::*;

    #[test]
    fn the_simulator_reads_every_format_name_as_the_recordings_do() {
        for format in Format::all() {
            let front_end = FrontEnd { format: format.to_string(), ..FrontEnd::default() };
            let read = (!front_end.is_real(), front_end.resolution_bits() as usize);
            assert_eq!(read, (format.is_complex(), format.bits()), "{format}");
        }
    }

    #[test]
    fn levels_keep_their_sign_as_bytes() {
        assert!((-128..=127).all(|level: i8| low_byte(level.into()) as i8 == level));
    }
}
