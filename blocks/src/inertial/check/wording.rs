//! What the user is told of an inertial log's faults.

use lockloom_gnss::inertial::Remedy;

pub const SET_ASIDE: &str = "The IMU disagrees with the satellites, and is set aside.";

/// A sentence for each way in which one remedy differs from the one `before`.
pub fn changes(before: &Remedy, now: &Remedy, leap_s: f64) -> Vec<String> {
    let mut faults = Vec::new();
    if now.delay_s != before.delay_s {
        let (size_s, side) = (now.delay_s.abs(), if now.delay_s > 0.0 { "late" } else { "early" });
        let cause = match now.delay_s {
            delay_s if delay_s == -leap_s => ", as UTC is if it is taken for GPS time",
            delay_s if delay_s == leap_s => ", as GPS time is if it is taken for UTC",
            _ => "",
        };
        faults.push(format!("time tags are {size_s:.1} s {side}{cause}"));
    }
    if now.rate_factor.abs() != before.rate_factor.abs() {
        faults.push(String::from(match now.rate_factor.abs() {
            factor if factor < 1.0 => {
                "gyros give degrees, where the log or --imu-units says radians"
            }
            _ => "gyros give radians, where the log or --imu-units says degrees",
        }));
    }
    let signs = |it: &Remedy| [it.rate_factor < 0.0, it.force_factor < 0.0];
    if signs(now) != signs(before) {
        faults.push(String::from(match signs(now) {
            [true, true] => "axes are the mirror image of those that --imu-axes names",
            [true, false] => "gyros turn the wrong way about its axes",
            [false, _] => "accelerometers have the wrong sign",
        }));
    }
    faults.iter().map(|fault| format!("The IMU's {fault}. That is corrected.")).collect()
}

/// Of axes that are found to be other than they were `before`.
pub fn axes(before: &Remedy, now: &Remedy, is_corrected: bool) -> String {
    let is_mirrored = now.rate_factor < 0.0 && now.force_factor < 0.0;
    let [said, found] =
        [before, now].map(|it| if is_mirrored { it.axes.reversed() } else { it.axes });
    match is_corrected {
        true => format!(
            "The IMU's axes are {found}, and not {said}. That is corrected; --imu-axes {found} says so \
             from the start."
        ),
        false => format!(
            "With the axes {said}, the IMU is not upright. Positions do not suffer, but attitude and \
             lever arm do. If it is in a vehicle that moves forward, give --imu-axes {found}."
        ),
    }
}

pub fn contradiction(since_s: f64) -> String {
    format!(
        "From {since_s:.0} s on the IMU disagrees with the satellites, and is not used. No shift of its \
         time by up to 20 s, and no usual unit or sign, explains that. Check that the log is of this \
         drive, that its gyros and accelerometers have the same axes, and --imu-start and --imu-units."
    )
}

pub fn gap(t_s: f64) -> String {
    format!(
        "The inertial log has a gap, or ends, at {t_s:.1} s. The solution rests on the satellites alone \
         until the IMU is aligned again."
    )
}
