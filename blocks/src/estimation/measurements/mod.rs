//! The `measurements` block.

mod satellite;
mod settings;
mod shadowing;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::orbit::Ephemerides;
use lockloom_gnss::signal::Selection;
use lockloom_gnss::{GpsTime, Sat, Vec3};
use lockloom_sdk::estimator::{LatestMeasurements, SingleEpochFit};
use lockloom_sdk::messages::{
    DatedKlobuchar, Epoch, Event, EventKind, GlonassEphemeris, GpsEphemeris, Klobuchar,
    Measurement, Observable, Solution, Status, Usability, ephemerides,
};

use satellite::{Environment, SatelliteModel};
use settings::Settings;
use shadowing::Shadowing;

/// A rough position only serves to find elevations, so only gross errors are kept out of it.
const ROUGH_THRESHOLD_SIGMAS: f64 = 50.0;
/// A position this much faster or further than any vehicle's travel was a wrong one.
const LEAP_MPS: f64 = 1e4;
const LEAP_MARGIN_S: f64 = 0.1;
/// A file and a broadcast give the same ionosphere model to within this share, by their rounding.
const SAME_MODEL_SHARE: f64 = 1e-3;
/// A signal counts as sound for this long after it last was.
const SOUND_S: f64 = 0.1;
const SOUND_IN_FILE_S: f64 = 31.0;

pub struct Measurements {
    environment: Environment,
    /// When the position in `environment` held.
    position_s: f64,
    shadowing: Shadowing,
    ephemerides: Ephemerides,
    /// The models of navigation files, and the one that was last taken from them.
    ionosphere_models: Vec<DatedKlobuchar>,
    dated_model: Option<Klobuchar>,
    models: BTreeMap<Sat, SatelliteModel>,
    reported_unhealthy: BTreeSet<Sat>,
    /// The latest observable that had no ephemeris.
    unmatched: Option<Observable>,
    latest: LatestMeasurements,
    rough_fit: SingleEpochFit,
}

ports! {
    Measurements {
        in observables: Observable, optional gps: GpsEphemeris, optional glonass: GlonassEphemeris,
            optional ionosphere: Klobuchar, optional solutions: Solution,
            optional ionosphere_models: DatedKlobuchar,
            optional ephemerides: GpsEphemeris;
        out measurements: Measurement, events: Event;
    }
}

impl Block for Measurements {
    type Settings = Settings;

    fn check_settings(settings: &Settings) -> Result<()> {
        settings.check()
    }

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self {
            environment: Environment {
                settings,
                position_m: None,
                ionosphere: None,
                corrections: 0,
            },
            position_s: 0.0,
            shadowing: Shadowing::default(),
            ephemerides: Ephemerides::default(),
            ionosphere_models: Vec::new(),
            dated_model: None,
            models: BTreeMap::new(),
            reported_unhealthy: BTreeSet::new(),
            unmatched: None,
            latest: LatestMeasurements::default(),
            rough_fit: SingleEpochFit::new(false, ROUGH_THRESHOLD_SIGMAS),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        if let Some(model) = input.ionosphere.last() {
            self.set_ionosphere(model);
        }
        self.ionosphere_models.extend(input.ionosphere_models.iter());
        if let Some(observable) = input.observables.first() {
            self.follow_dated_models(observable.clock);
        }
        if let Some(fix) = input.solutions.iter().rfind(|each| each.status == Status::FIX) {
            self.set_position(fix);
        }
        if self.environment.position_m.is_none() {
            self.find_rough_position(&input.observables);
        }
        self.shadowing.note(&input.observables);
        for observable in input.observables {
            let Some(mut measurement) = self.measure(observable) else { continue };
            self.spare_borrower(&mut measurement);
            self.shadowing.widen(&mut measurement, &self.environment.settings);
            let Measurement { t_s, sat, usability, .. } = measurement;
            if usability == Usability::UNHEALTHY && self.reported_unhealthy.insert(sat) {
                let detail = "It says that it is unhealthy.";
                output.events.push(Event::new(t_s, EventKind::EXCLUDED, detail).about(sat));
            }
            output.measurements.push(measurement);
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        // A receiver's own channels explain a missing ephemeris better; a file has none.
        let from_file = self.unmatched.filter(|unmatched| unmatched.interval_s == 0.0);
        if let Some(unmatched) = from_file.filter(|_| self.models.is_empty()) {
            let detail = format!(
                "No satellite has an ephemeris for {}; give that day's navigation file with --nav.",
                unmatched.clock.to_utc().rounded(0)
            );
            output.events.push(Event::new(unmatched.t_s, EventKind::WARNING, detail));
        }
        Ok(())
    }
}

impl Measurements {
    /// A signal with its sibling's group delay would bias its own clock group, and adds little while that
    /// sibling is sound.
    fn spare_borrower(&self, measurement: &mut Measurement) {
        if measurement.usability != Usability::USABLE || measurement.sat.system.signals().len() == 1
        {
            return;
        }
        let lender = self.models.get(&measurement.sat).and_then(|it| self.models.get(&it.lender?));
        // A file's observations have no length, and their epochs may be far apart.
        let within_s = if measurement.is_tracked() { SOUND_S } else { SOUND_IN_FILE_S };
        if lender.is_some_and(|lender| measurement.t_s - lender.sound_s < within_s) {
            measurement.usability = Usability::BORROWED;
        }
    }

