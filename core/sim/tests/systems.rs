//! Galileo and BeiDou: their skies, and their signals at both levels against plain correlation.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use lockloom_gnss::codes::{chips, data_chips};
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1, SystemName};
use lockloom_gnss::tracking::peak::TapSums;
use lockloom_gnss::{C_MPS, GpsTime, Sat, System};
use lockloom_sim::{
    Correlators, Integration, MoreTaps, Scenario, Searcher, SignalTruth, Supplied, Synthesizer,
    Taps, World,
};
use num_complex::Complex32;

const TOKYO: &str = "place = [35.68, 139.77, 40]
front_end.centers_hz = [1575.42e6, 1561.098e6]
satellites.systems = ['galileo', 'beidou']
";
const RATE_HZ: f64 = 4e6;
const SIDE_CHIPS: f64 = 0.55;

fn world(scenario: &str) -> World {
    World::new(toml::from_str(scenario).unwrap(), &Supplied::default()).unwrap()
}

/// A satellite of each form of signal in Tokyo's sky: E1, B1C, and B1I with D1 and with D2.
fn one_of_each() -> [Sat; 4] {
    let world = world(TOKYO);
    let on = |name| world.sats().find(|sat| sat.signal().name == name).unwrap();
    [on("E1"), on("B1C"), on("B1C").spacecraft(), BEIDOU_B1I.sat(1, 0)]
}

fn alone(sat: Sat, more: &str) -> String {
    let strong = "cn0_dbhz = 66\nhorizon_loss_db = 0\nduration_s = 0.2";
    format!("{TOKYO}{strong}\nsatellites.only = ['{sat}']\n{more}")
}

/// The true replica of 20 periods from the first start of the code after `t_s`, and when that was sent.
fn true_replica(scenario: &str, sat: Sat, t_s: f64) -> (Integration, i64) {
    let (world, mut truth) = (world(scenario), SignalTruth::new(world(scenario)));
    let sent =
        |t_s: f64| world.truth(0.0).time + (t_s - world.range(sat, t_s).unwrap().code_m / C_MPS);
    let code_ms = sat.signal().code_periods as i64;
    let sent_ms = (sent(t_s).to_ms() / code_ms + 1) * code_ms;
    let start_s = (0..2).fold(t_s, |t_s, _| t_s + (GpsTime::from_ms(sent_ms) - sent(t_s)));
    let signal = truth.at(sat, start_s).unwrap();
    let replica = Integration {
        start_s,
        period_s: 1e-3 / (1.0 + signal.doppler_hz / sat.carrier_hz()),
        doppler_hz: signal.doppler_hz,
        carrier_cycles: signal.carrier_cycles,
        spacing_chips: 0.4,
    };
    (replica, sent_ms)
}

/// The sums of each period: early, prompt, the two side peaks, and the data.
type Sums = [[Complex32; 20]; 5];

fn drawn(scenario: &str, sat: Sat, replica: &Integration) -> Sums {
    let mut correlators = Correlators::new(world(scenario), RATE_HZ);
    let mut channel = correlators.open(sat, replica.start_s);
    let [mut early, mut prompt, mut late, mut data] = [[Complex32::ZERO; 20]; 4];
    let side = |chips: f64| TapSums { delay_chips: chips as f32, ..TapSums::default() };
    let (mut sides, mut more) = ([-SIDE_CHIPS, SIDE_CHIPS].map(side), MoreTaps::default());
    (more.data, more.sides) = (&mut data, &mut sides);
    let taps = Taps { signal: [&mut early, &mut prompt, &mut late], noise: &mut [] };
    correlators.correlate_with(&mut channel, replica, taps, more);
    [early, prompt, sides[0].sums, sides[1].sums, data]
}

fn correlated(scenario: &str, sat: Sat, replica: &Integration) -> Sums {
    let (signal, stream) = (sat.signal(), usize::from(sat.band() != GALILEO_E1.band()));
    let (mut synthesizer, mut samples) = (Synthesizer::new(world(scenario)), Vec::new());
    for step in 0..(replica.start_s / 0.02) as u32 + 3 {
        synthesizer.prepare(step);
        for mut piece in synthesizer.pieces().into_iter().filter(|it| it.stream() == stream) {
            synthesizer.render(&mut piece);
            samples.extend(piece.levels().chunks(2).map(|it| Complex32::new(it[0], it[1])));
        }
    }
    let (mut sums, subchips) = (Sums::default(), signal.modulation.subchips());
    let (own, data) = (chips(sat), data_chips(sat));
    let taps = [(own, -0.2), (own, 0.0), (own, -SIDE_CHIPS), (own, SIDE_CHIPS), (data, 0.0)];
    for (index, sample) in samples.into_iter().enumerate() {
        let since_s = index as f64 / RATE_HZ - replica.start_s;
        let periods = since_s / replica.period_s;
        if !(0.0..20.0).contains(&periods) {
            continue;
        }
        let cycles = (replica.carrier_cycles + replica.doppler_hz * since_s).fract();
        let wiped = sample * Complex32::cis((-TAU * cycles) as f32);
        for (sums, (code, delay)) in sums.iter_mut().zip(taps).filter(|it| !it.1.0.is_empty()) {
            let chip = (periods * signal.period_chips() - delay).rem_euclid(code.len() as f64);
            let subchip = subchips[(chip.fract() * subchips.len() as f64) as usize];
            sums[periods as usize] += wiped * f32::from(code[chip as usize] * subchip);
        }
    }
    sums
}

