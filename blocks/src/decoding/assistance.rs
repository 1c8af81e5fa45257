//! What the user supplies in place of what would have to be decoded.

use anyhow::{Context as _, bail, ensure};
use lockloom_flow::{Block, Context, FilePath, Inputs, Outputs, Result, ports};
use lockloom_formats::rinex::{Navigation, NavigationFile};
use lockloom_gnss::GpsTime;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::orbit::Ephemerides;
use lockloom_gnss::time::{DAY_S, DateTime};
use lockloom_sdk::messages::{
    DatedKlobuchar, Event, EventKind, GlonassEphemeris, GpsEphemeris, Hint, Klobuchar, LeapSeconds,
    send_ephemeris,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How far off the time given may be without a warning: "about 10 s".
const TIME_TOLERANCE_S: f64 = 12.0;
/// How close its error must come to the leap seconds to suggest that it is GPS time.
const GPS_TIME_MATCH_S: f64 = 2.0;

/// Supplies ephemerides from RINEX navigation files, and a rough time and place.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// RINEX navigation files of version 2, 3 or 4, which may be packed with gzip, compress, bzip2 or zip.
    nav: Vec<FilePath>,
    /// UTC at the first sample, to about 10 s, like "2023-03-12T19:30:36Z". A date alone settles
    /// GPS's 1024-week era. Empty if unknown.
    time: String,
    /// The place, to about 50 km: latitude and longitude in degrees, then optionally the height in
    /// metres. Empty if unknown.
    near: Vec<f64>,
    /// With 2, a run reads its input twice, and this block also supplies what the first pass learnt.
    #[schemars(range(min = 1, max = 2))]
    passes: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self { nav: Vec::new(), time: String::new(), near: Vec::new(), passes: 1 }
    }
}

impl Settings {
    fn hint(&self) -> Result<Hint> {
        let mut hint = Hint::default();
        if !self.time.is_empty() {
            let utc: DateTime = self.time.parse().context("the time (--time) is wrong")?;
            let is_date_only = DateTime::is_date_only(&self.time);
            hint.time = GpsTime::from_utc(utc) + if is_date_only { DAY_S / 2.0 } else { 0.0 };
            (hint.has_time, hint.date_only) = (true.into(), is_date_only.into());
        }
        if !self.near.is_empty() {
            hint.position_m = place(&self.near)?.to_ecef().into();
            hint.has_position = true.into();
        }
        Ok(hint)
    }
}

pub struct Assistance {
    /// Everything is sent in the first tick.
    unsent: Option<(Navigation, Vec<DatedKlobuchar>, Hint)>,
}

ports! {
    Assistance {
        out gps: GpsEphemeris, glonass: GlonassEphemeris, ionosphere: Klobuchar,
            leap_seconds: LeapSeconds, hints: Hint, events: Event,
            ionosphere_models: DatedKlobuchar, ephemerides: GpsEphemeris;
    }
}

impl Block for Assistance {
    type Settings = Settings;

    fn check_settings(settings: &Settings) -> Result<()> {
        settings.hint().map(drop)
    }

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let hint = settings.hint()?;
        let (navigation, models) = read_all(&settings.nav, &hint)?;
        Ok(Self { unsent: Some((navigation, models, hint)) })
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let Some((navigation, models, hint)) = self.unsent.take() else { return Ok(()) };
        for set in navigation.ephemerides {
            send_ephemeris(set, &mut output.gps, &mut output.glonass, &mut output.ephemerides);
        }
        output.ionosphere.extend(navigation.ionosphere);
        output.ionosphere_models.extend(models);
        output.leap_seconds.extend(navigation.leap_seconds);
        output.hints.extend(Some(hint).filter(|hint| *hint != Hint::default()));
        let warnings = navigation.warnings.iter();
        output.events.extend(warnings.map(|text| Event::new(0.0, EventKind::WARNING, text)));
        Ok(())
    }
}

/// The warning for a time given that is `late_s` after that of the signals, which is `now`.
pub(super) fn wrong_time(late_s: f64, now: GpsTime) -> Option<String> {
    (late_s.abs() > TIME_TOLERANCE_S).then(|| {
        let is_gps_time =
            (late_s - f64::from(LeapSeconds::built_in(now).at(now))).abs() < GPS_TIME_MATCH_S;
        let advice = if is_gps_time { "; --time takes UTC, not GPS time" } else { "" };
        format!(
            "the time given (--time) is {late_s:+.0} s from that of the signals, whose time is \
             used: {:.0} (GPS week {}){advice}",
            now.to_utc(),
            now.week
        )
    })
}

fn place(numbers: &[f64]) -> Result<Geodetic> {
    let (lat_deg, lon_deg, height_m) = match *numbers {
        [lat_deg, lon_deg] => (lat_deg, lon_deg, 0.0),
        [lat_deg, lon_deg, height_m] => (lat_deg, lon_deg, height_m),
        _ => bail!("the place (--near) needs latitude, longitude and height, like 41.27,1.99,80"),
    };
    ensure!(
        lat_deg.abs() <= 90.0 && (-180.0..=360.0).contains(&lon_deg),
        "the place (--near) has latitude {lat_deg} and longitude {lon_deg}; give degrees, with the \
         latitude first and between -90 and 90"
    );
    ensure!(
        (-1e4..=2e6).contains(&height_m),
        "the place (--near) has a height of {height_m}; give metres between -10000 and 2000000"
    );
    Ok(Geodetic::from_degrees(lat_deg, lon_deg, height_m))
}

/// The files' contents together, with the ionosphere model for the time given; and all their models
/// in order of time, if there are several.
fn read_all(paths: &[FilePath], hint: &Hint) -> Result<(Navigation, Vec<DatedKlobuchar>)> {
    let (mut all, mut store) = (Navigation::default(), Ephemerides::default());
    let mut models = Vec::new();
    for path in paths {
        let NavigationFile { navigation: file, ionosphere_models, .. } =
            NavigationFile::read(path)?;
        models.extend(
            ionosphere_models.into_iter().map(|(sent, model)| DatedKlobuchar { sent, model }),
        );
        all.leap_seconds = all.leap_seconds.or(file.leap_seconds);
        all.warnings
            .extend(file.warnings.iter().map(|text| format!("{}: {text}.", path.display())));
        store.extend(file.ephemerides);
    }
    models.sort_by(|a, b| (a.sent - b.sent).total_cmp(&0.0));
    models.dedup_by_key(|it| it.sent);
    all.ionosphere = DatedKlobuchar::at(&models, hint.time).copied();
    if models.len() == 1 {
        models.clear();
    }
    all.ephemerides = store.iter().copied().collect();
    if store.is_full() {
        all.warnings.push(
            "the navigation files span more than the receiver keeps, which is 400 ephemerides a \
             satellite; give only those of the recording's days"
                .into(),
        );
    }
    Ok((all, models))
}
