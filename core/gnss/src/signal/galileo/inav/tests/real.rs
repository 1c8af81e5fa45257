//! Pages from real satellites. Their sync patterns and coding were not logged, so they are coded again.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::*;
use crate::message::bits::BitRow;

const WEEK: i64 = 2363;

fn text(name: &str) -> String {
    let data = std::env::var("LOCKLOOM_TEST_DATA").expect("LOCKLOOM_TEST_DATA is not set");
    std::fs::read_to_string(Path::new(&data).join("bits-other-systems").join(name)).unwrap()
}

/// Each satellite's pages, with the times of their first symbols.
fn real_pages() -> BTreeMap<Sat, Vec<(GpsTime, Page)>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for line in text("galileo_inav.txt").lines().filter(|line| !line.starts_with('#')) {
        let fields: Vec<_> = line.split(' ').collect();
        let half = |digits: &str| {
            let bits = u128::from_str_radix(digits, 16).unwrap();
            std::array::from_fn(|n| bits >> (119 - n) & 1 == 1)
        };
        let page = Page { even: half(&fields[3][..30]), odd: half(&fields[3][30..]) };
        let sat = Sat::new(System::GALILEO, fields[0].parse().unwrap());
        all.entry(sat).or_default().push((GpsTime::new(WEEK, fields[1].parse().unwrap()), page));
    }
    all
}

fn is_as_expected(set: &GpsEphemeris, wanted: &Value) -> bool {
    let names = "af0 af1 af2 crs crc cuc cus cic cis dn m0 omega0 i0 omega omega_dot idot \
                 e sqrt_a toe week sisa_m bgd_e5a bgd_e5b iode health";
    let values = [
        &[set.af0, set.af1, set.af2, set.crs, set.crc, set.cuc, set.cus, set.cic, set.cis][..],
        &[set.delta_n, set.m0, set.omega0, set.i0, set.omega, set.omega_dot, set.i_dot],
        &[set.e, set.sqrt_a, set.toe.tow_s, set.toe.week as f64, set.accuracy_m],
        &[set.other_tgd_s, set.tgd_s, set.iode.into(), set.health.into()],
    ];
    let is_near = |(name, value): (&str, f64)| {
        (wanted[name].as_f64().unwrap() - value).abs() <= 1e-11 * value.abs()
    };
    wanted["sv"] == set.sat.to_string()
        && wanted["toc"] == format!("{:.0}", set.toc.to_calendar())[..19]
        && names.split(' ').zip(values.concat()).all(is_near)
}

#[test]
#[ignore = "needs the outside data"]
fn real_pages_give_the_expected_times_ephemerides_and_leap_seconds() {
    let expected: Value = serde_json::from_str(&text("expected.json")).unwrap();
    let expected = &expected["expected"]["galileo"];
    let (mut count, mut decoded, mut leaps) = (0, Vec::new(), Vec::new());
    for (sat, dated) in real_pages() {
        let (starts, pages): (Vec<_>, Vec<_>) = dated.into_iter().unzip();
        for (index, report) in receive(sat, &pages, 3.0) {
            match (pages[index].word().unwrap().word_type(), report.told) {
                (0 | 5, told) => assert_eq!(told, Told::Time(starts[index])),
                (6, told) => assert_eq!(told, Told::TimeOfWeek(starts[index].tow_s)),
                (_, told) => assert_eq!(told, Told::Nothing),
            }
            count += 1;
            decoded.extend(report.ephemeris);
            leaps.extend(report.leap);
        }
    }
    assert_eq!(expected["pages"], count);
    for wanted in expected["ephemerides"].as_array().unwrap() {
        assert!(decoded.iter().any(|set| is_as_expected(set, wanted)), "not decoded: {wanted}");
    }
    for set in decoded {
        assert!(Ephemeris::Gps(set).is_plausible());
        assert_eq!(Ephemeris::Gps(set).is_healthy(), set.sat.number != 18);
        assert_eq!(GpsEphemeris { sent: set.sent, ..rounded(set) }, set);
    }
    assert!(!leaps.is_empty() && leaps.iter().all(|leap| *leap == LeapSeconds::constant(18)));
}

#[test]
#[ignore = "needs the outside data"]
fn the_encoder_keeps_the_order_and_the_secondary_sync_of_real_pages() {
    for (start, real) in real_pages().into_values().flatten() {
        let own = page_on_air(&orbit(7), &LeapSeconds::constant(18), start.to_ms());
        let [real_type, own_type] = [real, own].map(|page| page.word().unwrap().word_type());
        // One satellite repeats word 5 where the others send word 16.
        let is_optional = real_type >= 16 || real_type == 5 && start.tow_s % 30.0 != 25.0;
        assert_eq!(own_type, if is_optional { 0 } else { real_type }, "{start:?}");
        // The oldest satellites send one fixed byte there.
        assert!([own.odd.bits(106, 8), 0xFD].contains(&real.odd.bits(106, 8)));
        assert!(real_type != 0 || own.word() == real.word());
    }
}
