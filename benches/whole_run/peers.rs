//! Setting other receivers up for the same work.
//!
//! They get every help: the samples unpacked beforehand, and the list of satellites.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use lockloom_formats::recording::{Flags, Reader, Recording, Stream};
use lockloom_gnss::{Sat, System};

/// Those of the SX3's form, which has a stream for each.
const SYSTEMS: [System; 2] = [System::GPS, System::GLONASS];
/// Those of one stream at L1, with Pocket SDR's name for the signal and what it adds to a satellite's number.
const L1_SIGNALS: [(System, &str, u8); 4] = [
    (System::GPS, "L1CA", 0),
    (System::QZSS, "L1CA", 192),
    (System::GALILEO, "E1B", 0),
    (System::BEIDOU, "B1CD", 0),
];

/// A recording that a peer can be given: a stream of real 2-bit samples each for GPS and GLONASS, as the SX3
/// makes them, or one complex stream at L1.
pub struct Load {
    streams: Vec<Stream>,
    sats: Vec<Sat>,
}

impl Load {
    pub fn new(recording: &Path, sats: Vec<Sat>) -> Result<Self> {
        let recording = Recording::open(recording, &Flags::default())?;
        let first = recording.choose(None, &SYSTEMS[..1])?.remove(0).stream;
        ensure!(!first.inverted, "they are set up for an upright spectrum");
        if first.is_complex() {
            ensure!(first.bits() <= 8, "they are set up for at most 8 bits");
            return Ok(Self { streams: vec![first], sats });
        }
        let streams = vec![first, recording.choose(None, &SYSTEMS[1..])?.remove(0).stream];
        for (system, stream) in SYSTEMS.into_iter().zip(&streams) {
            ensure!(
                !stream.is_complex() && stream.bits() == 2 && !stream.inverted,
                "real samples must be upright and of 2 bits, as the SX3 makes them"
            );
            ensure!(
                sats.iter().any(|sat| sat.system == system),
                "they must be told the satellites, and Lockloom named none of {system}"
            );
        }
        ensure!(streams[0].rate_hz == streams[1].rate_hz, "they need the streams at one rate");
        Ok(Self { streams, sats })
    }

    fn is_complex(&self) -> bool {
        self.streams[0].is_complex()
    }

    fn sats(&self, system: System) -> impl Iterator<Item = &Sat> {
        self.sats.iter().filter(move |sat| sat.system == system)
    }

    /// Calls `each` with successive pieces of the streams. Those of 2 bits are ±1 and ±3.
    fn read<const STREAMS: usize>(
        &self,
        mut each: impl FnMut([Vec<f32>; STREAMS]) -> std::io::Result<()>,
    ) -> Result<()> {
        let mut reader = Reader::open(&self.streams, 0.0, None)?;
        let mut end_s = 0.0;
        while let Some(reached_s) = reader.advance(end_s + 0.02)? {
            each(std::array::from_fn(|stream| reader.values(stream)))?;
            end_s = reached_s;
        }
        Ok(())
    }
}

pub enum Peer {
    GnssSdr(PathBuf),
    PocketSdr {
        program: PathBuf,
        /// It replays at a set multiple of real time, and loses lock if it cannot keep up.
        speed: f64,
    },
}

impl Peer {
    pub fn name(&self) -> &'static str {
        match self {
            Self::GnssSdr(_) => "GNSS-SDR",
            Self::PocketSdr { .. } => "Pocket SDR",
        }
    }

    /// Writes the samples and settings into `folder`, and gives the command for an empty folder
    /// within it. Starting there, a run finds no ephemeris that an earlier one left.
    pub fn prepare(&self, load: &Load, folder: &Path) -> Result<Command> {
        match self {
            Self::GnssSdr(program) => gnss_sdr(program, load, folder),
            Self::PocketSdr { program, speed } => pocket_sdr(program, *speed, load, folder),
        }
    }

    /// Whether the run in `folder` found a position, without which its time means nothing.
    pub fn fixed(&self, folder: &Path) -> bool {
        let read = |name| fs::read(folder.join(name)).unwrap_or_default();
        match self {
            Self::GnssSdr(_) => !read("fixes.dat").is_empty(),
            Self::PocketSdr { .. } => String::from_utf8_lossy(&read("fixes.log")).contains("$POS,"),
        }
    }
}

