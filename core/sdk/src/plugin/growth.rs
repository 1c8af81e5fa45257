//! Messages that have grown since a plugin was built, or that it knows more of than the host.

use anyhow::bail;
use lockloom_flow::{Batch, Result};
use lockloom_plain::{Field, Shape};

use crate::messages::SHAPES;

/// The messages of the first release, whose names no plugin can have used for its own.
const FIRST_NAMES: &str = "Tick Samples Baseband Spectrum Surface Coverage SearchRequest \
    SearchResult Join Leave Command Dump Tracking SymbolEdge Alignment Symbol TimeMark \
    KnownSymbols Decoding Hint Observable Measurement Epoch Solution Residual Prediction Event \
    GpsEphemeris GlonassEphemeris Klobuchar LeapSeconds";

/// The host's form of a message that a plugin declares: the built-in type of that name, if the two
/// agree on every field that both know, or else the plugin's own type. They may disagree only under
/// a name that came later, and that a plugin may therefore have had first.
pub(super) fn host_shape(theirs: &'static Shape) -> Result<&'static Shape> {
    let mut built_in = SHAPES.iter().copied().flatten();
    let Some(ours) = built_in.find(|ours| ours.name() == theirs.name()) else { return Ok(theirs) };
    if let Some((our, their)) = disagreement(ours, theirs) {
        if FIRST_NAMES.split(' ').all(|name| name != ours.name()) {
            return Ok(theirs);
        }
        let describe = |field: &Field| format!("`{}: {}`", field.name, field.shape.layout());
        bail!(
            "its layout of {} is incompatible: at byte {} it has {}, where this release has {}; \
             rebuild it against this release",
            ours.name(),
            their.offset,
            describe(their),
            describe(our),
        );
    }
    Ok(ours)
}

/// Two fields that share bytes but differ. Padding agrees with anything, since it is zero, so a
/// new field may take its place.
fn disagreement(ours: &Shape, theirs: &Shape) -> Option<(&'static Field, &'static Field)> {
    let fields = |shape: &Shape| shape.fields().iter().filter(|field| !field.is_padding());
    let end = |field: &Field| field.offset + field.shape.size();
    let mut pairs = fields(theirs).flat_map(|their| fields(ours).map(move |our| (our, their)));
    pairs.find(|(our, their)| {
        let overlap = our.offset < end(their) && their.offset < end(our);
        let same = (our.name, our.offset) == (their.name, their.offset);
        overlap && !(same && agree(our.shape, their.shape))
    })
}

/// Whether two fields have one type. What lies inside a message cannot change its size.
fn agree(ours: &Shape, theirs: &Shape) -> bool {
    ours.size() == theirs.size()
        && match (ours, theirs) {
            (Shape::Array(ours, _), Shape::Array(theirs, _)) => agree(ours, theirs),
            (Shape::Record { .. }, Shape::Record { .. }) => disagreement(ours, theirs).is_none(),
            _ => ours.layout() == theirs.layout(),
        }
}

/// Fills `resized` with the messages, each cut short or filled up with zeros.
pub(super) fn resize(messages: &[u8], from_size: usize, to_size: usize, resized: &mut Batch) {
    resized.clear();
    let kept = from_size.min(to_size);
    for message in messages.chunks_exact(from_size) {
        let (known, unknown) = resized.add_messages(to_size).split_at_mut(kept);
        known.copy_from_slice(&message[..kept]);
        unknown.fill(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clash(ours: &'static str, theirs: &'static str) -> Option<&'static str> {
        let [ours, theirs] = [ours, theirs].map(|layout| Shape::from_layout(layout).unwrap());
        disagreement(ours, theirs).map(|(_, their)| their.name)
    }

    #[test]
    fn fields_may_be_appended_or_take_the_place_of_padding() {
        let (old, new) = ("M{a:f64,b:u8,_pad:[7]u8}", "M{a:f64,b:u8,c:u8,_pad:[6]u8,d:f64}");
        assert_eq!((clash(old, new), clash(new, old)), (None, None));
    }

    #[test]
    fn a_field_may_not_change_its_name_type_or_place() {
        let ours = "M{a:f64,b:[2]P{x:u32}}";
        assert_eq!(clash(ours, "M{z:f64}"), Some("z"));
        assert_eq!(clash(ours, "M{a:i64}"), Some("a"));
        assert_eq!(clash(ours, "M{b:[2]P{x:u32},a:f64}"), Some("b"));
        assert_eq!(clash(ours, "M{a:f64,b:[2]P{x:f32}}"), Some("b"));
        assert_eq!(clash(ours, "M{a:f64,b:[3]P{x:u32}}"), Some("b"));
    }

    #[test]
    fn a_plugins_own_message_keeps_a_name_that_a_later_release_took() {
        let own = Shape::from_layout("ChannelRow{prn:u32,strength:f32}").unwrap();
        assert_eq!(host_shape(own).unwrap(), own);
        assert!(host_shape(Shape::from_layout("Tick{prn:u32,strength:f32}").unwrap()).is_err());
        for name in FIRST_NAMES.split(' ') {
            assert!(SHAPES.iter().copied().flatten().any(|shape| shape.name() == name), "{name}");
        }
    }

    #[test]
    fn every_built_in_message_is_recognised_by_its_layout() {
        for shape in SHAPES.iter().copied().flatten() {
            let declared = Shape::from_layout(shape.layout().leak()).unwrap();
            assert_eq!(host_shape(declared).unwrap(), shape);
        }
    }
}
