use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const ROWS: usize = 30;
const DEGREES: f64 = 180.0 / std::f64::consts::PI;
const G: f64 = 9.806_65;
/// 2023-03-12T19:30:36Z.
const START: GpsTime = GpsTime { week: 2253, tow_s: 70_254.0 };
const UNIX_S: f64 = 1_678_649_436.0;
const PLAIN: &str = "gps_week,tow_s,gx_radps,gy_radps,gz_radps,ax_mps2,ay_mps2,az_mps2";

/// A log at 100 Hz, whose rows are made from the time since its start, the rates and the forces.
fn log(header: &str, row: impl Fn(f64, Vec3, Vec3) -> String) -> String {
    let row = |index| {
        let (t_s, [rate, force]) = truth(index);
        row(t_s, rate, force) + "\n"
    };
    header.lines().map(|line| format!("{line}\n")).chain((0..ROWS).map(row)).collect()
}

fn truth(index: usize) -> (f64, [Vec3; 2]) {
    let t_s = index as f64 / 100.0;
    (t_s, [Vec3::new(0.01, -0.02, t_s), Vec3::new(t_s, 0.5, -9.8)])
}

fn cells(vector: Vec3) -> String {
    format!("{},{},{}", vector.x, vector.y, vector.z)
}

fn plain() -> String {
    log(PLAIN, |t, w, f| format!("2253,{:.2},{},{}", 70_254.0 + t, cells(w), cells(f)))
}

fn read(
    text: impl Into<Vec<u8>>,
    options: &Options,
) -> Result<(Vec<Reading>, Vec<String>), String> {
    let all = || {
        let mut reader = Reader::new(Cursor::new(text.into()), Path::new("log"), options)?;
        let readings = std::iter::from_fn(|| reader.read(START + 100.0).transpose());
        let readings = readings.collect::<Result<_, Error>>()?;
        reader.sum_up()?;
        Ok((readings, reader.take_warnings()))
    };
    all().map_err(|error: Error| error.to_string())
}

/// Returns the warnings.
#[track_caller]
fn assert_true(text: &str, options: &Options) -> Vec<String> {
    let (readings, warnings) = read(text, options).unwrap_or_else(|it| panic!("{it}:\n{text}"));
    assert_eq!(readings.len(), ROWS, "{text}");
    for (index, reading) in readings.iter().enumerate() {
        let (t_s, [rate, force]) = truth(index);
        let errors = [reading.rate_radps - rate, reading.force_mps2 - force].map(|it| it.norm());
        let late_s = reading.time_s - START.to_seconds() - t_s;
        assert!(
            late_s.abs() < 1e-5 && errors[0] < 1e-4 && errors[1] < 1e-3,
            "{reading:?}:\n{text}"
        );
    }
    warnings
}

#[test]
fn tables_are_read_in_any_order_units_and_time_scale() {
    let ros_2 = |t: f64, w, f| {
        let [orientation, covariance] = [13, 9].map(|count| "0,".repeat(count));
        let nanoseconds = (t * 1e9).round();
        format!(
            "{UNIX_S},{nanoseconds},imu,{orientation}{},{covariance}{},{covariance}",
            cells(w),
            cells(f)
        )
    };
    let unix_ns = |t: f64, w, f| format!("{:.0},{},{}", (UNIX_S + t) * 1e9, cells(w), cells(f));
    for text in [
        plain(),
        format!("A drive, in Auburn\n\n{}", plain().replace('\n', "\r\n")),
        plain().replace(',', ";").replace('.', ","),
        plain().replace(',', "\t"),
        plain().replace(',', ", ").replace("2253", "205"),
        log("ax_g,ay_g,az_g,temperature_c,gx_dps,gy_dps,gz_dps,tow_s", |t, w, f| {
            format!("{},21,{},{}", cells(f / G), cells(w * DEGREES), 70_254.0 + t)
        }),
        log(
            "GPS TOW (s), GPS Week, Acc X (m/s²), Acc Y (m/s²), Acc Z (m/s²), Ang Rate X (°/s), \
             Ang Rate Y (°/s), Ang Rate Z (°/s)",
            |t, w, f| format!("{},2253,{},{}", 70_254.0 + t, cells(f), cells(w * DEGREES)),
        ),
        log("utc,gyro_x_rad_s,gyro_y_rad_s,gyro_z_rad_s,accel_x,accel_y,accel_z", |t, w, f| {
            format!("2023-03-12 19:30:{:.2},{},{}", 36.0 + t, cells(w), cells(f / G * 1e3))
        }),
        log("gps_time,dtheta_x_deg,dtheta_y_deg,dtheta_z_deg,dv_x,dv_y,dv_z", |t, w, f| {
            format!(
                "{},{},{}",
                START.to_seconds() + t,
                cells(w * DEGREES / 100.0),
                cells(f / 100.0)
            )
        }),
        log(
            "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],\
             a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]",
            unix_ns,
        ),
        log(
            "%time,field.header.frame_id,field.angular_velocity_covariance0,field.header.stamp,\
             field.angular_velocity.x,field.angular_velocity.y,field.angular_velocity.z,\
             field.linear_acceleration.x,field.linear_acceleration.y,field.linear_acceleration.z",
            |t, w, f| format!("1,imu,0,{}", unix_ns(t, w, f)),
        ),
        log("", ros_2).replace(",\n", "\n"),
        // KF-GINS.
        log("", |t, w, f| format!("{},{},{}", 70_254.0 + t, cells(w / 100.0), cells(f / 100.0)))
            .replace(',', "  "),
    ] {
        assert_eq!(assert_true(&text, &Options::default()), [""; 0]);
    }
}

