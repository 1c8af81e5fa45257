//! One port's messages as means and spreads over time.

use std::collections::BTreeMap;

use lockloom_flow::plain::bytemuck::pod_read_unaligned as read;
use lockloom_flow::plain::{Field, Number, Plain, Shape};
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::messages::ChannelId;

use super::text::{Figure, Row};
use super::tolerance::{self, COUNTED};

/// Unless the interval is given, it starts as this and doubles while there are more columns than that.
const FIRST_INTERVAL_S: f64 = 0.25;
const USUAL_COLUMNS: usize = 8;
const MOST_COLUMNS: usize = 1000;
/// Fields that only say when or where a message is.
const SKIPPED: [&str; 7] =
    ["t_s", "start_s", "end_s", "first_period", "first_sample", "offset", "sent_ms"];
/// The elements of a longer array are pooled.
const MOST_ELEMENTS: usize = 3;
/// Each satellite has its own row of the first field with one of these in its name, the earlier the better.
const TELLING: [&str; 5] = ["error", "cn0", "prompt", "range", "_hz"];

#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
}

impl Moments {
    fn merge(&mut self, other: Self) {
        let (count, step) = (self.count + other.count, other.mean - self.mean);
        if other.count > 0.0 {
            self.squares += other.squares + step * step * self.count * other.count / count;
            (self.mean, self.count) = (self.mean + step * other.count / count, count);
        }
    }
}

/// The numbers in a message that make one row.
struct Series {
    name: String,
    numbers: Vec<(usize, Number)>,
}

impl Series {
    /// A float of zero is left out as NaN is, since a sender that does not know a field leaves it so.
    fn add(&self, message: &[u8], moments: &mut Moments) {
        for &(offset, number) in &self.numbers {
            let mean = value(number, &message[offset..][..number.size()]);
            if mean.is_finite() && (mean != 0.0 || !is_float(number)) {
                moments.merge(Moments { count: 1.0, mean, squares: 0.0 });
            }
        }
    }
}

/// The messages of one interval.
#[derive(Clone, Default)]
struct Column {
    count: f64,
    /// For each series.
    fields: Vec<Moments>,
    /// For each satellite and telling series.
    sats: BTreeMap<(Sat, usize), Moments>,
}

impl Column {
    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.fields.resize(self.fields.len().max(other.fields.len()), Moments::default());
        self.fields.iter_mut().zip(&other.fields).for_each(|(own, &other)| own.merge(other));
        other.sats.iter().for_each(|(&key, &other)| self.sats.entry(key).or_default().merge(other));
    }
}

pub struct Digest {
    size: usize,
    series: Vec<Series>,
    /// Where a message names its satellite.
    sat_offset: Option<usize>,
    /// The series that may get a row for each satellite. The first that has any value does.
    telling: Vec<usize>,
    interval_s: f64,
    most_columns: usize,
    columns: Vec<Column>,
}

impl Digest {
    pub fn new(shape: &Shape, interval_s: Option<f64>) -> Self {
        let series = match shape.fields() {
            [] => series_of("value", shape, 0),
            fields => fields
                .iter()
                .filter(|it| is_pinned(it))
                .flat_map(|it| series_of(it.name, it.shape, it.offset))
                .collect(),
        };
        let floats = || (0..series.len()).filter(|&index| is_float(series[index].numbers[0].1));
        let named = |word: &&str| floats().find(|&index| series[index].name.contains(word));
        let mut telling = Vec::new();
        for index in TELLING.iter().filter_map(named).chain(floats().next()) {
            if !telling.contains(&index) {
                telling.push(index);
            }
        }
        let sat = shape.fields().iter().find(|field| field.shape.matches(&Sat::SHAPE));
        Self {
            size: shape.size().max(1),
            sat_offset: sat.map(|field| field.offset),
            telling,
            series,
            interval_s: interval_s.unwrap_or(FIRST_INTERVAL_S),
            most_columns: interval_s.map_or(USUAL_COLUMNS, |_| MOST_COLUMNS),
            columns: Vec::new(),
        }
    }

    /// Takes the messages of the tick that begins `now_s` into the run.
    pub fn add(&mut self, now_s: f64, messages: &[u8]) {
        // A nanosecond keeps rounding from deciding where a tick on the border belongs.
        let index = |interval_s: f64| ((now_s + 1e-9) / interval_s) as usize;
        while index(self.interval_s) >= self.most_columns {
            self.double();
        }
        let index = index(self.interval_s);
        self.columns.resize(self.columns.len().max(index + 1), Column::default());
        let column = &mut self.columns[index];
        column.fields.resize(self.series.len(), Moments::default());
        for message in messages.chunks_exact(self.size) {
            column.count += 1.0;
            self.series
                .iter()
                .zip(&mut column.fields)
                .for_each(|(series, own)| series.add(message, own));
            if let Some(offset) = self.sat_offset {
                let sat: Sat = read(&message[offset..][..size_of::<Sat>()]);
                for &index in &self.telling {
                    self.series[index].add(message, column.sats.entry((sat, index)).or_default());
                }
            }
        }
    }

