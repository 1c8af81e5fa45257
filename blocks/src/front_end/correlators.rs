//! The `correlators` block.

use std::sync::Arc;

use lockloom_gnss::Sat;
use lockloom_gnss::dsp::correlate::{CodeTable, Correlator, Course, Further, Sums};
use lockloom_gnss::dsp::{History, Kernels, Tuning};
use lockloom_gnss::signal::MAX_PERIODS;
use lockloom_sdk::anyhow::{Context as _, ensure};
use lockloom_sdk::messages::{
    Baseband, ChannelId, Command, Dump, Event, EventKind, Join, Leave, TapRequest, TapSums,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, Workers, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::histories::Histories;
use crate::replica::{FurtherTaps, Replica};

/// How far before the latest tick an integration may begin.
const HISTORY_S: f64 = 0.13;
/// A band that is this far behind another has ended, and its channels get zeros.
const ENDED_S: f64 = 0.05;
/// Fewer periods than this are done sooner than another thread can be handed them.
const PERIODS_WORTH_SHARING: u32 = 40;

/// Correlates the baseband with each channel's replica, and sends early, prompt, late and noise
/// sums for every period, those of a data component and of side peaks, and those of any further taps
/// that are asked for.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Uses the portable code even where AVX2 or NEON is to be had. The sums are the same.
    portable: bool,
}

pub struct Correlators {
    kernels: Kernels,
    workers: Workers,
    histories: Histories,
    /// The table of each code that has been used.
    codes: Vec<(CodeKey, Arc<CodeTable>)>,
    channels: Vec<Channel>,
    announced: bool,
}

/// A band, and the first of the satellites that share a code.
type CodeKey = (usize, Sat);

struct Channel {
    id: ChannelId,
    sat: Sat,
    replica: Replica,
    taps: FurtherTaps,
    /// There is none for a satellite that no band holds.
    correlator: Option<Correlator>,
    /// The integration to be made in this pass, with its noise tap.
    due: Option<(Dump, u32)>,
}

ports! {
    Correlators {
        in baseband: Baseband, joins: Join, leaves: Leave, commands: Command,
            optional tap_requests: TapRequest;
        out dumps: Dump, events: Event;
    }
}

impl Block for Correlators {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        Ok(Self {
            kernels: Kernels::select(settings.portable),
            workers: context.workers.clone(),
            histories: Histories::new(HISTORY_S),
            codes: Vec::new(),
            channels: Vec::new(),
            announced: false,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.histories.push(input.baseband)?;
        if let (false, Some(first)) = (self.announced, input.baseband.first()) {
            let detail = format!("Correlating on the {} path.", self.kernels.name());
            let t_s = first.first_sample as f64 / first.rate_hz;
            output.events.push(Event::new(t_s, EventKind::NOTE, detail));
            self.announced = true;
        }
        self.tabulate(&input.joins)?;
        for join in input.joins {
            self.join(join)?;
        }
        for leave in input.leaves {
            self.channels.retain(|channel| channel.id != leave.channel);
        }
        for command in input.commands {
            if let Some(channel) = self.channels.iter_mut().find(|c| c.id == command.channel) {
                channel.replica.command(command)?;
            }
        }
        for request in input.tap_requests {
            let own = self.channels.iter_mut().find(|channel| channel.id == request.channel);
            own.map_or(Ok(()), |channel| channel.taps.request(request))?;
        }
        self.integrate();
        for channel in &mut self.channels {
            if let Some((dump, _)) = channel.due.take() {
                channel.taps.send(dump, &mut output.dumps);
            }
        }
        Ok(())
    }
}

impl Correlators {
    fn join(&mut self, join: &Join) -> Result<()> {
        let sat = join.sat;
        ensure!(join.start_s.abs() < 1e8, "{sat} joined at the time {}", join.start_s);
        let correlator =
            self.code(sat).map(|code| Correlator::new(sat, code.clone(), self.kernels));
        let (replica, taps) = (Replica::new(join), FurtherTaps::default());
        self.channels.push(Channel { id: join.channel, sat, replica, taps, correlator, due: None });
        Ok(())
    }

