use super::*;
use crate::dsp::search::{self, Finding, Length, Method, Request, Search, Threads};

const DEFAULT: Length = Length { coherent_periods: 4, blocks: 4 };

pub(super) struct OneThread;

impl Threads for OneThread {
    fn each<T: Send>(&self, items: &mut [T], job: impl Fn(&mut T) + Sync) {
        items.iter_mut().for_each(job);
    }
}

fn request(sat: Sat, doppler_span_hz: f64) -> Request {
    Request { sat, doppler_hz: 0.0, doppler_span_hz, length: DEFAULT }
}

pub(super) fn search(
    history: &History,
    method: Method,
    false_alarm_probability: f64,
) -> Search<'_> {
    let options =
        search::Options { method, false_alarm_probability, kernels: Kernels::select(false) };
    Search { history, window_s: history.held_s(), options }
}

fn find(history: &History, requests: &[Request]) -> Vec<Finding> {
    search(history, Method::ParallelCode, 1e-3).run(requests, &OneThread)
}

/// The errors in Doppler, range and C/N0.
fn errors(finding: &Finding, truth: &Truth) -> Option<[f64; 3]> {
    let signal = finding.signal?;
    let periods = truth.periods(signal.start_s);
    let range_m = (periods - periods.round()) * 1e-3 * crate::C_MPS;
    Some([signal.doppler_hz - truth.doppler_hz, range_m, signal.cn0_dbhz - truth.cn0_dbhz])
}

/// Satellites at random Dopplers, delays and symbol edges, whose signs change with every symbol.
fn sky(system: System, cn0_dbhz: f64, seed: u64) -> (Vec<Truth>, History) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let sat =
        |n: u8| if system == System::GPS { Sat::gps(n + 1) } else { Sat::glonass(0, n as i8 - 3) };
    let truth = |n| Truth {
        start_s: random.random_range(0.0..1e-3),
        edge: Some(random.random_range(0..20)),
        ..Truth::new(sat(n), cn0_dbhz, random.random_range(-4e3..4e3))
    };
    let truths: Vec<_> = (0..7).map(truth).collect();
    let noise = Recording::noise(complex(4e6, system.signal().carrier_hz), 0.076, seed);
    let history = truths.iter().fold(noise, Recording::with).baseband(system);
    (truths, history)
}

#[test]
fn at_40_dbhz_doppler_delay_and_strength_are_fine() {
    for (system, most_m) in [(System::GPS, 10.0), (System::GLONASS, 15.0)] {
        let (truths, history) = sky(system, 40.0, 10);
        let requests: Vec<_> = truths.iter().map(|truth| request(truth.sat, 5e3)).collect();
        for (finding, truth) in find(&history, &requests).iter().zip(&truths) {
            let [hz, m, db] = errors(finding, truth).expect("every satellite should be found");
            println!("{} {hz:.1} Hz {m:.1} m {db:.1} dB", truth.sat);
            assert!(hz.abs() < 3.0 && m.abs() < most_m && db.abs() < 1.5);
        }
    }
}

#[test]
fn most_are_found_at_36_dbhz() {
    for system in [System::GPS, System::GLONASS] {
        let mut found = 0;
        for seed in 20..23 {
            let (truths, history) = sky(system, 36.0, seed);
            let requests: Vec<_> = truths.iter().map(|truth| request(truth.sat, 15e3)).collect();
            let findings = find(&history, &requests);
            for [hz, m, _] in findings.iter().zip(&truths).filter_map(|(f, truth)| errors(f, truth))
            {
                assert!(hz.abs() < 5.0 && m.abs() < 30.0, "{hz} Hz, {m} m");
                found += 1;
            }
        }
        println!("{system}: {found} of 21");
        assert!(found >= 15, "{found} of 21 {system} satellites");
    }
}

#[test]
fn false_alarms_are_as_rare_as_stated_with_or_without_a_tone() {
    for tone_db in [-100.0, 0.0] {
        let (mut alarms, mut finds) = (0, 0);
        for seed in 0..10 {
            let recording =
                Recording::noise(complex(4e6, L1_HZ), 0.076, seed).with_tone(123_400.0, tone_db);
            let history =
                recording.narrowed(System::GPS, Options { notch: false, ..options() }).history;
            let requests: Vec<_> = (1..=32).map(|prn| request(Sat::gps(prn), 1e3)).collect();
            let findings = search(&history, Method::ParallelCode, 0.1).run(&requests, &OneThread);
            alarms += findings.iter().filter(|finding| finding.peak_ratio >= 1.0).count();
            finds += findings.iter().filter(|finding| finding.signal.is_some()).count();
        }
        println!("tone {tone_db} dB: {alarms} of 320 pass the threshold, {finds} are confirmed");
        // A tone repeats itself from block to block, which the threshold does not expect.
        assert!((12..=if tone_db < 0.0 { 44 } else { 64 }).contains(&alarms) && finds == 0);
    }
}

#[test]
fn a_strong_satellite_that_nobody_asks_for_passes_for_no_other() {
    let strong = Truth { edge: Some(7), ..Truth::new(Sat::gps(32), 57.0, 2100.0) };
    let weak = Truth::new(Sat::gps(31), 39.0, -1400.0);
    let recording = Recording::noise(complex(4e6, L1_HZ), 0.076, 30).with(&strong).with(&weak);
    let requests: Vec<_> = (1..=31).map(|prn| request(Sat::gps(prn), 6e3)).collect();
    let findings = search(&recording.baseband(System::GPS), Method::ParallelCode, 0.5)
        .run(&requests, &OneThread);
    let found = requests.iter().zip(&findings).filter(|(_, finding)| finding.signal.is_some());
    assert_eq!(found.map(|(request, _)| request.sat).collect::<Vec<_>>(), [weak.sat]);
    assert!(findings.iter().filter(|finding| finding.peak_ratio > 1.0).count() > 3);
}

