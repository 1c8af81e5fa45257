//! The simulator's Galileo and BeiDou, received by this receiver and by another.

use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

use lockloom_blocks::simulation::build_world;
use lockloom_formats::text::truth;
use lockloom_gnss::Vec3;

use crate::support::{Finished, Results, Table, bench_text, data, lockloom, run};

/// In Tokyo, with a start that lets every message's ephemeris be whole by 33 s. No system here sends
/// a model of the ionosphere that the receiver uses.
const TOKYO: &str = "place = [35.68, 139.77, 40]
start = '2023-03-12T19:31:23Z'
duration_s = 38
ionosphere = false
speed_mps = 15
galileo_offset_m = 20
beidou_offset_m = -40
";

#[test]
fn each_signal_alone_gives_a_fix_at_the_level_of_correlators() {
    for (count, center_hz, signal) in
        [("galileo", 1575.42e6, "E1"), ("beidou", 1575.42e6, "B1C"), ("beidou", 1561.098e6, "B1I")]
    {
        let sky = format!("satellites = {{ systems = [], {count} = 6 }}");
        let results =
            bench_text(&format!("{TOKYO}{sky}\nfront_end.centers_hz = [{center_hz}]"), "").fixed();
        let (error_m, jitter_m) = (
            results.score("horizontal_m/rms"),
            results.score(&format!("tracking_by_signal/{signal}/code_jitter_m")),
        );
        println!("{signal}: {error_m:.2} m, with a code jitter of {jitter_m:.2} m");
        assert!(error_m < 2.0 && jitter_m < 1.0 && results.score("wrong_fixes") == 0.0, "{signal}");
    }
}

