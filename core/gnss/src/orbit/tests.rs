use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};

const TOE: GpsTime = GpsTime { week: 2253, tow_s: 7214.0 };

fn set(sat: Sat) -> GpsEphemeris {
    let shape = GpsEphemeris { sqrt_a: 5282.6, e: 0.002, i0: 0.96, ..Default::default() };
    GpsEphemeris { sat, toe: TOE, toc: TOE, sent: TOE, ..shape }
}

#[test]
fn a_signal_takes_its_own_set_or_the_other_s_and_either_s_warning() {
    let (b1i, b1c) = (BEIDOU_B1I.sat(21, 0), BEIDOU_B1C.sat(21, 0));
    let mut store = Ephemerides::default();
    let senders = |store: &Ephemerides| {
        let under_m = Ephemeris::from(set(b1c)).state(TOE).position_m / 4.0;
        assert_eq!(store.sats().collect::<Vec<_>>(), [b1i]);
        [b1i, b1c].map(|sat| {
            assert_eq!(store.visible(sat, TOE, under_m), store.get(sat, TOE));
            assert_eq!(store.get(sat, TOE).unwrap().heard_on(sat).sat(), sat);
            store.get(sat, TOE).unwrap().sat()
        })
    };
    store.extend([set(b1c)]);
    assert_eq!((senders(&store), store.get_own(b1i, TOE)), ([b1c, b1c], None));
    store.extend([set(b1i)]);
    assert_eq!(senders(&store), [b1i, b1c]);
    store.extend([GpsEphemeris { health: 1, ..set(b1i) }]);
    assert_eq!(senders(&store), [b1i, b1i]);
}

#[test]
fn a_galileo_set_holds_from_its_reference_time_if_e1_is_sound_and_has_an_accuracy() {
    let sound = set(GALILEO_E1.sat(4, 0));
    let covers = |hours: f64| Ephemeris::from(sound).covers(TOE + hours * 3600.0);
    assert_eq!([-0.5, 0.0, 3.9, 4.5].map(covers), [false, true, true, false]);
    let is_healthy = |(health, accuracy_m)| {
        Ephemeris::from(GpsEphemeris { health, accuracy_m, ..sound }).is_healthy()
    };
    let words = [(0, 3.12), (0b11 << 7, 3.12), (0b001, 3.12), (0b010, 3.12), (0, -1.0)];
    assert_eq!(words.map(is_healthy), [true, true, false, false, false]);
}

#[test]
fn beidou_s_node_does_not_jump_where_only_the_gps_week_turns() {
    let position_m = |tow_s| {
        let toe = GpsTime::new(2253, tow_s);
        Ephemeris::from(GpsEphemeris { toe, ..set(BEIDOU_B1I.sat(21, 0)) }).state(toe).position_m
    };
    assert!((position_m(-0.01) - position_m(0.01)).norm() < 50.0);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn velocity_is_the_rate_of_position_with_rates_and_tilt(
        prn in 1..10_u8, m0 in -3.0..3.0, a_dot in -0.1..0.1, delta_n_dot in -1e-12..1e-12,
        age_s in -7200.0..7200.0_f64,
    ) {
        let set = GpsEphemeris { m0, a_dot, delta_n_dot, ..set(BEIDOU_B1I.sat(prn, 0)) };
        let at = |dt_s: f64| Ephemeris::from(set).state(TOE + (age_s + dt_s));
        let difference_mps = at(0.5).position_m - at(-0.5).position_m;
        prop_assert!((at(0.0).velocity_mps - difference_mps).norm() < 1e-4);
    }
}
