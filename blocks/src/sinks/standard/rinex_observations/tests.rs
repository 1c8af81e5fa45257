//! What is written, against observables whose truth is known.

use lockloom_formats::rinex_observations::Reader;
use lockloom_gnss::Sat;
use lockloom_sdk::Harness;

use super::*;

const SATS: [Sat; 2] = [Sat::gps(7), Sat::glonass(5, -3)];
const ORIGIN: GpsTime = GpsTime { week: 2253, tow_s: 604_790.123 };

/// The pseudorange of an accelerating receiver whose clock drifts.
fn true_range_m(t_s: f64, drift: f64) -> f64 {
    22e6 + (500.0 + drift * C_MPS) * t_s + 10.0 * (0.5 * t_s).sin()
}

/// Runs the block on observables every 20 ms, which `change` may spoil. Returns the file's epochs.
fn written(
    until_s: f64,
    drift: f64,
    change: impl Fn(&mut Observable),
) -> Vec<(GpsTime, Vec<Observation>)> {
    let folder = tempfile::tempdir().unwrap();
    let mut context = Context::default();
    context.output_dir = Some(folder.path().into());
    let mut block =
        Harness::<RinexObservations>::with_context(Settings::default(), &context).unwrap();
    for step in 0..(until_s * 50.0) as u32 {
        for (id, sat) in (1..).zip(SATS) {
            let t_s = 0.02 * f64::from(step) + 0.007 * f64::from(id);
            let range_m = true_range_m(t_s, drift);
            let mut observable = Observable {
                channel: ChannelId { id },
                sat,
                t_s,
                clock: ORIGIN + t_s,
                // The replica is 20 m off, and the discriminator noisy.
                range_m: range_m + 20.0,
                range_error_m: if step % 2 == 0 { -23.0 } else { -17.0 },
                rate_mps: 500.0 + drift * C_MPS + 5.0 * (0.5 * t_s).cos(),
                phase_cycles: range_m / sat.wavelength_m() - 1e8,
                cn0_dbhz: 45.0,
                ..Observable::default()
            };
            change(&mut observable);
            block.send("observables", &[observable]);
        }
        block.work().unwrap();
    }
    block.finish().unwrap();
    let mut reader = Reader::open(&folder.path().join("obs.rnx")).unwrap();
    std::iter::from_fn(|| Some((reader.next_epoch().unwrap()?, reader.observations().to_vec())))
        .collect()
}

#[test]
fn epochs_are_whole_seconds_with_the_code_averaged_and_the_phase_exact() {
    let epochs = written(120.0, 1e-6, |_| {});
    assert_eq!(epochs.len(), 120);
    for (time, observations) in &epochs[1..119] {
        let t_s = *time - ORIGIN;
        assert_eq!((time.tow_s.fract(), observations.len()), (0.0, 2));
        for it in observations {
            let wavelength_m = it.sat.wavelength_m();
            assert!((it.range_m - true_range_m(t_s, 1e-6)).abs() < 0.1);
            let cycles = it.phase_cycles - true_range_m(t_s, 1e-6) / wavelength_m;
            assert!((cycles - cycles.round()).abs() < 0.005 && cycles.abs() < 2.0 && !it.slipped);
            let rate_mps = 500.0 + 1e-6 * C_MPS + 5.0 * (0.5 * t_s).cos();
            assert!((it.doppler_hz * wavelength_m + rate_mps).abs() < 0.03);
        }
    }
}

#[test]
fn phase_is_written_only_while_it_is_held_and_code_only_while_there_is_a_signal() {
    let epochs = written(10.0, 0.0, |it| {
        it.arc = u32::from(it.t_s > 2.5) + u32::from(it.t_s > 4.2);
        it.phase_cycles += if (2.5..3.5).contains(&it.t_s) { f64::NAN } else { 0.0 };
        it.no_signal = (it.sat == SATS[0] && (6.5..7.5).contains(&it.t_s)).into();
    });
    let describe = |(_, observations): &(GpsTime, Vec<Observation>)| match observations[0] {
        it if it.sat != SATS[0] => '-',
        it if it.phase_cycles.is_nan() => 'c',
        it if it.slipped => '!',
        _ => 'p',
    };
    assert_eq!(epochs.iter().map(describe).collect::<String>(), "!pc!!p-ppp");
}

#[test]
fn a_fast_or_slow_clock_is_kept_near_gps_time_with_code_and_phase_together() {
    for drift in [-1e-4, 1e-4] {
        let epochs = written(500.0, drift, |_| {});
        assert!(epochs.windows(2).all(|pair| pair[1].0 - pair[0].0 == 1.0));
        for (time, observations) in &epochs[1..499] {
            let it = observations[1];
            assert!((16e6..29e6).contains(&it.range_m));
            assert!((it.range_m - it.phase_cycles * it.sat.wavelength_m()).abs() < 0.5);
            // The time of sending does not depend on the receiver's clock.
            let sent_s = *time - ORIGIN - it.range_m / C_MPS;
            let t_s = (0..4).fold(sent_s, |t_s, _| sent_s + true_range_m(t_s, drift) / C_MPS);
            let set_back_ms = (t_s - (*time - ORIGIN)) * 1e3;
            assert!((set_back_ms - set_back_ms.round()).abs() < 1e-6);
        }
    }
}

#[test]
fn a_corrected_date_starts_the_file_again() {
    let epochs = written(10.0, 0.0, |it| it.clock.week += if it.t_s < 5.0 { 1024 } else { 0 });
    assert_eq!(epochs.len(), 5);
    assert!(epochs.iter().all(|(time, _)| (*time - ORIGIN).abs() < 10.0));
}
