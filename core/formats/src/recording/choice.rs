//! Which stream each signal is taken from.

use lockloom_gnss::System;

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
    /// One stream for each of `systems` that is covered: the first that `preferred` names, by id
    /// or by number from 1 and with commas between, or else the first that covers most of it.
    pub fn choose(&self, preferred: Option<&str>, systems: &[System]) -> Result<Vec<Choice>> {
        let preferred = preferred.map_or(Ok(Vec::new()), |names| self.find(names))?;
        let mut choices: Vec<Choice> = Vec::new();
        for system in System::ALL.into_iter().filter(|system| systems.contains(system)) {
            let named = preferred.iter().copied().find(|stream| stream.carriers(system) > 0);
            let fullest = self.streams.iter().rev().max_by_key(|stream| stream.carriers(system));
            let Some(stream) = named.or(fullest).filter(|stream| stream.carriers(system) > 0)
            else {
                continue;
            };
            stream.check_rate()?;
            stream.check_if()?;
            match choices.iter_mut().find(|choice| choice.stream == *stream) {
                Some(choice) => choice.systems.push(system),
                None => choices.push(Choice { stream: stream.clone(), systems: vec![system] }),
            }
        }
        if let Some(idle) = preferred.iter().find(|&&it| choices.iter().all(|to| to.stream != *it))
        {
            refuse!("stream `{}` ({idle}) adds no {}", idle.id, signals(systems));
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

fn signals(systems: &[System]) -> String {
    let name = |system: &System| format!("{system} L1 ({})", format_hz(system.signal().carrier_hz));
    systems.iter().map(name).collect::<Vec<_>>().join(" or ")
}
