//! The `imu-log` block.

use anyhow::{Context as _, bail, ensure};
use lockloom_formats::imu::{Options, Reader};
use lockloom_gnss::GpsTime;
use lockloom_sdk::messages::{Epoch, Event, EventKind, ImuSample};
use lockloom_sdk::{Block, Context, FilePath, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pace::Pacer;

/// Reads an inertial log: a table of rates or increments, KF-GINS text, a ROS export or Android's GnssLogger.
/// Its samples are along the log's own axes, and some 20 s ahead of the epochs, as `imu-check` takes them.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file, which may be compressed.
    log: FilePath,
    /// Names for its columns, such as ["tow_s", "gx_dps"], in place of any header's.
    columns: Vec<String>,
    /// The unit of the gyros, of the accelerometers or of both, such as "dps,g", in place of the header's.
    units: String,
    /// UTC at its first row, to within 20 s, if its tags do not tell. Empty if they do.
    start: String,
}

impl Settings {
    fn options(&self) -> Result<Options> {
        let mut options = Options::default();
        options.columns.clone_from(&self.columns);
        options.units = self.units.parse().context("the units (--imu-units) are wrong")?;
        if !self.start.is_empty() {
            let utc = self.start.parse().context("the start (--imu-start) is wrong")?;
            options.start = Some(GpsTime::from_utc(utc));
        }
        Ok(options)
    }
}

pub struct ImuLog {
    path: FilePath,
    reader: Reader,
    pacer: Pacer,
}

ports! { ImuLog { in epochs: Epoch; out readings: ImuSample, events: Event; } }

impl Block for ImuLog {
    type Settings = Settings;

    fn check_settings(settings: &Settings) -> Result<()> {
        settings.options().map(drop)
    }

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        ensure!(!settings.log.as_os_str().is_empty(), "give an inertial log with --imu");
        let reader = Reader::open(&settings.log, &settings.options()?)?;
        Ok(Self { path: settings.log, reader, pacer: Pacer::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let Self { reader, pacer, .. } = self;
        pacer.send(&input.epochs, |near| Ok(reader.read(near)?), &mut output.readings)?;
        self.warn(&mut output);
        if self.pacer.has_ended { self.check_overlap() } else { Ok(()) }
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        self.reader.sum_up()?;
        self.warn(&mut output);
        // A log that has ended has been looked at already.
        if self.pacer.has_ended { Ok(()) } else { self.check_overlap() }
    }
}

impl ImuLog {
    fn warn(&mut self, output: &mut Outputs<Self>) {
        let t_s = self.pacer.now.0.map_or(0.0, |epoch| epoch.t_s);
        let warnings = self.reader.take_warnings().into_iter();
        output.events.extend(warnings.map(|text| Event::new(t_s, EventKind::WARNING, text)));
    }

    fn check_overlap(&self) -> Result<()> {
        let Pacer { now, has_sent: false, read_s: Some([first_s, last_s]), .. } = &self.pacer
        else {
            return Ok(());
        };
        let utc = |time: GpsTime| time.to_utc().rounded(0);
        let (verb, log_s) =
            if self.pacer.has_ended { ("ends", last_s) } else { ("begins", first_s) };
        bail!(
            "{} {verb} at {:.0}, and the satellites give {:.0}. If it is of this recording, its clock \
             is wrong; give the time of its first row with --imu-start",
            self.path.display(),
            utc(GpsTime::from_seconds(*log_s)),
            utc(now.0.unwrap_or_default().clock),
        )
    }
}
