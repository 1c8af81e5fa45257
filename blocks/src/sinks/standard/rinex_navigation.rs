//! `nav.rnx`.

use std::collections::BTreeMap;

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_formats::rinex::{navigation_header, navigation_record};
use lockloom_gnss::orbit::Ephemerides;
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::messages::{
    GlonassEphemeris, GpsEphemeris, Klobuchar, LeapSeconds, Observable, ephemerides,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sinks::framed_file::FramedFile;

/// Writes `nav.rnx` in RINEX 3.04: the ephemerides, decoded or supplied, that the observations
/// need, with the ionosphere model and the leap seconds.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        Self { file: "nav.rnx".into() }
    }
}

#[derive(Default)]
pub struct RinexNavigation {
    file: Option<FramedFile>,
    ephemerides: Ephemerides,
    ionosphere: Option<Klobuchar>,
    leap_seconds: Option<LeapSeconds>,
    first: Option<GpsTime>,
    sats: BTreeMap<Sat, Observed>,
}

#[derive(Default)]
struct Observed {
    /// When its ephemeris was last looked up.
    time: GpsTime,
    /// The reference time and the health of the last one written.
    written: Option<(GpsTime, bool)>,
}

ports! {
    RinexNavigation {
        in observables: Observable, optional gps: GpsEphemeris, optional glonass: GlonassEphemeris,
            optional ionosphere: Klobuchar, optional leap_seconds: LeapSeconds,
            optional ephemerides: GpsEphemeris;
    }
}

impl Block for RinexNavigation {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let file =
            FramedFile::create(context, &settings.file, navigation_header(None, None, None), "")?;
        Ok(Self { file, ..Self::default() })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let old = (self.ionosphere, self.leap_seconds, self.first);
        self.ionosphere = input.ionosphere.last().copied().or(self.ionosphere);
        self.leap_seconds = input.leap_seconds.last().copied().or(self.leap_seconds);
        self.first = self.first.or(input.observables.first().map(|it| it.clock));
        if old != (self.ionosphere, self.leap_seconds, self.first) {
            let leap = self.leap_seconds.as_ref().filter(|_| self.first.is_some());
            file.set_header(&navigation_header(self.ionosphere.as_ref(), leap, self.first))?;
        }

        self.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        if input.gps.len() + input.glonass.len() + input.ephemerides.len() > 0 {
            for (&sat, observed) in &mut self.sats {
                observed.write_news(sat, &self.ephemerides, file)?;
            }
        }
        for observable in input.observables {
            let observed = self.sats.entry(observable.sat).or_default();
            if (observable.clock - observed.time).abs() >= 1.0 {
                observed.time = observable.clock;
                observed.write_news(observable.sat, &self.ephemerides, file)?;
            }
        }
        Ok(())
    }
}

impl Observed {
    fn write_news(
        &mut self,
        sat: Sat,
        ephemerides: &Ephemerides,
        file: &mut FramedFile,
    ) -> Result<()> {
        // An ephemeris that has just been decoded may have been sent since the last look.
        let Some(set) = ephemerides.get(sat, self.time + 1.0) else { return Ok(()) };
        let identity = (set.toe(), set.is_healthy());
        if self.written.replace(identity) == Some(identity) {
            return Ok(());
        }
        file.append(|text| {
            text.push_str(&navigation_record(set));
            Ok("")
        })?;
        file.flush()
    }
}
