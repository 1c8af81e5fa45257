//! TOML documents, checked whole against the schema of the type that they describe.
//!
//! Every fault is reported at once, each with its file and line.

mod alternatives;
mod check;
mod editable;
mod names;
mod node;
mod path;
mod problem;
mod schema;
mod shelf;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

pub(crate) use check::{check, interpret};
pub use editable::Document;
pub use names::{nearest, suggestion};
pub(crate) use node::{Kind, Node};
pub use path::{FilePath, NameOrPath, OutputFile, is_path};
pub(crate) use problem::Origin;
pub use problem::{Problems, list_faults};
pub use schema::{Setting, schema_of, settings_of};
pub use shelf::Shelf;
pub(crate) use shelf::{Identity, Layer};

const MAX_FILE_BYTES: u64 = 4 << 20;

/// Reads a TOML file. Each [`FilePath`] in it is taken relative to the file.
pub fn read<T: DeserializeOwned + JsonSchema>(path: &Path) -> Result<T> {
    Ok(Document::read(path)?.check()?)
}

/// Reads TOML text. Errors call it `name`, and each [`FilePath`] is taken relative to `folder`,
/// or without one to the working directory.
pub fn parse<T: DeserializeOwned + JsonSchema>(
    text: &str,
    name: &str,
    folder: Option<&Path>,
) -> Result<T, Problems> {
    Document::parse(text, name, folder)?.check()
}

/// Reads the text of a TOML file, which must be UTF-8 and no more than 4 MiB.
pub fn read_text(path: &Path) -> Result<String> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read `{name}`"))?;
    ensure!(
        bytes.len() as u64 <= MAX_FILE_BYTES,
        "`{name}` is over {} MiB, the limit for a TOML file; is it the right file?",
        MAX_FILE_BYTES >> 20
    );
    if bytes.starts_with(&[0xff, 0xfe]) || bytes.starts_with(&[0xfe, 0xff]) {
        bail!("`{name}` is UTF-16; save it as UTF-8");
    }
    String::from_utf8(bytes).or_else(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = valid.split(|&byte| byte == b'\n').count();
        bail!("{name}:{line}: this is not UTF-8 text; save the file as UTF-8")
    })
}