fn rms(sums: &[Complex32]) -> f32 {
    (sums.iter().map(|sum| sum.norm_sqr()).sum::<f32>() / sums.len() as f32).sqrt()
}

#[test]
fn drawn_sums_are_those_of_the_samples_with_the_true_signs_and_phases() {
    for sat in one_of_each() {
        let (scenario, signal) = (alone(sat, ""), sat.signal());
        let (replica, sent_ms) = true_replica(&scenario, sat, 0.03);
        let levels = [drawn, correlated].map(|level| level(&scenario, sat, &replica));
        let [drawn, made] = levels.map(|sums| sums.map(|tap| tap.map(|it| it / rms(&sums[1]))));
        for (tap, (drawn, made)) in drawn.iter().zip(made).enumerate() {
            let misses: Vec<_> = drawn.iter().zip(made).map(|(drawn, made)| drawn - made).collect();
            assert!(rms(&misses) < 0.08, "{sat} {}, tap {tap}: {drawn:?} {made:?}", signal.name);
        }
        let Some(pilot) = signal.pilot else { continue };
        let ratio = (pilot.data_power_share / pilot.power_share).sqrt() as f32;
        let logical_0 = Complex32::from_polar(ratio, (TAU * pilot.data_phase_cycles) as f32);
        for (period, (prompt, data)) in made[1].into_iter().zip(made[4]).enumerate() {
            let sign = sat.secondary_sign(period as i64 - i64::from(signal.first_edge(sent_ms)));
            assert!((prompt - f32::from(sign)).norm() < 0.2, "{sat} in period {period}");
            assert!(((data / logical_0).re.abs() - 1.0).abs() < 0.2, "{sat}");
        }
        let pilot_dbhz = 20.0 * rms(&levels[0][1]).log10() + 30.0;
        // A band of 4 MHz costs BOC(1,1) 0.7 dB.
        let expected_dbhz = 66.0 - 0.7 + 10.0 * pilot.power_share.log10() as f32;
        assert!((pilot_dbhz - expected_dbhz).abs() < 0.2, "{sat}: {pilot_dbhz}");
    }
}

#[test]
fn a_replica_that_is_whole_periods_off_a_long_code_sees_nothing() {
    let [galileo, b1c, ..] = one_of_each();
    for (sat, off_periods, sees) in [(galileo, 2, false), (galileo, 4, true), (b1c, 4, false)] {
        let scenario = alone(sat, "");
        let (mut replica, _) = true_replica(&scenario, sat, 0.03);
        replica.start_s += f64::from(off_periods) * replica.period_s;
        assert_eq!(rms(&drawn(&scenario, sat, &replica)[1]) > 2.0, sees, "{sat} {off_periods}");
    }
}

#[test]
fn a_search_gives_the_pilots_strength_and_the_codes_start_or_a_side_peak() {
    for (sat, events) in
        one_of_each().into_iter().flat_map(|sat| [(sat, ""), (sat, "events.a.side_peak = true")])
    {
        let (scenario, signal) = (alone(sat, events), sat.signal());
        let (replica, _) = true_replica(&scenario, sat, 0.03);
        let mut searcher = Searcher::new(world(&scenario));
        let found = [(); 50].map(|()| searcher.search(sat, 0.03, [-6e3, 6e3], 1.0).unwrap());
        let off_chips = |start_s: f64| {
            let codes = (start_s - replica.start_s) / sat.code_length_s(replica.doppler_hz);
            (codes - codes.round()).abs() * signal.code_chips as f64
        };
        let expected = signal.modulation.side_peak_chips().filter(|_| !events.is_empty());
        assert!(
            found.iter().all(|it| (off_chips(it.start_s) - expected.unwrap_or(0.0)).abs() < 0.2)
        );
        let share_db = 10.0 * signal.pilot.map_or(1.0, |pilot| pilot.power_share).log10();
        let mean_dbhz = found.iter().map(|it| it.cn0_dbhz).sum::<f64>() / 50.0;
        assert!((mean_dbhz - 66.0 - share_db).abs() < 0.5, "{sat}: {mean_dbhz}");
    }
}

