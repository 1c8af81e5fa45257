//! Random faults that need a third band, a second signal or a subcarrier.

use lockloom_gnss::Sat;
use lockloom_gnss::signal::{BEIDOU_B1I, Band};

use super::weakening::{JAMMER_DB, some_or_all};
use super::{Kind, Mix, Visible};
use crate::random::Random;
use crate::scenario::Event;

const STREAM_DELAY_M: [f64; 2] = [3.0, 1000.0];

impl Mix {
    pub(super) fn draw_stream_delay(&mut self) {
        let drawn = self.happens(Kind::StreamDelay, self.odds.stream_delay);
        let front_end = &mut self.scenario.front_end;
        if let Some((mut random, stream)) =
            drawn.zip(front_end.first_covering(BEIDOU_B1I.carrier_hz))
        {
            front_end.delays_m.resize(front_end.centers_hz.len(), 0.0);
            front_end.delays_m[stream] = random.signed_size(STREAM_DELAY_M);
        }
    }

    pub(super) fn draw_band_jamming(&mut self) {
        let Some(mut random) = self.happens(Kind::BandJamming, self.odds.band_jamming) else {
            return;
        };
        let is_covered = |band: &Band| {
            self.scenario.front_end.first_covering(band.signal().carrier_hz).is_some()
        };
        let bands: Vec<_> = Band::all().filter(is_covered).collect();
        let Some(band) = random.pick(&bands) else { return };
        let event = Event {
            signal: Some(band.signal().name.into()),
            noise_db: Some(random.within(JAMMER_DB)),
            ..self.episode(&mut random)
        };
        self.scenario.events.insert("random-band-jammer".into(), event);
    }

    pub(super) fn draw_side_peaks(&mut self, sky: &[Visible]) {
        let Some(mut random) = self.happens(Kind::SidePeaks, self.odds.side_peaks) else { return };
        let has_side_peaks = |it: &&Visible| {
            self.signals_of(it.sat).any(|sat| sat.signal().modulation.side_peak_chips().is_some())
        };
        let sky: Vec<_> = sky.iter().filter(has_side_peaks).copied().collect();
        if !sky.is_empty() {
            let satellites = some_or_all(&sky, &mut random);
            let event = Event { satellites, side_peak: true, ..Event::default() };
            self.scenario.events.insert("random-side-peaks".into(), event);
        }
    }

    /// The name of one of a satellite's signals, if it has several.
    pub(super) fn one_signal(&self, sat: Sat, random: &mut Random) -> Option<String> {
        let signals: Vec<_> = self.signals_of(sat).collect();
        random.pick(&signals).filter(|_| signals.len() > 1).map(|sat| sat.signal().name.into())
    }
}
