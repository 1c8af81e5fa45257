//! Where a log's x, y and z point.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize};

use crate::Vec3;

/// The letters of each body axis, for along it and against it.
const LETTERS: [[char; 2]; 3] = [['f', 'b'], ['r', 'l'], ['d', 'u']];

/// Three letters out of forward, back, right, left, down and up, such as `frd` or `flu`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Axes([Direction; 3]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Direction {
    body_axis: usize,
    is_against: bool,
}

/// A text that names no axes.
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "`{0}` names no axes; give three letters for x, y and z, one each of f or b (forward, back), \
     r or l (right, left) and d or u (down, up), such as frd or flu"
)]
pub struct BadAxes(String);

impl Default for Axes {
    fn default() -> Self {
        Self([0, 1, 2].map(|body_axis| Direction { body_axis, is_against: false }))
    }
}

impl Axes {
    /// A vector along these axes, as forward, right and down.
    pub fn to_body(self, vector: Vec3) -> Vec3 {
        let mut body = Vec3::zeros();
        for (Direction { body_axis, is_against }, value) in self.0.into_iter().zip(&vector) {
            body[body_axis] = if is_against { -value } else { *value };
        }
        body
    }

    /// The right-handed axes that best suit these two directions, which are given along them.
    pub(super) fn nearest(forward: Vec3, down: Vec3) -> Self {
        let snapped = |vector: Vec3| Vec3::ith(vector.iamax(), vector[vector.iamax()].signum());
        let down = snapped(down);
        // The offset decides for some axis across `down`, even if `forward` has no part there.
        let across = forward.add_scalar(f64::EPSILON).component_mul(&down.map(|it| 1.0 - it.abs()));
        let forward = snapped(across);
        let body = [forward, down.cross(&forward), down];
        Self::of(|axis| Vec3::from(body.map(|direction| direction[axis])))
    }

    /// These axes, after what they took for the body's have turned out to be `found`.
    pub fn then(self, found: Self) -> Self {
        Self::of(|axis| found.to_body(self.to_body(Vec3::ith(axis, 1.0))))
    }

    /// Each axis the other way.
    pub fn reversed(self) -> Self {
        Self(self.0.map(|it| Direction { is_against: !it.is_against, ..it }))
    }

    fn of(in_body: impl Fn(usize) -> Vec3) -> Self {
        let direction = |it: Vec3| Direction { body_axis: it.iamax(), is_against: it.sum() < 0.0 };
        Self([0, 1, 2].map(|axis| direction(in_body(axis))))
    }
}

impl FromStr for Axes {
    type Err = BadAxes;

    fn from_str(text: &str) -> Result<Self, BadAxes> {
        let direction = |letter: char| {
            let body_axis = LETTERS.iter().position(|pair| pair.contains(&letter))?;
            Some(Direction { body_axis, is_against: LETTERS[body_axis][1] == letter })
        };
        let lower = text.to_lowercase();
        let letters = lower.chars().filter(|letter| !" ,-".contains(*letter));
        let is_whole = |all: &[Direction; 3]| {
            (0..3).all(|body_axis| all.iter().any(|it| it.body_axis == body_axis))
        };
        (letters.map(direction).collect::<Option<Vec<_>>>())
            .and_then(|all| all.try_into().ok().filter(is_whole).map(Self))
            .ok_or_else(|| BadAxes(text.chars().take(20).collect()))
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |it: Direction| LETTERS[it.body_axis][usize::from(it.is_against)];
        formatter.pad(&String::from_iter(self.0.map(letter)))
    }
}

impl TryFrom<String> for Axes {
    type Error = BadAxes;

    fn try_from(text: String) -> Result<Self, BadAxes> {
        text.parse()
    }
}

impl From<Axes> for String {
    fn from(axes: Axes) -> Self {
        axes.to_string()
    }
}

impl JsonSchema for Axes {
    fn schema_name() -> Cow<'static, str> {
        "Axes".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        String::json_schema(generator)
    }

    fn inline_schema() -> bool {
        true
    }
}
