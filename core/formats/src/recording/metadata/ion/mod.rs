//! The ION GNSS SDR metadata standard. Where its text is silent, this follows its converter.

mod definitions;
mod documents;
mod lane;
mod series;
mod write;
mod xml;

use std::path::Path;

use lockloom_gnss::Signal;

use self::definitions::{Definitions, Scope};
use self::documents::Documents;
use self::lane::{Lane, LaneStream};
use self::series::File;
pub use self::write::{StreamEntry, ion_metadata};
use self::xml::Element;
use super::check_stream_count;
use crate::recording::parts::difference;
use crate::recording::samples::{End, Extent, Storage};
use crate::recording::{Error, Recording, Result, Stream, format_hz};

const MAX_FILES: usize = 1000;
const SIDES: [(&str, End); 2] = [("Left", End::Top), ("Right", End::Bottom)];

/// Reads the text of the file at `path`, and no other.
pub fn parse(text: &str, path: &Path) -> Result<Recording> {
    describe(&Documents::single(text, path)?)
}

/// Reads the text of the file at `path`, and the metadata files that it names.
pub fn read(text: &str, path: &Path) -> Result<Recording> {
    let documents = Documents::load(text, path)?;
    // An absent file is the likely cause of a missing definition.
    describe(&documents).map_err(|error| match documents.warnings.first() {
        Some(absent) => Error::new(format!("{absent}; without it, {error}")),
        None => error,
    })
}

fn describe(documents: &Documents) -> Result<Recording> {
    let scopes: Vec<_> = documents.all.iter().map(Scope::of).collect();
    let definitions: Vec<_> =
        (0..scopes.len()).map(|index| Definitions::new(index, &documents.all, &scopes)).collect();
    let mut recording = Recording { warnings: documents.warnings.clone(), ..Recording::default() };
    for files in series::find(documents, &definitions, &mut recording)? {
        add_series(&files, &definitions, &mut recording)?;
    }
    recording.warnings.dedup();
    Ok(recording)
}

/// Adds the streams of files that follow one another, as far as they are laid out alike.
fn add_series<'a>(
    files: &[File<'a>],
    definitions: &[Definitions<'a>],
    recording: &mut Recording,
) -> Result<()> {
    let number = recording.streams.len() + 1;
    let mut lane = files[0].lane.ok_or_else(|| files[0].element.lacks("lane"))?;
    let mut document = files[0].document;
    let first = Layout::read(lane, &definitions[document], number)?;
    let mut extents = Vec::new();
    for file in files {
        let own = file.lane.unwrap_or(lane);
        if !std::ptr::eq(own, lane) || file.document != document {
            (lane, document) = (own, file.document);
            let layout = Layout::read(lane, &definitions[document], number)?;
            if let Some(difference) = layout.difference(&first) {
                let name = file.path.display();
                recording.warnings.push(format!("{name} has {difference}; reading ends before it"));
                recording.part.ends_early = true;
                break;
            }
        }
        let offset = file.offset.unwrap_or(0) + first.header_bytes;
        extents.push(Extent { first_block: file.offset, ..Extent::new(&file.path, offset) });
    }
    recording.notes.extend(first.notes);
    for mut stream in first.streams {
        stream.storage.extents = extents.clone();
        recording.streams.push(stream);
    }
    check_stream_count(recording.streams.len())
}

/// The streams of a lane, as yet without files.
struct Layout {
    streams: Vec<Stream>,
    header_bytes: u64,
    notes: Vec<String>,
}

impl Layout {
    /// Streams that have no id are numbered from `number` on.
    fn read<'a>(
        element: &'a Element,
        definitions: &Definitions<'a>,
        number: usize,
    ) -> Result<Self> {
        let Lane { header_bytes, blocks, period, streams: in_lane } =
            Lane::read(element, definitions)?;
        let storage = Storage { extents: Vec::new(), blocks, period };
        let system = definitions.child(element, "system")?;
        let base_hz = system.hertz("freqbase")?.ok_or_else(|| system.lacks("freqbase"))?;
        let (mut streams, mut notes) = (Vec::new(), Vec::new());
        for LaneStream { element, rate_factor, packing } in in_lane {
            let number = (number + streams.len()).to_string();
            let id = element.attribute("id").map_or(number, String::from);
            let mut stream =
                Stream::new(id, storage.clone(), packing, base_hz * rate_factor as f64);
            // A stream may hold several bands, folded together by undersampling.
            let mut bands: Vec<_> = element.all("band").map(|it| definitions.resolve(it)).collect();
            if bands.is_empty() {
                bands.push(definitions.child(element, "band"));
            }
            for band in bands {
                notes.extend(set_band(&mut stream, band?)?);
                streams.push(stream.clone());
                check_stream_count(streams.len())?;
            }
        }
        Ok(Self { streams, header_bytes, notes })
    }

    fn difference(&self, earlier: &Self) -> Option<String> {
        let header =
            || format!("a header of {} bytes, not {}", self.header_bytes, earlier.header_bytes);
        difference(&self.streams, &earlier.streams)
            .or_else(|| (self.header_bytes != earlier.header_bytes).then(header))
    }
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
    let mut carriers_hz = Signal::all().map(|signal| signal.carrier_hz);
    let is_sum = |hz: &f64| (stream.center_hz + stream.if_hz - hz).abs() < 1.0;
    let Some(carrier_hz) = carriers_hz.find(is_sum) else { return Ok(None) };
    stream.center_hz = carrier_hz;
    Ok(Some(format!(
        "stream `{}`: centerfreq and translatedfreq add up to {}, so centerfreq is taken as the \
         oscillator's frequency, and translatedfreq ({}) as where that carrier lands",
        stream.id,
        format_hz(carrier_hz),
        format_hz(stream.if_hz)
    )))
}
