//! The first thing in which two snapshots differ.

use std::collections::BTreeMap;

use super::text::{EventLine, Figure, Pinned, Row};
use super::tolerance::{self, EVENT_S};

/// A changed setting goes before all else, as the likely cause. Then comes the earliest change of a
/// port, by the order of the graph; an event, if it is earlier; and last a score.
pub fn first(old: &Pinned, new: &Pinned, tolerance: f64) -> Option<String> {
    let is_same = |_: &str, old: &str, new: &str| old == new;
    let setting = changed(&old.settings, &new.settings, is_same).map(|(key, change)| {
        let (block, key) = key.split_once('.').unwrap_or((key, ""));
        format!("block `{block}` has changed: `{key}` {change}")
    });
    let timed = [port(old, new, tolerance), event(old, new, tolerance)].into_iter().flatten();
    let timed = timed.reduce(|port, event| if event.0 < port.0 { event } else { port });
    let is_close = |key: &str, old: &str, new: &str| match (old.parse::<f64>(), new.parse::<f64>())
    {
        (Ok(old), Ok(new)) => (old - new).abs() <= tolerance * tolerance::of_score(key, old),
        _ => old == new,
    };
    let score = || {
        changed(&old.scores, &new.scores, is_close)
            .map(|(key, change)| format!("the score `{key}` {change}"))
    };
    let found: Vec<_> =
        setting.into_iter().chain(timed.map(|(_, text)| text).or_else(score)).collect();
    (!found.is_empty()).then(|| found.join("\n"))
}

/// The first key whose value is not the same, and how it has changed.
fn changed<'a>(
    old: &'a [(String, String)],
    new: &'a [(String, String)],
    is_same: impl Fn(&str, &str, &str) -> bool,
) -> Option<(&'a str, String)> {
    let value = |all: &'a [(String, String)], key: &str| {
        all.iter().find(|it| it.0 == key).map(|it| &it.1[..])
    };
    new.iter().chain(old).find_map(|(key, _)| match (value(old, key), value(new, key)) {
        (Some(old), Some(new)) if is_same(key, old, new) => None,
        (old, new) => Some((&key[..], change(old, new))),
    })
}

fn change(old: Option<impl ToString>, new: Option<impl ToString>) -> String {
    let unset = || String::from("not there");
    format!(
        "was {}, and is {}",
        old.map_or_else(unset, |it| it.to_string()),
        new.map_or_else(unset, |it| it.to_string())
    )
}

/// One cell that differs.
struct Miss<'a> {
    column: usize,
    label: &'a str,
    figures: [Option<Figure>; 2],
    /// The difference over what is allowed.
    excess: f64,
}

/// The time and the text of the first change of a port.
fn port(old: &Pinned, new: &Pinned, tolerance: f64) -> Option<(f64, String)> {
    if old.interval_s != new.interval_s {
        return Some((
            f64::MAX,
            format!(
                "the run's length or the interval has changed: `interval_s` {}",
                change(Some(old.interval_s), Some(new.interval_s))
            ),
        ));
    }
    let of_port = |(port, _): &(String, _)| {
        let misses = misses(rows(old, port), rows(new, port), tolerance);
        let column = misses.iter().map(|miss| miss.column).min()?;
        let worst = |of_sat: bool| {
            let own =
                misses.iter().filter(|it| it.column == column && it.label.contains('.') == of_sat);
            own.reduce(|worst, other| if other.excess > worst.excess { other } else { worst })
        };
        let Miss { label, figures: [was, is], .. } = worst(true).or(worst(false))?;
        let (sat, field) = label
            .split_once('.')
            .map_or((String::new(), *label), |(sat, field)| (format!(", satellite {sat}"), field));
        let ((block, output), from_s) = (port.split_once('.')?, column as f64 * new.interval_s);
        let (to_s, change) = (from_s + new.interval_s, change(*was, *is));
        Some((
            from_s,
            !sat.is_empty(),
            format!(
                "block `{block}`, port `{output}`{sat}, from {from_s} to {to_s} s: `{field}` {change}"
            ),
        ))
    };
    let changes: Vec<_> = new.ports.iter().chain(&old.ports).filter_map(of_port).collect();
    let first_s = changes.iter().map(|change| change.0).reduce(f64::min)?;
    let mut earliest = changes.into_iter().filter(|change| change.0 == first_s);
    let (_, names_sat, mut text) = earliest.next()?;
    // A later port may show which satellite it is.
    text.extend(
        earliest.find(|change| change.1 && !names_sat).map(|change| format!("\n{}", change.2)),
    );
    Some((first_s, text))
}

