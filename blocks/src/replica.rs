//! A channel's NCOs, as the real and the simulated correlators both keep them.

use lockloom_gnss::signal::MAX_PERIODS;
use lockloom_gnss::tracking::peak::MAX_TAP_CHIPS;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{Command, Dump, Join, MAX_TAPS, TapRequest, TapSums};
use lockloom_sdk::{Output, Result};

/// The limits of the NCOs: the chip rate as a share off nominal, and the Doppler.
const MOST_CHIP_RATE_SHARE: f64 = 0.01;
const MOST_DOPPLER_HZ: f64 = 1e6;
/// Side peaks are watched for this many periods from the join, and then in one full integration of
/// so many.
const WATCHED_PERIODS: i64 = 500;
const WATCH_CYCLE: i64 = 4;

/// Where a channel's last integration ended, and the next one if it has been commanded.
pub(crate) struct Replica {
    /// The commanded integration, or else the last one.
    dump: Dump,
    /// The commanded integration's noise tap, which is none while the channel waits.
    noise_offset_chips: Option<u32>,
}

impl Replica {
    pub fn new(join: &Join) -> Self {
        let &Join { channel, sat, start_s, .. } = join;
        let dump = Dump { channel, sat, start_s, end_s: start_s, ..Dump::default() };
        Self { dump, noise_offset_chips: None }
    }

    /// Plans the next integration. Commands can come from a user's block, so they are checked.
    pub fn command(&mut self, command: &Command) -> Result<()> {
        let dump = &mut self.dump;
        let signal = dump.sat.signal();
        ensure!(self.noise_offset_chips.is_none(), "{} got two commands for one dump", dump.sat);
        ensure!(
            (1..=MAX_PERIODS as u32).contains(&command.periods)
                && (command.code_rate_hz / signal.chip_rate_hz() - 1.0).abs()
                    < MOST_CHIP_RATE_SHARE
                && command.doppler_hz.abs() < MOST_DOPPLER_HZ
                && command.code_step_chips.abs() <= signal.period_chips() / 2.0
                && command.carrier_step_cycles.is_finite()
                && command.spacing_chips > 0.0
                && command.spacing_chips <= 1.0,
            "{} got a command that no NCO can follow: {command:?}",
            dump.sat
        );
        let step_s = command.code_step_chips / command.code_rate_hz;
        let chips = f64::from(command.periods) * signal.period_chips();
        dump.carrier_cycles += dump.doppler_hz * (dump.end_s - dump.start_s)
            - command.doppler_hz * step_s
            + command.carrier_step_cycles;
        dump.first_period += i64::from(dump.periods);
        dump.start_s = dump.end_s - step_s;
        dump.end_s = dump.start_s + chips / command.code_rate_hz;
        dump.periods = command.periods;
        dump.code_rate_hz = command.code_rate_hz;
        dump.doppler_hz = command.doppler_hz;
        dump.spacing_chips = command.spacing_chips;
        let is_watched = dump.first_period < WATCHED_PERIODS
            || dump.first_period / MAX_PERIODS as i64 % WATCH_CYCLE == 0;
        dump.side_chips = signal.modulation.side_peak_chips().filter(|_| is_watched).unwrap_or(0.0);
        self.noise_offset_chips = Some(command.noise_offset_chips);
        Ok(())
    }

    /// Takes the commanded integration if it ends by `available_s`: a dump whose sums are still
    /// zero, and its noise tap's offset. The channel then waits for its next command.
    pub fn take_due(&mut self, available_s: f64) -> Option<(Dump, u32)> {
        let offset_chips = self.noise_offset_chips.take_if(|_| self.dump.end_s <= available_s)?;
        Some((self.dump, offset_chips))
    }
}

/// A channel's further taps.
#[derive(Default)]
pub(crate) struct FurtherTaps {
    /// As they were asked for. The correlators round those of `sums`.
    asked_chips: Vec<f32>,
    pub sums: Vec<TapSums>,
}

impl FurtherTaps {
    pub fn request(&mut self, &TapRequest { sat, delay_chips, .. }: &TapRequest) -> Result<()> {
        ensure!(
            delay_chips.abs() <= MAX_TAP_CHIPS,
            "{sat} is to have a tap at {delay_chips} chips; none can be over {MAX_TAP_CHIPS} from the prompt"
        );
        if !self.asked_chips.contains(&delay_chips) {
            ensure!(self.sums.len() < MAX_TAPS, "{sat} is to have over {MAX_TAPS} further taps");
            self.asked_chips.push(delay_chips);
            self.sums.push(TapSums { delay_chips, ..TapSums::default() });
        }
        Ok(())
    }

    /// Sends a dump, with these sums in its payload.
    pub fn send(&self, mut dump: Dump, dumps: &mut Output<Dump>) {
        if !self.sums.is_empty() {
            let bytes: &[u8] = bytemuck::cast_slice(&self.sums);
            let (offset, room) = dumps.payload(bytes.len());
            room.copy_from_slice(bytes);
            (dump.offset, dump.tap_count) = (offset as u32, self.sums.len() as u32);
        }
        dumps.push(dump);
    }
}
