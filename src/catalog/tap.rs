//! The tap: a sink that writes any port to CSV, with columns named after the message's fields.

use std::fmt::Write;
use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, Result};
use lockloom_flow::document::schema_of;
use lockloom_flow::plain::bytemuck::pod_read_unaligned as read;
use lockloom_flow::plain::{Number, Plain, Shape};
use lockloom_flow::{Batch, BlockType, Bytes, Factory, Instance, Pipeline, Placement, PortSpec};
use lockloom_gnss::Sat;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

/// Adds a tap on `port`, which is `BLOCK.PORT`. It writes `tap-BLOCK-PORT.csv`.
pub fn add_tap(pipeline: &mut Pipeline, port: &str) {
    let flag = format!("--tap {port}");
    let name = port.replace('*', "all").replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
    pipeline.set(&flag, &format!("tap-{name}"), "type", "tap");
    pipeline.set(&flag, &format!("tap-{name}"), "inputs.messages", port);
}

pub(super) fn block_type() -> BlockType {
    BlockType::new("tap", &[PortSpec::any("messages")], &[], TapFactory)
}

/// Writes the messages of any port to CSV, one a row, with a column for each field.
///
/// The file is `tap-NAME.csv` for a block called `NAME` or `tap-NAME`. Samples and other payloads
/// are left out.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The fields to write; if there are none, all of them.
    fields: Vec<String>,
}

struct TapFactory;

impl Factory for TapFactory {
    fn schema(&self) -> Value {
        schema_of::<Settings>()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        Ok(serde_json::json!({ "fields": Settings::deserialize(settings)?.fields }))
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        let shape = placement.input_shapes.first().context("a tap needs an input")?;
        let columns = columns(shape, &Settings::deserialize(settings)?.fields)?;
        let mut tap = Tap { columns, size: shape.size(), file: None, cell: String::new() };
        if let Some(folder) = &placement.context.output_dir {
            let name = placement.name.strip_prefix("tap-").unwrap_or(placement.name);
            let path = folder.join(format!("tap-{name}.csv"));
            let mut writer = csv::Writer::from_path(&path).with_context(|| cannot_write(&path))?;
            writer.write_record(tap.columns.iter().map(|column| &column.name))?;
            tap.file = Some((writer, path));
        }
        Ok(Box::new(tap))
    }
}

struct Tap {
    columns: Vec<Column>,
    size: usize,
    file: Option<(csv::Writer<File>, PathBuf)>,
    cell: String,
}

impl Instance for Tap {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, _: &mut [Batch]) -> Result<()> {
        let Some((writer, path)) = &mut self.file else { return Ok(()) };
        for message in input(0).0.chunks_exact(self.size.max(1)) {
            for column in &self.columns {
                self.cell.clear();
                column.write(message, &mut self.cell)?;
                writer.write_field(&self.cell).with_context(|| cannot_write(path))?;
            }
            writer.write_record(None::<&[u8]>).with_context(|| cannot_write(path))?;
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut [Batch]) -> Result<()> {
        let Some((writer, path)) = &mut self.file else { return Ok(()) };
        writer.flush().with_context(|| cannot_write(path))
    }
}

fn cannot_write(path: &std::path::Path) -> String {
    format!("cannot write `{}`", path.display())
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
    fn write(&self, message: &[u8], cell: &mut String) -> std::fmt::Result {
        let bytes = &message[self.offset..][..self.shape.size()];
        match self.shape {
            Shape::Number(number) => write_number(number, bytes, cell),
            Shape::Code { number, values, .. } => {
                write_number(number, bytes, cell)?;
                if let Some((_, name)) = values.iter().find(|value| cell.parse() == Ok(value.0)) {
                    cell.replace_range(.., name);
                }
                Ok(())
            }
            Shape::Text(_) => {
                let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
                // A spreadsheet would take such text for a formula.
                let guard = text.first().is_some_and(|first| b"=+-@\t\r".contains(first));
                write!(cell, "{}{}", if guard { "'" } else { "" }, String::from_utf8_lossy(text))
            }
            // Of records and arrays, only a satellite is left whole.
            Shape::Record { .. } | Shape::Array(..) => write!(cell, "{}", read::<Sat>(bytes)),
        }
    }
}

/// Writes as many digits as read back to the same number, and nothing for NaN.
fn write_number(number: Number, bytes: &[u8], cell: &mut String) -> std::fmt::Result {
    match number {
        Number::U8 => write!(cell, "{}", read::<u8>(bytes)),
        Number::I8 => write!(cell, "{}", read::<i8>(bytes)),
        Number::U16 => write!(cell, "{}", read::<u16>(bytes)),
        Number::I16 => write!(cell, "{}", read::<i16>(bytes)),
        Number::U32 => write!(cell, "{}", read::<u32>(bytes)),
        Number::I32 => write!(cell, "{}", read::<i32>(bytes)),
        Number::U64 => write!(cell, "{}", read::<u64>(bytes)),
        Number::I64 => write!(cell, "{}", read::<i64>(bytes)),
        Number::F32 if !read::<f32>(bytes).is_nan() => write!(cell, "{:?}", read::<f32>(bytes)),
        Number::F64 if !read::<f64>(bytes).is_nan() => write!(cell, "{:?}", read::<f64>(bytes)),
        Number::F32 | Number::F64 => Ok(()),
    }
}
