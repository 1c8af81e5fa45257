//! The ION GNSS SDR metadata standard. Where its text is silent, this follows its converter.

mod lane;
mod write;
mod xml;

use std::collections::BTreeMap;
use std::path::Path;

use lockloom_gnss::System;

use self::lane::{Lane, LaneStream};
pub use self::write::{StreamEntry, ion_metadata};
use self::xml::Element;
use super::{check_stream_count, locate};
use crate::recording::samples::{End, Extent, Storage};
use crate::recording::{Recording, Result, Stream, format_hz};

const MAX_FILES: usize = 1000;
const SIDES: [(&str, End); 2] = [("Left", End::Top), ("Right", End::Bottom)];

/// The full elements by name and id. An element with an id and no children refers to one.
struct Definitions<'a>(BTreeMap<(&'a str, &'a str), &'a Element>);

impl<'a> Definitions<'a> {
    fn add(&mut self, element: &'a Element) {
        if !element.children.is_empty() {
            let id = element.attribute("id").unwrap_or_default();
            self.0.entry((&element.name, id)).or_insert(element);
            element.children.iter().for_each(|child| self.add(child));
        }
    }

    fn resolve(&self, element: &'a Element) -> Result<&'a Element> {
        match element.attribute("id") {
            Some(id) if element.children.is_empty() => {
                let found = self.0.get(&(element.name.as_str(), id)).copied();
                found.ok_or_else(|| element.fault("refers to an element that is not defined"))
            }
            _ => Ok(element),
        }
    }

    /// A child of `parent`; if it has none, the document's only element of that name.
    fn child(&self, parent: &'a Element, name: &'static str) -> Result<&'a Element> {
        let mut all = self.0.range((name, "")..).take_while(|((it, _), _)| *it == name);
        match (parent.all(name).next(), all.next(), all.next()) {
            (Some(child), ..) => self.resolve(child),
            (None, Some((_, only)), None) => Ok(only),
            _ => Err(parent.lacks(name)),
        }
    }
}

pub fn parse(text: &str, path: &Path) -> Result<Recording> {
    let root = Element::parse(text)?;
    if root.name != "metadata" {
        return Err(root.fault("is the root, but that of ION GNSS SDR metadata is <metadata>"));
    }
    let mut definitions = Definitions(BTreeMap::new());
    definitions.add(&root);
    let mut recording = Recording::default();
    for (element, files) in file_series(&root, &definitions)? {
        let lane = Lane::read(element, &definitions)?;
        let extents = files.iter().map(|file| extent(file, lane.header_bytes, path));
        let storage = Storage { extents: extents.collect::<Result<_>>()?, blocks: lane.blocks };
        let system = definitions.child(element, "system")?;
        let base_hz = system.hertz("freqbase")?.ok_or_else(|| system.lacks("freqbase"))?;
        for LaneStream { element, rate_factor, packing } in lane.streams {
            let number = (recording.streams.len() + 1).to_string();
            let id = element.attribute("id").map_or(number, String::from);
            let mut stream =
                Stream::new(id, storage.clone(), packing, base_hz * rate_factor as f64);
            // A stream may hold several bands, folded together by undersampling.
            let mut bands: Vec<_> = element.all("band").map(|it| definitions.resolve(it)).collect();
            if bands.is_empty() {
                bands.push(definitions.child(element, "band"));
            }
            for band in bands {
                recording.notes.extend(set_band(&mut stream, band?)?);
                recording.streams.push(stream.clone());
                check_stream_count(recording.streams.len())?;
            }
        }
    }
    Ok(recording)
}

/// Each lane with the files that follow one another in it. Files of one lane that begin at the
/// same time are recordings side by side.
fn file_series<'a>(
    root: &'a Element,
    definitions: &Definitions<'a>,
) -> Result<Vec<(&'a Element, Vec<&'a Element>)>> {
    let in_sets = root.all("fileset").flat_map(|set| set.all("file"));
    let files: Vec<_> =
        root.all("file").chain(in_sets.filter(|it| !it.children.is_empty())).collect();
    if files.is_empty() {
        return Err(root.lacks("file"));
    } else if files.len() > MAX_FILES {
        return Err(root.fault(format!("has more than the limit of {MAX_FILES} files")));
    }
    let time = |file: &'a Element| file.value("timestamp").map(Element::text);
    let mut series: Vec<(&Element, Vec<&Element>)> = Vec::new();
    for file in files {
        let lane = definitions.child(file, "lane")?;
        let is_linked = file.value("previous").or(file.value("next")).is_some();
        let follows = |(other, files): &&mut (&Element, Vec<&'a Element>)| {
            std::ptr::eq(*other, lane)
                && (is_linked || files.iter().all(|it| time(it) != time(file)))
        };
        match series.iter_mut().find(follows) {
            Some((_, files)) => files.push(file),
            None => series.push((lane, vec![file])),
        }
    }
    series.iter_mut().for_each(|(_, files)| files.sort_by_key(|file| time(file)));
    Ok(series)
}

fn extent(file: &Element, header_bytes: u64, path: &Path) -> Result<Extent> {
    let name = file.value("url").ok_or_else(|| file.lacks("url"))?.text();
    let offset = file.count("offset", 0..=1 << 60)?.unwrap_or(0);
    Ok(Extent::new(locate(path, name), offset + header_bytes))
}

/// Returns a note if the band had to be read other than as the standard has it.
fn set_band(stream: &mut Stream, band: &Element) -> Result<Option<String>> {
    let switches = [("true", true), ("false", false), ("1", true), ("0", false)];
    stream.center_hz = band.hertz("centerfreq")?.ok_or_else(|| band.lacks("centerfreq"))?;
    stream.if_hz = band.hertz("translatedfreq")?.unwrap_or(0.0);
    stream.bandwidth_hz = band.hertz("bandwidth")?.filter(|&hz| hz > 0.0);
    stream.inverted = band.choice("inverted", &switches)?.unwrap_or(false);
    if stream.if_hz == 0.0 {
        stream.tune(stream.center_hz);
        return Ok(None);
    }
    let carriers_hz = System::ALL.map(|system| system.signal().carrier_hz);
    let is_sum = |hz: &f64| (stream.center_hz + stream.if_hz - hz).abs() < 1.0;
    let Some(carrier_hz) = carriers_hz.into_iter().find(is_sum) else { return Ok(None) };
    stream.center_hz = carrier_hz;
    Ok(Some(format!(
        "stream `{}`: centerfreq and translatedfreq add up to {}, so centerfreq is taken as the \
         oscillator's frequency, and translatedfreq ({}) as where that carrier lands",
        stream.id,
        format_hz(carrier_hz),
        format_hz(stream.if_hz)
    )))
}
