//! Wrong formats, rates, IFs and mirrorings, and mistyped settings.

use rand::{RngCore, SeedableRng};

use super::scene::{QUICK, Scene, map_pairs, pack};
use super::*;
use crate::support::run;

fn words(flags: &str) -> Vec<&str> {
    flags.split_whitespace().collect()
}

#[test]
fn neither_scale_nor_depth_changes_the_fix() {
    let scene = Scene::complex(4e6, 0.04);
    for (format, rms) in [("ci8", 0.8), ("ci8", 32.0), ("ci2", 2.0), ("ci4", 5.0)] {
        let path = scene.write("samples", pack(&scene.values, format, rms));
        scene.assert_fix(&path, &format!("--format {format} --rate 4M"));
    }
    call("run", scene.path("samples"), "--format ci3 --rate 4M")
        .assert_status(2)
        .assert_says("ci4");
}

#[test]
fn the_extension_is_of_no_account_and_a_wrong_rate_is_named() {
    let scene = Scene::complex(2.6e6, 0.1);
    let [bin, c16] = ["a.bin", "a.C16"].map(|name| scene.write(name, scene.bytes("ci16_le")));
    let flags = "--format ci16_le --rate 2.6M";
    scene.assert_same_sky(&[(bin.clone(), flags), (c16, flags)]);
    run(bin, &words("--format ci16_le --rate 4M"))
        .assert_status(1)
        .assert_says("0.065 s")
        .assert_says("another rate: try `--format ci16_le --rate 2.6MHz`");
}

#[test]
fn real_samples_give_a_fix_with_their_if_and_are_refused_without() {
    let scene = Scene::real(16.367667e6, 4.123968e6, 0.04);
    let (path, flags) = (scene.save("ri8"), "--format ri8 --rate 16.367667M");
    scene.assert_fix(&path, &format!("{flags} --if 4.123968M"));
    run(path, &words(flags)).assert_status(2).assert_says("real samples need an intermediate");
}

#[test]
fn a_wrong_packing_shows_in_the_histogram_and_the_right_one_is_named() {
    let scene = Scene::real(8e6, 2.2e6, 0.07);
    call("probe", scene.save("ri2_sm"), "--format ri2 --rate 8M --if 2.2M")
        .assert_says("Histogram  -3: 3")
        .assert_says("sign and magnitude are read as two's complement");
    // The first of four streams in a byte has the signal, and the others noise.
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mix = |byte: &u8| byte & 0xc0 | random.next_u32() as u8 & 0x3f;
    let four: Vec<u8> = scene.bytes("nt1065").iter().map(mix).collect();
    call("probe", scene.write("four", four), "--format ri2 --rate 8M --if 2.2M")
        .assert_says("Nothing confirmed as ri2")
        .assert_says("try `--format nt1065 --rate 8MHz --if 2.2MHz`");
}

#[test]
fn a_wrong_word_size_fails_with_statistics_and_the_format_to_try() {
    let scene = Scene::complex(4e6, 0.07);
    for (actual, declared) in [("ci16_le", "ci8"), ("ci8", "ri8 --if 1M")] {
        run(scene.save(actual), &words(&format!("--rate 4M --format {declared}")))
            .assert_status(1)
            .assert_says("RMS")
            .assert_says(&format!("try `--format {actual} --rate 4MHz`"));
    }
}

#[test]
fn a_header_does_no_harm_or_is_warned_of() {
    let scene = Scene::complex(4e6, 0.04);
    let behind = |junk| scene.write("samples", [vec![0x7b; junk], scene.bytes("ci16_le")].concat());
    let flags = "--format ci16_le --rate 4M";
    scene.assert_fix(&behind(24), flags);
    call("acquire", behind(2), &format!("{flags} {QUICK}"))
        .assert_says("partial sample")
        .assert_says("--offset");
    scene.assert_same_sky(&[(behind(2), &format!("{flags} --offset 2"))]);
}

