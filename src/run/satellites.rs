//! How far each satellite came.

use std::collections::BTreeMap;

use lockloom_blocks::sinks::{ChannelRow, Lack};
use lockloom_gnss::message::Coding;
use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::{Event, EventKind};
use serde::Serialize;

/// One signal of a satellite at the end of a run, or when it was last tracked.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Satellite {
    /// `G07`, `R05`, or `R` if the slot is unknown.
    pub sat: String,
    /// The GLONASS frequency channel.
    pub k: Option<i8>,
    /// As in `channels.csv`, or `acquired` or `lost`.
    pub state: String,
    /// Its last known strength.
    pub cn0_dbhz: Option<f64>,
    /// Its last known elevation.
    pub elevation_deg: Option<f64>,
    /// For how long it went into the solution.
    pub used_s: f64,
    /// The subframes, strings, words or pages that were read.
    pub parts: Vec<u32>,
    /// What kept it out of the solution at the end.
    pub lacks: Option<String>,
    /// The signal, as in `channels.csv`.
    pub signal: String,
    /// The name, with the frequency channel or the signal where there are several.
    #[serde(skip)]
    pub(crate) label: String,
    /// What its message calls those parts.
    #[serde(skip)]
    pub(crate) parts_noun: &'static str,
}

#[derive(Default)]
struct Seen {
    last: Option<ChannelRow>,
    cn0_dbhz: Option<f64>,
    elevation_deg: Option<f64>,
    used_s: f64,
}

#[derive(Default)]
pub(super) struct Satellites {
    seen: BTreeMap<Sat, Seen>,
    last_s: f64,
}

/// `GPS`, or `BeiDou B1I` where the system has several signals.
pub(crate) fn signal_name(system: System, signal: &str) -> String {
    if system.signals().len() > 1 { format!("{system} {signal}") } else { system.to_string() }
}

/// Finds the entry of `sat`, which takes over the one it had while its slot was unknown.
pub(crate) fn entry<T: Default>(entries: &mut BTreeMap<Sat, T>, sat: Sat) -> &mut T {
    let nameless = (!entries.contains_key(&sat)).then(|| entries.remove(&sat.as_searched()));
    entries.entry(sat).or_insert_with(|| nameless.flatten().unwrap_or_default())
}

impl Satellites {
    /// A search's find, which a very short input never gets to track.
    pub fn note(&mut self, event: &Event) {
        let is_new = || !self.seen.keys().any(|sat| sat.as_searched() == event.sat.as_searched());
        if event.kind == EventKind::ACQUIRED && is_new() {
            self.seen.insert(event.sat, Seen::default());
        }
    }

    pub fn add(&mut self, t_s: f64, rows: &[ChannelRow]) {
        let step_s = t_s - std::mem::replace(&mut self.last_s, t_s);
        let known = |value: f64| value.is_finite().then_some(value);
        for row in rows {
            let seen = entry(&mut self.seen, row.sat);
            seen.last = Some(*row);
            seen.cn0_dbhz = known(row.cn0_dbhz).or(seen.cn0_dbhz);
            seen.elevation_deg = known(row.elevation_deg).or(seen.elevation_deg);
            seen.used_s += if row.used.is_set() { step_s } else { 0.0 };
        }
    }

    /// Leaves out one that was tracked only until it was known not to be wanted.
    pub fn forget(&mut self, sat: Sat) {
        self.seen.retain(|&seen, _| seen != sat && seen != sat.as_searched());
    }

    pub fn has(&self, system: System) -> bool {
        self.seen.keys().any(|sat| sat.system == system)
    }

    /// How many there are, with one on two signals counted once.
    pub fn count(&self) -> usize {
        let mut list = self.list();
        list.dedup_by(|a, b| (&a.sat, a.k) == (&b.sat, b.k));
        list.len()
    }

    pub fn list(&self) -> Vec<Satellite> {
        // A known satellite that is found anew is nameless again for a while.
        let is_double = |sat: &Sat, seen: &Seen| {
            let named = |other: &Sat| other != sat && other.as_searched() == *sat;
            seen.last.is_none_or(|row| row.t_s < self.last_s) && self.seen.keys().any(named)
        };
        // A signal is tried wherever its satellite is expected, though that may not send it.
        let is_unsent = |sat: &Sat, seen: &Seen| {
            let is_heard = |other| self.seen.get(&other).is_some_and(|it| it.cn0_dbhz.is_some());
            seen.last.is_some() && !is_heard(*sat) && sat.on_each_signal().any(is_heard)
        };
        let distinct =
            self.seen.iter().filter(|(sat, seen)| !is_double(sat, seen) && !is_unsent(sat, seen));
        distinct.map(|(&sat, seen)| self.describe(sat, seen)).collect()
    }

    fn describe(&self, sat: Sat, seen: &Seen) -> Satellite {
        let (state, lacks) = match &seen.last {
            None => ("acquired".into(), Some("more signal: it was never tracked".into())),
            Some(row) if row.t_s < self.last_s && row.lack == Lack::ELEVATION => {
                ("lost".into(), lacks(row))
            }
            Some(row) if row.t_s < self.last_s => {
                ("lost".into(), Some(format!("a signal: last tracked at {:.1} s", row.t_s)))
            }
            Some(row) => (row.stage.to_string(), lacks(row)),
        };
        let parts = seen.last.map_or(0, |row| row.parts);
        Satellite {
            sat: sat.to_string(),
            k: sat.signal().is_fdma().then_some(sat.k),
            state,
            cn0_dbhz: seen.cn0_dbhz,
            elevation_deg: seen.elevation_deg,
            used_s: (seen.used_s * 1e3).round() / 1e3,
            parts: (1..u32::BITS).filter(|part| parts >> part & 1 == 1).collect(),
            lacks,
            signal: sat.signal().name.into(),
            label: match sat.signal().is_fdma() {
                true => format!("{sat} ({:+})", sat.k),
                false => format!("{sat:#}"),
            },
            parts_noun: match sat.signal().message.coding {
                Coding::Lnav | Coding::D1 | Coding::Bcnav1 => "subframes",
                Coding::Strings => "strings",
                Coding::Inav => "words",
                Coding::D2 => "pages",
                _ => "parts",
            },
        }
    }
}

fn lacks(row: &ChannelRow) -> Option<String> {
    let wait_s = (row.ephemeris_due_s - row.t_s).ceil();
    let wait = if wait_s > 0.0 { format!(": {wait_s} s more") } else { String::new() };
    Some(match row.lack {
        Lack::NONE => return None,
        Lack::BIT_EDGES => "the bit edges".into(),
        Lack::TIME if wait_s > 0.0 => format!("the time and an ephemeris{wait}"),
        Lack::TIME => "the time of transmission".into(),
        Lack::EPHEMERIS => format!("an ephemeris{wait}"),
        Lack::HEALTH => "health: it is flagged unhealthy".into(),
        Lack::ELEVATION => "elevation: it is below the mask".into(),
        Lack::SIGNAL => "a signal".into(),
        Lack::AGREEMENT => "agreement with the others: it is excluded".into(),
        _ => "nothing: it is ready".into(),
    })
}
