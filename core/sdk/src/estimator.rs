//! What estimators share.

use crate::messages::{Epoch, Measurement};

/// Pairs each epoch with its measurements.
pub fn batches<'a>(
    epochs: &'a [Epoch],
    mut measurements: &'a [Measurement],
) -> impl Iterator<Item = (&'a Epoch, &'a [Measurement])> {
    epochs.iter().map(move |epoch| {
        let (batch, rest) = measurements.split_at(measurements.len().min(epoch.count as usize));
        measurements = rest;
        (epoch, batch)
    })
}
