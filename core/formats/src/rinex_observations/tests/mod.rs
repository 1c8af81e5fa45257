mod recovery;

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::text::tests::packings;

const VERSION_3: &str =
    "     4.01           OBSERVATION DATA    M                   RINEX VERSION / TYPE
Genève                                                      MARKER NAME
S    1 C1C                                                  SYS / # / OBS TYPES
G    5 C2W S1C C1C                                          SYS / # / OBS TYPES
       L1C D1C                                              SYS / # / OBS TYPES
R    2 C1P D1P                                              SYS / # / OBS TYPES
R   10   1 D1P                                              SYS / SCALE FACTOR
  1 R02 -4                                                  GLONASS SLOT / FRQ #
                                                            END OF HEADER
> 2024 06 24 08 20 00.0000000  0  4
S21  23000000.000
G05  20000002.000          46.500    20000000.125   105000000.25017      -105.500
G07  21000002.000
R02  22000000.500 6     12345.000
> 2024 06 24 08 20 00.5000000  6  1
G05                                         1.000
>                              4  1
G    1 C1C                                                  SYS / # / OBS TYPES
> 2024 06 24 08 20 01.0000000  1  1
G05  20000020.000
";

const VERSION_2: &str =
    "     2.11           OBSERVATION DATA    R                   RINEX VERSION / TYPE
     6    L2    P2    L1    S1    D1    P1                  # / TYPES OF OBSERV
                                                            END OF HEADER
 24  6 24  8 20  0.0000000  0  3R01S20  7
                                 114884091.4402         45.875       -1823.522
  21491449.492

  38000000.000
                                         0.000
  26127502.600
";

pub type Epochs = Vec<(GpsTime, Vec<Observation>)>;

pub fn read(bytes: impl Into<Vec<u8>>) -> Result<(Epochs, Vec<String>), Error> {
    let mut reader = Reader::new(Cursor::new(bytes.into()), Path::new("a.obs"))?;
    let mut epochs = Vec::new();
    while let Some(time) = reader.next_epoch()? {
        epochs.push((time, reader.observations().to_vec()));
    }
    Ok((epochs, reader.take_warnings()))
}

#[test]
fn version_3_with_events_scales_and_other_systems() {
    let (epochs, warnings) = read(VERSION_3).unwrap();
    let [(start, first), (next, second)] = &epochs[..] else { panic!("{epochs:?}") };
    assert_eq!((*start, *next - *start), (GpsTime::new(2320, 116_400.0), 1.0));
    let [gps, glonass] = first[..] else { panic!("{first:?}") };
    let values = [gps.range_m, gps.phase_cycles, gps.doppler_hz, gps.cn0_dbhz];
    assert_eq!(values, [20_000_000.125, 105_000_000.25, -105.5, 46.5]);
    assert!(gps.slipped && !gps.half_cycle);
    assert_eq!(glonass.sat, Sat::glonass(2, -4));
    assert_eq!((glonass.doppler_hz, glonass.cn0_dbhz), (1234.5, 39.0));
    assert!(second[0].range_m == 20_000_020.0 && second[0].slipped && warnings.is_empty());
}

#[test]
fn version_2_with_two_line_records_in_utc() {
    let (epochs, _) = read(VERSION_2).unwrap();
    assert_eq!(epochs[0].0, GpsTime::new(2320, 116_418.0));
    let [glonass, gps] = epochs[0].1[..] else { panic!("{epochs:?}") };
    assert_eq!((glonass.range_m, glonass.doppler_hz), (21_491_449.492, -1823.522));
    assert!(glonass.half_cycle && !glonass.slipped);
    assert!(gps.sat == Sat::gps(7) && gps.phase_cycles.is_nan() && gps.cn0_dbhz.is_nan());
}

#[test]
fn files_as_people_save_them_read_the_same() {
    let utf16 = format!("\u{feff}{VERSION_3}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [Vec<u8>; 7] = [
        VERSION_3.replace('\n', "\r").into(),
        format!("{VERSION_3}\0\0\0\x1a").into(),
        format!("\u{feff}{}", VERSION_3.replace('\n', "\r\n")).into(),
        VERSION_3.replace('\n', "\n\n").replace("4  1\n\n", "4  1\n").into(),
        VERSION_3.to_lowercase().into(),
        VERSION_3.trim_end().into(),
        utf16,
    ];
    for form in forms.into_iter().chain(packings(VERSION_3.as_bytes())) {
        assert_eq!(format!("{:?}", read(form)), format!("{:?}", read(VERSION_3)));
    }
}

