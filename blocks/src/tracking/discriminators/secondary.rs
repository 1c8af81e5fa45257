//! Takes a secondary code off the sums, so that all else sees plain bits, or a pilot's plain carrier.

use lockloom_sdk::messages::{Dump, TapSums};

/// The dump without the secondary code that begins at `edge_period`. Its further taps go to `wiped`.
/// A data component has no such code.
pub fn wiped(
    (dump, taps): (&Dump, &[TapSums]),
    edge_period: u32,
    wiped: &mut Vec<TapSums>,
) -> Dump {
    let mut dump = *dump;
    taps.clone_into(wiped);
    let since_edge = dump.first_period - i64::from(edge_period);
    for index in 0..dump.length() {
        if dump.sat.secondary_sign(since_edge + index as i64) < 0 {
            let Dump { early, prompt, late, very_early, very_late, .. } = &mut dump;
            let further = wiped.iter_mut().map(|tap| &mut tap.sums);
            for sums in [early, prompt, late, very_early, very_late].into_iter().chain(further) {
                sums[index] = -sums[index];
            }
        }
    }
    dump
}
