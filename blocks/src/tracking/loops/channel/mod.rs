//! One channel's housekeeping: what steers it, and what its next integration is.

mod standoff;
mod turn;

use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_gnss::tracking::loops::{CarrierLoop, Gains, UnaidedDll, aided_dll_hz};
use lockloom_gnss::tracking::peak::{narrowest_spacing_chips, quiet_offset_chips};
use lockloom_gnss::tracking::steering;
use lockloom_gnss::{C_MPS, Sat, codes};
use lockloom_sdk::messages::{
    Alignment, Command, Join, LoopRates, Prediction, Presence, Stage, Tracking,
};
use lockloom_sdk::tracking::LoopFilter;

use self::standoff::Standoff;
use self::turn::{CarrierStep, Turn};
use super::filter::CarrierFilter;
use super::{Carrier, Code, Settings, VectorCarrier, VectorCode};
use crate::tracking::starts_weak;

/// The FLL's bandwidth in pull-in, and while a PLL is still looking for the phase.
pub const PULL_IN_BANDWIDTH_HZ: f64 = 4.0;
/// The spacing until the code has settled.
const PULL_IN_SPACING_CHIPS: f64 = 0.5;
/// The prompt shows its own noise only if it keeps its sign for so many periods. Else that takes a tap.
const QUIET_PERIODS: usize = 3;
/// A prediction older than this does not steer.
const FRESH_S: f64 = 0.3;
/// A signal this strong is followed even where the solution says that it cannot be.
pub const SURE_CN0_DBHZ: f64 = 30.0;
/// The taps about a weaker one are at least this many times as far apart as it stands from its replica.
const SPACING_STANDOFFS: f64 = 3.0;
/// A PLL that has lost its lock less long ago is taken to be still near the phase.
const RELOCK_S: f64 = 1.0;
/// A weak signal is clear only on and off. One that was so less long ago is taken to be still there.
const FLICKER_S: f64 = 2.0;
/// A Doppler this far from a signal's would lose it.
const MAX_STEP_HZ: f64 = 35.0;
/// A weak signal's own loop may hold on at this far from it, and be the better for a step.
const MAX_FALSE_LOCK_HZ: f64 = 100.0;
/// A loop of bandwidth 1 / (4 t) gives the plain mean of the errors in the time t so far.
const MEAN_BANDWIDTH_TIME: f64 = 0.25;
/// The most that a first-order loop's bandwidth times its update interval may be.
const STABLE_BANDWIDTH_TIME: f64 = 0.2;
/// A new DLL's bandwidth is the first over the time so far plus the second. That narrows more slowly
/// than a mean would, since the discriminator saturates while the error is large.
const DLL_BANDWIDTH_TIME: f64 = 0.5;
const DLL_START_S: f64 = 0.05;
/// The search for a weak signal has placed its code as well as a DLL does in this time.
const WEAK_SEARCH_S: f64 = 1.0;
/// Loops that have run away on noise must still give commands that an NCO can follow.
const MOST_DOPPLER_HZ: f64 = 5e5;
const CHIP_RATE_SHARES: [f64; 2] = [0.995, 1.005];
/// The rate of the Doppler that another block's filter gives is averaged over this long, for when the channel takes over.
const RATE_MEMORY_S: f64 = 0.5;

pub struct Channel {
    sat: Sat,
    alignment: Alignment,
    prediction: Option<Prediction>,
    /// The last command, or the first if it is still to be sent.
    command: Command,
    next: Next,
    is_steered: bool,
    filter: CarrierFilter,
    /// Whether a filter in another block set the last Doppler.
    is_lent: bool,
    dll: UnaidedDll,
    narrow_chips: f64,
    standoff: Standoff,
    /// For how long the code loop has run since it was last thrown off.
    settled_s: f64,
    /// When the phase was last locked.
    locked_s: f64,
    /// When the signal was last clear.
    clear_s: f64,
}

/// What a channel needs next.
enum Next {
    FirstCommand,
    Dump,
    Answer(Tracking),
    /// The answer of a filter in another block.
    Rates(Box<Turn>),
}

