//! From GLONASS's frame, PZ-90, to WGS 84.

use crate::Vec3;

/// A small shift and rotation from one Earth-fixed frame to another.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Helmert {
    /// Is added to positions.
    pub shift_m: [f64; 3],
    /// Turns positions anticlockwise about each axis.
    pub rotation_rad: [f64; 3],
}

impl Helmert {
    /// For PZ-90.11, broadcast since 2014, which is WGS 84 to within centimetres. The default.
    pub const NONE: Self = Self::shift([0.0; 3]);
    /// For the first PZ-90: thesis (6.5).
    pub const PZ90: Self = Self { shift_m: [0.0, 2.5, 0.0], rotation_rad: [0.0, 0.0, 1.9e-6] };
    /// For PZ-90.02: thesis (6.6), whose signs as printed are those of the inverse (EPSG 7961).
    pub const PZ90_02: Self = Self::shift([-0.36, 0.08, 0.18]);
    /// Thesis (6.7). In America it stands in for the Earth's rotation during the signal's flight,
    /// so where that is modelled it adds 30 m of error.
    pub const THESIS: Self = Self::shift([-30.0, 0.0, 0.0]);

    const fn shift(shift_m: [f64; 3]) -> Self {
        Self { shift_m, rotation_rad: [0.0; 3] }
    }

    /// A position in the new frame.
    pub fn position(&self, position_m: Vec3) -> Vec3 {
        self.vector(position_m) + Vec3::from(self.shift_m)
    }

    /// A velocity or acceleration in the new frame.
    pub fn vector(&self, vector: Vec3) -> Vec3 {
        vector + Vec3::from(self.rotation_rad).cross(&vector)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_pz90_follows_the_matrix_of_the_thesis() {
        let moved = Helmert::PZ90.position(Vec3::new(1e7, 2e7, 3e6));
        assert!((moved - Vec3::new(1e7 - 38.0, 2e7 + 19.0 + 2.5, 3e6)).norm() < 1e-6);
    }
}
