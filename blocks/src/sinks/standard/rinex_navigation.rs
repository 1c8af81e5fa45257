//! `nav.rnx`, and `nav_v4.rnx` for what that cannot hold.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_formats::rinex::{
    ionosphere_record_4, navigation_header, navigation_header_4, navigation_record,
    navigation_record_4, needs_version_4,
};
use lockloom_gnss::orbit::{Ephemerides, Ephemeris};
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
    /// The same in RINEX 4.00, with B1C's ephemerides, which version 3 cannot hold. It is written
    /// only if it is named, and there are any.
    version_4_file: Option<OutputFile>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { file: "nav.rnx".into(), version_4_file: None }
    }
}

#[derive(Default)]
pub struct RinexNavigation {
    files: Option<Files>,
    ephemerides: Ephemerides,
    /// When the ephemeris of each satellite that is observed was last looked up.
    observed: BTreeMap<Sat, GpsTime>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Header {
    ionosphere: Option<Klobuchar>,
    leap_seconds: Option<LeapSeconds>,
    first: Option<GpsTime>,
}

struct Files {
    header: Header,
    version_3: FramedFile,
    version_4: Option<FramedFile>,
    version_4_path: Option<PathBuf>,
    /// What has been written while there is no file of version 4, which will begin with it.
    backlog: Ephemerides,
    /// The reference time and the health of the last set that was written from each signal.
    written: BTreeMap<Sat, (GpsTime, bool)>,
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
        let header = Header::default();
        let file = FramedFile::create(context, &settings.file, header.version_3(), "")?;
        let files = file.zip(context.output_dir.as_ref()).map(|(version_3, folder)| Files {
            header,
            version_3,
            version_4: None,
            version_4_path: settings.version_4_file.map(|file| folder.join(file.0)),
            backlog: Ephemerides::default(),
            written: BTreeMap::new(),
        });
        Ok(Self { files, ..Self::default() })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        let Some(files) = &mut self.files else { return Ok(()) };
        let (old, now) = (files.header, input.observables.first().map(|it| it.clock));
        let header = Header {
            ionosphere: input.ionosphere.last().copied().or(old.ionosphere),
            leap_seconds: input.leap_seconds.last().copied().or(old.leap_seconds),
            first: old.first.or(now),
        };
        if header != old {
            files.set_header(header, now)?;
        }

        self.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        if input.gps.len() + input.glonass.len() + input.ephemerides.len() > 0 {
            for (&sat, &time) in &self.observed {
                files.write_news(sat, time, &self.ephemerides)?;
            }
        }
        for observable in input.observables {
            let time = self.observed.entry(observable.sat).or_default();
            if (observable.clock - *time).abs() >= 1.0 {
                *time = observable.clock;
                files.write_news(observable.sat, *time, &self.ephemerides)?;
            }
        }
        Ok(())
    }
}

impl Header {
    fn leap(&self) -> Option<&LeapSeconds> {
        self.leap_seconds.as_ref().filter(|_| self.first.is_some())
    }

    fn version_3(&self) -> String {
        navigation_header(self.ionosphere.as_ref(), self.leap(), self.first)
    }

    fn version_4(&self) -> String {
        navigation_header_4(self.leap(), self.first)
    }

    /// Version 4 has the model in a record, which holds from `now` or else from the start.
    fn ionosphere_record(&self, now: Option<GpsTime>) -> String {
        let dated = self.ionosphere.zip(now.or(self.first));
        dated.map(|(model, sent)| ionosphere_record_4(&model, sent)).unwrap_or_default()
    }
}

impl Files {
    fn set_header(&mut self, header: Header, now: Option<GpsTime>) -> Result<()> {
        let old = std::mem::replace(&mut self.header, header);
        self.version_3.set_header(&header.version_3())?;
        let Some(file) = &mut self.version_4 else { return Ok(()) };
        if header.ionosphere != old.ionosphere {
            append(file, &header.ionosphere_record(now))?;
        }
        file.set_header(&header.version_4())
    }

    /// Writes the signal's own set, and the other signal's if that is the one in use.
    fn write_news(&mut self, sat: Sat, time: GpsTime, ephemerides: &Ephemerides) -> Result<()> {
        // An ephemeris that has just been decoded may have been sent since the last look.
        let sets = [ephemerides.get_own(sat, time + 1.0), ephemerides.get(sat, time + 1.0)];
        for set in sets.into_iter().flatten() {
            let identity = (set.toe(), set.is_healthy());
            if self.written.insert(set.sat(), identity) != Some(identity) {
                self.write(set)?;
            }
        }
        Ok(())
    }

    fn write(&mut self, set: &Ephemeris) -> Result<()> {
        append(&mut self.version_3, &navigation_record(set))?;
        if let Some(file) = &mut self.version_4 {
            return append(file, &navigation_record_4(set));
        }
        let Some(path) = self.version_4_path.clone() else { return Ok(()) };
        self.backlog.insert(*set);
        if needs_version_4(set) {
            let mut records = self.header.ionosphere_record(None);
            records.extend(std::mem::take(&mut self.backlog).iter().map(navigation_record_4));
            let header = self.header.version_4();
            append(self.version_4.insert(FramedFile::create_at(path, header, "")?), &records)?;
        }
        Ok(())
    }
}

fn append(file: &mut FramedFile, records: &str) -> Result<()> {
    file.append(|text| {
        text.push_str(records);
        Ok("")
    })?;
    file.flush()
}

#[cfg(test)]
mod tests {
    use lockloom_formats::rinex::NavigationFile;
    use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I};
    use lockloom_sdk::Harness;

    use super::*;

    #[test]
    fn version_4_appears_with_the_first_set_of_b1c_and_holds_all() {
        let folder = tempfile::tempdir().unwrap();
        let mut context = Context::default();
        context.output_dir = Some(folder.path().into());
        let settings =
            Settings { version_4_file: Some("nav_v4.rnx".into()), ..Settings::default() };
        let mut block = Harness::<RinexNavigation>::with_context(settings, &context).unwrap();
        let toe = GpsTime::new(2253, 7214.0);
        let shape = GpsEphemeris { toe, toc: toe, sent: toe, sqrt_a: 5282.5, ..Default::default() };
        let read =
            |name| NavigationFile::read(&folder.path().join(name)).ok().map(|it| it.navigation);
        let sats_in =
            |name| read(name).map(|it| it.ephemerides.iter().map(Ephemeris::sat).collect());

        let model = Klobuchar { alpha: [1e-8; 4], beta: [9e4; 4] };
        block.send("ionosphere", &[model]);
        let sats = [BEIDOU_B1I.sat(21, 0), BEIDOU_B1C.sat(21, 0), BEIDOU_B1I.sat(22, 0)];
        for (count, sat) in (1..).zip(sats) {
            block.send("observables", &[Observable { sat, clock: toe, ..Default::default() }]);
            block.send("ephemerides", &[GpsEphemeris { sat, ..shape }]).work().unwrap();
            assert_eq!(sats_in("nav_v4.rnx"), (count > 1).then(|| sats[..count].to_vec()));
        }
        assert_eq!(sats_in("nav.rnx"), Some(vec![sats[0], sats[2]]));
        assert_eq!(read("nav_v4.rnx").unwrap().ionosphere, Some(model));
    }
}
