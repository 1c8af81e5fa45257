//! The `rinex-observations` source.

mod divergence;
mod doppler;
mod gaps;

use std::collections::{BTreeMap, VecDeque};

use anyhow::{bail, ensure};
use lockloom_flow::{Block, Context, FilePath, Inputs, Outputs, Result, ports};
use lockloom_formats::rinex_observations::{Observation, Reader};
use lockloom_gnss::signal::PerSystem;
use lockloom_gnss::signal::{SatPattern, Selection};
use lockloom_gnss::{GpsTime, Sat, System};
use lockloom_sdk::messages::{ChannelId, Event, EventKind, Observable, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::divergence::Divergence;
use self::doppler::Convention;
use self::gaps::GapFiller;

/// So many epochs are read before the first is sent, to check the Dopplers against the ranges.
const PREVIEW_EPOCHS: usize = 10;

/// Reads the L1 observations of a RINEX 2, 3 or 4 file, one epoch a tick.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file, which may be compressed; `-` is standard input.
    input: FilePath,
    /// The files in which the observations go on after `input`, in order of time.
    next_files: Vec<FilePath>,
    /// The systems to read.
    systems: Vec<System>,
    /// Only these satellites or systems, such as ["G01", "glonass"]; if there are none, all.
    sats: Vec<SatPattern>,
    /// Not these.
    exclude: Vec<SatPattern>,
    /// How much to pass over after the first epoch.
    #[schemars(range(min = 0, max = 1e9))]
    skip_s: f64,
    /// How much to read after that; 0 for all.
    #[schemars(range(min = 0, max = 1e9))]
    duration_s: f64,
    /// Gives up to this much of each gap empty epochs at the file's own pace, for an estimator that has
    /// something else to go by.
    #[schemars(range(min = 0, max = 86400))]
    fill_gaps_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let (input, systems) = (FilePath::default(), System::all().collect());
        let (next_files, sats, exclude) = Default::default();
        Self {
            input,
            next_files,
            systems,
            sats,
            exclude,
            skip_s: 0.0,
            duration_s: 0.0,
            fill_gaps_s: 0.0,
        }
    }
}

/// Each signal of a satellite keeps one channel for the whole file.
struct Channel {
    id: ChannelId,
    arc: u32,
    /// When it last had a carrier phase.
    phase_s: f64,
}

/// What one tick sends. An error waits its turn too, so that all before it is used.
#[derive(Default)]
struct Pending {
    observables: Vec<Observable>,
    warnings: Vec<Event>,
    tick: Option<Tick>,
    error: Option<anyhow::Error>,
}

pub struct RinexObservations {
    settings: Settings,
    /// None once the wanted part is over.
    reader: Option<Reader>,
    /// How many of `next_files` have been begun.
    files_begun: usize,
    first: Option<GpsTime>,
    /// The last epoch that was read.
    read_s: Option<f64>,
    channels: BTreeMap<Sat, Channel>,
    pending: VecDeque<Pending>,
    conventions: PerSystem<Convention>,
    divergence: Divergence,
    filler: GapFiller,
}

ports! { RinexObservations { out observables: Observable, ticks: Tick, events: Event; } }

impl Block for RinexObservations {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        ensure!(!settings.input.as_os_str().is_empty(), "`input` must name a RINEX file");
        let reader = Some(Reader::open(&settings.input)?);
        Ok(Self {
            filler: GapFiller::new(settings.fill_gaps_s),
            settings,
            reader,
            files_begun: 0,
            first: None,
            read_s: None,
            channels: BTreeMap::new(),
            pending: VecDeque::new(),
            conventions: PerSystem::default(),
            divergence: Divergence::default(),
        })
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        if self.pending.is_empty() {
            let is_first = self.read_s.is_none();
            (0..if is_first { PREVIEW_EPOCHS } else { 1 }).for_each(|_| self.read());
            if is_first {
                output.events.extend(self.find_conventions());
            }
            self.learn();
        }
        let next = self.pending.front_mut().and_then(|next| next.tick.as_mut());
        if let Some(empty) = next.and_then(|tick| self.filler.before(tick)) {
            output.ticks.push(empty);
            return Ok(());
        }
        let Some(pending) = self.pending.pop_front() else { return Ok(()) };
        output.events.extend(pending.warnings);
        output.ticks.extend(pending.tick);
        for mut observable in pending.observables {
            self.divergence.remove_offset(&mut observable);
            output.observables.push(observable);
        }
        pending.error.map_or(Ok(()), Err)
    }
}

