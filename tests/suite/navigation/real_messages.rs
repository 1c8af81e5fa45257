//! Subframes and strings from real satellites.

use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris};
use lockloom_gnss::message::glonass::{self, NavString};
use lockloom_gnss::message::lnav::{self, Subframe};
use lockloom_gnss::message::{Framer, Part, Predictor, as_broadcast};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::{LeapSeconds, MoscowTime};
use lockloom_gnss::{GpsTime, Sat};
use serde_json::Value;

use super::{expected, navigation, text};

/// The three numbers and the bits of each line of a file of subframes or strings.
fn lines(name: &str) -> Vec<([i64; 3], String)> {
    let row = |line: &str| {
        let fields: Vec<_> = line.split(' ').collect();
        ([0, 1, 2].map(|n| fields[n].parse().unwrap()), fields[3].to_owned())
    };
    text(name).lines().filter(|line| !line.starts_with('#')).map(row).collect()
}

fn real_subframes(folder: &str) -> Vec<(Sat, Subframe)> {
    let read = |([prn, tow_s, id], bits): ([i64; 3], String)| {
        let word = |n: usize| u32::from_str_radix(&bits[30 * n..30 * n + 30], 2).unwrap();
        let subframe = Subframe::from_words(&std::array::from_fn::<_, 10, _>(word)).unwrap();
        assert_eq!((subframe.tow_s(), subframe.id()), (tow_s as u32, id as u32));
        assert!(subframe.symbols().iter().eq(bits.chars().map(|bit| bit == '1')));
        (Sat::gps(prn as u8), subframe)
    };
    lines(&format!("{folder}/gps_subframes.txt")).into_iter().map(read).collect()
}

fn real_strings() -> Vec<(Sat, NavString)> {
    let read = |([slot, k, number], bits): ([i64; 3], String)| {
        let string = NavString::from_bits(u128::from_str_radix(&bits, 2).unwrap()).unwrap();
        assert_eq!(string.number(), number as u32);
        (Sat::glonass(slot as u8, k as i8), string)
    };
    lines("bits-gps-glonass/glonass_strings.txt").into_iter().map(read).collect()
}

/// Every number of an ephemeris, in the units and under the names of `expected.json`.
fn named(ephemeris: &Ephemeris) -> Vec<(&'static str, f64)> {
    let (names, values) = match *ephemeris {
        Ephemeris::Gps(GpsEphemeris { af0, af1, af2, crs, cuc, cus, cic, cis, crc, e, .. }) => {
            let Ephemeris::Gps(s) = ephemeris else { unreachable!() };
            let whole = [s.iode, s.iodc, s.l2_codes, s.l2_p_flag, s.health].map(f64::from);
            let angles = [s.delta_n, s.m0, s.omega0, s.i0, s.omega, s.omega_dot, s.i_dot];
            let others = [s.sqrt_a, s.toe.tow_s, s.toe.week as f64, s.accuracy_m, s.tgd_s];
            (
                "af0 af1 af2 crs cuc cus cic cis crc e iode iodc l2_codes l2p_flag health \
                 dn m0 omega0 i0 omega omega_dot idot sqrt_a toe week ura_m tgd",
                [&[af0, af1, af2, crs, cuc, cus, cic, cis, crc, e][..], &whole, &angles, &others]
                    .concat(),
            )
        }
        Ephemeris::Glonass(s @ GlonassEphemeris { position_m, velocity_mps, .. }) => {
            let km = [position_m, velocity_mps, s.acceleration_mps2].map(|v| v.map(|x| x / 1e3));
            let others = [-s.tau_s, s.gamma, s.health.into(), s.sat.k.into(), s.age_days.into()];
            (
                "x y z vx vy vz ax ay az minus_tau_n gamma_n health k age",
                [km.as_flattened(), &others].concat(),
            )
        }
    };
    names.split(' ').zip(values).collect()
}

