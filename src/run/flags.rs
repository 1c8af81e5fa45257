//! The options of a run that are short for settings. They reach blocks only as settings, so that
//! the saved pipeline repeats the run.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lockloom_flow::Pipeline;
use lockloom_gnss::System;
use serde::Serialize;

use super::imu::ImuLog;
use super::wanted::Wanted;
use crate::roles::{self, Role};

#[derive(Clone, Debug, Default)]
pub(super) struct Flags {
    pub systems: Vec<System>,
    pub wanted: Wanted,
    pub platform: Option<String>,
    pub nav: Vec<PathBuf>,
    pub time: Option<String>,
    pub near: Option<[f64; 3]>,
    pub passes: Option<u8>,
    pub mask_deg: Option<f64>,
    pub imu: Option<ImuLog>,
    pub imu_axes: Option<String>,
    pub imu_grade: Option<String>,
    pub lever_arm_m: Option<[f64; 3]>,
    pub taps: Vec<String>,
    pub streams_nmea: bool,
}

impl Flags {
    /// All but the taps, which may be on blocks that a run adds later.
    pub fn apply(&self, pipeline: &mut Pipeline) -> Result<()> {
        let nav = (!self.nav.is_empty()).then_some(&self.nav);
        set_by_role(pipeline, "--nav", &roles::ASSISTANCE, "nav", nav)?;
        set_by_role(pipeline, "--time", &roles::ASSISTANCE, "time", self.time.as_ref())?;
        set_by_role(pipeline, "--near", &roles::ASSISTANCE, "near", self.near)?;
        set_by_role(pipeline, "--passes", &roles::ASSISTANCE, "passes", self.passes)?;
        set_by_role(pipeline, "--mask", &roles::MEASUREMENTS, "mask_deg", self.mask_deg)?;
        self.imu.iter().try_for_each(|log| log.apply(pipeline))?;
        set_by_role(pipeline, "--imu-axes", &roles::IMU_CHECK, "axes", self.imu_axes.as_ref())?;
        set_by_role(pipeline, "--imu-grade", &roles::ESTIMATOR, "grade", self.imu_grade.as_ref())?;
        set_by_role(pipeline, "--lever-arm", &roles::ESTIMATOR, "lever_arm_m", self.lever_arm_m)?;
        if self.streams_nmea {
            // Only one, since two would send every sentence twice.
            let block = roles::NMEA.require(pipeline, "--nmea")?;
            pipeline.set("--nmea", &block, "stdout", true);
        }
        if !self.systems.is_empty() {
            set_everywhere(pipeline, "systems", &self.systems);
        }
        for (key, patterns) in [("sats", &self.wanted.sats), ("exclude", &self.wanted.exclude)] {
            if !patterns.is_empty() && !set_everywhere(pipeline, key, patterns) {
                pipeline.check()?;
                anyhow::bail!(
                    "--{key} sets `{key}` in every block that has one, and this pipeline has none"
                );
            }
        }
        ensure!(
            System::all().any(|it| (self.systems.is_empty() || self.systems.contains(&it))
                && self.wanted.has_any(it)),
            "--systems, --sats and --exclude leave no satellite between them"
        );
        if let Some(platform) = &self.platform
            && !set_everywhere(pipeline, "platform", platform)
        {
            pipeline.check()?;
            anyhow::bail!(
                "--platform sets `platform` in every block that has one, and this pipeline has \
                 none; give its estimator's own settings with --set"
            );
        }
        Ok(())
    }
}

/// Sets `key`, for the flag of that name, in every block that has it. Returns whether any has.
fn set_everywhere(pipeline: &mut Pipeline, key: &str, value: &impl Serialize) -> bool {
    let names = pipeline.block_types().into_iter().map(|(name, _)| name.to_owned());
    let blocks: Vec<_> = names.filter(|block| pipeline.has_setting(block, key)).collect();
    blocks.iter().for_each(|block| pipeline.set(&format!("--{key}"), block, key, value));
    !blocks.is_empty()
}

/// If there is a `value`, sets `key` in those blocks of a role that have it, of which there must be
/// one.
pub(super) fn set_by_role(
    pipeline: &mut Pipeline,
    flag: &str,
    role: &Role,
    key: &str,
    value: Option<impl Serialize>,
) -> Result<()> {
    let Some(value) = value else { return Ok(()) };
    let foremost = role.require(pipeline, flag)?;
    let mut blocks = role.find_all(pipeline);
    blocks.retain(|block| pipeline.has_setting(block, key));
    if blocks.is_empty() {
        pipeline.check()?;
    }
    ensure!(
        !blocks.is_empty(),
        "{flag} sets `{foremost}.{key}`, but `{foremost}` has no such setting"
    );
    blocks.iter().for_each(|block| pipeline.set(flag, block, key, &value));
    Ok(())
}
