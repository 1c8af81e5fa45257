//! The Dopplers and delays at which a satellite can be, given the assistance and those that are held.

use lockloom_gnss::dsp::search::window_beside;
use lockloom_gnss::signal::L1_HZ;
use lockloom_gnss::time::wrapped;
use lockloom_gnss::{C_MPS, Sat};
use lockloom_sdk::messages::DeepRequest;

use super::target::Target;
use crate::rough_sky::{Expected, RoughSky};

/// How far the hints may be off.
const PLACE_M: f64 = 60e3;
const TIME_S: f64 = 20.0;
/// What they and a car's speed make of one Doppler against another.
const ASSISTED_SPAN_HZ: f64 = 400.0;
/// What a tuner of its own adds to another band's.
const OTHER_BAND_HZ: f64 = 500.0;

/// A signal that is held, at a start of its code.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub sat: Sat,
    pub start_s: f64,
    pub doppler_hz: f64,
}

pub struct Window {
    /// Without its length.
    pub request: DeepRequest,
    /// 0 if unknown.
    pub elevation_sine: f64,
}

pub struct Windows<'a> {
    sky: Option<&'a RoughSky>,
    /// The middle and the half-width of the Dopplers at L1 that any satellite can have.
    any_hz: (f64, f64),
    /// The held signal whose Doppler shows the most usual offset of the oscillator, with that offset at L1.
    anchor: Option<(Sighting, Expected, f64)>,
    now_s: f64,
}

impl<'a> Windows<'a> {
    /// While nothing is held, they reach `span_hz` to either side.
    pub fn new(targets: &[Target], sky: Option<&'a RoughSky>, span_hz: f64, now_s: f64) -> Self {
        let held: Vec<_> = targets.iter().filter_map(|it| it.sighting(now_s)).collect();
        let at_l1 = |sat: Sat, hz: f64| hz * L1_HZ / sat.carrier_hz();
        let held_hz: Vec<_> = held.iter().map(|it| at_l1(it.sat, it.doppler_hz)).collect();
        let anchor = |seen: &Sighting| {
            let expected = sky?.expects(seen.sat, seen.start_s)?;
            Some((*seen, expected, at_l1(seen.sat, seen.doppler_hz - expected.doppler_hz())))
        };
        let mut anchors: Vec<_> = held.iter().filter_map(anchor).collect();
        anchors.sort_by(|a, b| a.2.total_cmp(&b.2));
        let any_hz = window_beside(&held_hz).unwrap_or((0.0, span_hz));
        Self { sky, any_hz, anchor: anchors.get(anchors.len() / 2).copied(), now_s }
    }

    /// `None` if the satellite is not worth a search.
    pub fn of(&self, target: &Target) -> Option<Window> {
        let (sat, scale) = (target.sat, target.sat.carrier_hz() / L1_HZ);
        let (doppler_hz, doppler_span_hz) = (self.any_hz.0 * scale, self.any_hz.1 * scale);
        let mut request = DeepRequest { sat, doppler_hz, doppler_span_hz, ..Default::default() };
        let Some(sky) = self.sky else { return Some(Window { request, elevation_sine: 0.0 }) };
        // One without an ephemeris is left to the rounds that doubt the assistance.
        let expected = sky.expects(sat, self.anchor.map_or(self.now_s, |it| it.0.start_s))?;
        if let Some((seen, anchor, offset_hz)) = self.anchor {
            request.doppler_hz = expected.doppler_hz() + offset_hz * scale;
            request.doppler_span_hz = ASSISTED_SPAN_HZ;
            if sat.band() == seen.sat.band() {
                let span_m = PLACE_M * (expected.line_of_sight - anchor.line_of_sight).norm()
                    + TIME_S * (expected.rate_mps - anchor.rate_mps).abs();
                let later_s = wrapped(anchor.sent - expected.sent, sat.signal().code_s());
                (request.start_s, request.start_span_s) = (seen.start_s + later_s, span_m / C_MPS);
            } else {
                request.doppler_span_hz += OTHER_BAND_HZ;
            }
        }
        Some(Window { request, elevation_sine: expected.elevation_sine })
    }
}