    /// A model that has been decoded since is kept until the files have a new one.
    fn follow_dated_models(&mut self, time: GpsTime) {
        let model = DatedKlobuchar::at(&self.ionosphere_models, time).copied();
        if let Some(model) = model.filter(|_| model != self.dated_model) {
            self.dated_model = Some(model);
            self.set_ionosphere(&model);
        }
    }

    fn set_ionosphere(&mut self, model: &Klobuchar) {
        let near = |a: &[f64; 4], b: &[f64; 4]| {
            a.iter().zip(b).all(|(a, b)| (a - b).abs() <= SAME_MODEL_SHARE * a.abs())
        };
        let is_known = (self.environment.ionosphere.as_ref())
            .is_some_and(|old| near(&old.alpha, &model.alpha) && near(&old.beta, &model.beta));
        if self.environment.settings.ionosphere && !is_known {
            self.environment.ionosphere = Some(*model);
            self.environment.corrections += 1;
        }
    }

    fn set_position(&mut self, fix: &Solution) {
        let position_m = Vec3::from(fix.position_m);
        let reach_m = LEAP_MPS * (LEAP_MARGIN_S + (fix.t_s - self.position_s).abs());
        let before_m = self.environment.position_m.replace(position_m);
        if before_m.is_none_or(|before_m| (position_m - before_m).norm() > reach_m) {
            self.environment.corrections += 1;
        }
        self.position_s = fix.t_s;
        self.shadowing.speed_mps = Vec3::from(fix.velocity_mps).norm();
    }

    fn find_rough_position(&mut self, observables: &[Observable]) {
        let Some(&Observable { t_s, clock, .. }) = observables.last() else { return };
        for observable in observables {
            if let Some(measurement) = self.measure(observable) {
                self.latest.insert(&measurement);
            }
        }
        self.latest.advance(t_s);
        if let Ok(fix) =
            self.rough_fit.solve(&Epoch { t_s, clock, ..Epoch::default() }, &self.latest)
        {
            self.set_position(&fix);
        }
    }

    /// None if the satellite has no ephemeris for the time, or is of a system that is not wanted.
    fn measure(&mut self, observable: &Observable) -> Option<Measurement> {
        let (sat, environment) = (observable.sat, &self.environment);
        let Settings { systems, sats, exclude, .. } = &environment.settings;
        if !systems.contains(&sat.system)
            || !Selection::new(sats, exclude).holds(sat)
            || !observable.range_m.is_finite()
        {
            return None;
        }
        let before = match self.models.get_mut(&sat) {
            Some(model) if model.is_fresh(observable, environment) => {
                return Some(model.measure(observable, &environment.settings));
            }
            before => before,
        };
        let Some(ephemeris) = self.ephemerides.get(sat, satellite::sent(observable)) else {
            self.unmatched = Some(*observable);
            return None;
        };
        let mut model = SatelliteModel::new(before, ephemeris, observable, environment);
        let measurement = model.measure(observable, &environment.settings);
        self.models.insert(sat, model);
        Some(measurement)
    }
}
