//! The simulator against another simulator and another receiver.

use std::fmt::Write;
use std::fs;
use std::time::Duration;

use lockloom_formats::text::truth;
use lockloom_gnss::{System, Vec3};

use super::{rms, world};
use crate::support::{Finished, Table, data, lockloom};

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn ranges_match_those_of_an_independent_simulator() {
    let [nav, trajectory] =
        ["brdc_20230312.rnx", "truth.csv"].map(|name| data("auburn-drive").join(name));
    let world = world(&format!(
        r#"
        start = "2023-03-12T19:30:36Z"
        duration_s = 47.9
        trajectory = {trajectory:?}
        glonass_offset_m = 0
        satellites = {{ nav = {nav:?} }}
        oscillator = {{ class = "perfect" }}
        "#
    ));
    assert_eq!(world.sats().count(), 16);
    let (mut worst_m, mut worst_hz) = (0.0_f64, 0.0_f64);
    for row in Table::read(data("auburn-drive/truth_ranges.csv")).rows() {
        let sat = world.sats().find(|sat| sat.to_string() == row.text("sat")).unwrap();
        let range = |after_s| world.range(sat, row.number("tow_s") - 70254.0 + after_s).unwrap();
        let doppler_hz =
            (range(-1e-3).carrier_m - range(1e-3).carrier_m) / 2e-3 / sat.wavelength_m();
        worst_m = worst_m.max((range(0.0).code_m - row.number("pseudorange_m")).abs());
        worst_hz = worst_hz.max((doppler_hz - row.number("doppler_hz")).abs());
    }
    println!("at worst {worst_m:.3} m and {worst_hz:.3} Hz");
    assert!(worst_m < 0.3 && worst_hz < 0.1);
}

/// GLONASS strings 1 to 5 and the ionosphere page come first, and the GPS ephemerides by 34 s.
const SCENARIO: &str = r#"
start = "2023-03-12T19:30:25Z"
duration_s = 42
horizon_loss_db = 2
glonass_offset_m = 0
satellites = { gps = 5, glonass = 5, page_18_in_every_frame = true }
segments = [{ duration_s = 34 }, { duration_s = 8, speed_mps = 12, turn_deg = 30 }]
"#;

const CONFIGURATION: &str = "\
[GNSS-SDR]
GNSS-SDR.internal_fs_sps=4000000
GNSS-SDR.telecommand_enabled=false
GNSS-SDR.SUPL_gps_enabled=false
SignalSource.implementation=Multichannel_File_Signal_Source
SignalSource.total_channels=2
SignalSource.RF_channels=2
SignalSource.item_type=ibyte
SignalSource.sampling_frequency=4000000
SignalSource.filename0=gps.ci8
SignalSource.filename1=glonass.ci8
Channels_1C.count=5
Channels_1G.count=5
Channels.in_acquisition=10
Acquisition_1C.implementation=GPS_L1_CA_PCPS_Acquisition
Acquisition_1G.implementation=GLONASS_L1_CA_PCPS_Acquisition
Tracking_1C.implementation=GPS_L1_CA_DLL_PLL_Tracking
Tracking_1C.enable_fll_pull_in=true
Tracking_1C.fll_bw_hz=10
Tracking_1C.pull_in_time_s=1
Tracking_1G.implementation=GLONASS_L1_CA_DLL_PLL_Tracking
TelemetryDecoder_1C.implementation=GPS_L1_CA_Telemetry_Decoder
TelemetryDecoder_1G.implementation=GLONASS_L1_CA_Telemetry_Decoder
Observables.implementation=Hybrid_Observables
PVT.implementation=RTKLIB_PVT
PVT.positioning_mode=Single
PVT.iono_model=Broadcast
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

fn configuration() -> String {
    let mut text = CONFIGURATION.to_owned();
    for (stream, signal) in ["1C", "1G"].into_iter().enumerate() {
        writeln!(
            text,
            "SignalConditioner{stream}.implementation=Signal_Conditioner
DataTypeAdapter{stream}.implementation=Ibyte_To_Complex
InputFilter{stream}.implementation=Pass_Through
InputFilter{stream}.item_type=gr_complex
Resampler{stream}.implementation=Pass_Through
Resampler{stream}.item_type=gr_complex
Acquisition_{signal}.pfa=0.0001
Acquisition_{signal}.doppler_max=5000
Acquisition_{signal}.doppler_step=250
Acquisition_{signal}.coherent_integration_time_ms=2
Acquisition_{signal}.blocking=true
Tracking_{signal}.pll_bw_hz=35
Tracking_{signal}.dll_bw_hz=0.5
Tracking_{signal}.early_late_space_chips=0.15"
        )
        .unwrap();
    }
    for (channel, sat) in world(SCENARIO).sats().enumerate() {
        let (stream, number) = (u8::from(sat.system == System::GLONASS), sat.number);
        writeln!(
            text,
            "Channel{channel}.RF_channel_ID={stream}\nChannel{channel}.satellite={number}"
        )
        .unwrap();
    }
    text
}

#[test]
#[ignore = "needs gnss-sdr"]
fn gnss_sdr_decodes_both_systems_and_finds_the_truth() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(path("drive.toml"), SCENARIO).unwrap();
    fs::write(path("gnss-sdr.conf"), configuration()).unwrap();
    Finished::of(lockloom().current_dir(&folder).args(["simulate", "drive.toml", "-o", "."]))
        .assert_status(0);
    let mut peer = assert_cmd::Command::new("sh");
    let script =
        "ulimit -v 8000000; exec gnss-sdr --config_file=gnss-sdr.conf --log_dir=. --keyboard=false";
    let peer = Finished::of(
        peer.args(["-c", script]).current_dir(&folder).timeout(Duration::from_secs(600)),
    );
    peer.assert_status(0)
        .assert_says("New GPS NAV message")
        .assert_says("New GLONASS L1 GNAV message");

    // A record of its dump has 187 bytes: the time and the clock's bias at 8 and 16, the position
    // at 24, and the count of satellites at 144.
    let (truth, dump) =
        (truth::read(&path("truth.csv")).unwrap(), fs::read(path("pvt.dat")).unwrap());
    let error_m = |record: &[u8]| {
        let number = |at: usize| f64::from_le_bytes(record[at..at + 8].try_into().unwrap());
        let since_s = number(8) - number(16) - truth[0].time.tow_s;
        let near = truth[((since_s / 0.02).round() as usize).min(truth.len() - 1)];
        (Vec3::new(number(24), number(32), number(40)) - near.position_m).norm()
    };
    let errors_m: Vec<f64> =
        dump.chunks_exact(187).filter(|record| record[144] >= 9).map(error_m).collect();
    assert!(errors_m.len() >= 20, "{} fixes from both systems\n{}", errors_m.len(), peer.stdout);
    println!("{} fixes, {:.2} m RMS", errors_m.len(), rms(errors_m.iter().copied()));
    assert!(rms(errors_m) < 5.0);
}
