//! What the rest of the receiver relies on of every signal.

use std::sync::LazyLock;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::codes::chips;

/// A made-up signal with a code of 4 ms, which shows whether other code assumes one of 1 ms. It has
/// no numbers in use, so nothing searches for it unasked.
pub(crate) static LONG_CODE: Signal = Signal {
    name: "LONG",
    numbers: RangeInclusive::new(1, 0),
    code_chips: 4092,
    code_periods: 4,
    code: |_| {
        static CODE: LazyLock<Vec<i8>> = LazyLock::new(|| {
            let mut random = ChaCha8Rng::seed_from_u64(1);
            (0..4092).map(|_| if random.random() { 1 } else { -1 }).collect()
        });
        &CODE
    },
    ..gps::L1CA
};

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
    assert!(sats.is_sorted());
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
    let sat = LONG_CODE.sat(7, 0);
    assert_eq!((sat.signal().code_s(), sat.signal().chip_rate_hz()), (4e-3, 1.023e6));
    assert_eq!((sat.to_string(), sat.band()), ("G07".into(), Sat::gps(7).band()));
}