#[test]
fn a_wide_search_finds_an_oscillator_100_ppm_off_and_no_neighbour() {
    let truth = Truth { edge: Some(3), ..Truth::new(Sat::glonass(0, 1), 55.0, -110_321.0) };
    let history =
        Recording::noise(complex(4e6, G1_HZ), 0.076, 40).with(&truth).baseband(System::GLONASS);
    let length = Length { coherent_periods: 4, blocks: 1 };
    let requests = [1, 0, 2, -1].map(|k| Request { length, ..request(Sat::glonass(0, k), 170e3) });
    let findings = find(&history, &requests);
    let [hz, m, _] = errors(&findings[0], &truth).unwrap();
    assert!(hz.abs() < 3.0 && m.abs() < 3.0, "{hz} Hz, {m} m");
    assert!(findings[1].peak_ratio > 1.0, "the neighbour should show in the grid");
    assert!(findings[1..].iter().all(|finding| finding.signal.is_none()), "{findings:?}");
}

#[test]
fn the_three_methods_give_the_same_peak() {
    let truth = Truth::new(Sat::glonass(0, -1), 45.0, 1180.0);
    let history =
        Recording::noise(complex(4e6, G1_HZ), 0.01, 50).with(&truth).baseband(System::GLONASS);
    let requests =
        [Request { length: Length { coherent_periods: 2, blocks: 2 }, ..request(truth.sat, 2e3) }];
    let findings = [Method::ParallelCode, Method::ParallelFrequency, Method::Serial]
        .map(|method| search(&history, method, 1e-3).run(&requests, &OneThread)[0]);
    for finding in findings {
        assert!((finding.peak_ratio / findings[0].peak_ratio - 1.0).abs() < 0.02, "{findings:?}");
        assert_eq!(errors(&finding, &truth), errors(&findings[0], &truth));
        assert!(errors(&finding, &truth).unwrap()[0].abs() < 15.0);
    }
}

#[test]
fn any_length_of_signal_gets_an_answer() {
    let truth = Truth::new(Sat::gps(9), 50.0, 700.0);
    for (duration_s, found) in [(0.0003, false), (0.0011, false), (0.002, true), (0.00399, true)] {
        let recording = Recording::noise(complex(4e6, L1_HZ), duration_s, 60).with(&truth);
        let finding = find(&recording.baseband(System::GPS), &[request(truth.sat, 5e3)])[0];
        let near = errors(&finding, &truth).map(|[hz, m, _]| hz.abs() < 300.0 && m.abs() < 30.0);
        assert_eq!(near, found.then_some(true), "{duration_s} s: {finding:?}");
    }
}

#[test]
fn a_code_of_4_ms_is_found_by_each_fast_method() {
    let truth = Truth { start_s: 2.7e-3, ..Truth::new(GALILEO_E1.sat(1, 0), 46.0, -1830.0) };
    let history =
        Recording::noise(complex(4e6, L1_HZ), 0.076, 1).with(&truth).baseband(System::GPS);
    for (method, blocks) in [(Method::ParallelCode, 4), (Method::ParallelFrequency, 1)] {
        let length = Length { coherent_periods: 4, blocks };
        let requests = [Request { length, ..request(truth.sat, 3e3) }];
        let finding = search(&history, method, 1e-3).run(&requests, &OneThread)[0];
        let [hz, m, db] = errors(&finding, &truth).expect("it should be found");
        assert!(hz.abs() < 3.0 && m.abs() < 10.0 && db.abs() < 1.5, "{hz} Hz, {m} m, {db} dB");
        assert!((finding.signal.unwrap().start_s - truth.start_s).abs() < 1e-7);
    }
}

#[test]
fn signals_that_flip_with_every_code_are_found_on_their_main_peaks_at_any_delay() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let sats =
        [GALILEO_E1.sat(7, 0), BEIDOU_B1C.sat(21, 0), BEIDOU_B1I.sat(21, 0), BEIDOU_B1I.sat(3, 0)];
    for (seed, sat) in (0..16).zip(sats.into_iter().cycle()) {
        let truth = Truth {
            start_s: random.random::<f64>() * sat.signal().code_s(),
            bandwidth_hz: [3.6e6, 2.4e6][seed as usize / 4 % 2],
            edge: (sat.signal().secondary.is_none()).then_some(1),
            ..Truth::new(sat, 43.0, random.random_range(-900.0..900.0))
        };
        let recording = Recording::noise(complex(4e6, sat.carrier_hz()), 0.076, seed).with(&truth);
        let history = recording.baseband(sat.band().signal().system);
        let errors = errors(&find(&history, &[request(sat, 1e3)])[0], &truth);
        let is_near = |[hz, m, db]: [f64; 3]| hz.abs() < 3.0 && m.abs() < 12.0 && db.abs() < 3.5;
        assert!(errors.is_some_and(is_near), "{truth:?}: {errors:?}");
    }
}

#[test]
fn a_pilot_without_its_data_component_is_some_other_signal() {
    let truth = Truth::new(BEIDOU_B1C.sat(58, 0), 43.0, 300.0);
    let noise = Recording::noise(complex(4e6, L1_HZ), 0.04, 1);
    let finding = |it: Recording| find(&it.baseband(System::GPS), &[request(truth.sat, 500.0)])[0];
    let alone = finding(noise.clone().with_code(&truth, chips(truth.sat)));
    assert!(alone.peak_ratio > 1.0 && alone.signal.is_none());
    assert!(finding(noise.with(&truth)).signal.is_some());
}