/// Asserts that each of the `expected` ephemerides is among those `decoded`.
fn assert_all_found(decoded: &[Ephemeris], expected: &Value) {
    for wanted in expected.as_array().unwrap() {
        let matches = |set: &Ephemeris| {
            let (key, time) = match set {
                Ephemeris::Gps(set) => ("toc_gps", set.toc.to_calendar()),
                Ephemeris::Glonass(set) => ("tb_utc", set.toe.to_utc()),
            };
            let is_near = |&(name, value): &(&str, f64)| {
                (wanted[name].as_f64().unwrap() - value).abs() <= 1e-11 * value.abs()
            };
            wanted["sv"] == set.sat().to_string()
                && wanted[key] == format!("{time:.0}")[..19]
                && named(set).iter().all(is_near)
        };
        assert!(decoded.iter().any(matches), "not decoded: {wanted}");
    }
}

#[test]
#[ignore = "needs the outside data"]
fn real_subframes_give_the_expected_ephemerides() {
    for (folder, week) in [("bits-gps-glonass", 2185), ("bits-gps-full-message", 2353)] {
        let mut all = real_subframes(folder);
        assert_eq!(expected(folder)["gps_subframes"], all.len());
        all.sort_by_key(|(sat, subframe)| (*sat, subframe.tow_s()));
        let mut decoded = Vec::new();
        for run in all.windows(3) {
            let [(sat, a), (_, b), (last_sat, c)] = *run else { unreachable!() };
            if sat == last_sat && [a, b, c].map(|subframe| subframe.id()) == [1, 2, 3] {
                assert_eq!(a.week(), Some(week % 1024));
                let sent = GpsTime::new(week, c.tow_s().into());
                decoded.extend(lnav::ephemeris(sat, &[a, b, c], sent).map(Ephemeris::from));
            }
        }
        assert_all_found(&decoded, &expected(folder)["gps_ephemerides"]);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn real_pages_18_give_the_expected_ionosphere_and_leap_seconds() {
    let all = real_subframes("bits-gps-full-message");
    for version in expected("bits-gps-full-message")["page18"].as_array().unwrap() {
        let place = &version["seen_at_prn_tow"][0];
        let is_there =
            |(sat, page): &&(Sat, Subframe)| place[0] == sat.number && place[1] == page.tow_s();
        let page = all.iter().find(is_there).unwrap().1;
        let model = page.ionosphere().unwrap();
        assert_eq!(
            serde_json::json!([model.alpha, model.beta]),
            serde_json::json!([version["alpha"], version["beta"]])
        );
        assert_eq!(page.leap_seconds(2353), Some(LeapSeconds::constant(18)));
    }
    assert!(all.iter().all(|(_, page)| page.ionosphere().is_some() == (page.tow_s() % 750 == 528)));
}

#[test]
#[ignore = "needs the outside data"]
fn real_strings_give_the_expected_ephemerides_and_date() {
    let (mut all, leap) = (real_strings(), LeapSeconds::constant(18));
    assert_eq!(expected("bits-gps-glonass")["glonass_strings"], all.len());
    all.sort_by_key(|(sat, _)| *sat);
    let mut decoded = Vec::new();
    for run in all.windows(5).filter(|run| run.iter().map(|(_, s)| s.number()).eq(1..=5)) {
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|n| run[n].1);
        let second_of_day = a.frame_start_s().unwrap().into();
        let frame = MoscowTime { n4: e.interval().unwrap().0, nt: d.day().unwrap(), second_of_day };
        let set = glonass::ephemeris(run[0].0.k, &[a, b, c, d], frame.to_gps(&leap), &leap);
        decoded.push(set.unwrap().into());
    }
    assert_all_found(&decoded, &expected("bits-gps-glonass")["glonass_ephemerides"]);
}

#[test]
#[ignore = "needs the outside data"]
fn real_healthy_satellites_raise_no_flag() {
    // The bit beside the alert flag is set in all of these, and l_n's in many even strings.
    assert!(real_subframes("bits-gps-full-message").iter().all(|(_, it)| !it.alert_flag()));
    for (sat, string) in real_strings() {
        let has_flag = string.number() % 2 == 1 && string.number() > 1;
        assert_eq!(string.malfunction_flag(), has_flag.then_some(false), "{sat}");
    }
}

#[test]
#[ignore = "needs the outside data"]
fn real_ephemerides_pass_through_the_encoders_unchanged() {
    for set in navigation("orbits/broadcast.rnx").ephemerides {
        let sent = as_broadcast(&set, &LeapSeconds::constant(18)).unwrap();
        assert_eq!((sent.sat(), sent.toe()), (set.sat(), set.toe()));
        for ((name, before), (_, after)) in named(&set).into_iter().zip(named(&sent)) {
            assert!((before - after).abs() <= 1e-9 * before.abs(), "{} {name}", set.sat());
        }
    }
}

#[test]
#[ignore = "needs the outside data"]
fn an_hour_of_real_bits_is_framed_in_either_polarity_with_no_false_start() {
    let all = real_subframes("bits-gps-full-message");
    for (prn, amplitude) in [(5, 9.0), (13, -9.0), (15, 9.0), (24, -9.0)] {
        let sent: Vec<_> = all.iter().filter(|(sat, _)| sat.number == prn).map(|it| it.1).collect();
        let (mut framer, mut found) = (Framer::new(Sat::gps(prn).system), Vec::new());
        for symbols in sent.iter().map(Subframe::symbols) {
            let values = symbols.iter().map(|is_one| if is_one { -amplitude } else { amplitude });
            for heard in values.filter_map(|value| framer.push(value)) {
                let Part::Subframe(subframe) = heard.part else { continue };
                if sent.contains(&subframe) {
                    assert!(heard.is_sure && heard.is_inverted == (amplitude < 0.0));
                    found.push(subframe);
                } else {
                    assert!(!heard.is_aligned, "{heard:?}");
                }
            }
        }
        assert_eq!(found, sent);
    }
}

/// Of the symbols sent after the first `cycle_ms`, the shares that are foreseen rightly and wrongly.
fn foreseen(mut parts: Vec<(i64, Sat, Part)>, cycle_ms: i64) -> [f64; 2] {
    parts.sort_by_key(|&(sent_ms, sat, _)| (sent_ms, sat));
    let (mut predictor, leap) = (Predictor::default(), LeapSeconds::constant(18));
    let mut counts = [0.0; 3];
    for moment in parts.chunk_by(|a, b| a.0 == b.0) {
        for &(sent_ms, sat, part) in moment.iter().filter(|it| it.0 >= parts[0].0 + cycle_ms) {
            let (symbols, step_ms) = match part {
                Part::String(string) => (string.symbols(), 10),
                Part::Header(subframe) | Part::Subframe(subframe) => (subframe.symbols(), 20),
            };
            let forecast = predictor.forecast(sat, sent_ms, &leap);
            for (at_ms, is_one) in (sent_ms..).step_by(step_ms).zip(symbols.iter()) {
                counts[forecast.symbol(at_ms).map_or(2, |said| usize::from(said != is_one))] += 1.0;
            }
        }
        for &(sent_ms, sat, part) in moment {
            predictor.learn(sat, sent_ms, part, &leap);
        }
    }
    [counts[0], counts[1]].map(|count| count / counts.iter().sum::<f64>())
}

#[test]
#[ignore = "needs the outside data"]
fn real_messages_are_foreseen_after_one_cycle() {
    let dated = |(sat, subframe): (Sat, Subframe)| {
        (GpsTime::new(2353, subframe.tow_s().into()).to_ms(), sat, Part::Subframe(subframe))
    };
    let subframes = real_subframes("bits-gps-full-message").into_iter().map(dated);
    let gps = foreseen(subframes.collect(), 750_000);

    // A string's time follows from the last string 1, unless one was missed.
    let (mut strings, mut frame) = (Vec::new(), None);
    for (sat, string) in real_strings() {
        let start = string.frame_start_s().map(|seconds| {
            let moscow = MoscowTime { n4: 7, nt: 692, second_of_day: seconds.into() };
            (sat, moscow.to_gps(&LeapSeconds::constant(18)).to_ms(), 0)
        });
        frame = start.or(frame).filter(|&(own, _, last)| own == sat && last < string.number());
        if let Some((_, start_ms, last)) = &mut frame {
            *last = string.number();
            strings.push((*start_ms + 2000 * i64::from(*last - 1), sat, Part::String(string)));
        }
    }
    let glonass = foreseen(strings, 150_000);
    println!("right and wrong: GPS {gps:?}, GLONASS {glonass:?}");
    assert!(gps[0] > 0.98 && gps[1] < 0.01 && glonass[0] > 0.9 && glonass[1] < 0.01);
}