fn rows<'a>(pinned: &'a Pinned, port: &str) -> &'a [Row] {
    pinned.ports.iter().find(|(name, _)| name == port).map_or(&[], |(_, rows)| rows)
}

/// The first in each row. A cell that is not there counts as zero.
fn misses<'a>(old: &'a [Row], new: &'a [Row], tolerance: f64) -> Vec<Miss<'a>> {
    let cells = |rows: &'a [Row], label: &str| {
        rows.iter().find(|row| row.label == label).map_or(&[][..], |row| &row.cells)
    };
    let first_miss = |Row { label, .. }: &'a Row| {
        let both = [cells(old, label), cells(new, label)];
        (0..both[0].len().max(both[1].len())).find_map(|column| {
            let figures = both.map(|cells| cells.get(column).copied().flatten());
            let [old, new] = figures.map(Option::unwrap_or_default);
            let allowed = tolerance
                * tolerance::of_field(
                    label,
                    old.mean.abs().max(new.mean.abs()),
                    old.spread.max(new.spread),
                );
            let excess = (old.mean - new.mean).abs().max((old.spread - new.spread).abs()) / allowed;
            (excess > 1.0).then_some(Miss { column, label, figures, excess })
        })
    };
    new.iter().chain(old).filter_map(first_miss).collect()
}

/// The time and the text of the first event that is new, gone or moved.
fn event(old: &Pinned, new: &Pinned, tolerance: f64) -> Option<(f64, String)> {
    let mut times_s = BTreeMap::<_, [Vec<f64>; 2]>::new();
    for (side, pinned) in [old, new].into_iter().enumerate() {
        for EventLine { t_s, port, what } in &pinned.events {
            times_s.entry((port, what)).or_default()[side].push(*t_s);
        }
    }
    let first_change = |((port, what), [old, new]): ((&String, &String), [Vec<f64>; 2])| {
        let mut pairs = (0..old.len().max(new.len()))
            .map(|index| [old.get(index).copied(), new.get(index).copied()]);
        let pair = pairs.find(|&[old, new]| {
            old.zip(new).is_none_or(|(old, new)| (old - new).abs() > tolerance * EVENT_S)
        })?;
        let ([was, is], (block, output)) =
            (pair.map(|t_s| t_s.map(|t_s| format!("at {t_s} s"))), port.split_once('.')?);
        let t_s = pair.into_iter().flatten().fold(f64::MAX, f64::min);
        Some((
            t_s,
            format!("block `{block}`, port `{output}`: the event `{what}` {}", change(was, is)),
        ))
    };
    times_s.into_iter().filter_map(first_change).min_by(|a, b| a.0.total_cmp(&b.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: &str = "lockloom snapshot 1
        interval_s = 4
        [settings]
        loops.type = loops
        [events]
        0.02 channels.events acquired G07
        [scores]
        horizontal_rms_m = 1.0
        wrong_fixes = 0
        [loops.tracking]
        count 800 800
        G07.phase_error_cycles 0±0.02 0±0.021
        [estimator.solutions]
        position_m[0] - 6378137.5±0.5";

    fn after(changes: &[(&str, &str)]) -> Option<String> {
        let new = changes.iter().fold(STORED.to_owned(), |text, (from, to)| text.replace(from, to));
        first(&Pinned::parse(STORED).unwrap(), &Pinned::parse(&new).unwrap(), 1.0)
    }

    #[test]
    fn rounding_noise_passes() {
        assert_eq!(
            after(&[
                ("0.021", "0.022"),
                ("37.5", "37.6"),
                ("800 800", "800 799"),
                ("0.02 chan", "0.04 chan")
            ]),
            None
        );
    }

    #[test]
    fn the_first_block_port_satellite_and_time_are_named() {
        let (jitter, moved) = (("0.021", "0.03"), ("37.5", "38.5"));
        let named = "block `loops`, port `tracking`, satellite G07, from 4 to 8 s: `phase_error_cycles` was 0±0.021, and is 0±0.03";
        assert_eq!(after(&[moved, jitter]).unwrap(), named);
        for (change, words) in [
            (moved, "block `estimator`, port `solutions`, from 4 to 8 s: `position_m[0]`"),
            (("= loops", "= mine"), "block `loops` has changed: `type` was loops, and is mine"),
            (
                ("acquired G07", "acquired G08"),
                "the event `acquired G07` was at 0.02 s, and is not there",
            ),
            (("fixes = 0", "fixes = 1"), "the score `wrong_fixes` was 0, and is 1"),
        ] {
            assert!(after(&[change]).unwrap().contains(words), "{:?}", after(&[change]));
        }
    }
}
