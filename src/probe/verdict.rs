//! Whether one reading is confirmed, and if not, what would settle it.

use lockloom_blocks::sources::SourceSettings;
use lockloom_formats::recording::{Stream, format_hz};
use lockloom_gnss::signal::Signal;
use serde_json::{Value, json};

use super::blind::{Findings, Reading};
use super::flags::{as_flags, recommend};
use super::signals::Signals;
use crate::Input;
use crate::text::rounded;

#[derive(Debug, Default)]
pub struct Verdict {
    /// Those that no other is certainly better than, the likeliest first.
    pub readings: Vec<Proposal>,
    /// Under the first.
    pub signals: Option<Signals>,
}

/// A reading, and how to ask `run` for it.
#[derive(Debug)]
pub struct Proposal {
    pub stream: Stream,
    /// What describes it, without a path; or why `run` would refuse that.
    pub input: Result<Input, String>,
    if_sigma_hz: Option<f64>,
}

impl Verdict {
    pub fn new(Findings { mut readings, signals }: Findings, settings: &SourceSettings) -> Self {
        if let (Some(Reading { stream, .. }), Some(signals)) = (readings.first_mut(), &signals) {
            stream.inverted = signals.inverted().unwrap_or(stream.inverted);
        }
        let propose = |Reading { stream, if_sigma_hz }| {
            let input = recommend(&stream, settings).map_err(|error| format!("{error:#}"));
            Proposal { stream, input, if_sigma_hz }
        };
        Self { readings: readings.into_iter().map(propose).collect(), signals }
    }

    /// The reading, if it has no rival, a search under it finds satellites, and flags or metadata
    /// can give it.
    pub fn confirmed(&self) -> Option<&Proposal> {
        let [only] = &self.readings[..] else { return None };
        (self.signals.is_some() && (only.input.is_ok() || !only.stream.is_raw())).then_some(only)
    }

    pub fn is_confirmed(&self) -> bool {
        self.confirmed().is_some()
    }

    /// The readings that remain possible, if none is confirmed.
    pub fn rivals(&self) -> &[Proposal] {
        if self.is_confirmed() { &[] } else { &self.readings }
    }

    /// Why nothing is confirmed though there are satellites, and what to do.
    pub fn doubt(&self) -> Option<String> {
        let [first, others @ ..] = self.rivals() else { return None };
        let stream = &first.stream;
        if let Err(reason) = &first.input
            && others.iter().all(|it| it.input.is_err())
        {
            let why = match !stream.is_complex() && (2.0 * stream.if_hz) % stream.rate_hz == 0.0 {
                true => "in real samples at such an IF, each signal lies on its own mirror image",
                false => reason,
            };
            return Some(format!(
                "Nothing confirmed: satellites show best as {stream}, which `run` does not take: {why}."
            ));
        } else if others.is_empty() {
            return Some(format!(
                "Nothing confirmed: satellites show best as {stream}, but not as they would if \
                 that were right. The packing may be one that has no name, and need metadata."
            ));
        }
        let first = stream;
        let differ =
            |differs: &dyn Fn(&Stream) -> bool| others.iter().any(|it| differs(&it.stream));
        let (what, cure) = if differ(&|it| it.format() != first.format()) {
            (
                "format",
                "A longer recording or stronger signals would settle it, and so would --format",
            )
        } else if differ(&|it| it.rate_hz != first.rate_hz) {
            (
                "rate",
                "They differ by what an oscillator may be off, so any will serve; --rate settles it",
            )
        } else if is_on_fdma_signal(first) {
            ("IF", "All GLONASS channels have the same code, so only --if settles it")
        } else {
            (
                "IF",
                "--if settles it; if they are far apart, the packing may be one that has no name",
            )
        };
        let all: Vec<_> = self.readings.iter().map(Proposal::name).collect();
        Some(format!(
            "Cannot tell the {what}: the satellites fit {} about equally well. {cure}.",
            all.join(" and ")
        ))
    }

    /// What a blind search assumed or only measured, in the reading that it confirmed.
    pub fn reservations(&self) -> Vec<String> {
        let Some(Proposal { stream, if_sigma_hz, .. }) = self.confirmed() else {
            return Vec::new();
        };
        let measured = if_sigma_hz.map(|sigma_hz| {
            let error = format_hz(rounded(3.0 * sigma_hz, -2));
            format!("The IF is no usual one. It was measured, and may be {error} off.")
        });
        let channels = is_on_fdma_signal(stream).then(|| {
            "All GLONASS channels have the same code, so their numbers rest on the IF being a \
             usual one. If the front end was tuned otherwise, give --if."
                .into()
        });
        measured.into_iter().chain(channels).collect()
    }
}

fn is_on_fdma_signal(stream: &Stream) -> bool {
    Signal::all().any(|signal| signal.is_fdma() && signal.carrier_hz == stream.center_hz)
}

impl Proposal {
    pub fn flags(&self) -> Option<String> {
        self.input.as_ref().ok().map(as_flags)
    }

    /// The flags, or else the reading.
    fn name(&self) -> String {
        match &self.input {
            Ok(input) if *input == Input::default() => "the metadata alone".into(),
            Ok(input) => format!("`{}`", as_flags(input)),
            Err(_) => self.stream.to_string(),
        }
    }

    /// The flags to try, or the reading and why there are none.
    pub fn advice(&self) -> String {
        match &self.input {
            Ok(_) => format!("try {}", self.name()),
            Err(reason) => format!("{}, for which `run` has no flags ({reason})", self.name()),
        }
    }

    pub fn json(&self) -> Value {
        json!({
            "format": self.stream.format().map(|format| format.to_string()),
            "rate_hz": self.stream.rate_hz,
            "if_hz": self.stream.if_hz,
            "center_hz": self.stream.center_hz,
            "flags": self.flags(),
        })
    }
}