#[test]
fn orbits_run_on_from_set_to_set_and_the_geostationary_stand_still() {
    // Through the end of the week.
    let world = world(&format!("{TOKYO}start = '2023-03-11T23:10:00Z'\nduration_s = 7200"));
    let sets: Vec<_> = world.ephemerides().collect();
    let pairs = sets.windows(2).filter(|pair| pair[0].sat() == pair[1].sat());
    let steps_m = pairs.map(|pair| {
        let [old, new] = [0, 1].map(|index| pair[index].state(pair[1].toe()));
        (old.position_m - new.position_m).norm() + C_MPS * (old.clock_s - new.clock_s).abs()
    });
    let steps_m: Vec<f64> = steps_m.collect();
    assert!(steps_m.len() > 100 && steps_m.iter().all(|&m| m < 1.0), "{steps_m:?}");
    for set in sets.iter().filter(|set| set.sat() == BEIDOU_B1I.sat(1, 0)) {
        let place = Geodetic::from_ecef(set.state(set.toe() + 1800.0).position_m);
        let degrees = [place.lat_rad, place.lon_rad].map(f64::to_degrees);
        assert!(degrees[0].abs() < 0.1 && (degrees[1] - 144.5).abs() < 0.1, "{degrees:?}");
    }
    let on = |name| world.sats().filter(move |it| it.signal().name == name).map(Sat::spacecraft);
    let (b1c, b1i): (BTreeSet<_>, BTreeSet<_>) = (on("B1C").collect(), on("B1I").collect());
    assert!(b1c.len() >= 8 && b1c.is_subset(&b1i) && b1i.len() > b1c.len() + 5);
}

#[test]
fn further_systems_leave_the_choice_of_the_first_two_and_count_each_satellite_once() {
    let two = "front_end.centers_hz = [1575.42e6, 1602e6, 1561.098e6]\n[satellites]\ngps = 5\nglonass = 3";
    let four = world(&format!("{two}\ngalileo = 4\nbeidou = 5"));
    assert!(world(two).sats().eq(four.sats().take(8)));
    let count = |system| four.spacecraft().filter(|sat| sat.system == system).count();
    assert_eq!([System::GALILEO, System::BEIDOU].map(count), [4, 5]);
    assert!(four.sats().count() > 17);
}

#[test]
fn offsets_delays_and_faults_reach_the_signals_that_they_name() {
    let [galileo, b1c, b1i, _] = one_of_each();
    let late_m = |keys: &str| {
        let mut truths = ["", keys].map(|keys| SignalTruth::new(world(&format!("{TOKYO}{keys}"))));
        [galileo, b1c, b1i].map(|sat| {
            let [before, after] = truths.each_mut().map(|it| it.at(sat, 1.0).unwrap().periods);
            (((before - after + 0.5).rem_euclid(1.0) - 0.5) * 1e-3 * C_MPS).round()
        })
    };
    assert_eq!(late_m("galileo_offset_m = 7\nbeidou_offset_m = -9"), [7.0, -9.0, -9.0]);
    assert_eq!(late_m("front_end.delays_m = [2, 30]"), [2.0, 2.0, 30.0]);
    let fault = |keys: &str| late_m(&format!("events.a = {{ range_error_m = 50, {keys} }}"));
    assert_eq!(fault("system = 'galileo'"), [50.0, 0.0, 0.0]);
    assert_eq!(fault(&format!("satellites = ['{b1c}']")), [0.0, 50.0, 50.0]);
    assert_eq!(fault("system = 'beidou', signal = 'B1C'"), [0.0, 50.0, 0.0]);

    let jammed = |keys: &str| {
        let mut truth =
            SignalTruth::new(world(&format!("{TOKYO}events.a = {{ noise_db = 30, {keys} }}")));
        [galileo, b1c, b1i].map(|sat| truth.at(sat, 1.0).unwrap().cn0_dbhz < 20.0)
    };
    assert_eq!(jammed("signal = 'B1I'"), [false, false, true]);
    assert_eq!(jammed("system = 'gps'"), [true, true, false]);
    assert_eq!(jammed("system = 'beidou'"), [true; 3]);
}

#[test]
fn a_file_with_one_of_beidous_messages_serves_both_signals() {
    let sets =
        world(TOKYO).ephemerides().filter(|set| set.sat() == set.sat().spacecraft()).collect();
    let supplied = Supplied { ephemerides: sets, ..Supplied::default() };
    let scenario = toml::from_str(&format!("{TOKYO}satellites.nav = 'nav.rnx'")).unwrap();
    let read = World::new(scenario, &supplied).unwrap();
    assert!(read.sats().eq(world(TOKYO).sats()));
    let number = one_of_each()[1].number;
    let [b1c, b1i] =
        [&BEIDOU_B1C, &BEIDOU_B1I].map(|it| read.range(it.sat(number, 0), 9.0).unwrap());
    assert!((b1c.code_m - b1i.code_m).abs() < 2.0);
}

#[test]
fn an_events_system_is_read_and_written_under_one_key() {
    let text = "[events]\na = { system = 'gps', blocked = true }\nb = { system = 'beidou', signal = 'E1' }";
    let scenario: Scenario = toml::from_str(text).unwrap();
    assert_eq!(scenario.events["a"].system, Some(SystemName::Gps));
    assert_eq!(toml::from_str(&toml::to_string(&scenario).unwrap()), Ok(scenario.clone()));
    let keys: Vec<_> = scenario.faults().into_iter().map(|fault| fault.key).collect();
    assert_eq!(keys, ["events.b.signal", "events.b"]);
}
