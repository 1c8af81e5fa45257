//! Telling the user what is wrong with a band, once for each episode.

use lockloom_gnss::dsp::band::{Options, Tally, Tone};
use lockloom_gnss::signal::Band;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{Event, EventKind};

/// An episode is over when nothing has been seen of it for this long.
const QUIET_S: f64 = 1.0;
/// Less dead signal than this in a tick is not worth a warning.
const DEAD_S: f64 = 4e-4;
/// Pulses are reported when they fill this share of a tick.
const PULSED_SHARE: f64 = 1e-3;
/// And do so in this many ticks running. A step in the level looks like one pulse.
const PULSED_TICKS: u32 = 3;

/// What one tick of a band was like.
pub(super) struct TickReport {
    pub t_s: f64,
    pub samples: usize,
    pub rate_hz: f64,
    pub tally: Tally,
    pub tone: Option<Tone>,
}

/// Something that comes and goes.
#[derive(Default)]
struct Episode {
    last_seen_s: Option<f64>,
}

enum Change {
    Began,
    Ended { last_seen_s: f64 },
}

impl Episode {
    fn update(&mut self, t_s: f64, seen: bool) -> Option<Change> {
        if seen {
            return self.last_seen_s.replace(t_s).is_none().then_some(Change::Began);
        }
        let last_seen_s = self.last_seen_s.take_if(|last_s| t_s - *last_s >= QUIET_S)?;
        Some(Change::Ended { last_seen_s })
    }
}

pub(super) struct Episodes {
    band: Band,
    options: Options,
    report_interference: bool,
    dead: Episode,
    tone: Episode,
    pulses: Episode,
    pulsed_ticks: u32,
}

impl Episodes {
    pub fn new(band: Band, options: Options, report_interference: bool) -> Self {
        let (dead, tone, pulses) = Default::default();
        Self { band, options, report_interference, dead, tone, pulses, pulsed_ticks: 0 }
    }

    pub fn update(&mut self, seen: &TickReport, events: &mut Output<Event>) {
        let (band, t_s) = (self.band, seen.t_s);
        let dead = seen.tally.dead as f64 >= DEAD_S * seen.rate_hz;
        if let Some(Change::Began) = self.dead.update(t_s, dead) {
            let detail = format!(
                "The {band} samples stop varying at {t_s:.2} s, so they hold no signal there; \
                 the recorder may have filled in for lost samples."
            );
            events.push(Event::new(t_s, EventKind::WARNING, detail));
        }
        if !self.report_interference {
            return;
        }
        let mut report = |detail| events.push(Event::new(t_s, EventKind::INTERFERENCE, detail));
        match (self.tone.update(t_s, seen.tone.is_some()), seen.tone) {
            (Some(Change::Began), Some(Tone { frequency_hz, over_noise_db })) => report(format!(
                "There is a tone at {:.2} MHz, at {over_noise_db:+.0} dB against the {band} \
                 band's noise; {}.",
                frequency_hz / 1e6,
                if self.options.notch { "it is notched out" } else { "`notch` would remove it" }
            )),
            (Some(Change::Ended { last_seen_s }), _) => {
                report(format!("The tone in the {band} band ended at {last_seen_s:.1} s."));
            }
            _ => {}
        }
        let share = seen.tally.pulsed as f64 / seen.samples as f64;
        self.pulsed_ticks = if share >= PULSED_SHARE { self.pulsed_ticks + 1 } else { 0 };
        match self.pulses.update(t_s, self.pulsed_ticks >= PULSED_TICKS) {
            Some(Change::Began) => report(format!(
                "Pulses fill {:.1} % of the {band} band's samples; {}.",
                100.0 * share,
                if self.options.blank { "they are blanked" } else { "`blank` would remove them" }
            )),
            Some(Change::Ended { last_seen_s }) => {
                report(format!("The pulses in the {band} band ended at {last_seen_s:.1} s."));
            }
            None => {}
        }
    }
}
