//! The files of a simulated recording.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use lockloom_flow::Workers;
use lockloom_formats::recording::{Format, Packer, StreamEntry};
use lockloom_formats::rinex::Navigation;
use lockloom_formats::text::truth::Point;
use lockloom_gnss::GpsTime;
use lockloom_gnss::inertial::EulerAngles;
use lockloom_gnss::signal::Band;
use lockloom_sim::scenario::FrontEnd;
use lockloom_sim::{ImuReadings, Synthesizer, World};

/// A stream is named after the band that it is the first and only one to hold.
pub(super) fn streams(front_end: &FrontEnd) -> Result<Vec<StreamEntry>> {
    let format: Format = front_end.format.parse()?;
    let stream = |(index, &center_hz): (usize, &f64)| {
        let is_here =
            |band: &Band| front_end.first_covering(band.signal().carrier_hz) == Some(index);
        let id = match Band::all().filter(is_here).collect::<Vec<_>>()[..] {
            [band] => band.signal().system.key().into(),
            _ => format!("stream{}", index + 1),
        };
        StreamEntry {
            file: format!("{id}.{format}"),
            id,
            format: format.clone(),
            rate_hz: front_end.rate_hz,
            center_hz,
            if_hz: front_end.intermediate_hz(),
            bandwidth_hz: Some(front_end.width_hz()),
            inverted: front_end.inverted,
        }
    };
    Ok(front_end.centers_hz.iter().enumerate().map(stream).collect())
}

pub(super) fn write_truth(
    file: &mut dyn Write,
    points: impl Iterator<Item = (Point, EulerAngles)>,
) -> io::Result<()> {
    writeln!(file, "gps_week,tow_s,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps,roll_deg,pitch_deg,yaw_deg")?;
    for (point, attitude) in points {
        let (GpsTime { week, tow_s, .. }, [x, y, z]) = (point.time, point.position_m.into());
        let [vx, vy, vz] = point.velocity_mps.unwrap_or_default().into();
        write!(file, "{week},{tow_s:.9},{x:.4},{y:.4},{z:.4},{vx:.4},{vy:.4},{vz:.4}")?;
        let [roll, pitch, yaw] = attitude.into();
        writeln!(file, ",{roll:.4},{pitch:.4},{yaw:.4}")?;
    }
    Ok(())
}

pub(super) fn write_imu(file: &mut dyn Write, world: &World) -> io::Result<()> {
    writeln!(file, "gps_week,tow_s,gx_radps,gy_radps,gz_radps,ax_mps2,ay_mps2,az_mps2")?;
    let mut readings = ImuReadings::new(world);
    while let Some(reading) = readings.read(world) {
        let GpsTime { week, tow_s, .. } = GpsTime::from_seconds(reading.time_s);
        let ([gx, gy, gz], [ax, ay, az]) = (reading.rate_radps.into(), reading.force_mps2.into());
        writeln!(file, "{week},{tow_s:.6},{gx:.9},{gy:.9},{gz:.9},{ax:.7},{ay:.7},{az:.7}")?;
    }
    Ok(())
}

pub(super) fn navigation(world: &World) -> Navigation {
    Navigation {
        ephemerides: world.ephemerides().collect(),
        ionosphere: world.ionosphere(),
        leap_seconds: Some(world.leap_seconds()),
        ..Navigation::default()
    }
}

/// One stream's file.
struct SampleFile {
    file: File,
    packer: Packer,
    /// The samples of one step.
    pending: Vec<u8>,
    /// Up to the last step that every stream has in full.
    whole_bytes: u64,
}

/// Returns how many bytes were written. If the disk fills, the streams end together on a whole step.
pub(super) fn write_samples(
    mut synthesizer: Synthesizer,
    streams: &[StreamEntry],
    folder: &Path,
    workers: &Workers,
    progress: &mut dyn FnMut(f64) -> Result<()>,
) -> Result<u64> {
    let mut files = Vec::new();
    for stream in streams {
        let file = File::create(folder.join(&stream.file))?;
        let packer = Packer::new(&stream.format);
        files.push(SampleFile { file, packer, pending: Vec::new(), whole_bytes: 0 });
    }
    let (mut pieces, steps) = (synthesizer.pieces(), synthesizer.world().steps());
    for step in 0..steps {
        synthesizer.prepare(step);
        workers.parallel_for(&mut pieces, |piece| synthesizer.render(piece));
        for piece in &pieces {
            let SampleFile { packer, pending, .. } = &mut files[piece.stream()];
            packer.pack(piece.levels(), pending);
        }
        if let Err(error) = files.iter_mut().try_for_each(|it| it.file.write_all(&it.pending)) {
            // The write's own error is the one to report.
            files.iter().for_each(|it| drop(it.file.set_len(it.whole_bytes)));
            return Err(error.into());
        }
        for SampleFile { pending, whole_bytes, .. } in &mut files {
            *whole_bytes += pending.len() as u64;
            pending.clear();
        }
        progress(f64::from(step + 1) / f64::from(steps))?;
    }
    Ok(files.iter().map(|it| it.whole_bytes).sum())
}