#[test]
fn a_cut_or_repeated_epoch_is_a_warning() {
    let (epochs, warnings) = read(&VERSION_3[..VERSION_3.len() - 7]).unwrap();
    assert!(epochs.len() == 1 && warnings[0].contains("cut short"));
    let (epochs, warnings) = read(VERSION_3.replace("01.0000000", "00.0000000")).unwrap();
    assert!(epochs.len() == 1 && warnings[0].contains("repeat"));
}

#[test]
fn faults_are_named_with_their_lines() {
    let faults = [
        ("OBSERVATION DATA", "NAVIGATION DATA ", "line 1: this RINEX file holds no observations"),
        ("RINEX VERSION / TYPE", "CRINEX VERS   / TYPE", "Compact RINEX `4.01` is not supported"),
        ("4.01", "5.00", "RINEX 5 is not supported"),
        ("END OF HEADER", "COMMENT", "no END OF HEADER"),
        ("C1", "C5", "Galileo or BeiDou L1 pseudorange"),
    ];
    for (right, wrong, message) in faults {
        let error = read(VERSION_3.replace(right, wrong)).unwrap_err().to_string();
        assert!(error.starts_with("a.obs") && error.contains(message), "{error}");
    }
    let damage = [
        ("20000000.125", "20000000,125", "line 12: skipped 1 record: `20000000,125` is not a"),
        (
            "R02  22",
            "R02 22",
            "line 14: skipped 1 record: `22000000.500` does not fit columns 4-17",
        ),
        ("0  4", "0  5", "line 10: skipped 1 record: the epoch has 4 of the 5"),
        ("0  4", "0  3", "line 14: skipped 1 stray line: an epoch should start here"),
        ("06 24 08 20 01", "06 31 08 20 01", "line 19: skipped 1 epoch: `2024 06 31"),
    ];
    for (right, wrong, message) in damage {
        let (_, warnings) = read(VERSION_3.replace(right, wrong)).unwrap();
        assert!(warnings[0].starts_with("a.obs") && warnings[0].contains(message), "{warnings:?}");
    }
}

/// The observations of one epoch with these header lines and records.
fn only_epoch(version: f64, header: &[(&str, &str)], epoch: &str) -> (GpsTime, Vec<Observation>) {
    let mut text = format!("{version:9}{:11}{:40}RINEX VERSION / TYPE\n", "", "O");
    for (content, label) in header.iter().chain(&[("", "END OF HEADER")]) {
        text += &format!("{content:60}{label}\n");
    }
    read(text + epoch).unwrap().0.remove(0)
}

#[test]
fn the_code_is_chosen_for_each_record() {
    let values = |cells: [f64; 4]| cells.map(|it| format!("{it:14.3}  ")).concat();
    let (first, second) = (values([2e7, 3e7, 40.0, 30.0]), values([0.0, 3e7, 40.0, 30.0]));
    let version_2 = format!(" 24  6 24  8 20  0.0000000  0  2G01G02\n{first}\n{second}\n");
    let version_3 = format!("> 2024 06 24 08 20  0.0000000  0  2\nG01{first}\nG02{second}\n");
    for (version, types, epoch, strength_dbhz) in [
        (2.11, ("     4    C1    P1    S1    S2", "# / TYPES OF OBSERV"), &version_2, 40.0),
        (2.12, ("     4    CA    P1    SA    S1", "# / TYPES OF OBSERV"), &version_2, 30.0),
        (3.04, ("G    4 C1C C1W S1C S1W", "SYS / # / OBS TYPES"), &version_3, 30.0),
        (3.04, ("G    4 C1C C1W S1C S2W", "SYS / # / OBS TYPES"), &version_3, 40.0),
    ] {
        let (_, observations) = only_epoch(version, &[types], epoch);
        let read: Vec<_> = observations.iter().map(|it| (it.range_m, it.cn0_dbhz)).collect();
        assert_eq!(read, [(2e7, 40.0), (3e7, strength_dbhz)], "{types:?}");
    }
}