    fn double(&mut self) {
        let joined = |pair: &[Column]| {
            let mut column = pair[0].clone();
            pair[1..].iter().for_each(|second| column.merge(second));
            column
        };
        self.columns = self.columns.chunks(2).map(joined).collect();
        self.interval_s *= 2.0;
    }

    /// Those that hold anything but zeros, rounded to well within the `tolerance`.
    pub fn into_rows(self, tolerance: f64) -> Vec<Row> {
        let row = |label: String, moments: &dyn Fn(&Column) -> Option<Moments>| {
            let figure = |column| {
                let Moments { count, mean, squares } =
                    moments(column).filter(|it| it.count > 0.0)?;
                let spread = (squares / count).sqrt();
                Some(Figure::rounded(
                    mean,
                    spread,
                    tolerance * tolerance::of_field(&label, mean, spread),
                ))
            };
            Row { cells: self.columns.iter().map(figure).collect(), label }
        };
        let counted = |it: &Column| Some(Moments { count: it.count, mean: it.count, squares: 0.0 });
        let mut rows = vec![row(COUNTED.into(), &counted)];
        for (index, series) in self.series.iter().enumerate() {
            rows.push(row(series.name.clone(), &|column| column.fields.get(index).copied()));
        }
        let has_values = |&index: &usize| {
            self.columns.iter().any(|it| it.fields.get(index).is_some_and(|it| it.count > 0.0))
        };
        if let Some(telling) = self.telling.iter().copied().find(has_values) {
            let sats = self.columns.iter().flat_map(|column| column.sats.keys().map(|key| &key.0));
            let sats: BTreeMap<_, _> =
                sats.filter(|sat| sat.number != 0).map(|&sat| (sat.to_string(), sat)).collect();
            for (name, sat) in sats {
                rows.push(row(format!("{name}.{}", self.series[telling].name), &|column| {
                    column.sats.get(&(sat, telling)).copied()
                }));
            }
        }
        rows.retain(|row| row.cells.iter().flatten().any(|figure| *figure != Figure::default()));
        rows
    }
}

/// Gives all digests the longest interval among them, and returns that.
pub fn align(digests: &mut [Digest]) -> f64 {
    let interval_s = digests.iter().map(|digest| digest.interval_s).fold(0.0, f64::max);
    for digest in digests {
        while digest.interval_s < interval_s {
            digest.double();
        }
    }
    interval_s
}

fn is_pinned(field: &Field) -> bool {
    let is_label =
        [&Sat::SHAPE, &ChannelId::SHAPE, &GpsTime::SHAPE].iter().any(|it| field.shape.matches(it));
    !field.is_padding() && !is_label && !SKIPPED.contains(&field.name)
}

fn series_of(name: &str, shape: &Shape, offset: usize) -> Vec<Series> {
    if let Shape::Array(element @ Shape::Number(_), count @ ..=MOST_ELEMENTS) = *shape {
        let each = |index| {
            series_of(&format!("{name}[{index}]"), element, offset + index * element.size())
        };
        return (0..count).flat_map(each).collect();
    }
    let mut numbers = Vec::new();
    add_numbers(shape, offset, &mut numbers);
    if numbers.is_empty() { Vec::new() } else { vec![Series { name: name.into(), numbers }] }
}

fn add_numbers(shape: &Shape, offset: usize, numbers: &mut Vec<(usize, Number)>) {
    match *shape {
        Shape::Number(number) | Shape::Code { number, .. } => numbers.push((offset, number)),
        Shape::Text(_) => {}
        Shape::Array(element, count) => (0..count)
            .for_each(|index| add_numbers(element, offset + index * element.size(), numbers)),
        Shape::Record { fields, .. } => fields
            .iter()
            .filter(|it| !it.is_padding())
            .for_each(|it| add_numbers(it.shape, offset + it.offset, numbers)),
    }
}

fn is_float(number: Number) -> bool {
    matches!(number, Number::F32 | Number::F64)
}

fn value(number: Number, bytes: &[u8]) -> f64 {
    match number {
        Number::U8 => read::<u8>(bytes).into(),
        Number::I8 => read::<i8>(bytes).into(),
        Number::U16 => read::<u16>(bytes).into(),
        Number::I16 => read::<i16>(bytes).into(),
        Number::U32 => read::<u32>(bytes).into(),
        Number::I32 => read::<i32>(bytes).into(),
        Number::U64 => read::<u64>(bytes) as f64,
        Number::I64 => read::<i64>(bytes) as f64,
        Number::F32 => read::<f32>(bytes).into(),
        Number::F64 => read(bytes),
    }
}
