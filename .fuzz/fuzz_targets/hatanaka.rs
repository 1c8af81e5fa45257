//! The epochs of Compact RINEX. The first byte picks the version.
#![no_main]

use lockloom_fuzz::read_observations;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((version, epochs)) = data.split_first() else { return };
    let (compact, plain, types, label) = match version {
        b'1' => (1.0, 2.11, "     3    C1    L1    S1", "# / TYPES OF OBSERV"),
        _ => (3.0, 3.04, "G    3 C1C L1C S1C", "SYS / # / OBS TYPES"),
    };
    let header = format!(
        "{compact:<60.1}CRINEX VERS   / TYPE\n{0:60}CRINEX PROG / DATE\n\
         {plain:9}{0:11}{1:40}RINEX VERSION / TYPE\n{types:60}{label}\n{0:60}END OF HEADER\n",
        "", "O"
    );
    read_observations([header.as_bytes(), epochs].concat());
});
