//! The tap: a sink that writes any port to CSV, with columns named after the message's fields.

use std::fmt::Write;

use anyhow::{Context, Result};
use lockloom_flow::document::schema_of;
use lockloom_flow::plain::bytemuck::pod_read_unaligned as read;
use lockloom_flow::plain::{Number, Plain, Shape};
use lockloom_flow::{Batch, BlockType, Bytes, Factory, Instance, OutputFile, Placement, PortSpec};
use lockloom_gnss::Sat;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{CsvFile, csv_cell};

pub(super) fn block_type() -> BlockType {
    BlockType::new("tap", &[PortSpec::any("messages")], &[], TapFactory)
}

/// Writes the messages of any port to CSV, one a row, with a column for each field.
///
/// Samples and other payloads are left out.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The fields to write; if there are none, all of them.
    fields: Vec<String>,
    /// The file; by default `tap-NAME.csv`, for a block called `NAME` or `tap-NAME`.
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<OutputFile>,
}

fn file_name(settings: &Value, block: &str) -> String {
    let default = || format!("tap-{}.csv", block.strip_prefix("tap-").unwrap_or(block));
    settings["file"].as_str().map_or_else(default, String::from)
}

struct TapFactory;

impl Factory for TapFactory {
    fn schema(&self) -> Value {
        schema_of::<Settings>()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        Ok(serde_json::to_value(Settings::deserialize(settings)?)?)
    }

    fn files(&self, settings: &Value, block: &str) -> Vec<(String, String)> {
        vec![("file".into(), file_name(settings, block))]
    }

    fn check_inputs(&self, settings: &Value, input_shapes: &[&'static Shape]) -> Result<()> {
        let fields = Settings::deserialize(settings)?.fields;
        input_shapes.iter().try_for_each(|shape| columns(shape, &fields).map(drop))
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        let shape = placement.input_shapes.first().context("a tap needs an input")?;
        let columns = columns(shape, &Settings::deserialize(settings)?.fields)?;
        let header = columns.iter().map(|column| &column.name[..]).collect::<Vec<_>>().join(",");
        let file =
            CsvFile::create(placement.context, &file_name(settings, placement.name), &header)?;
        Ok(Box::new(Tap { columns, size: shape.size(), file }))
    }
}

struct Tap {
    columns: Vec<Column>,
    size: usize,
    file: Option<CsvFile>,
}

impl Instance for Tap {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, _: &mut [Batch]) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let mut messages = input(0).0.chunks_exact(self.size.max(1));
        messages.try_for_each(|message| file.line(|line| write_row(&self.columns, message, line)))
    }

    fn finish(&mut self, _: &mut [Batch]) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), CsvFile::flush)
    }
}

fn write_row(columns: &[Column], message: &[u8], line: &mut String) -> std::fmt::Result {
    let start = line.len();
    for (index, column) in columns.iter().enumerate() {
        line.extend((index > 0).then_some(','));
        column.write(message, line)?;
    }
    // Readers would pass over an empty line.
    line.extend((line.len() == start).then_some("\"\""));
    Ok(())
}

/// One value in a message.
struct Column {
    name: String,
    offset: usize,
    shape: Shape,
}

fn columns(shape: &Shape, wanted: &[String]) -> Result<Vec<Column>> {
    let mut columns = Vec::new();
    if wanted.is_empty() {
        add_columns(shape, if shape.fields().is_empty() { "value" } else { "" }, 0, &mut columns);
    }
    let fields = || shape.fields().iter().filter(|field| !field.is_padding());
    for name in wanted {
        let field = fields().find(|field| field.name == name).with_context(|| {
            let hint = lockloom_flow::document::suggestion(name, fields().map(|field| field.name));
            format!("{} has no field `{name}`{hint}", shape.name())
        })?;
        add_columns(field.shape, name, field.offset, &mut columns);
    }
    Ok(columns)
}

/// Names are joined with `_`, as in `clock_week` and `position_m_0`.
fn add_columns(shape: &Shape, name: &str, offset: usize, columns: &mut Vec<Column>) {
    let inner = |part: &str| if name.is_empty() { part.into() } else { format!("{name}_{part}") };
    match *shape {
        Shape::Record { fields, .. } if is_sat(shape) && !name.is_empty() => {
            columns.push(Column { name: name.into(), offset, shape: *shape });
            // Until its slot is known, only `k` tells one GLONASS satellite from another.
            for field in fields.iter().filter(|field| field.name == "k") {
                add_columns(field.shape, &inner("k"), offset + field.offset, columns);
            }
        }
        Shape::Record { fields: [only], .. } if !name.is_empty() => {
            add_columns(only.shape, name, offset, columns);
        }
        Shape::Record { fields, .. } => {
            for field in fields.iter().filter(|field| !field.is_padding()) {
                add_columns(field.shape, &inner(field.name), offset + field.offset, columns);
            }
        }
        Shape::Array(element, count) => {
            for index in 0..count {
                let offset = offset + index * element.size();
                add_columns(element, &inner(&index.to_string()), offset, columns);
            }
        }
        _ => columns.push(Column { name: name.into(), offset, shape: *shape }),
    }
}

fn is_sat(shape: &Shape) -> bool {
    (shape.name(), shape.size()) == (Sat::SHAPE.name(), size_of::<Sat>())
}

impl Column {
    fn write(&self, message: &[u8], line: &mut String) -> std::fmt::Result {
        let bytes = &message[self.offset..][..self.shape.size()];
        match self.shape {
            Shape::Number(number) => write_number(number, bytes, line),
            Shape::Code { number, values, .. } => {
                let start = line.len();
                write_number(number, bytes, line)?;
                let code = line[start..].parse();
                if let Some((_, name)) = values.iter().find(|value| code == Ok(value.0)) {
                    line.truncate(start);
                    csv_cell(line, name);
                }
                Ok(())
            }
            Shape::Text(_) => {
                let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
                csv_cell(line, &String::from_utf8_lossy(text));
                Ok(())
            }
            // Of records and arrays, only a satellite is left whole.
            Shape::Record { .. } | Shape::Array(..) => write!(line, "{:#}", read::<Sat>(bytes)),
        }
    }
}

/// Writes as many digits as read back to the same number, and nothing for NaN.
fn write_number(number: Number, bytes: &[u8], line: &mut String) -> std::fmt::Result {
    match number {
        Number::U8 => write!(line, "{}", read::<u8>(bytes)),
        Number::I8 => write!(line, "{}", read::<i8>(bytes)),
        Number::U16 => write!(line, "{}", read::<u16>(bytes)),
        Number::I16 => write!(line, "{}", read::<i16>(bytes)),
        Number::U32 => write!(line, "{}", read::<u32>(bytes)),
        Number::I32 => write!(line, "{}", read::<i32>(bytes)),
        Number::U64 => write!(line, "{}", read::<u64>(bytes)),
        Number::I64 => write!(line, "{}", read::<i64>(bytes)),
        Number::F32 if !read::<f32>(bytes).is_nan() => write!(line, "{:?}", read::<f32>(bytes)),
        Number::F64 if !read::<f64>(bytes).is_nan() => write!(line, "{:?}", read::<f64>(bytes)),
        Number::F32 | Number::F64 => Ok(()),
    }
}