fn pocket_sdr(program: &Path, speed: f64, load: &Load, folder: &Path) -> Result<Command> {
    let file = File::create(folder.join("samples.bin"))?;
    let (signals, search) = match load.is_complex() {
        // By default it does not search for a code as long as B1C's.
        true => (pocket_at_l1(load, file)?, "max_acq = 10\n"),
        // With its default search, the last satellites would be found too late for a fix.
        false => (pocket_as_sx3(load, file)?, "t_acq = 0.005\n"),
    };
    let options = format!("{search}max_dop = 5000\nb_pll = 18\nel_mask = 10\n");
    fs::write(folder.join("options.conf"), options)?;
    let arguments = format!(
        "{signals} -f {} -tscale {speed} -ti 0 -opt ../options.conf -log fixes.log ../samples.bin",
        load.streams[0].rate_hz / 1e6
    );
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace());
    Ok(command)
}

/// Writes the samples, and gives the arguments that describe them and their signals.
fn pocket_at_l1(load: &Load, mut file: File) -> Result<String> {
    load.read(|[values]| file.write_all(&as_bytes(values)))?;
    let mut arguments = String::new();
    for (system, name, offset) in L1_SIGNALS {
        let prns: Vec<_> = load.sats(system).map(|sat| (sat.number + offset).to_string()).collect();
        if !prns.is_empty() {
            write!(arguments, "-sig {name} -prn {} ", prns.join(","))?;
        }
    }
    let zero_mhz = (load.streams[0].center_hz - load.streams[0].if_hz) / 1e6;
    Ok(format!("{arguments} -fmt CS8 -IQ 2 -fo {zero_mhz:.9}"))
}

fn as_bytes(values: Vec<f32>) -> Vec<u8> {
    values.into_iter().map(|value| value as i8 as u8).collect()
}

/// The same for the SX3's form.
fn pocket_as_sx3(load: &Load, mut file: File) -> Result<String> {
    // Its RAW8 has a stream in each half of a byte, as a sign bit above a magnitude bit.
    let bits = |value: f32| u8::from(value < 0.0) << 1 | u8::from(value.abs() > 2.0);
    load.read(|[gps, glonass]| {
        let bytes = gps.into_iter().zip(glonass).map(|(low, high)| bits(low) | bits(high) << 4);
        file.write_all(&bytes.collect::<Vec<_>>())
    })?;
    let list = |system, number: fn(&Sat) -> i8| {
        load.sats(system).map(|sat| number(sat).to_string()).collect::<Vec<_>>().join(",")
    };
    let (prns, channels) = (list(System::GPS, |s| s.number as i8), list(System::GLONASS, |s| s.k));
    let [gps_mhz, glonass_mhz] =
        [0, 1].map(|n| (load.streams[n].center_hz - load.streams[n].if_hz) / 1e6);
    Ok(format!(
        "-sig L1CA -prn {prns} -rfch 1 -sig G1CA -prn {channels} -rfch 2 -fmt RAW8 -IQ 1,1 \
         -fo {gps_mhz:.9},{glonass_mhz:.9}"
    ))
}

fn gnss_sdr(program: &Path, load: &Load, folder: &Path) -> Result<Command> {
    ensure!(!load.is_complex(), "it is set up only for the SX3's form");
    let mut files = [File::create(folder.join("0.bin"))?, File::create(folder.join("1.bin"))?];
    load.read(|streams: [_; 2]| {
        files
            .iter_mut()
            .zip(streams)
            .try_for_each(|(file, values)| file.write_all(&as_bytes(values)))
    })?;
    fs::write(folder.join("receiver.conf"), gnss_sdr_settings(load)?)?;
    let mut command = Command::new(program);
    command.args(["--config_file=../receiver.conf", "--log_dir=.", "--keyboard=false"]);
    Ok(command)
}

