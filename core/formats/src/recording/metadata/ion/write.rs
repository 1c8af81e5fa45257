//! Writes ION metadata for files of raw samples.

use quick_xml::escape::escape;

use super::SIDES;
use crate::recording::Format;
use crate::recording::samples::{Components, Encoding, Slot};

/// A file of raw samples, to be described.
#[derive(Clone, Debug, PartialEq)]
pub struct StreamEntry {
    /// The stream's name, different for each entry.
    pub id: String,
    /// The file, relative to the metadata.
    pub file: String,
    /// How it holds the samples.
    pub format: Format,
    /// Samples a second.
    pub rate_hz: f64,
    /// The radio frequency that appears at `if_hz`.
    pub center_hz: f64,
    /// The intermediate frequency.
    pub if_hz: f64,
    /// The two-sided bandwidth about the centre, if it is limited.
    pub bandwidth_hz: Option<f64>,
    /// Whether the centre plus d appears at the IF minus d.
    pub inverted: bool,
}

/// The text of an `.sdrx` file. `start_utc` is the time of the first sample, such as
/// `2023-03-12T19:30:36Z`; the standard's own converter refuses a file without one.
pub fn ion_metadata(streams: &[StreamEntry], start_utc: &str) -> String {
    let lanes: String = streams.iter().map(|stream| lane(stream, start_utc)).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<metadata xmlns="http://www.ion.org/standards/sdrwg/schema/metadata.xsd">
{lanes}</metadata>
"#
    )
}

fn lane(entry: &StreamEntry, start_utc: &str) -> String {
    let StreamEntry { center_hz, if_hz, inverted, .. } = entry;
    let (id, file, start_utc) = (escape(&entry.id), escape(&entry.file), escape(start_utc));
    let chunk = &entry.format.chunk;
    let (word_bytes, words) = (chunk.word_bytes, chunk.words);
    let endian = if chunk.big_endian { "Big" } else { "Little" };
    let base_hz = entry.rate_hz / chunk.slots[0].samples as f64;
    let bandwidth =
        entry.bandwidth_hz.map(|hz| format!("\n    <bandwidth format=\"Hz\">{hz}</bandwidth>"));
    let bandwidth = bandwidth.unwrap_or_default();
    let streams: String = (1..).zip(&chunk.slots).map(|(n, slot)| stream(&id, n, slot)).collect();
    format!(
        r#"  <system id="{id}-system">
    <freqbase format="Hz">{base_hz}</freqbase>
  </system>
  <band id="{id}-band">
    <centerfreq format="Hz">{center_hz}</centerfreq>
    <translatedfreq format="Hz">{if_hz}</translatedfreq>
    <inverted>{inverted}</inverted>{bandwidth}
  </band>
  <lane id="{id}-lane">
    <system id="{id}-system"/>
    <block>
      <cycles>1</cycles>
      <sizeheader>0</sizeheader>
      <sizefooter>0</sizefooter>
      <chunk>
        <sizeword>{word_bytes}</sizeword>
        <countwords>{words}</countwords>
        <endian>{endian}</endian>
        <padding>None</padding>
        <wordshift>Left</wordshift>
        <lump>
{streams}        </lump>
      </chunk>
    </block>
  </lane>
  <file>
    <url>{file}</url>
    <timestamp>{start_utc}</timestamp>
    <lane id="{id}-lane"/>
  </file>
"#
    )
}

fn stream(id: &str, number: usize, slot: &Slot) -> String {
    let Slot { samples, bits, packed_bits, .. } = slot;
    let suffix = if number == 1 { String::new() } else { format!("-{number}") };
    let shift = name(&SIDES, slot.earliest);
    let format = name(&Components::NAMES, slot.components);
    let encoding = name(&Encoding::NAMES, slot.encoding);
    format!(
        r#"          <stream id="{id}{suffix}">
            <ratefactor>{samples}</ratefactor>
            <quantization>{bits}</quantization>
            <packedbits>{packed_bits}</packedbits>
            <alignment>Left</alignment>
            <shift>{shift}</shift>
            <format>{format}</format>
            <encoding>{encoding}</encoding>
            <band id="{id}-band"/>
          </stream>
"#
    )
}

fn name<T: PartialEq>(names: &[(&'static str, T)], value: T) -> &'static str {
    names.iter().find(|(_, it)| *it == value).map_or("Undefined", |(name, _)| name)
}
