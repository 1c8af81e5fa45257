//! Sends the symbols that are expected, and takes back those that prove wrong.

use lockloom_flow::Outputs;
use lockloom_gnss::message::{Forecast, Part};
use lockloom_sdk::messages::{KnownSymbols, Symbol};

use super::Decoder;
use super::channel::Channel;

impl Decoder {
    /// Tells the predictor of a trusted part.
    pub(super) fn remember(&mut self, index: usize, t_s: f64, part: Part) {
        let Some(clock) = self.dated_by.filter(|_| self.settings.predict_data) else { return };
        let (Some(sent), channel) = (clock.sent_at(t_s, &part), &mut self.channels[index]) else {
            return;
        };
        if self.predictor.learn(channel.sat, sent.to_ms(), part, &clock.leap) {
            channel.feed.take_back();
            self.next_prediction_s = 0.0;
        }
    }

    /// Withdraws predicted symbols that received ones contradict.
    pub(super) fn check_forecast(&mut self, index: usize, symbol: &Symbol) {
        let Channel { sat, mark, feed, reader, .. } = &mut self.channels[index];
        let (Some(mark), Some(clock)) = (mark, &self.dated_by) else { return };
        let sent_ms = mark.sent_ms + (symbol.first_period - mark.period);
        let forecast = || match reader.as_deref() {
            Some(reader) => Forecast::of_reader(reader, *sat, sent_ms, self.settings.predict_data),
            None => self.predictor.forecast(mark.sat, sent_ms, &clock.leap),
        };
        if !feed.is_refuted_by(sent_ms, symbol.value, forecast) {
            return;
        }
        let start_ms = forecast().sent_ms.start;
        match reader {
            Some(reader) => reader.withdraw(start_ms),
            None => self.predictor.withdraw(*sat, sent_ms, &clock.leap),
        }
        feed.take_back();
        self.next_prediction_s = 0.0;
    }

    pub(super) fn send_known_symbols(&mut self, output: &mut Outputs<Self>) {
        let Some(clock) = self.dated_by.filter(|clock| clock.is_heard) else { return };
        let now_ms = (clock.origin + self.now_s).to_ms();
        let foretold =
            self.channels.iter_mut().filter(|it| it.sat.signal().message.has_forecasts());
        for Channel { sat, feed, reader, .. } in foretold {
            let forecast = |sent_ms| match reader.as_deref() {
                Some(reader) => {
                    Forecast::of_reader(reader, *sat, sent_ms, self.settings.predict_data)
                }
                None => self.predictor.forecast(*sat, sent_ms, &clock.leap),
            };
            output.known.extend(feed.due_by(*sat, now_ms, forecast).map(|group| KnownSymbols {
                sat: *sat,
                count: group.count,
                sent_ms: group.sent_ms,
                values: group.values,
                known: group.known,
            }));
        }
    }
}
