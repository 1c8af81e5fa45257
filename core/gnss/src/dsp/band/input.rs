//! A stream's values, across the seam between one batch and the next.

use std::ops::Range;

/// A batch of a stream, as values: one for each real sample, or I and Q for each complex one.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    /// Signed bytes.
    Bytes(&'a [i8]),
    /// Floats of any size. Those that are not finite count as zero.
    Floats(&'a [f32]),
}

impl<'a> Values<'a> {
    pub(super) fn len(self) -> usize {
        match self {
            Self::Bytes(values) => values.len(),
            Self::Floats(values) => values.len(),
        }
    }

    pub(super) fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::Bytes(values) => Self::Bytes(&values[range]),
            Self::Floats(values) => Self::Floats(&values[range]),
        }
    }

    /// Copies them, as finite floats.
    pub(super) fn copy_to(self, floats: &mut [f32]) {
        match self {
            Self::Bytes(values) => {
                floats.iter_mut().zip(values).for_each(|(to, &x)| *to = x.into())
            }
            Self::Floats(values) => {
                floats.iter_mut().zip(values).for_each(|(to, &x)| *to = finite(x))
            }
        }
    }
}

#[inline(always)]
pub(super) fn finite(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}

/// The latest batch, and the end of those before it. All other values are zero.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub earlier: &'a [f32],
    pub latest: Values<'a>,
    /// The index in the recording of the latest batch's first value.
    pub seam: i64,
}

impl<'a> Input<'a> {
    /// The values of `span`, gathered in `spare` unless the latest batch has them all.
    pub fn get<'b>(&self, span: Range<i64>, spare: &'b mut Vec<f32>) -> Values<'b>
    where
        'a: 'b,
    {
        self.within_latest(&span).unwrap_or_else(|| {
            self.gather(span.start, (span.end - span.start) as usize, spare);
            Values::Floats(spare)
        })
    }

    /// The values of `span`, if the latest batch has them all.
    pub fn within_latest(&self, span: &Range<i64>) -> Option<Values<'a>> {
        let start = usize::try_from(span.start - self.seam).ok()?;
        let end = (span.end - self.seam) as usize;
        (end <= self.latest.len()).then(|| self.latest.slice(start..end))
    }

    /// Replaces the contents of `into` with `count` values from index `first`.
    pub fn gather(&self, first: i64, count: usize, into: &mut Vec<f32>) {
        into.clear();
        into.resize(count, 0.0);
        let earlier = (self.seam - self.earlier.len() as i64, Values::Floats(self.earlier));
        for (start, values) in [earlier, (self.seam, self.latest)] {
            let (from, to) =
                (first.max(start), (first + count as i64).min(start + values.len() as i64));
            if from < to {
                let part = values.slice((from - start) as usize..(to - start) as usize);
                part.copy_to(&mut into[(from - first) as usize..]);
            }
        }
    }
}
