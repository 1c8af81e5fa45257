//! Which stream each signal is taken from.

use lockloom_gnss::signal::Band;
use lockloom_gnss::{Sat, System};

use super::{Recording, Result, Stream, format_hz, refuse, suggestion};

/// A stream that is to be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// The stream.
    pub stream: Stream,
    /// The systems to take from it.
    pub systems: Vec<System>,
}

impl Recording {
    /// For each signal of `systems`, the first stream that covers it. Those that `preferred` names,
    /// by id or by number from 1 and with commas between, go before the others.
    pub fn choose(&self, preferred: Option<&str>, systems: &[System]) -> Result<Vec<Choice>> {
        let preferred = preferred.map_or(Ok(Vec::new()), |names| self.find(names))?;
        let mut wanted: Vec<Sat> = Sat::searchable().collect();
        wanted.retain(|sat| systems.contains(&sat.system));
        let mut choices = Vec::new();
        for (place, stream) in preferred.iter().copied().chain(&self.streams).enumerate() {
            let covered = wanted.extract_if(.., |sat| stream.band().covers(*sat));
            let mut found: Vec<_> = covered.map(|sat| sat.system).collect();
            found.dedup();
            if !found.is_empty() {
                stream.check_rate()?;
                stream.check_if()?;
                choices.push(Choice { stream: stream.clone(), systems: found });
            } else if place < preferred.len() {
                refuse!("stream `{}` ({stream}) adds no {}", stream.id, signals(systems));
            }
        }
        if choices.is_empty() {
            for stream in &self.streams {
                stream.check_rate()?;
            }
            for stream in self.streams.iter().filter(|stream| !stream.is_useful()) {
                stream.check_if()?;
            }
            let each = self.streams.iter().map(|stream| format!("`{}` is {stream}", stream.id));
            let all = each.chain(self.warnings.iter().cloned()).collect::<Vec<_>>().join("; ");
            refuse!("no stream covers {}: {all}; --center sets the frequency", signals(systems));
        }
        Ok(choices)
    }

    fn find(&self, names: &str) -> Result<Vec<&Stream>> {
        let by_id = |name: &str| {
            let exact = self.streams.iter().find(|stream| stream.id == name);
            exact.or_else(|| self.streams.iter().find(|it| it.id.eq_ignore_ascii_case(name)))
        };
        let by_number = |name: &str| self.streams.get(name.parse::<usize>().ok()?.checked_sub(1)?);
        if let Some(stream) = by_id(names) {
            return Ok(vec![stream]);
        }
        let find = |name| {
            let Some(stream) = by_id(name).or_else(|| by_number(name)) else {
                let ids: Vec<_> = self.streams.iter().map(|stream| stream.id.as_str()).collect();
                let hint = suggestion(name, ids.iter().copied());
                refuse!("there is no stream `{name}`{hint}; there are `{}`", ids.join("`, `"));
            };
            Ok(stream)
        };
        names.split(',').map(str::trim).map(find).collect()
    }
}

/// Such as `GPS L1 (1575.42 MHz)`, once for each band.
fn signals(systems: &[System]) -> String {
    let first_in = |band: Band| systems.iter().find(|system| system.signal().band() == band);
    let name = |system: &System| format!("{system} L1 ({})", format_hz(system.signal().carrier_hz));
    Band::all().filter_map(first_in).map(name).collect::<Vec<_>>().join(" or ")
}
