//! Which satellites a scenario has.

use lockloom_gnss::{Sat, System, Vec3};
use nalgebra::Matrix4;

use super::Satellite;
use crate::scenario::{Fault, Satellites, Scenario};

/// Keeps the satellites that the scenario asks for. `sight` gives the line of sight to one, as
/// east, north and up, some seconds after the start.
pub(crate) fn choose(
    mut satellites: Vec<Satellite>,
    scenario: &Scenario,
    sight: impl Fn(&Satellite, f64) -> Vec3,
) -> Result<Vec<Satellite>, Vec<Fault>> {
    let wanted = &scenario.satellites;
    let (systems, count_of) = (wanted.all_systems(), |system| wanted.count_of(system));
    let spans = (scenario.duration_s / 300.0).ceil();
    satellites.retain(|satellite| {
        let sat = satellite.sat;
        let mut is_up = (0..=spans as u32).map(|span| {
            let up = sight(satellite, scenario.duration_s * f64::from(span) / spans).z;
            up.asin().to_degrees() > wanted.mask_deg
        });
        systems.contains(&sat.system)
            && scenario.front_end.first_covering(sat.carrier_hz()).is_some()
            && (wanted.only.is_empty() || wanted.only.contains(&sat.to_string()))
            && if count_of(sat.system).is_some() { is_up.all(|up| up) } else { is_up.any(|up| up) }
    });

    let (mut faults, mut kept) = (Vec::new(), Vec::new());
    for is_first in [true, false] {
        let systems = System::all().filter(|&it| Satellites::is_chosen_first(it) == is_first);
        let systems: Vec<_> = systems.collect();
        let added = satellites.iter().filter(|it| systems.contains(&it.sat.system));
        kept.extend(added.map(|satellite| (satellite.sat.spacecraft(), sight(satellite, 0.0))));
        kept.dedup_by_key(|(sat, _)| *sat);
        faults.extend(thin_out(&mut kept, &systems, wanted));
    }
    satellites.retain(|satellite| kept.iter().any(|(sat, _)| *sat == satellite.sat.spacecraft()));

    faults.extend(absentees(&satellites, scenario));
    for satellite in &mut satellites {
        if wanted.unhealthy.contains(&satellite.sat.to_string()) {
            satellite.make_unhealthy();
        }
    }
    if faults.is_empty() { Ok(satellites) } else { Err(faults) }
}

/// Leaves as many satellites of each of `systems` as are wanted. `sky` has their lines of sight.
fn thin_out(sky: &mut Vec<(Sat, Vec3)>, systems: &[System], wanted: &Satellites) -> Vec<Fault> {
    let mut faults = Vec::new();
    let surplus = systems.iter().map(|&system| {
        let present = sky.iter().filter(|(sat, _)| sat.system == system).count();
        let count = wanted.count_of(system).unwrap_or(present);
        if count > present {
            let message = format!(
                "only {present} stay above the mask and within the front end's band; ask for \
                 fewer, or change `advance_h`, `mask_deg` or the band"
            );
            faults.push(Fault::new(format!("satellites.{}", system.key()), message));
        }
        (system, present.saturating_sub(count))
    });
    let mut surplus: Vec<_> = surplus.collect();
    // The satellite that the geometry misses least goes first, from the system with most to spare.
    while let Some((system, left)) =
        surplus.iter_mut().filter(|(_, left)| *left > 0).max_by_key(|(_, left)| *left)
    {
        let candidates = (0..sky.len()).filter(|&index| sky[index].0.system == *system);
        let without = |index: &usize| dilution_without(sky, *index);
        let Some(index) = candidates.min_by(|a, b| without(a).total_cmp(&without(b))) else {
            break;
        };
        sky.remove(index);
        *left -= 1;
    }
    faults
}

/// The square of the geometric dilution of precision.
fn dilution_without(sky: &[(Sat, Vec3)], left_out: usize) -> f64 {
    let rows =
        sky.iter().map(|(_, sight)| sight).enumerate().filter(|&(index, _)| index != left_out);
    let normal: Matrix4<f64> =
        rows.map(|(_, sight)| sight.push(1.0) * sight.push(1.0).transpose()).sum();
    // The small diagonal keeps fewer than four satellites comparable.
    (normal + Matrix4::identity() * 1e-6).try_inverse().map_or(f64::MAX, |inverse| inverse.trace())
}

/// A fault for each satellite that the scenario names and does not have.
fn absentees(satellites: &[Satellite], scenario: &Scenario) -> Vec<Fault> {
    let mut present: Vec<String> =
        satellites.iter().map(|satellite| satellite.sat.to_string()).collect();
    present.dedup();
    let mut lists = vec![
        ("satellites.only".to_owned(), &scenario.satellites.only),
        ("satellites.unhealthy".to_owned(), &scenario.satellites.unhealthy),
    ];
    let events = scenario.events.iter();
    lists.extend(
        events.map(|(name, event)| (format!("events.{name}.satellites"), &event.satellites)),
    );
    let mut faults = Vec::new();
    for (key, names) in lists {
        faults.extend(names.iter().filter(|name| !present.contains(name)).map(|name| {
            let message = format!(
                "{name} is below the mask, outside the front end's band, of none of `satellites.systems` or left out; the \
                 scenario has {}",
                if present.is_empty() { "no satellite".into() } else { present.join(", ") }
            );
            Fault::new(&key, message)
        }));
    }
    faults
}