impl Channel {
    pub fn new(join: &Join, settings: &Settings) -> Self {
        let sat = join.sat;
        let narrow_chips = match settings.spacing_chips {
            0.0 => narrowest_spacing_chips(join.bandwidth_hz / sat.signal().chip_rate_hz()),
            spacing_chips => spacing_chips,
        };
        let widest_chips = sat.signal().modulation.widest_spacing_chips();
        let has_noise_tap = settings.noise_tap || sat.signal().steady_periods() < QUIET_PERIODS;
        let noise_offset = has_noise_tap.then(|| quiet_offset_chips(codes::chips(sat)));
        let command = Command {
            channel: join.channel,
            periods: MAX_PERIODS as u32,
            code_rate_hz: sat.code_rate_hz(join.doppler_hz),
            doppler_hz: join.doppler_hz,
            spacing_chips: narrow_chips.max(PULL_IN_SPACING_CHIPS).min(widest_chips) as f32,
            noise_offset_chips: noise_offset.unwrap_or(0) as u32,
            ..Command::default()
        };
        Self {
            sat,
            alignment: Alignment::default(),
            prediction: None,
            command,
            next: Next::FirstCommand,
            is_steered: false,
            filter: CarrierFilter {
                settings: settings.filter(),
                state: CarrierLoop { doppler_hz: join.doppler_hz, rate_hzps: 0.0 },
            },
            is_lent: false,
            dll: UnaidedDll { code_rate_hz: command.code_rate_hz },
            narrow_chips,
            standoff: Standoff::default(),
            settled_s: if starts_weak(join) { WEAK_SEARCH_S } else { 0.0 },
            locked_s: f64::NEG_INFINITY,
            clear_s: f64::NEG_INFINITY,
        }
    }

    pub fn align(&mut self, alignment: &Alignment) {
        if self.alignment.is_timed() && !alignment.is_timed() {
            self.settled_s = 0.0;
        }
        self.alignment = *alignment;
    }

    pub fn expect(&mut self, prediction: &Prediction) {
        self.prediction = Some(*prediction);
    }

    /// Takes a dump's errors, and returns them with the stage that the channel is in.
    pub fn receive(&mut self, tracking: &Tracking, settings: &Settings) -> Tracking {
        self.next = Next::Answer(*tracking);
        if tracking.phase_locked.is_set() {
            self.locked_s = tracking.end_s;
        }
        if tracking.presence == Presence::CLEAR {
            self.clear_s = tracking.end_s;
        }
        self.is_steered = self.steering(tracking, settings).is_some();
        match self.is_steered && !is_strong(tracking) {
            true => self.standoff.add(tracking),
            false => self.standoff = Standoff::default(),
        }
        let stage = match (self.is_steered, tracking.presence) {
            (false, _) => tracking.stage,
            (true, Presence::NONE) => Stage::COAST,
            (true, _) => Stage::VECTOR,
        };
        Tracking { stage, ..*tracking }
    }

    /// Whether the phase error of the dump just received is that of a third-order PLL in lock.
    pub fn holds_phase(&self, settings: &Settings) -> bool {
        let Next::Answer(tracking) = &self.next else { return false };
        self.runs_third_order_pll(tracking, settings)
            && tracking.presence == Presence::CLEAR
            && tracking.end_s - self.locked_s < RELOCK_S
            && tracking.phase_error_cycles.is_finite()
    }

    fn runs_third_order_pll(&self, tracking: &Tracking, settings: &Settings) -> bool {
        let is_vfll = self.is_steered && settings.vector_carrier == VectorCarrier::Vfll;
        settings.carrier == Carrier::FllAssistedPll
            && tracking.stage != Stage::PULL_IN
            && runs_pll(tracking, settings)
            && !is_vfll
    }

    /// The first command, if it is still to be sent.
    pub fn first_command(&mut self) -> Option<Command> {
        matches!(self.next, Next::FirstCommand).then(|| {
            self.next = Next::Dump;
            self.command
        })
    }

    /// The prediction, if it is fit to steer.
    fn steering(&self, tracking: &Tracking, settings: &Settings) -> Option<Prediction> {
        let is_wanted = settings.vector_code != VectorCode::None
            || settings.vector_carrier != VectorCarrier::None;
        let prediction = self.prediction.filter(|prediction| {
            is_wanted
                && tracking.stage == Stage::DECODED
                && self.alignment.is_timed()
                && tracking.side_peak_chips == 0.0
                && tracking.end_s - prediction.t_s < FRESH_S
                && prediction.range_m.is_finite()
                && prediction.range_sigma_m < settings.max_range_sigma_m
                && prediction.rate_sigma_mps < settings.max_rate_sigma_mps
        })?;
        (!self.contradicts(tracking, &prediction.at(tracking.end_s))).then_some(prediction)
    }

