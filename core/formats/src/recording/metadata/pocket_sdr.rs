//! The `.tag` file that Pocket SDR writes beside its samples.

use std::path::Path;

use crate::recording::frequency::scale;
use crate::recording::samples::{Components, Extent, Packing, Piece};
use crate::recording::{Error, Recording, Result, Stream, refuse};

/// The values of `FMT`, each with our name for it.
const FORMATS: [(&str, &str); 8] = [
    ("INT8", "ri8"),
    ("INT8X2", "ci8"),
    ("CS8", "ci8"),
    ("CS16", "ci16_le"),
    ("RAW8", "raw8"),
    ("RAW16", "raw16"),
    ("RAW16I", "raw16i"),
    ("RAW32", "raw32"),
];

pub fn parse(text: &str, path: &Path) -> Result<Recording> {
    let Some((line, name)) = find(text, "FMT") else { refuse!("there is no line `FMT = ...`") };
    let Some(&(name, ours)) = FORMATS.iter().find(|(it, _)| it.eq_ignore_ascii_case(name)) else {
        let all = FORMATS.map(|(name, _)| name).join(", ");
        return Err(Error::new(format!("`{name:.40}` is not one of {all}")).at_line(line));
    };
    let [rate_hz] = numbers(text, "F_S", 6)?[..] else {
        refuse!("it needs a line `F_S = ...` with one rate in MHz, written with a decimal point");
    };
    let storage = Extent::new(path.with_extension(""), 0).into();
    let mut streams = Stream::channels(&ours.parse()?, &storage, rate_hz);
    let oscillators_hz = numbers(text, "F_LO", 6)?;
    if oscillators_hz.len() > streams.len() && oscillators_hz[streams.len()] != 0.0 {
        refuse!("`F_LO` has more values than {name} has channels; write them with decimal points");
    }
    let (sampling, bits) = (numbers(text, "IQ", 0)?, numbers(text, "BITS", 0)?);
    for (channel, stream) in streams.iter_mut().enumerate() {
        if name.starts_with("RAW") && stream.is_complex() && sampling.get(channel) == Some(&1.0) {
            make_real(&mut stream.packing, bits.get(channel) == Some(&3.0));
        }
        // The MAX2771 gives I - jQ. The packed formats negate Q themselves.
        stream.inverted = name == "INT8X2";
        match oscillators_hz.get(channel) {
            Some(&hz) if hz > 0.0 => stream.tune(hz),
            _ if stream.is_complex() => {}
            _ => stream.tune(stream.center_hz),
        }
    }
    Ok(Recording { streams, ..Recording::default() })
}

/// A real channel has its sign and magnitude where I would be, and a third, lowest bit at Q's top.
fn make_real(packing: &mut Packing, has_three_bits: bool) {
    let mut pieces = packing.fields[0].clone();
    if has_three_bits {
        let low = pieces[0];
        let bit = |offset| Piece { shift: low.shift + offset, width: 1, ..low };
        (pieces, packing.bits) = (vec![bit(1), bit(0), bit(3)], 3);
    }
    (packing.fields, packing.components) = (vec![pieces], Components::REAL);
}

/// The line and the value of a key.
fn find<'a>(text: &'a str, key: &str) -> Option<(usize, &'a str)> {
    (1..).zip(text.lines()).find_map(|(line, content)| {
        let (name, value) = content.split_once('=')?;
        name.trim().eq_ignore_ascii_case(key).then(|| (line, value.trim()))
    })
}

/// The numbers of a key, times ten to the `power`; none if it is absent.
fn numbers(text: &str, key: &str, power: i32) -> Result<Vec<f64>> {
    let Some((line, list)) = find(text, key) else { return Ok(Vec::new()) };
    let numbers = list.split(',').map(|number| scale(number, power)).collect::<Option<_>>();
    numbers
        .ok_or_else(|| Error::new(format!("`{list:.40}` is not a list of numbers")).at_line(line))
}
