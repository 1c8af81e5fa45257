//! Estimators that were built when there were two systems.
//!
//! They would put any other system on GPS's clock. Its measurements cannot be dropped, since an
//! epoch finds its own by counting, so they are marked as unusable.

use std::mem::offset_of;

use lockloom_flow::Batch;
use lockloom_gnss::Sat;
use lockloom_plain::Plain;

use super::call::PluginPort;
use crate::messages::{Measurement, Solution, Usability};

/// The codes of GPS and GLONASS are no greater than this.
const LAST_KNOWN_SYSTEM: u8 = 2;
const SYSTEM_AT: usize = offset_of!(Measurement, sat) + offset_of!(Sat, system);
const USABILITY_AT: usize = offset_of!(Measurement, usability);

/// Whether the `input` takes measurements to a block whose solutions have no room for the offsets
/// of further systems.
pub(super) fn must_mark(input: &PluginPort, outputs: &[PluginPort]) -> bool {
    let is_old = |port: &PluginPort| {
        port.carries_solutions && port.plugin_size <= offset_of!(Solution, further_offsets_m)
    };
    input.spec.shape.matches(&Measurement::SHAPE)
        && input.plugin_size > USABILITY_AT
        && outputs.iter().any(is_old)
}

/// Fills `marked` with the measurements as a plugin takes them, in `size` bytes each.
pub(super) fn mark(measurements: &[u8], size: usize, marked: &mut Batch) {
    let [usable, unknown_system]: [u8; 2] =
        bytemuck::cast([Usability::USABLE, Usability::UNKNOWN_SYSTEM]);
    marked.clear();
    let kept = size.min(size_of::<Measurement>());
    for measurement in measurements.chunks_exact(size_of::<Measurement>()) {
        let (known, unknown) = marked.add_messages(size).split_at_mut(kept);
        known.copy_from_slice(&measurement[..kept]);
        unknown.fill(0);
        if known[SYSTEM_AT] > LAST_KNOWN_SYSTEM && known[USABILITY_AT] == usable {
            known[USABILITY_AT] = unknown_system;
        }
    }
}

#[cfg(test)]
mod tests {
    use lockloom_flow::PortSpec;
    use lockloom_gnss::System;

    use super::*;

    #[test]
    fn only_a_block_that_sends_old_solutions_has_its_measurements_marked() {
        let port = |shape, size| PluginPort::new(PortSpec::with_shape("", shape, false), size);
        let measurements = || port(&Measurement::SHAPE, offset_of!(Measurement, smoothing_m));
        let solutions = |size| port(&Solution::SHAPE, size);
        let old_size = offset_of!(Solution, hpl_m);
        assert!(must_mark(&measurements(), &[solutions(old_size)]));
        assert!(!must_mark(&measurements(), &[solutions(size_of::<Solution>())]));
        assert!(!must_mark(&measurements(), &[measurements()]));
        assert!(!must_mark(&solutions(old_size), &[solutions(old_size)]));
    }

    #[test]
    fn later_systems_are_marked_and_nothing_is_dropped() {
        let of = |system| {
            let sat = Sat::new(system, 7);
            [Usability::USABLE, Usability::BELOW_MASK].map(|usability| Measurement {
                sat,
                usability,
                range_m: 2e7,
                ..Measurement::default()
            })
        };
        let mut expected: Vec<_> = System::all().flat_map(of).collect();
        let mut marked = Batch::default();
        mark(bytemuck::cast_slice(&expected), size_of::<Measurement>(), &mut marked);
        expected
            .iter_mut()
            .skip(4)
            .step_by(2)
            .for_each(|it| it.usability = Usability::UNKNOWN_SYSTEM);
        assert_eq!(bytemuck::pod_collect_to_vec::<_, Measurement>(marked.bytes().0), expected);
    }
}