#[test]
fn android_s_sensors_are_paired() {
    let lines = |t: f64, w, f| {
        // UTC is when a line was logged, which jitters.
        let (utc_ms, uptime_ns) = ((UNIX_S + t) * 1e3 + (t * 700.0) % 5.0, (500.0 + t) * 1e9);
        let line = |name, it| format!("{name},{utc_ms:.0},{uptime_ns:.0},{},0,0,0", cells(it));
        [line("UncalGyro", w), "Raw,1,2,,3".into(), line("Gyro", w * 9.0), line("UncalAccel", f)]
            .join("\n")
    };
    assert_true(&log("# Raw,utcTimeMillis,TimeNanos", lines), &Options::default());
    let of_data_sets = |t: f64, w, f| {
        let utc_ms = (UNIX_S + t) * 1e3;
        format!("UncalAccel,{utc_ms:.0},{}\nUncalGyro,{utc_ms:.0},{}", cells(f), cells(w))
    };
    assert_true(&log("MessageType,utcTimeMillis,MeasurementX", of_data_sets), &Options::default());
}

#[test]
fn what_is_ambiguous_is_refused_with_the_flag_that_settles_it() {
    let elapsed = log("time,gx_radps,gy_radps,gz_radps,ax,ay,az", |t, w, f| {
        format!("{},{},{}", 1e3 * t, cells(w), cells(f))
    });
    let names = PLAIN.split(',').map(String::from).collect();
    let with_columns = Options { columns: names, ..Options::default() };
    for (text, flag, options) in [
        (
            plain().replace("_radps", ""),
            "--imu-units radps",
            Options { units: "rad/s".parse().unwrap(), ..Options::default() },
        ),
        (elapsed, "--imu-start", Options { start: Some(START), ..Options::default() }),
        (plain().replace(&format!("{PLAIN}\n"), ""), "--imu-columns", with_columns.clone()),
        (plain().replace("gy_radps", "pitch"), "--imu-columns", with_columns),
    ] {
        let message = read(&text[..], &Options::default()).unwrap_err();
        assert!(message.contains(flag), "{message}");
        assert_true(&text, &options);
    }
}

#[test]
fn gravity_overrules_a_header_and_refuses_counts() {
    let warnings = assert_true(&plain().replace("_mps2", "_g"), &Options::default());
    assert!(warnings[0].contains("taken to be mps2, and not g"), "{warnings:?}");
    for (text, cause) in [
        (plain().replace("-9.8", "-16384"), "raw counts"),
        (plain().replace("-9.8", "0"), "must include gravity"),
        (plain().replace("gz_radps", "gz_dps"), "do not have one unit"),
        (plain().replace("tow_s", "when"), "no column holds the time"),
        (log(PLAIN, |_, w, f| format!("2253,1,{},{}", cells(w), cells(f))), "does not advance"),
        (PLAIN.into(), "no inertial log"),
        ("\n".into(), "empty"),
    ] {
        let message = read(text, &Options::default()).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn damaged_rows_are_skipped_and_named() {
    let mut lines: Vec<_> = plain().lines().map(String::from).collect();
    lines.insert(20, lines[5].clone());
    lines.insert(10, lines[9].replace("2253", "2254"));
    lines.insert(3, "2253,70254.015,0,0,NaN,0,0,-9.8".into());
    lines.push("2253,70254.3,0.0".into());
    let warnings = assert_true(&lines.join("\n"), &Options::default());
    assert_eq!(warnings[0], "log: skipped 4 rows in all");
    assert!(warnings[1].starts_with("log: line 4: skipped 1 row: `gz_radps`"), "{warnings:?}");
}

#[test]
fn the_time_of_week_runs_on_into_the_next() {
    let text = log("sow,gx_dps,gy_dps,gz_dps,ax_g,ay_g,az_g", |t, _, _| {
        format!("{:.2},0,0,0,0,0,1", (604_799.9 + t) % 604_800.0)
    });
    let (readings, _) = read(text, &Options::default()).unwrap();
    assert!((readings[ROWS - 1].time_s - GpsTime::new(2253, 0.19).to_seconds()).abs() < 1e-5);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(500)
    })]

    #[test]
    fn a_changed_log_is_refused_or_gives_finite_readings_in_order(
        changes in prop::collection::vec((0..400_usize, prop::sample::select(&b",;.-e9 \n#x\xff"[..])), 1..12),
    ) {
        let mut bytes = plain().into_bytes();
        changes.into_iter().for_each(|(place, byte)| bytes[place] = byte);
        if let Ok((readings, _)) = read(bytes, &Options::default()) {
            prop_assert!(readings.is_sorted_by(|a, b| a.time_s < b.time_s));
            prop_assert!(readings.iter().all(|it| (it.time_s + it.rate_radps.sum() + it.force_mps2.sum()).is_finite()));
        }
    }
}
