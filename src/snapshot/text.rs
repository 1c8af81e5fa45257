//! A snapshot's contents, and its text.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use lockloom_sdk::messages::Event;

/// The first line is this and the version of the format.
pub const TITLE: &str = "lockloom snapshot ";
const VERSION: u32 = 1;
/// A figure is rounded to at most this share of its tolerance.
const ROUNDING: f64 = 0.5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pinned {
    /// The time that each column of a port stands for.
    pub interval_s: f64,
    pub settings: Vec<(String, String)>,
    pub events: Vec<EventLine>,
    pub scores: Vec<(String, String)>,
    /// In the order of the graph.
    pub ports: Vec<(String, Vec<Row>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct EventLine {
    pub t_s: f64,
    pub port: String,
    /// Its kind and its satellite.
    pub what: String,
}

/// A field over time, as `FIELD` for all messages or `SAT.FIELD` for one satellite's.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub label: String,
    pub cells: Vec<Option<Figure>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figure {
    pub mean: f64,
    /// The standard deviation.
    pub spread: f64,
}

impl EventLine {
    pub fn of(port: &str, event: &Event) -> Self {
        let what = format!("{} {}", event.kind, event.sat).trim_end().into();
        Self { t_s: (event.t_s * 100.0).round() / 100.0, port: port.into(), what }
    }
}

impl Figure {
    pub fn rounded(mean: f64, spread: f64, tolerance: f64) -> Self {
        let decade = (ROUNDING * tolerance).log10().floor().clamp(-30.0, 30.0) as i32;
        // By way of text, which gives the number that is nearest to the decimal.
        let round = |value: f64| {
            format!("{}e{decade}", (value / 10_f64.powi(decade)).round()).parse().unwrap_or(0.0)
                + 0.0
        };
        Self { mean: round(mean), spread: round(spread) }
    }

    fn parse(text: &str) -> Result<Option<Self>> {
        let (mean, spread) = text.split_once('±').unwrap_or((text, "0"));
        let figure = || Some(Self { mean: number(mean)?, spread: number(spread)? });
        if text == "-" {
            Ok(None)
        } else {
            figure().map(Some).with_context(|| format!("`{text}` is no figure"))
        }
    }
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Plain, or with an exponent where that is much shorter.
fn short(number: f64) -> String {
    let (plain, scientific) = (number.to_string(), format!("{number:e}"));
    if scientific.len() + 1 < plain.len() { scientific } else { plain }
}

impl fmt::Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&short(self.mean))?;
        if self.spread == 0.0 { Ok(()) } else { write!(out, "±{}", short(self.spread)) }
    }
}

impl fmt::Display for Pinned {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{TITLE}{VERSION}")?;
        writeln!(out, "# Under a port, each column is the mean±spread of one interval.")?;
        writeln!(out, "interval_s = {}\n\n[settings]", self.interval_s)?;
        self.settings.iter().try_for_each(|(key, value)| writeln!(out, "{key} = {value}"))?;
        writeln!(out, "\n[events]")?;
        self.events
            .iter()
            .try_for_each(|it| writeln!(out, "{:.2} {} {}", it.t_s, it.port, it.what))?;
        writeln!(out, "\n[scores]")?;
        self.scores.iter().try_for_each(|(key, value)| writeln!(out, "{key} = {value}"))?;
        for (port, rows) in &self.ports {
            writeln!(out, "\n[{port}]")?;
            for Row { label, cells } in rows {
                out.write_str(label)?;
                for cell in
                    &cells[..cells.iter().rposition(Option::is_some).map_or(0, |last| last + 1)]
                {
                    write!(out, " {}", cell.map_or("-".into(), |figure| figure.to_string()))?;
                }
                writeln!(out)?;
            }
        }
        Ok(())
    }
}

impl Pinned {
    /// The version of the format that a text has, if that is too new to read.
    pub fn later_version(text: &str) -> Option<u32> {
        let first = text.trim_start_matches('\u{feff}').lines().next()?;
        first.trim().strip_prefix(TITLE)?.parse().ok().filter(|&version| version > VERSION)
    }

    pub fn parse(text: &str) -> Result<Self> {
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
        let mut lines = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let title = format!("{TITLE}{VERSION}");
        ensure!(
            lines.next().is_some_and(|(_, line)| line == title),
            "it does not begin with `{title}`"
        );
        let (mut pinned, mut section) = (Self::default(), "");
        for (number, line) in lines {
            match line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                Some(name) => {
                    section = name;
                    pinned.ports.extend(name.contains('.').then(|| (name.into(), Vec::new())));
                }
                None => pinned.add(section, line).with_context(|| format!("line {number}"))?,
            }
        }
        Ok(pinned)
    }

    fn add(&mut self, section: &str, line: &str) -> Result<()> {
        let pair = || {
            line.split_once(" = ")
                .map(|(key, value)| (key.to_owned(), value.to_owned()))
                .context("it is not KEY = VALUE")
        };
        let mut words = line.split_whitespace();
        match (section, self.ports.last_mut()) {
            ("", _) => self.interval_s = number(&pair()?.1).context("it gives no interval")?,
            ("settings", _) => self.settings.push(pair()?),
            ("scores", _) => self.scores.push(pair()?),
            ("events", _) => {
                let (t_s, port) =
                    words.next().and_then(number).zip(words.next()).context("it is no event")?;
                self.events.push(EventLine {
                    t_s,
                    port: port.into(),
                    what: words.collect::<Vec<_>>().join(" "),
                });
            }
            (_, Some((port, rows))) if port == section => {
                let label = words.next().unwrap_or_default().into();
                rows.push(Row { label, cells: words.map(Figure::parse).collect::<Result<_>>()? });
            }
            _ => bail!("it is under `[{section}]`, which no snapshot has"),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_figure_is_rounded_within_its_tolerance_and_reads_back(mean in -1e8..1e8, spread in 0.0..1e3, decade in -9..6) {
            let tolerance = 3.0 * 10_f64.powi(decade);
            let figure = Figure::rounded(mean, spread, tolerance);
            prop_assert!((figure.mean - mean).abs() <= 0.25 * tolerance + 1e-7);
            let row = Row { label: "G07.range_m".into(), cells: vec![None, Some(figure)] };
            let pinned = Pinned { interval_s: 4.0, ports: vec![("a.b".into(), vec![row])], ..Pinned::default() };
            prop_assert_eq!(Pinned::parse(&pinned.to_string().replace('\n', "\r\n")).unwrap(), pinned);
        }

        #[test]
        fn any_text_is_read_or_refused_with_its_line(body in "([\\[\\]a.1e±= -]{0,12}\n|\\[events\\]\n){0,6}") {
            if let Err(error) = Pinned::parse(&format!("{TITLE}1\n{body}")) {
                prop_assert!(error.to_string().starts_with("line "));
            }
        }
    }
}
