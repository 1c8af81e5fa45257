//! `track.kml` and `track.gpx`.

use std::marker::PhantomData;

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_formats::track::XmlTrack;
use lockloom_formats::track::gpx::Gpx;
use lockloom_formats::track::kml::Kml;
use lockloom_sdk::messages::{LeapSeconds, Solution};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sinks::framed_file::FramedFile;

/// Writes the track for map programs: type `kml` as `track.kml`, and type `gpx` as `track.gpx`.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields, bound = "F: Format")]
#[schemars(bound = "F: Format")]
pub struct Settings<F> {
    /// The name that programs show for the track.
    name: String,
    /// The file to write.
    file: OutputFile,
    #[serde(skip)]
    format: PhantomData<F>,
}

impl<F: Format> Default for Settings<F> {
    fn default() -> Self {
        Self { name: "Lockloom".into(), file: F::FILE.into(), format: PhantomData }
    }
}

/// A format of track, with the usual name of its file.
pub trait Format: XmlTrack + 'static {
    const FILE: &'static str;
}

impl Format for Kml {
    const FILE: &'static str = "track.kml";
}

impl Format for Gpx {
    const FILE: &'static str = "track.gpx";
}

pub type KmlFile = TrackFile<Kml>;
pub type GpxFile = TrackFile<Gpx>;

pub struct TrackFile<F> {
    track: F,
    file: Option<FramedFile>,
    leap_seconds: Option<LeapSeconds>,
}

ports! { <F: Format> for TrackFile<F> { in solutions: Solution, optional leap_seconds: LeapSeconds; } }

impl<F: Format> Block for TrackFile<F> {
    type Settings = Settings<F>;

    fn new(settings: Settings<F>, context: &Context) -> Result<Self> {
        let track = F::default();
        let file = FramedFile::create(
            context,
            &settings.file,
            F::opening(&settings.name),
            track.ending(),
        )?;
        Ok(Self { track, file, leap_seconds: None })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        self.leap_seconds = input.leap_seconds.last().copied().or(self.leap_seconds);
        for point in input.solutions.iter().filter_map(|it| super::point(it, self.leap_seconds)) {
            file.append(|text| {
                self.track.add(text, &point)?;
                Ok(self.track.ending())
            })?;
        }
        Ok(())
    }

    fn finish(&mut self, _: Outputs<Self>) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), FramedFile::flush)
    }
}