/// Each stream is narrowed to about 4 Msps, and nothing listens on or sends to the network.
fn gnss_sdr_settings(load: &Load) -> Result<String> {
    let rate_hz = load.streams[0].rate_hz;
    let factor = (rate_hz / 4e6).floor().max(1.0);
    let mut text = String::from("[GNSS-SDR]\n");
    let mut set = |block: &str, settings: &str| {
        settings.split_whitespace().try_for_each(|setting| writeln!(text, "{block}.{setting}"))
    };
    set("GNSS-SDR", &format!("internal_fs_sps={} telecommand_enabled=false", rate_hz / factor))?;
    set("GNSS-SDR", "SUPL_gps_enabled=false AGNSS_XML_enabled=false")?;
    for monitor in ["Monitor", "AcquisitionMonitor", "TrackingMonitor", "NavDataMonitor", "PVT"] {
        set(monitor, "enable_monitor=false")?;
    }
    set("SignalSource", "implementation=Multichannel_File_Signal_Source item_type=byte")?;
    set("SignalSource", &format!("sampling_frequency={rate_hz} total_channels=2 RF_channels=2"))?;
    set("Channels", &format!("in_acquisition={}", load.sats.len()))?;

    let signals = [
        (
            "1C",
            "GPS_L1_CA",
            "pll_bw_hz=30 dll_bw_hz=0.5 enable_fll_pull_in=true fll_bw_hz=10 pull_in_time_s=1",
        ),
        ("1G", "GLONASS_L1_CA", "pll_bw_hz=40 dll_bw_hz=1"),
    ];
    let mut channels = 0..;
    for (n, (system, (signal, name, loops))) in SYSTEMS.into_iter().zip(signals).enumerate() {
        let stream = &load.streams[n];
        let if_hz = stream.place_hz(system.signal().carrier_hz);
        set("SignalSource", &format!("filename{n}=../{n}.bin"))?;
        set(&format!("SignalConditioner{n}"), "implementation=Signal_Conditioner")?;
        set(&format!("DataTypeAdapter{n}"), "implementation=Pass_Through item_type=byte")?;
        let filter = format!(
            "implementation=Freq_Xlating_Fir_Filter input_item_type=byte taps_item_type=float \
             output_item_type=gr_complex filter_type=lowpass bw=2100000 tw=1550000 \
             sampling_frequency={rate_hz} IF={if_hz} decimation_factor={factor}"
        );
        set(&format!("InputFilter{n}"), &filter)?;
        set(&format!("Resampler{n}"), "implementation=Pass_Through item_type=gr_complex")?;
        set(&format!("Channels_{signal}"), &format!("count={}", load.sats(system).count()))?;
        let acquisition = format!(
            "implementation={name}_PCPS_Acquisition item_type=gr_complex blocking=true pfa=0.0001 \
             doppler_max=5000 doppler_step=250 coherent_integration_time_ms=2"
        );
        set(&format!("Acquisition_{signal}"), &acquisition)?;
        let tracking = format!(
            "implementation={name}_DLL_PLL_Tracking item_type=gr_complex \
             early_late_space_chips=0.15 {loops}"
        );
        set(&format!("Tracking_{signal}"), &tracking)?;
        set(
            &format!("TelemetryDecoder_{signal}"),
            &format!("implementation={name}_Telemetry_Decoder"),
        )?;
        for (sat, channel) in load.sats(system).zip(&mut channels) {
            set(
                &format!("Channel{channel}"),
                &format!("RF_channel_ID={n} satellite={}", sat.number),
            )?;
        }
    }
    set("Observables", "implementation=Hybrid_Observables")?;
    set(
        "PVT",
        "implementation=RTKLIB_PVT positioning_mode=Single iono_model=Broadcast \
         trop_model=Saastamoinen elevation_mask=10 output_rate_ms=1000 display_rate_ms=1000 \
         output_enabled=false dump=true dump_mat=false dump_filename=./fixes.dat \
         flag_rtcm_server=false flag_rtcm_tty_port=false flag_nmea_tty_port=false \
         enable_monitor_ephemeris=false",
    )?;
    Ok(text)
}
