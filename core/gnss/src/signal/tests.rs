//! What the rest of the receiver relies on of every signal.

use super::*;
use crate::codes::{chips, data_chips, secondary_chips};

#[test]
fn codes_symbols_and_bits_nest_within_an_integration() {
    for signal in Signal::all() {
        assert_eq!(signal.code_chips % signal.code_periods, 0, "{}", signal.name);
        assert_eq!(signal.symbol_periods % signal.code_periods, 0, "{}", signal.name);
        assert_eq!(MAX_PERIODS % signal.bit_periods(), 0, "{}", signal.name);
        assert!(signal.flight_s.contains(&signal.usual_flight_s), "{}", signal.name);
    }
}

#[test]
fn all_that_is_searchable_has_a_code_and_differs_from_the_rest_in_code_or_carrier() {
    let sats: Vec<_> = Sat::searchable().collect();
    for (index, &sat) in sats.iter().enumerate() {
        assert_eq!((chips(sat).len(), sat.as_searched()), (sat.signal().code_chips, sat));
        let is_alike =
            |&other: &Sat| (other.carrier_hz(), chips(other)) == (sat.carrier_hz(), chips(sat));
        assert!(!sats[..index].iter().any(is_alike), "{sat}");
    }
    assert_eq!(Band::all().map(|band| band.searchable().count()).sum::<usize>(), sats.len());
}

#[test]
fn each_system_is_found_by_its_key_and_its_letter() {
    for system in System::all() {
        assert_eq!(system.to_string().parse(), Ok(system));
        assert_eq!(System::from_letter(system.signal().letter), Some(system));
        assert!(system.signals().iter().all(|signal| signal.system == system));
        assert!(system.time_system().system() <= system);
    }
    let refusal = "loran".parse::<System>().unwrap_err().to_string();
    assert!(refusal.contains("`loran`") && refusal.contains("gps, glonass"), "{refusal}");
}

#[test]
fn a_system_from_a_later_release_is_not_taken_for_gps() {
    let sat: Sat = bytemuck::cast([200_u8, 7, 0, 0]);
    assert!(chips(sat).is_empty() && sat.system.key().is_empty());
    let mut counts = PerSystem::<u32>::default();
    counts[sat.system] += 1;
    assert!(counts.iter().all(|(_, &count)| count == 0));
}

#[test]
fn a_satellite_names_its_signal() {
    let (b1c, b1i) = (BEIDOU_B1C.sat(21, 0), BEIDOU_B1I.sat(21, 0));
    assert_eq!((b1c.signal().code_s(), b1c.signal().chip_rate_hz()), (10e-3, 1.023e6));
    assert_eq!((b1c.to_string(), b1c.band()), ("C21".into(), Sat::gps(7).band()));
    assert_eq!((b1i.to_string(), b1i.signal().chip_rate_hz()), ("C21".into(), 2.046e6));
    assert!(b1c != b1i && b1c.band() != b1i.band() && b1c.spacecraft() == b1i.spacecraft());
    assert_eq!(b1c.on_each_signal().collect::<Vec<_>>(), [b1i, b1c]);
}

#[test]
fn a_geostationary_satellite_sends_b1i_alone_and_without_the_secondary_code() {
    for (prn, is_geostationary) in [(1, true), (5, true), (6, false), (58, false), (59, true)] {
        let sat = Sat::new(System::BEIDOU, prn);
        let expected = if is_geostationary { (2, 0, 1) } else { (20, 20, 2) };
        let found =
            (sat.signal().symbol_periods, secondary_chips(sat).len(), sat.on_each_signal().count());
        assert_eq!((found, sat.signal().sat(prn, 0)), (expected, sat));
    }
}

#[test]
fn a_pilot_has_a_data_code_that_is_nearly_orthogonal_to_its_own() {
    for sat in Sat::searchable().filter(|sat| sat.signal().pilot.is_some()) {
        let (pilot, data) = (chips(sat), data_chips(sat));
        let product: i32 = pilot.iter().zip(data).map(|(a, b)| i32::from(a * b)).sum();
        assert_eq!(pilot.len(), data.len());
        assert!(product.pow(2) < 25 * pilot.len() as i32, "{sat}: {product}");
    }
}

#[test]
fn the_density_of_each_modulation_adds_up_to_one() {
    for modulation in [Modulation::Bpsk, Modulation::Boc11] {
        let power: f64 =
            (-4000..4000).map(|n| modulation.density(f64::from(n) / 20.0) / 20.0).sum();
        assert!((power - 1.0).abs() < 2e-3, "{modulation:?}: {power}");
    }
}

#[test]
fn secondary_codes_start_with_the_week_of_their_own_system() {
    let week_ms = 2253 * crate::time::WEEK_MS;
    assert_eq!(GALILEO_E1.first_edge(week_ms + 4), 96);
    assert_eq!(BEIDOU_B1C.first_edge(week_ms), 14_000);
    assert_eq!(Sat::new(System::BEIDOU, 1).signal().first_edge(week_ms + 2), 18);
}
