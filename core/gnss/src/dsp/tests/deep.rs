use super::search::{OneThread, search};
use super::*;
use crate::dsp::search::{CodeWindow, DeepRequest, Method, WeakSignal};

const LENGTH_S: f64 = 0.8;

fn find(history: &History, request: DeepRequest) -> Option<WeakSignal> {
    search(history, Method::ParallelCode, 1e-4).run_deep(&[request], &OneThread)[0].signal
}

fn noise() -> Recording {
    Recording::noise(complex(2.5e6, L1_HZ), LENGTH_S + 0.01, 1)
}

fn truth(prn: u8, cn0_dbhz: f64, doppler_hz: f64) -> Truth {
    Truth { edge: Some(7), bandwidth_hz: 2.3e6, ..Truth::new(Sat::gps(prn), cn0_dbhz, doppler_hz) }
}

#[test]
fn a_weak_signal_is_found_with_its_edge_though_its_code_slips_by_chips() {
    // The first slips by seven chips against the middle of its slice, and the second lies in another.
    let truths = [truth(5, 25.0, -14_020.0), truth(6, 25.0, 101_330.0)];
    let history = truths.iter().fold(noise(), Recording::with).baseband(System::GPS);
    for truth in truths {
        let request = DeepRequest::new(truth.sat, LENGTH_S, truth.doppler_hz + 300.0, 1e3);
        let found = find(&history, request).expect("it should be found");
        let periods = truth.periods(found.start_s);
        println!("{found:?} at period {periods:.5}");
        assert!(
            (periods - periods.round()).abs() * 1023.0 < 0.1 && periods.round() as i64 % 20 == 7
        );
        assert!(
            (found.doppler_hz - truth.doppler_hz).abs() < 6.0
                && (found.cn0_dbhz - 25.0).abs() < 1.5
        );

        let mut windowed = request;
        for (later_s, is_inside) in [(5e-5, true), (3e-4, false)] {
            windowed.code = Some(CodeWindow { start_s: truth.start_s + later_s, span_s: 1e-4 });
            assert_eq!(find(&history, windowed).is_some(), is_inside);
        }
    }
}

#[test]
fn a_drifting_oscillator_is_followed_if_its_drift_is_asked_for() {
    const DRIFT_HZPS: f64 = 600.0;
    let (truth, noise) = (truth(5, 24.0, 700.0), noise());
    let signal = Recording::silence(noise.stream, LENGTH_S + 0.01).with(&truth);
    let drifting = |t_s: f64| {
        let at = 2 * (t_s * signal.stream.rate_hz).round() as usize;
        let value = Complex64::new(signal.values[at].into(), signal.values[at + 1].into());
        value * Complex64::cis(PI * DRIFT_HZPS * (t_s - LENGTH_S / 2.0).powi(2))
    };
    let history = noise.add(drifting).baseband(System::GPS);
    let mut request = DeepRequest::new(truth.sat, LENGTH_S, 700.0, 500.0);
    assert!(find(&history, request).is_none());
    request.drift_hzps = DRIFT_HZPS - 10.0;
    let found = find(&history, request).expect("it should be found");
    let true_hz = 700.0 + DRIFT_HZPS * (found.start_s - LENGTH_S / 2.0);
    assert!((found.doppler_hz - true_hz).abs() < 8.0, "{found:?}");
}

#[test]
fn a_strong_satellite_that_is_not_asked_for_passes_for_no_other() {
    for cn0_dbhz in [42.0, 46.0, 52.0] {
        let history = noise().with(&truth(1, cn0_dbhz, 1200.0)).baseband(System::GPS);
        let requests: Vec<_> =
            (2..12).map(|prn| DeepRequest::new(Sat::gps(prn), LENGTH_S, 700.0, 700.0)).collect();
        let findings = search(&history, Method::ParallelCode, 1e-4).run_deep(&requests, &OneThread);
        assert!(findings.iter().all(|it| it.signal.is_none()), "{cn0_dbhz} dB-Hz: {findings:?}");
    }
}
