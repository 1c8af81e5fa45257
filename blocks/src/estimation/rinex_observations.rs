//! The `rinex-observations` source.

use std::collections::BTreeMap;

use anyhow::{bail, ensure};
use lockloom_flow::{Block, Context, FilePath, Inputs, Outputs, Result, ports};
use lockloom_formats::rinex_observations::{Observation, Reader};
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::messages::{ChannelId, Event, EventKind, Observable, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sources::SystemName;

/// Reads the L1 observations of a RINEX 2, 3 or 4 file, one epoch a tick.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file, which may be gzipped.
    input: FilePath,
    /// The systems to read.
    systems: Vec<SystemName>,
    /// How much to pass over after the first epoch.
    #[schemars(range(min = 0, max = 1e9))]
    skip_s: f64,
    /// How much to read after that; 0 for all.
    #[schemars(range(min = 0, max = 1e9))]
    duration_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let (input, systems) = (FilePath::default(), SystemName::ALL.into());
        Self { input, systems, skip_s: 0.0, duration_s: 0.0 }
    }
}

/// A satellite keeps one channel for the whole file.
struct Channel {
    id: ChannelId,
    arc: u32,
    /// When it last had a carrier phase.
    phase_s: f64,
}

pub struct RinexObservations {
    settings: Settings,
    /// None once the wanted part is over.
    reader: Option<Reader>,
    first: Option<GpsTime>,
    /// The last epoch that was sent.
    sent_s: Option<f64>,
    channels: BTreeMap<Sat, Channel>,
}

ports! { RinexObservations { out observables: Observable, ticks: Tick, events: Event; } }

impl Block for RinexObservations {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        ensure!(!settings.input.as_os_str().is_empty(), "`input` must name a RINEX file");
        let reader = Some(Reader::open(&settings.input)?);
        Ok(Self { settings, reader, first: None, sent_s: None, channels: BTreeMap::new() })
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let Some(mut reader) = self.reader.take() else { return Ok(()) };
        let epoch = self.next_epoch(&mut reader)?;
        let warning = |text| Event::new(self.sent_s.unwrap_or(0.0), EventKind::WARNING, text);
        output.events.extend(reader.take_warnings().into_iter().map(warning));
        let Some((t_s, clock)) = epoch else { return Ok(()) };

        for observation in reader.observations() {
            if self.settings.systems.iter().any(|name| name.system() == observation.sat.system) {
                output.observables.push(self.observable(observation, t_s, clock));
            }
        }
        let file_end_s = reader.last_time().map(|last| last - clock + t_s);
        let last_s = file_end_s.map_or(0.0, |end_s| end_s.min(self.end_s()).max(t_s));
        let start_s = self.sent_s.replace(t_s).unwrap_or(t_s);
        output.ticks.push(Tick { start_s, end_s: t_s, last_s });
        self.reader = Some(reader);
        Ok(())
    }
}

impl RinexObservations {
    fn end_s(&self) -> f64 {
        let Settings { skip_s, duration_s, .. } = self.settings;
        if duration_s > 0.0 { skip_s + duration_s } else { f64::INFINITY }
    }

    /// The next wanted epoch, as a time from the first and as the receiver's clock.
    fn next_epoch(&mut self, reader: &mut Reader) -> Result<Option<(f64, GpsTime)>> {
        let mut t_s = 0.0;
        while let Some(clock) = reader.next_epoch()? {
            t_s = clock - *self.first.get_or_insert(clock);
            if t_s >= self.settings.skip_s {
                return Ok((t_s < self.end_s()).then_some((t_s, clock)));
            }
        }
        let path = self.settings.input.display();
        match (self.sent_s, self.first) {
            (Some(_), _) => Ok(None),
            (None, None) => bail!("{path} has a header but no whole epoch"),
            (None, Some(_)) => bail!("{path} lasts {t_s} s, so skipping leaves nothing of it"),
        }
    }

    fn observable(&mut self, observation: &Observation, t_s: f64, clock: GpsTime) -> Observable {
        let Observation { sat, range_m, phase_cycles, cn0_dbhz, .. } = *observation;
        let id = ChannelId { id: self.channels.len() as u32 + 1 };
        let channel = self.channels.entry(sat).or_insert(Channel { id, arc: 0, phase_s: f64::NAN });
        if phase_cycles.is_finite() {
            channel.arc += u32::from(observation.slipped || Some(channel.phase_s) != self.sent_s);
            channel.phase_s = t_s;
        }
        Observable {
            channel: channel.id,
            sat,
            t_s,
            clock,
            range_m,
            range_variance_m2: f64::NAN,
            rate_mps: -observation.doppler_hz * sat.wavelength_m(),
            rate_variance_m2ps2: f64::NAN,
            phase_cycles,
            cn0_dbhz,
            arc: channel.arc,
            half_cycle: observation.half_cycle.into(),
            ..Observable::default()
        }
    }
}
