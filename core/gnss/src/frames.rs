//! Earth-fixed, geodetic and local coordinates in WGS 84.

use nalgebra::Matrix3;

use crate::Vec3;

pub(crate) const SEMI_MAJOR_M: f64 = 6_378_137.0;
pub(crate) const FLATTENING: f64 = 1.0 / 298.257_223_563;
pub(crate) const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// A place on or above the WGS 84 ellipsoid.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Geodetic {
    /// Latitude, north positive.
    pub lat_rad: f64,
    /// Longitude, east positive.
    pub lon_rad: f64,
    /// Height above the ellipsoid.
    pub height_m: f64,
}

/// A direction in the local sky.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Direction {
    /// Above the horizon.
    pub elevation_rad: f64,
    /// From north through east, 0 to 2π.
    pub azimuth_rad: f64,
}

impl Geodetic {
    /// From degrees.
    pub fn from_degrees(lat_deg: f64, lon_deg: f64, height_m: f64) -> Self {
        Self { lat_rad: lat_deg.to_radians(), lon_rad: lon_deg.to_radians(), height_m }
    }

    /// From Earth-fixed coordinates.
    pub fn from_ecef(position_m: Vec3) -> Self {
        let from_axis_m = position_m.xy().norm();
        // Iterates on where the ellipsoid's normal meets the axis, which is sound at the poles too.
        let (mut z_m, mut normal_m) = (position_m.z, SEMI_MAJOR_M);
        for _ in 0..6 {
            let sin_lat = z_m / from_axis_m.hypot(z_m).max(f64::MIN_POSITIVE);
            normal_m = normal_radius_m(sin_lat);
            z_m = position_m.z + normal_m * ECCENTRICITY_SQUARED * sin_lat;
        }
        Self {
            lat_rad: z_m.atan2(from_axis_m),
            lon_rad: position_m.y.atan2(position_m.x),
            height_m: from_axis_m.hypot(z_m) - normal_m,
        }
    }

    /// To Earth-fixed coordinates.
    pub fn to_ecef(self) -> Vec3 {
        let (sin_lat, cos_lat) = self.lat_rad.sin_cos();
        let (sin_lon, cos_lon) = self.lon_rad.sin_cos();
        let normal_m = normal_radius_m(sin_lat);
        let from_axis_m = (normal_m + self.height_m) * cos_lat;
        let z_m = (normal_m * (1.0 - ECCENTRICITY_SQUARED) + self.height_m) * sin_lat;
        Vec3::new(from_axis_m * cos_lon, from_axis_m * sin_lon, z_m)
    }

    /// The rotation from Earth-fixed axes to east, north and up.
    pub fn enu_from_ecef(self) -> Matrix3<f64> {
        let (sin_lat, cos_lat) = self.lat_rad.sin_cos();
        let (sin_lon, cos_lon) = self.lon_rad.sin_cos();
        let east = Vec3::new(-sin_lon, cos_lon, 0.0);
        let up = Vec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        Matrix3::from_columns(&[east, up.cross(&east), up]).transpose()
    }
}

impl Direction {
    /// The direction of a vector given as east, north and up.
    pub fn from_enu(enu: Vec3) -> Self {
        Self {
            elevation_rad: enu.z.atan2(enu.xy().norm()),
            azimuth_rad: enu.x.atan2(enu.y).rem_euclid(std::f64::consts::TAU),
        }
    }
}

fn normal_radius_m(sin_lat: f64) -> f64 {
    SEMI_MAJOR_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt()
}
