//! Lockloom as a library, used as a program of a user's would use it.

mod layers;
#[allow(dead_code)]
#[path = "../../../examples/own_block.rs"]
mod own_block;
mod tasks;
#[allow(dead_code)]
#[path = "../../../examples/thermostat.rs"]
mod thermostat;

use lockloom::{Run, Verdict};

#[test]
fn the_example_with_a_block_of_its_own_sees_its_fault_left_out() {
    let (summary, last) = own_block::receive().unwrap();
    assert_eq!((last.sat.to_string(), last.used.is_set()), ("G09".into(), false));
    assert!(last.t_s > 44.0 && (last.range_m - 100.0).abs() < 5.0, "{last:?}");
    let score = summary.score.unwrap();
    assert!(score.wrong_fixes == 0 && score.horizontal_m.unwrap().rms < 3.0, "{score:?}");
}

#[test]
fn the_example_without_gnss_follows_its_difference_equation() {
    // T' = T - 0.01 (T + 10) + 0.2 (20 - T), from 5.
    let settled_c = (0.2 * 20.0 - 0.01 * 10.0) / 0.21;
    let log = thermostat::simulate().unwrap();
    assert_eq!(log.len(), 60);
    for (minute, celsius) in (0..).zip(log) {
        assert!((celsius - settled_c - (5.0 - settled_c) * 0.79_f64.powi(minute)).abs() < 1e-9);
    }
}

#[test]
fn a_run_takes_that_graph_too_and_shows_a_port_whose_type_it_does_not_know() {
    let (folder, mut inside_c) = (tempfile::tempdir().unwrap(), Vec::new());
    let summary = Run::default()
        .registry(&thermostat::registry())
        .pipeline("heating")
        .tap("thermostat.heat")
        .output(folder.path())
        .watched()
        .watch_bytes("room.inside", |shape, (messages, _)| {
            assert_eq!(shape.layout(), "Temperature{celsius:f64}");
            inside_c.push(f64::from_ne_bytes(messages.try_into().unwrap()));
        })
        .execute()
        .unwrap();
    assert_eq!((summary.result, inside_c), (Verdict::Done, thermostat::simulate().unwrap()));
    let heat = std::fs::read_to_string(folder.path().join("tap-thermostat-heat.csv")).unwrap();
    assert!(heat.starts_with("kelvin\n3.0\n"), "{heat}");
}
