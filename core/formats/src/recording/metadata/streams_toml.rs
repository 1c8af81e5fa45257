//! The recording TOML: the words of the flags, in one table for each stream.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use toml::{Spanned, Value};

use super::{check_stream_count, line_at, locate};
use crate::recording::samples::Extent;
use crate::recording::{Error, Format, Recording, Result, Stream, parse_hz, refuse, suggestion};

const KEYS: [&str; 10] =
    ["file", "format", "rate", "center", "if", "inverted", "offset", "bandwidth", "channel", "id"];

type Keys = BTreeMap<Spanned<String>, Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default, alias = "Streams", alias = "STREAMS")]
    streams: Vec<Spanned<Keys>>,
    #[serde(default, rename = "description")]
    _description: String,
}

pub fn parse(text: &str, path: &Path) -> Result<Recording> {
    let document: Document = toml::from_str(text).map_err(|error| {
        let line = error.span().map_or(1, |span| line_at(text, span.start));
        let hint = "a recording has a [[streams]] table for each stream";
        Error::new(format!("{}; {hint}", error.message().trim_end())).at_line(line)
    })?;
    if document.streams.is_empty() {
        refuse!("there is no [[streams]] table; each needs `file`, `format` and `rate`");
    }
    check_stream_count(document.streams.len())?;
    let mut recording = Recording::default();
    for (number, keys) in (1..).zip(&document.streams) {
        let stream = Entry { text, keys: keys.get_ref() }.stream(number, path);
        recording
            .streams
            .push(stream.map_err(|error| error.at_line(line_at(text, keys.span().start)))?);
    }
    Ok(recording)
}

/// One `[[streams]]` table.
struct Entry<'a> {
    text: &'a str,
    keys: &'a Keys,
}

impl Entry<'_> {
    fn stream(&self, number: usize, path: &Path) -> Result<Stream> {
        self.check_keys()?;
        let file = self.require("file", |value| Ok(locate(path, string(value)?)))?;
        let format: Format = self.require("format", |value| string(value)?.parse())?;
        let extent = Extent::new(file, self.get("offset", count)?.unwrap_or(0));
        let channels = Stream::channels(&format, &extent.into(), self.require("rate", hertz)?);
        let channel = self.get("channel", count)?.unwrap_or(1);
        let Some(stream) = channel.checked_sub(1).and_then(|n| channels.get(n as usize)) else {
            refuse!("`channel` is {channel}, but {format} has 1 to {}", channels.len());
        };
        let id = self.get("id", |value| string(value).map(String::from))?;
        Ok(Stream {
            id: id.unwrap_or_else(|| number.to_string()),
            center_hz: self.get("center", hertz)?.unwrap_or(stream.center_hz),
            if_hz: self.get("if", hertz)?.unwrap_or(0.0),
            bandwidth_hz: self.get("bandwidth", hertz)?.filter(|&hz| hz > 0.0),
            inverted: self.get("inverted", switch)?.unwrap_or(false),
            ..stream.clone()
        })
    }

    fn check_keys(&self) -> Result<()> {
        let mut seen = Vec::new();
        for key in self.keys.keys() {
            let name = key.get_ref().to_lowercase();
            let message = if !KEYS.contains(&name.as_str()) {
                let part = name.split(['_', '-']).find(|part| KEYS.contains(part));
                let hint = suggestion(part.unwrap_or(&name), KEYS);
                format!("`{key}` is not a key of a stream{hint}; there are {}", KEYS.join(", "))
            } else if seen.contains(&name) {
                format!("`{name}` is given twice")
            } else {
                seen.push(name);
                continue;
            };
            return Err(Error::new(message).at_line(line_at(self.text, key.span().start)));
        }
        Ok(())
    }

    fn get<T>(&self, name: &str, read: impl Fn(&Value) -> Result<T>) -> Result<Option<T>> {
        let found = self.keys.iter().find(|(key, _)| key.get_ref().eq_ignore_ascii_case(name));
        let Some((key, value)) = found else { return Ok(None) };
        let line = line_at(self.text, key.span().start);
        read(value)
            .map(Some)
            .map_err(|error| Error::new(format!("`{name}`: {error}")).at_line(line))
    }

    fn require<T>(&self, name: &str, read: impl Fn(&Value) -> Result<T>) -> Result<T> {
        self.get(name, read)?.ok_or_else(|| Error::new(format!("this stream has no `{name}`")))
    }
}

fn string(value: &Value) -> Result<&str> {
    value.as_str().ok_or_else(|| Error::new("this should be text in quotes"))
}

fn count(value: &Value) -> Result<u64> {
    let count = value.as_integer().and_then(|number| number.try_into().ok());
    count.ok_or_else(|| Error::new("this should be a whole number, 0 or more"))
}

fn switch(value: &Value) -> Result<bool> {
    value.as_bool().ok_or_else(|| Error::new("this should be true or false, without quotes"))
}

fn hertz(value: &Value) -> Result<f64> {
    match value {
        Value::Integer(hz) => Ok(*hz as f64),
        Value::Float(hz) if hz.is_finite() => Ok(*hz),
        Value::String(text) => parse_hz(text),
        _ => refuse!("this should be a frequency, such as 4e6 or \"4 MHz\""),
    }
}