#[test]
#[ignore = "is slow"]
fn the_receiver_fares_alike_at_both_levels() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("both.toml");
    let sky = "satellites = { systems = [], galileo = 4, beidou = 4 }
        front_end = { centers_hz = [1575.42e6, 1561.098e6], delays_m = [0, 25] }";
    fs::write(&path, format!("{TOKYO}{sky}")).unwrap();
    let levels = ["samples", "correlators"].map(|level| run(&path, &["--level", level]).fixed());
    for signal in ["E1", "B1C", "B1I"] {
        let mean_dbhz = |results: &Results| {
            let channels = results.channels();
            let own = channels.rows().filter(|it| it.text("signal") == signal);
            let own: Vec<_> = own.filter(|it| it.text("used") == "1").collect();
            own.iter().map(|row| row.number("cn0_dbhz")).sum::<f64>() / own.len() as f64
        };
        let [made, drawn] = levels.each_ref().map(mean_dbhz);
        println!("{signal}: {made:.2} dB-Hz from samples, {drawn:.2} from correlators");
        assert!((made - drawn).abs() < 0.7, "{signal}");
    }
    for results in &levels {
        println!("{}", results.summary()["score"]["tracking_by_signal"]);
        assert!(results.score("horizontal_m/rms") < 2.0 && results.score("wrong_fixes") == 0.0);
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn ranges_match_those_of_an_independent_simulator_on_every_signal() {
    let [nav, trajectory, ranges] = ["brdc_20230312_v4.rnx", "truth.csv", "truth_ranges.csv"]
        .map(|name| data("four-systems-drive").join(name));
    let scenario = format!(
        "start = '2023-03-12T18:15:27Z'
        duration_s = 44.9
        trajectory = {trajectory:?}
        satellites = {{ nav = {nav:?}, mask_deg = 0, systems = ['gps', 'qzss', 'galileo', 'beidou'] }}
        front_end.centers_hz = [1575.42e6, 1561.098e6]
        oscillator.class = 'perfect'"
    );
    let world = build_world(toml::from_str(&scenario).unwrap()).unwrap();
    let mut worst = BTreeMap::new();
    for row in Table::read(ranges).rows().filter(|row| row.number("tow_s") < 65789.5) {
        let name = [row.text("sat"), row.text("signal")].join(" ");
        let sat =
            world.sats().find(|it| format!("{it} {}", it.signal().name) == name).expect(&name);
        let range = |after_s| world.range(sat, row.number("tow_s") - 65745.0 + after_s).unwrap();
        let miss_m = (range(0.0).code_m - row.number("pseudorange_m")).abs();
        worst.entry(name).and_modify(|worst_m| *worst_m = miss_m.max(*worst_m)).or_insert(miss_m);
    }
    println!("{worst:.3?}");
    assert!(worst.len() == 38 && worst.values().all(|&miss_m| miss_m < 0.05));
}

/// Words 1 to 5 are sent from 8 to 22 s. GNSS-SDR has no ionosphere model for Galileo alone.
const GALILEO: &str = "start = '2023-03-12T19:30:55Z'
duration_s = 30
horizon_loss_db = 2
ionosphere = false
satellites = { systems = ['galileo'], galileo = 5 }
front_end.centers_hz = [1575.42e6]
segments = [{ duration_s = 22 }, { duration_s = 8, speed_mps = 12, turn_deg = 30 }]";

/// It tracks the pilot, so the secondary code and the phase of the data are checked too.
const CONFIGURATION: &str = "[GNSS-SDR]
GNSS-SDR.internal_fs_sps=4000000
GNSS-SDR.telecommand_enabled=false
SignalSource.implementation=File_Signal_Source
SignalSource.item_type=ibyte
SignalSource.sampling_frequency=4000000
SignalSource.filename=gps.ci8
SignalConditioner.implementation=Signal_Conditioner
DataTypeAdapter.implementation=Ibyte_To_Complex
InputFilter.implementation=Pass_Through
InputFilter.item_type=gr_complex
Resampler.implementation=Pass_Through
Resampler.item_type=gr_complex
Channels_1B.count=5
Channels.in_acquisition=5
Acquisition_1B.implementation=Galileo_E1_PCPS_Ambiguous_Acquisition
Acquisition_1B.pfa=0.00001
Acquisition_1B.doppler_max=5000
Acquisition_1B.doppler_step=50
Acquisition_1B.bit_transition_flag=true
Acquisition_1B.blocking=true
Tracking_1B.implementation=Galileo_E1_DLL_PLL_VEML_Tracking
Tracking_1B.track_pilot=true
Tracking_1B.pll_bw_hz=20
Tracking_1B.dll_bw_hz=0.5
Tracking_1B.early_late_space_chips=0.15
Tracking_1B.enable_fll_pull_in=true
Tracking_1B.fll_bw_hz=5
Tracking_1B.pull_in_time_s=1
TelemetryDecoder_1B.implementation=Galileo_E1B_Telemetry_Decoder
Observables.implementation=Hybrid_Observables
PVT.implementation=RTKLIB_PVT
PVT.positioning_mode=Single
PVT.iono_model=OFF
PVT.trop_model=Saastamoinen
PVT.elevation_mask=10
PVT.output_rate_ms=100
PVT.output_enabled=false
PVT.dump=true
PVT.dump_mat=false
PVT.dump_filename=./pvt.dat
PVT.flag_rtcm_server=false
PVT.flag_rtcm_tty_port=false
PVT.flag_nmea_tty_port=false
";

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA and gnss-sdr"]
fn gnss_sdr_decodes_galileo_and_finds_the_truth() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(path("drive.toml"), GALILEO).unwrap();
    let mut command = lockloom();
    command.current_dir(&folder).env("LOCKLOOM_GALILEO_CODES", data("galileo-codes"));
    Finished::of(command.args(["simulate", "drive.toml", "-o", "."])).assert_status(0);
    let world = build_world(toml::from_str(GALILEO).unwrap()).unwrap();
    let channel = |(index, sat): (_, lockloom_gnss::Sat)| {
        format!("Channel{index}.satellite={}\n", sat.number)
    };
    let channels: String = world.sats().enumerate().map(channel).collect();
    fs::write(path("gnss-sdr.conf"), CONFIGURATION.to_owned() + &channels).unwrap();
    let script =
        "ulimit -v 8000000; exec gnss-sdr --config_file=gnss-sdr.conf --log_dir=. --keyboard=false";
    let mut peer = assert_cmd::Command::new("sh");
    peer.args(["-c", script]).current_dir(&folder).timeout(Duration::from_secs(600));
    let peer = Finished::of(&mut peer);
    peer.assert_status(0).assert_says("New Galileo E1 I/NAV message");

    // A record of its dump has 187 bytes: the time and the clock's bias at 8 and 16, and the
    // position at 24.
    let (truth, dump) =
        (truth::read(&path("truth.csv")).unwrap(), fs::read(path("pvt.dat")).unwrap());
    let square_m2 = |record: &[u8]| {
        let number = |at: usize| f64::from_le_bytes(record[at..at + 8].try_into().unwrap());
        let since_s = number(8) - number(16) - truth[0].time.tow_s;
        let near = truth[((since_s / 0.02).round() as usize).min(truth.len() - 1)];
        (Vec3::new(number(24), number(32), number(40)) - near.position_m).norm_squared()
    };
    let fixes = dump.len() / 187;
    let rms_m = (dump.chunks_exact(187).map(square_m2).sum::<f64>() / fixes as f64).sqrt();
    println!("{fixes} fixes, {rms_m:.2} m RMS");
    assert!(fixes >= 20 && rms_m < 3.0, "{}", peer.stdout);
}
