//! Settings that name files.

use std::borrow::Cow;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

/// A setting that names an input file. It arrives as an absolute path, having been taken
/// relative to the document that holds it. `-` and the empty path stay as they are.
///
/// `#[schemars(extend("format" = "path"))]` does the same for a field of another type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(transparent)]
pub struct FilePath(pub PathBuf);

/// A setting that holds a built-in name or, if [`is_path`] says so, a [`FilePath`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(transparent)]
pub struct NameOrPath(pub String);

/// A setting that names a file that the block writes into the output folder. A pipeline in which
/// two blocks name one file is refused.
///
/// A plugin in C gives such a setting the `format` `output-file` in its schema.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(transparent)]
pub struct OutputFile(pub String);

/// Whether `text` is a path and not a name: it has a folder or an extension.
pub fn is_path(text: &str) -> bool {
    text.contains(|letter| letter == '.' || std::path::is_separator(letter))
}

/// Makes `text` absolute if the schema's `format` says that it is a path.
pub(super) fn resolve(text: &str, format: Option<&str>, folder: Option<&Path>) -> String {
    let names_a_file = match format {
        Some("path") => !matches!(text, "" | "-"),
        Some("name-or-path") => is_path(text),
        _ => false,
    };
    if !names_a_file {
        return text.into();
    }
    let joined = folder.unwrap_or(Path::new("")).join(text);
    let absolute = std::path::absolute(&joined).ok().filter(|path| path.to_str().is_some());
    absolute.unwrap_or(joined).to_string_lossy().into()
}

macro_rules! string_setting {
    ($type:ident, $target:ty, $format:literal) => {
        impl Deref for $type {
            type Target = $target;

            fn deref(&self) -> &$target {
                &self.0
            }
        }

        impl AsRef<Path> for $type {
            fn as_ref(&self) -> &Path {
                self.0.as_ref()
            }
        }

        impl From<&str> for $type {
            fn from(text: &str) -> Self {
                Self(text.into())
            }
        }

        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": "string", "format": $format })
            }
        }
    };
}

string_setting!(FilePath, Path, "path");
string_setting!(NameOrPath, str, "name-or-path");
string_setting!(OutputFile, str, "output-file");