    /// Whether the channel is sure of a signal where the prediction has none.
    fn contradicts(&self, tracking: &Tracking, prediction: &Prediction) -> bool {
        let is_strong = is_strong(tracking);
        let is_on_its_own = tracking.presence == Presence::CLEAR && !self.is_steered;
        let is_there =
            tracking.presence == Presence::FAINT && tracking.end_s - self.clear_s < FLICKER_S;
        let apart_m = prediction.range_m - self.range_m(tracking);
        let apart_hz = prediction.rate_mps / self.sat.wavelength_m() + tracking.doppler_hz
            - tracking.carrier_offset_hz;
        let signal = self.sat.signal();
        (is_strong || is_on_its_own || is_there && !self.is_steered)
            && apart_m.abs() > signal.chip_m() * signal.modulation.pull_in_chips()
            || is_strong && apart_hz.abs() > MAX_STEP_HZ
            || is_on_its_own && apart_hz.abs() > MAX_FALSE_LOCK_HZ
    }

    /// The replica's pseudorange at the end of a dump.
    fn range_m(&self, tracking: &Tracking) -> f64 {
        self.alignment.range_m(tracking.next_period() as f64, tracking.end_s)
    }

    /// The command of a turn, from the `given` rates if there are any.
    pub fn close_loops(
        &mut self,
        turn: &Turn,
        given: Option<&LoopRates>,
        settings: &Settings,
    ) -> Command {
        let &Turn { ref tracking, periods, prediction, .. } = turn;
        self.settled_s += tracking.end_s - tracking.start_s;
        let doppler_hz = self.doppler_hz(turn, given);
        let correction_hz = given.map(|rates| rates.code_correction_hz).filter(|hz| hz.is_finite());
        let period_s = f64::from(periods) * PERIOD_S;
        let code_rate_hz = prediction
            .and_then(|prediction| {
                self.vector_code_rate_hz(tracking, &prediction, period_s, settings)
            })
            .or_else(|| Some(self.aided_code_rate_hz(tracking) + correction_hz?))
            .unwrap_or_else(|| self.scalar_code_rate_hz(tracking, settings));

        let [slowest_hz, fastest_hz] =
            CHIP_RATE_SHARES.map(|share| share * self.sat.signal().chip_rate_hz());
        if !settings.noise_tap
            && self.alignment.has_edge.is_set()
            && self.sat.signal().symbol_periods >= QUIET_PERIODS
        {
            self.command.noise_offset_chips = 0;
        }
        if tracking.side_peak_chips != 0.0 {
            self.settled_s = 0.0;
        }
        self.command = Command {
            periods,
            code_step_chips: tracking.side_peak_chips,
            doppler_hz: doppler_hz.clamp(-MOST_DOPPLER_HZ, MOST_DOPPLER_HZ),
            code_rate_hz: code_rate_hz.clamp(slowest_hz, fastest_hz),
            spacing_chips: self.spacing_chips(tracking, prediction.as_ref()) as f32,
            ..self.command
        };
        (self.next, self.is_lent) = (Next::Dump, given.is_some());
        self.command
    }

    /// As many periods as wanted, or fewer to end on an edge.
    fn next_periods(&self, tracking: &Tracking, settings: &Settings) -> u32 {
        if !self.alignment.has_edge.is_set() {
            return MAX_PERIODS as u32;
        }
        let wanted = if tracking.stage == Stage::PULL_IN {
            MAX_PERIODS as u32
        } else {
            settings.integration_ms
        };
        let past_edge = tracking.next_period() - i64::from(self.alignment.edge_period);
        wanted - past_edge.rem_euclid(wanted.into()) as u32
    }

    /// The narrow spacing, doubled until the signal is sure to lie between the taps.
    fn spacing_chips(&self, tracking: &Tracking, prediction: Option<&Prediction>) -> f64 {
        let needed_chips = match prediction {
            Some(prediction) => (2.0 * prediction.range_sigma_m / self.sat.signal().chip_m())
                .max(SPACING_STANDOFFS * self.standoff.sure_chips()),
            None if tracking.stage == Stage::PULL_IN => PULL_IN_SPACING_CHIPS,
            None => 0.0,
        };
        let mut spacing_chips = self.narrow_chips;
        while spacing_chips < needed_chips.min(1.0) {
            spacing_chips *= 2.0;
        }
        spacing_chips.min(self.sat.signal().modulation.widest_spacing_chips())
    }