#[test]
fn each_signal_of_galileo_and_beidou_is_found_under_the_names_of_its_version() {
    let values = format!("{:14.3}  {:14.3}", 2e7, 3e7);
    for (version, sat, types, expected) in [
        (3.04, "E11", "C1A C1B", "E11 3"),
        (3.04, "E11", "C1X C1C", "E11 3"),
        (3.04, "C21", "C1X C2I", "C21 B1I 3, C21 B1C 2"),
        (4.00, "C21", "C1D C1P", "C21 B1C 3"),
        (3.04, "C59", "C1P C2I", "C59 B1I 3"),
        (3.02, "C21", "C1I C7I", "C21 B1I 2"),
        (3.02, "C21", "C1X C7X", "C21 B1I 2"),
        (3.02, "C21", "C1X C2I", "C21 B1I 3, C21 B1C 2"),
        (2.11, "E11", "C5    C1", "E11 3"),
        // RINEX 2 does not define BeiDou's types, and writers differ.
        (2.11, "C21", "C1    C2", ""),
    ] {
        let (list, label, heading) = match version < 3.0 {
            true => (
                format!("     2    {types}"),
                header::TYPES_LABEL_2,
                format!(" 24  6 24  8 20  0.0000000  0  1{sat}\n"),
            ),
            false => (
                format!("{sat:.1}    2 {types}"),
                header::TYPES_LABEL_3,
                format!("> 2024 06 24 08 20  0.0000000  0  1\n{sat}"),
            ),
        };
        let (_, read) = only_epoch(version, &[(&list, label)], &format!("{heading}{values}\n"));
        let read: Vec<_> =
            read.iter().map(|it| format!("{:#} {}", it.sat, it.range_m / 1e7)).collect();
        assert_eq!(read.join(", "), expected, "{version} {types}");
    }
}

#[test]
fn a_file_of_beidou_alone_is_in_its_time_unless_it_says_otherwise() {
    let text = VERSION_3.replacen("DATA    M", "DATA    C", 1);
    assert_eq!(read(text).unwrap().0[0].0, GpsTime::new(2320, 116_414.0));
}

#[test]
fn the_half_cycle_flag_of_version_2_is_the_opposite_of_the_wavelength_factor() {
    let header = [
        ("     2    C1    L1", "# / TYPES OF OBSERV"),
        ("     2     2", "WAVELENGTH FACT L1/2"),
        ("     1     2     2   G03   G 4", "WAVELENGTH FACT L1/2"),
    ];
    let records = [0, 2, 0, 2, 0].map(|flag| format!("  20000000.000   100000000.000{flag}\n"));
    let epoch = format!(" 24  6 24  8 20  0.0000000  0  5G01G02G03G04R01\n{}", records.concat());
    let (_, observations) = only_epoch(2.11, &header, &epoch);
    let halves: Vec<_> = observations.iter().map(|it| it.half_cycle).collect();
    assert_eq!(halves, [true, false, false, true, false]);
}

#[test]
fn the_time_system_may_stand_a_column_off() {
    for blanks in 4..=6 {
        let first = format!("  2024     6    24     8    20    0.0000000{:blanks$}BDT", "");
        let header = [("G    1 C1C", "SYS / # / OBS TYPES"), (&first, "TIME OF FIRST OBS")];
        let epoch = "> 2024 06 24 08 20  0.0000000  0  1\nG01  20000000.000\n";
        assert_eq!(only_epoch(3.04, &header, epoch).0, GpsTime::new(2320, 116_414.0));
    }
}

#[test]
fn endless_input_is_refused() {
    for (byte, message) in [(b'\n', "with no epoch that can be read"), (b'x', "limit of 16 MiB")] {
        let endless = Cursor::new(VERSION_3).chain(std::io::repeat(byte));
        let mut reader = Reader::new(endless, Path::new("a.obs")).unwrap();
        let error = (0..3).find_map(|_| reader.next_epoch().err()).unwrap();
        assert!(error.to_string().contains(message), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn damage_gives_an_error_or_sound_epochs(
        old in any::<bool>(),
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>(), 0..3), 1..6),
    ) {
        let mut bytes = if old { VERSION_2.as_bytes().to_vec() } else { VERSION_3.into() };
        for (place, byte, kind) in changes {
            let place = place.index(bytes.len());
            match kind {
                0 => bytes[place] = byte,
                1 => bytes[place] = b" 0123456789-.>GR\n"[usize::from(byte) % 17],
                _ => drop(bytes.remove(place)),
            }
        }
        let epochs = read(bytes).map(|(epochs, _)| epochs).unwrap_or_default();
        prop_assert!(epochs.is_sorted_by(|a, b| a.0 < b.0));
        prop_assert!(epochs.iter().flat_map(|epoch| &epoch.1).all(|each| each.range_m.is_finite()));
    }
}