impl RinexObservations {
    /// Reads one epoch into the queue.
    fn read(&mut self) {
        let Some(mut reader) = self.reader.take() else { return };
        let mut pending = Pending::default();
        let epoch = self.next_epoch(&mut reader);
        if !matches!(epoch, Ok(Some(_))) {
            reader.sum_up();
        }
        let warning = |text| Event::new(self.read_s.unwrap_or(0.0), EventKind::WARNING, text);
        pending.warnings.extend(reader.take_warnings().into_iter().map(warning));
        if let Ok(Some((t_s, clock))) = epoch {
            for observation in reader.observations() {
                let (Settings { systems, sats, exclude, .. }, sat) =
                    (&self.settings, observation.sat);
                if systems.contains(&sat.system) && Selection::new(sats, exclude).holds(sat) {
                    pending.observables.push(self.observable(observation, t_s, clock));
                }
            }
            let is_last_file = self.files_begun == self.settings.next_files.len();
            let file_end_s =
                reader.last_time().filter(|_| is_last_file).map(|last| last - clock + t_s);
            let last_s = file_end_s.map_or(0.0, |end_s| end_s.min(self.end_s()).max(t_s));
            let start_s = self.read_s.replace(t_s).unwrap_or(t_s);
            pending.tick = Some(Tick { start_s, end_s: t_s, last_s });
            self.reader = Some(reader);
        }
        self.pending.push_back(Pending { error: epoch.err(), ..pending });
    }

    /// Finds what the queued epochs hold for Dopplers, and warns unless that is the standard.
    fn find_conventions(&mut self) -> Vec<Event> {
        let epochs: Vec<_> = self.pending.iter().map(|each| &each.observables[..]).collect();
        let found = PerSystem::from_fn(|system| Convention::of(system, &epochs));
        // A system with too few satellites to tell is taken to be written like the first that can.
        let any = found.iter().find_map(|(_, own)| *own);
        self.conventions = PerSystem::from_fn(|system| found[system].or(any).unwrap_or_default());
        let warnings = found.iter().filter_map(|(system, own)| own.as_ref()?.warning(system));
        let t_s = self.pending.front().and_then(|first| first.tick).map_or(0.0, |tick| tick.end_s);
        warnings.map(|text| Event::new(t_s, EventKind::WARNING, text)).collect()
    }

    /// Converts the queued Dopplers to rates, and learns their offset from the ranges.
    fn learn(&mut self) {
        for pending in &mut self.pending {
            for observable in &mut pending.observables {
                observable.rate_mps = self.conventions[observable.sat.system].rate_mps(observable);
            }
            self.divergence.observe(&mut pending.observables);
        }
    }

    fn end_s(&self) -> f64 {
        let Settings { skip_s, duration_s, .. } = self.settings;
        if duration_s > 0.0 { skip_s + duration_s } else { f64::INFINITY }
    }

    /// The next wanted epoch, as a time from the first and as the receiver's clock.
    fn next_epoch(&mut self, reader: &mut Reader) -> Result<Option<(f64, GpsTime)>> {
        let mut t_s = 0.0;
        while let Some(clock) = self.next_of_any_file(reader)? {
            t_s = clock - *self.first.get_or_insert(clock);
            if t_s >= self.settings.skip_s {
                return Ok((t_s < self.end_s()).then_some((t_s, clock)));
            }
        }
        let path = self.settings.input.display();
        match (self.read_s, self.first) {
            (Some(_), _) => Ok(None),
            (None, None) => bail!("{path} has a header but no whole epoch"),
            (None, Some(_)) => bail!("{path} lasts {t_s} s, so skipping leaves nothing of it"),
        }
    }

    fn next_of_any_file(&mut self, reader: &mut Reader) -> Result<Option<GpsTime>> {
        loop {
            match (reader.next_epoch()?, self.settings.next_files.get(self.files_begun)) {
                (None, Some(next)) => reader.continue_with(next)?,
                (clock, _) => return Ok(clock),
            }
            self.files_begun += 1;
        }
    }

    fn observable(&mut self, observation: &Observation, t_s: f64, clock: GpsTime) -> Observable {
        let Observation { sat, range_m, phase_cycles, cn0_dbhz, .. } = *observation;
        let id = ChannelId { id: self.channels.len() as u32 + 1 };
        let channel = self.channels.entry(sat).or_insert(Channel { id, arc: 0, phase_s: f64::NAN });
        if phase_cycles.is_finite() {
            channel.arc += u32::from(observation.slipped || Some(channel.phase_s) != self.read_s);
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