    /// Makes the tables that are still lacking, on all threads.
    fn tabulate(&mut self, joins: &[Join]) -> Result<()> {
        let mut jobs: Vec<(CodeKey, Sat, Tuning, Option<CodeTable>)> = Vec::new();
        for &Join { sat, .. } in joins.iter().filter(|join| self.code(join.sat).is_none()) {
            let new = self.key(sat).filter(|(key, _)| jobs.iter().all(|job| job.0 != *key));
            jobs.extend(new.map(|(key, tuning)| (key, sat, tuning, None)));
        }
        self.workers.parallel_for(&mut jobs, |(_, sat, tuning, code)| {
            *code = CodeTable::with_data(*sat, *tuning)
        });
        for (key, sat, _, code) in jobs {
            let code = code.with_context(|| format!("{sat} joined, but has no known code"))?;
            self.codes.push((key, Arc::new(code)));
        }
        Ok(())
    }

    /// `None` if no band holds the satellite.
    fn key(&self, sat: Sat) -> Option<(CodeKey, Tuning)> {
        let (band, history) = self.histories.get(sat)?;
        Some(((band, sat.signal().sat(sat.as_searched().number, 0)), history.tuning()))
    }

    fn code(&self, sat: Sat) -> Option<&Arc<CodeTable>> {
        let (key, _) = self.key(sat)?;
        self.codes.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    /// Makes every commanded integration whose samples have arrived.
    fn integrate(&mut self) {
        let history = |sat| self.histories.get(sat).map(|(_, history)| history);
        let ended_s = self.histories.latest_s() - ENDED_S;
        let mut periods = 0;
        for channel in &mut self.channels {
            let held_s = history(channel.sat).map(|history| history.held_s().end);
            // A nanosecond keeps rounding from asking for one sample more than there is.
            channel.due = channel.replica.take_due(held_s.unwrap_or(ended_s).max(ended_s) - 1e-9);
            periods += channel.due.as_ref().map_or(0, |(dump, _)| dump.periods);
        }
        let job = |channel: &mut Channel| channel.integrate(history(channel.sat));
        if periods >= PERIODS_WORTH_SHARING {
            self.workers.parallel_for(&mut self.channels, job);
        } else {
            self.channels.iter_mut().for_each(job);
        }
    }
}

impl Channel {
    fn integrate(&mut self, history: Option<&History>) {
        let (Some((dump, noise_offset_chips)), Some(correlator), Some(history)) =
            (&mut self.due, &mut self.correlator, history)
        else {
            return;
        };
        let course = Course {
            start_s: dump.start_s,
            code_rate_hz: dump.code_rate_hz,
            doppler_hz: dump.doppler_hz,
            carrier_cycles: dump.carrier_cycles,
            spacing_chips: dump.spacing_chips,
            noise_offset_chips: *noise_offset_chips,
        };
        let sums = &mut [Sums::default(); MAX_PERIODS][..dump.periods as usize];
        let (asked, taps) = (self.taps.sums.len(), &mut self.taps.sums);
        if dump.side_chips != 0.0 {
            let tap = |delay_chips| TapSums { delay_chips, ..TapSums::default() };
            taps.extend([-dump.side_chips as f32, dump.side_chips as f32].map(tap));
        }
        let further = Further { taps, data: &mut dump.data };
        correlator.integrate_from(dump.first_period as usize, history, &course, sums, further);
        if let [very_early, very_late] = &taps[asked..] {
            (dump.very_early, dump.very_late) = (very_early.sums, very_late.sums);
        }
        taps.truncate(asked);
        dump.spacing_chips = correlator.spacing_chips(course.spacing_chips);
        for (period, sums) in sums.iter().enumerate() {
            dump.early[period] = sums.early;
            dump.prompt[period] = sums.prompt;
            dump.late[period] = sums.late;
            dump.noise[period] = sums.noise;
        }
    }
}
