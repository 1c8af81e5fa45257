//! No damage to a file makes its parser panic.

use lockloom_formats::recording::{Format, Metadata, format_hz, parse_hz};
use lockloom_formats::text::{self, truth};
use lockloom_gnss::System;
use proptest::prelude::*;
use proptest::sample::Index;

use super::containers::{SIGMF, TAG, TOML, sigmf_archive};
use super::wav::wav;
use super::*;

const ION: &str = "<metadata><file><url>samples</url><offset>1</offset><lane>\
    <system><freqbase format='MHz'>4</freqbase></system><block><cycles>3</cycles>\
    <sizeheader>2</sizeheader><chunk><sizeword>2</sizeword><countwords>2</countwords><lump><stream>\
    <ratefactor>2</ratefactor><quantization>3</quantization><packedbits>13</packedbits>\
    <format>IQ</format><encoding>OG</encoding><band><centerfreq>1575420000</centerfreq></band>\
    </stream></lump></chunk></block></lane></file></metadata>";
const TRUTH: &str = "week;tow;lat;lon;height\n2051;1,5;22,3;114,2;6,5\n2051;2;22,3;114,2;7\n";

/// Places at which a byte is replaced by a few others, most of them digits.
fn damage() -> impl Strategy<Value = Vec<(Index, Vec<u8>)>> {
    let byte = prop_oneof![3 => b'0'..=b'9', 1 => any::<u8>()];
    prop::collection::vec((any::<Index>(), prop::collection::vec(byte, 0..4)), 1..3)
}

fn damaged(content: &[u8], damage: &[(Index, Vec<u8>)]) -> Vec<u8> {
    let mut content = content.to_vec();
    for (at, bytes) in damage {
        let at = at.index(content.len());
        content.splice(at..=at, bytes.iter().copied());
    }
    content
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn damaged_metadata_is_refused_or_gives_finite_samples(damage in damage()) {
        let folder = Folder::new();
        let samples = folder.write("samples", [0x5a; 100]);
        for (kind, name, content) in [
            (Metadata::Ion, "a.sdrx", ION.into()),
            (Metadata::SigMf, "a.sigmf-meta", SIGMF.replace("\"core:n", "\"core:dataset\":\"samples\",\"core:n").into()),
            (Metadata::SigMfArchive, "samples", sigmf_archive()),
            (Metadata::PocketSdr, "samples.tag", TAG.into()),
            (Metadata::Toml, "a.toml", TOML.into()),
            (Metadata::Wav, "samples", wav("RIFF", &[], 8)),
        ] {
            let path = samples.with_file_name(name);
            prop_assert!(kind.parse(&content, &path).is_ok());
            let recording = kind.parse(&damaged(&content, &damage), &path);
            let choices = recording.and_then(|it| it.choose(None, &Vec::from_iter(System::all()))).unwrap_or_default();
            for stream in choices.iter().map(|it| &it.stream) {
                if stream.files().all(|it| it == samples) && stream.duration_s() > Some(0.0) {
                    prop_assert!(values_from(stream, 0, 50).iter().all(|value| value.is_finite()));
                }
            }
        }
    }

    #[test]
    fn a_damaged_truth_file_is_refused_or_in_order(damage in damage()) {
        let text = text::decode(damaged(TRUTH.as_bytes(), &damage), 1000);
        let points = text.and_then(|text| truth::parse(&text)).unwrap_or_default();
        prop_assert!(points.is_sorted_by(|a, b| a.time < b.time));
        prop_assert!(points.iter().all(|point| point.position_m.norm().is_finite()));
    }

    #[test]
    fn frequencies_read_back_as_written(millihertz in -2_000_000_000_000i64..2_000_000_000_000) {
        let hz = millihertz as f64 / 1e3;
        prop_assert_eq!(parse_hz(&format_hz(hz)), Ok(hz));
    }

    #[test]
    fn a_damaged_format_name_is_refused_or_a_listed_one(damage in damage()) {
        if let Ok(format) = String::from_utf8_lossy(&damaged(b"ci16_le", &damage)).parse::<Format>() {
            prop_assert!(Format::all().any(|listed| listed == format));
        }
    }
}