    fn doppler_hz(
        &mut self,
        Turn { tracking, carrier, .. }: &Turn,
        given: Option<&LoopRates>,
    ) -> f64 {
        let (state, dt_s) = (&mut self.filter.state, tracking.end_s - tracking.start_s);
        match (given, carrier) {
            (Some(&LoopRates { doppler_hz, .. }), _) => {
                state.rate_hzps +=
                    (doppler_hz - state.doppler_hz - state.rate_hzps * dt_s) / RATE_MEMORY_S;
                state.doppler_hz = doppler_hz;
                doppler_hz
            }
            (None, CarrierStep::PullIn) => {
                let mean_hz = MEAN_BANDWIDTH_TIME / (self.settled_s + dt_s / 2.0);
                let bandwidth_hz =
                    mean_hz.max(PULL_IN_BANDWIDTH_HZ / 2.0).min(STABLE_BANDWIDTH_TIME / dt_s);
                let gains = Gains::default().with_first_order_fll(bandwidth_hz);
                state.update(&gains, 0.0, known(tracking.frequency_error_hz), dt_s)
            }
            (None, CarrierStep::Coast) => state.update(&Gains::default(), 0.0, 0.0, dt_s),
            (None, CarrierStep::Predicted(predicted)) => {
                *state = *predicted;
                predicted.doppler_hz
            }
            (None, CarrierStep::Filter(errors)) => self.filter.carrier(errors).value,
        }
    }

    /// The chip rate that the carrier implies.
    fn aided_code_rate_hz(&self, tracking: &Tracking) -> f64 {
        self.sat.code_rate_hz(self.filter.state.doppler_hz - tracking.carrier_offset_hz)
    }

    fn scalar_code_rate_hz(&mut self, tracking: &Tracking, settings: &Settings) -> f64 {
        let has_signal = tracking.presence == Presence::CLEAR && tracking.side_peak_chips == 0.0;
        let error_chips = if has_signal { known(tracking.code_error_chips) } else { 0.0 };
        let aided_hz = self.aided_code_rate_hz(tracking);
        if settings.code == Code::Unaided && tracking.stage != Stage::PULL_IN {
            return self.dll.update(
                settings.dll_bandwidth_hz,
                error_chips,
                tracking.end_s - tracking.start_s,
            );
        }
        let bandwidth_hz =
            settings.dll_bandwidth_hz.max(DLL_BANDWIDTH_TIME / (self.settled_s + DLL_START_S));
        self.dll.code_rate_hz = aided_hz;
        aided_hz + aided_dll_hz(bandwidth_hz, error_chips)
    }

    fn vector_code_rate_hz(
        &mut self,
        tracking: &Tracking,
        prediction: &Prediction,
        period_s: f64,
        settings: &Settings,
    ) -> Option<f64> {
        let (signal, range_m) = (self.sat.signal(), self.range_m(tracking));
        // The next integration lasts as long as its periods take to arrive.
        let end_s = tracking.end_s + period_s / (1.0 - prediction.rate_mps / C_MPS);
        let next_m = prediction.at(end_s).range_m;
        let rate_hz = match settings.vector_code {
            VectorCode::None => return None,
            VectorCode::Range => steering::from_ranges_hz(signal, range_m, next_m, period_s),
            VectorCode::ReceiveTime => {
                steering::from_receive_times_hz(signal, range_m, next_m, period_s)
            }
            VectorCode::Integrated => {
                steering::integrated_hz(signal, tracking.code_rate_hz, range_m, next_m, period_s)
            }
        };
        self.dll.code_rate_hz = self.aided_code_rate_hz(tracking);
        Some(rate_hz)
    }
}

fn is_strong(tracking: &Tracking) -> bool {
    tracking.cn0_dbhz > SURE_CN0_DBHZ
}

fn runs_pll(tracking: &Tracking, settings: &Settings) -> bool {
    settings.pll_min_cn0_dbhz == 0.0
        || tracking.presence == Presence::CLEAR && tracking.cn0_dbhz >= settings.pll_min_cn0_dbhz
}

/// An error that could not be measured moves nothing.
pub fn known(error: f64) -> f64 {
    if error.is_finite() { error } else { 0.0 }
}