#[test]
fn a_mirrored_spectrum_is_noticed_and_the_switch_undoes_it() {
    let scene = Scene::complex(2.5e6, 0.2);
    let flags = "--format ci8 --rate 2.5M";
    let negated = scene.write("a", pack(&map_pairs(&scene.values, |[i, q]| [i, -q]), "ci8", 20.0));
    let swapped = scene.write("b", pack(&map_pairs(&scene.values, |[i, q]| [q, i]), "ci8", 20.0));
    let noticed = "code and carrier Doppler disagree in sign";
    run(&negated, &words(flags)).assert_says(noticed);
    call("acquire", &swapped, &format!("{flags} {QUICK}")).assert_says(noticed);
    assert_eq!(json("probe", scene.save("ci8"), flags)["inverted"], false);
    let short = json("probe", &negated, &format!("{flags} --duration 0.012"));
    assert!(short["inverted"].is_null() && short["warnings"].to_string().contains("too short"));
    let undone = format!("{flags} --inverted");
    scene.assert_same_sky(&[(negated, &undone), (swapped, &undone)]);
}

#[test]
fn an_undersampled_if_gives_the_physical_doppler() {
    let undersampled = Scene::real(12e6, 9e6, 0.04);
    let (path, flags) = (undersampled.save("ri8"), "--format ri8 --rate 12M --if 9M");
    undersampled.assert_fix(&path, flags);
    Scene::complex(4e6, 0.04).assert_same_sky(&[(path, flags)]);
}

#[test]
fn a_dead_start_and_lost_samples_are_reported() {
    let scene = Scene::complex(2e6, 0.2);
    let bytes = scene.bytes("ci8");
    let path = scene.write("a", [&[0; 160_000], &bytes[..600_000], &bytes[601_000..]].concat());
    let probe = json("probe", path, "");
    assert_eq!(reading(&probe), ("ci8", 2e6, 0.0, Some(false)));
    assert!(probe["warnings"].to_string().contains("do not vary from 0.000 to 0.040 s"));
    let [gap] = list(&probe["gaps"]) else { panic!("{probe:#}") };
    assert!((number(&gap["t_s"]) - 0.19).abs() < 0.005 && gap["lost_samples"] == 500, "{gap}");
}

#[test]
fn noise_confirms_nothing() {
    let mut noise = vec![0; 200_000];
    rand_chacha::ChaCha8Rng::seed_from_u64(1).fill_bytes(&mut noise);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), noise).unwrap();
    let acquired = call("acquire", file.path(), &format!("--format ci8 --rate 2M --json {QUICK}"));
    acquired.assert_status(1).assert_says("\"satellites\": []").assert_says("Nothing confirmed");
    call("probe", file.path(), "--json").assert_status(1).assert_says("\"format\": null");
}

#[test]
fn a_bad_word_or_a_missing_file_is_refused_before_any_work() {
    let folder = tempfile::TempDir::new().unwrap();
    let file = |name: &str, content: &str| {
        std::fs::write(folder.path().join(name), content).unwrap();
        folder.path().join(name)
    };
    let good = "[[streams]]\nfile = 'empty'\nformat = 'ci16'\nrate = 4e6\n";
    for (input, flags, expected) in [
        (
            file("empty", ""),
            "--format ci61 --rate 4M",
            "`ci61` is not a sample format (did you mean `ci16`?); there are ci8, cu8",
        ),
        (file("empty", ""), "--format ci8 --rate 4", "write megahertz as 4M"),
        (file("empty", ""), "--format ci8", "add --rate"),
        (file("empty", ""), "--format ci8 --rate 4M", "the file is empty"),
        (file("raw", "\x01\x02\x03\x04"), "", "lockloom probe"),
        (file("raw", "\x01\x02\x03\x04"), "--format ci8 --rate 4M --skip 1", "leaves nothing"),
        (
            file("raw", "\x01\x02\x03\x04"),
            "--format ci8 --rate 4M --center 1176.45M",
            "no stream covers GPS L1",
        ),
        (
            file("a.toml", &good.replace("rate", "sampel_rate")),
            "",
            "line 4: `sampel_rate` is not a key of a stream (did you mean `rate`?); there are file, format",
        ),
        (
            file("b.toml", &good.replace("file = 'empty'\n", "")),
            "",
            "line 1: this stream has no `file`",
        ),
        (file("c.toml", &good.replace("empty", "absent.bin")), "", "absent.bin"),
        (folder.path().join("absent.sdrx"), "", "absent.sdrx: there is no such file"),
        (folder.path().into(), "", "this is a folder"),
    ] {
        call("acquire", &input, flags).assert_status(2).assert_says(expected);
    }
    Finished::of(lockloom().arg("run")).assert_status(2).assert_says("INPUT");
}
