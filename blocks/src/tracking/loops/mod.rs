//! Closes the loops: one command for each dump.

mod channel;
mod common;
mod filter;

use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{
    Alignment, Command, Join, Leave, LoopErrors, LoopRates, Prediction, Tick, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::channel::Channel;
use self::common::LockedChannels;
pub use self::filter::CarrierFilter;
use self::filter::{Carrier, FilterSettings};
use super::{ChannelMap, open_and_close};

/// Sets each channel's NCOs: from its own discriminators, or, where predictions are connected and
/// good enough, from the solution.
///
/// A block that reads its `errors` can take the place of its loop filter.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The coherent integration once the bit edges are known: 2, 4, 10 or 20.
    #[schemars(range(min = 2, max = 20))]
    integration_ms: u32,
    /// The distance from the early to the late tap; 0 for as narrow as the bandwidth allows. On a BOC
    /// signal it is 0.4 at most.
    #[schemars(range(min = 0.0, max = 1.0))]
    spacing_chips: f64,
    /// Measure the noise with a correlator of its own, and not from the prompt.
    noise_tap: bool,
    /// The channel's own carrier loop.
    carrier: Carrier,
    /// The PLL's noise bandwidth.
    #[schemars(range(min = 0.1, max = 100.0))]
    pll_bandwidth_hz: f64,
    /// The FLL's noise bandwidth, alone or beside the PLL.
    #[schemars(range(min = 0.01, max = 50.0))]
    fll_bandwidth_hz: f64,
    /// Below this strength the PLL is switched off; 0 to keep it on even without a signal.
    #[schemars(range(min = 0.0, max = 60.0))]
    pll_min_cn0_dbhz: f64,
    /// Follow the phase error that the channels share, as a poor oscillator causes it, with a
    /// loop as wide as their joint power allows. It needs the third-order PLL.
    common_loop: bool,
    /// The channel's own code loop.
    code: Code,
    /// The DLL's noise bandwidth.
    #[schemars(range(min = 0.001, max = 10.0))]
    dll_bandwidth_hz: f64,
    /// How predictions steer the code.
    vector_code: VectorCode,
    /// How predictions steer the carrier.
    vector_carrier: VectorCarrier,
    /// Hold a steered channel until the filter has taken in its last measurement. Otherwise it
    /// goes on at once with the latest prediction.
    wait_for_filter: bool,
    /// A prediction whose range is less certain than this does not steer.
    #[schemars(range(min = 1.0, max = 1000.0))]
    max_range_sigma_m: f64,
    /// Nor does one whose rate is less certain than this.
    #[schemars(range(min = 0.1, max = 100.0))]
    max_rate_sigma_mps: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            integration_ms: 20,
            spacing_chips: 0.0,
            noise_tap: false,
            carrier: Carrier::FllAssistedPll,
            pll_bandwidth_hz: 10.0,
            fll_bandwidth_hz: 1.5,
            pll_min_cn0_dbhz: 27.0,
            common_loop: true,
            code: Code::Aided,
            dll_bandwidth_hz: 0.1,
            vector_code: VectorCode::Range,
            vector_carrier: VectorCarrier::Vpll,
            wait_for_filter: false,
            max_range_sigma_m: 120.0,
            max_rate_sigma_mps: 6.0,
        }
    }
}

impl Settings {
    fn filter(&self) -> FilterSettings {
        let &Self { carrier, pll_bandwidth_hz, fll_bandwidth_hz, pll_min_cn0_dbhz, .. } = self;
        FilterSettings { carrier, pll_bandwidth_hz, fll_bandwidth_hz, pll_min_cn0_dbhz }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Code {
    /// A first-order DLL aided by the carrier's Doppler, thesis (3.10).
    Aided,
    /// A second-order DLL, thesis (3.9).
    Unaided,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum VectorCode {
    /// They don't.
    None,
    /// A vector delay lock loop (VDLL). The chip rate is nominal - Δρ / (λ T), for a range that
    /// must grow by Δρ in the next T, and a chip of length λ: thesis (5.5).
    Range,
    /// A VDLL, by receive times. The chip rate is nominal × T / (T + Δρ / c): thesis (5.6).
    ReceiveTime,
    /// A VDLL, that corrects the last chip rate by what that would miss Δρ by: thesis (5.8).
    Integrated,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum VectorCarrier {
    /// They don't.
    None,
    /// A vector frequency lock loop (VFLL): the Doppler is the predicted one, thesis (5.14).
    Vfll,
    /// A vector-aided PLL (VPLL): the prediction takes the place of its frequency discriminator,
    /// thesis (5.27). While the PLL is switched off it is a VFLL.
    Vpll,
}

pub struct Loops {
    settings: Settings,
    channels: ChannelMap<Channel>,
    common: LockedChannels,
    /// Everything before this has been correlated, save what waits here.
    now_s: f64,
    /// Whether filters in other blocks are connected. Each channel then waits a pass for its answer.
    has_filters: bool,
}

ports! {
    Loops {
        in tracking: Tracking, joins: Join, leaves: Leave, alignments: Alignment, ticks: Tick,
            optional predictions: Prediction, optional loop_rates: LoopRates;
        out commands: Command, tracking: Tracking, errors: LoopErrors;
    }
}

impl Block for Loops {
    type Settings = Settings;

    fn check_settings(settings: &Settings) -> Result<()> {
        let length = settings.integration_ms;
        ensure!([2, 4, 10, 20].contains(&length), "{length} ms will not do; use 2, 4, 10 or 20");
        Ok(())
    }

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        Self::check_settings(&settings)?;
        Ok(Self {
            settings,
            channels: ChannelMap::new(),
            common: LockedChannels::default(),
            now_s: 0.0,
            has_filters: context.is_connected("loop_rates"),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let Self { settings, channels, common, now_s, has_filters } = self;
        *now_s = input.ticks.last().map_or(*now_s, |tick| tick.start_s);
        open_and_close(channels, &input.joins, &input.leaves, |join| Channel::new(join, settings));
        for channel in channels.values_mut().filter(|channel| channel.is_asking()) {
            output.commands.push(channel.take_answer(&input.loop_rates, settings)?);
        }
        for alignment in input.alignments {
            channels.entry(alignment.channel).and_modify(|channel| channel.align(alignment));
        }
        for prediction in input.predictions {
            channels.entry(prediction.channel).and_modify(|channel| channel.expect(prediction));
        }
        for tracking in input.tracking {
            if let Some(channel) = channels.get_mut(&tracking.channel) {
                output.tracking.push(channel.receive(tracking, settings));
                common.note(tracking.channel, channel.holds_phase(settings).then_some(tracking));
            }
        }
        let common = common.common_loop().filter(|_| settings.common_loop);
        for channel in channels.values_mut() {
            output.commands.extend(channel.first_command());
            let Some(turn) = channel.turn(settings, common.as_ref(), *now_s) else { continue };
            let question = turn.question();
            output.errors.extend(question.filter(|_| output.errors.is_read()));
            if *has_filters && question.is_some() {
                channel.ask(turn);
            } else {
                output.commands.push(channel.close_loops(&turn, None, settings));
            }
        }
        Ok(())
    }

    fn is_waiting(&self) -> bool {
        self.has_filters && self.channels.values().any(Channel::is_asking)
    }
}
