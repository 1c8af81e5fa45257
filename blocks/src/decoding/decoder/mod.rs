//! From symbols to times, ephemerides and predicted symbols.

mod channel;
mod dating;
mod health;
mod heard;
mod notes;
mod orbits;
mod parts;
mod reports;
#[cfg(test)]
mod tests;
mod wipe_off;

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::message::{Calendar, Predictor, SignalClock};
use lockloom_gnss::orbit::{Ephemerides, Ephemeris};
use lockloom_sdk::messages::{
    Decoding, Event, GlonassEphemeris, GpsEphemeris, Hint, Klobuchar, KnownSymbols, LeapSeconds,
    Leave, Symbol, TimeMark, ephemerides,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::channel::{Channel, Found};
use self::notes::Notes;

/// How often predicted symbols are sent.
const PREDICTION_INTERVAL_S: f64 = 0.2;

/// Decodes the navigation messages of all signals: the time, ephemerides, the ionosphere and leap
/// seconds. It also predicts the symbols to come.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Predict data from what was received before. Without it, only what the format fixes is
    /// predicted: preambles and time marks.
    predict_data: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { predict_data: true }
    }
}

#[derive(Default)]
pub struct Decoder {
    settings: Settings,
    channels: Vec<Channel>,
    calendar: Calendar,
    /// The clock by which marks and ephemerides were last dated.
    dated_by: Option<SignalClock>,
    decoded: Ephemerides,
    /// The model in use, and when it was last heard.
    ionosphere: Option<(f64, Klobuchar)>,
    predictor: Predictor,
    notes: Notes,
    now_s: f64,
    next_prediction_s: f64,
}

ports! {
    Decoder {
        in symbols: Symbol, leaves: Leave, optional gps: GpsEphemeris,
            optional glonass: GlonassEphemeris, optional leap_seconds: LeapSeconds,
            optional hints: Hint, optional ephemerides: GpsEphemeris;
        out marks: TimeMark, gps: GpsEphemeris, glonass: GlonassEphemeris, ionosphere: Klobuchar,
            leap_seconds: LeapSeconds, known: KnownSymbols, progress: Decoding, events: Event,
            ephemerides: GpsEphemeris;
    }
}

impl Block for Decoder {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, ..Self::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.take_assistance(&input);
        for symbol in input.symbols {
            self.take_symbol(symbol, &mut output);
        }
        self.release_ephemerides(&mut output);
        for leave in input.leaves {
            self.channels.retain(|channel| channel.id != leave.channel);
        }
        if self.now_s >= self.next_prediction_s {
            self.next_prediction_s = self.now_s + PREDICTION_INTERVAL_S;
            self.send_known_symbols(&mut output);
        }
        Ok(())
    }
}

impl Decoder {
    fn take_assistance(&mut self, input: &Inputs<Self>) {
        let mut sets = ephemerides(&input.gps, &input.glonass, &input.ephemerides).peekable();
        if sets.peek().is_some() || !input.leap_seconds.is_empty() {
            self.calendar.supply(sets, input.leap_seconds.last().copied());
        }
        let Some(hint) = input.hints.last() else { return };
        if hint.has_time.is_set() {
            self.calendar.hint_time(hint.time, hint.date_only.is_set());
        }
        if hint.has_position.is_set() {
            self.calendar.hint_place(hint.position_m.into());
        }
    }

    fn take_symbol(&mut self, symbol: &Symbol, output: &mut Outputs<Self>) {
        self.now_s = self.now_s.max(symbol.t_s);
        let index = self.channels.iter().position(|channel| channel.id == symbol.channel);
        let index = index.unwrap_or_else(|| {
            self.channels.push(Channel::new(symbol));
            self.next_prediction_s = 0.0;
            self.report(self.channels.len() - 1, output);
            self.channels.len() - 1
        });
        let found = self.channels[index].push(symbol);
        self.check_forecast(index, symbol);
        match found {
            None => return,
            Some((heard, Found::Part(reception))) => {
                self.take_part(index, heard, &reception, output)
            }
            Some((heard, Found::Report(report))) => self.take_report(index, heard, &report, output),
        }
        self.report(index, output);
    }

    fn report(&mut self, index: usize, output: &mut Outputs<Self>) {
        let health = self.at_hand(self.channels[index].sat).map(Ephemeris::is_healthy);
        output.progress.extend(self.channels[index].new_progress(health, self.now_s));
    }
}
