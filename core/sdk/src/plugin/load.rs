//! Opens a library, and checks all that it declares before any of it is used.

use std::mem::ManuallyDrop;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use libloading::Library;
use lockloom_flow::{BlockType, PortSpec, Result};
use lockloom_plain::Shape;
use serde_json::{Value, json};

use super::call::{PluginFactory, PluginPort};
use super::{abi, growth};

/// A count above this is not a count but a misread description.
const MAX_COUNT: u32 = 1024;

/// Loads a plugin and gives its block types. The library is never unloaded.
///
/// A plugin is native code, and runs with all of this program's rights from this moment on.
pub fn load(path: &Path) -> Result<Vec<BlockType>> {
    block_types(&ManuallyDrop::new(open(path)?))
}

/// Checks a plugin as [`load`] does, and gives only the names of its block types. The file can then
/// be removed or built again: on Windows, which allows neither while it is loaded, it is unloaded.
pub fn type_names(path: &Path) -> Result<Vec<String>> {
    let library = ManuallyDrop::new(open(path)?);
    let names = block_types(&library).map(|types| types.into_iter().map(|it| it.name).collect());
    if cfg!(windows) {
        drop(ManuallyDrop::into_inner(library));
    }
    names
}

/// They point into the library, which must stay loaded for as long as they are kept.
fn block_types(library: &Library) -> Result<Vec<BlockType>> {
    type Entry = unsafe extern "C" fn() -> *const abi::Plugin;
    // SAFETY: every version of the ABI gives the symbol this type.
    let Ok(entry) = (unsafe { library.get::<Entry>(abi::ENTRY.as_bytes()) }) else {
        bail!("it has no entry symbol `{}`; in Rust, `export_blocks!` defines it", abi::ENTRY);
    };
    // SAFETY: as above.
    let plugin = unsafe { entry() };
    ensure!(!plugin.is_null(), "its entry symbol gave no description");
    // SAFETY: in every version, the description starts with the version.
    let version = unsafe { plugin.cast::<u32>().read() };
    ensure!(
        version == abi::VERSION,
        "it was built for ABI version {version}, and this release has version {}; rebuild it \
         against this release",
        abi::VERSION
    );
    // SAFETY: the version is ours, and both callers keep the library loaded while they use this.
    let plugin = unsafe { &*plugin };
    let blocks = declared_list(plugin.blocks, plugin.block_count, "block types")?;
    ensure!(!blocks.is_empty(), "it offers no block type");
    blocks.iter().map(block_type).collect()
}

/// Binds every symbol at once. Left to its first call, one that is missing would end the process.
fn open(path: &Path) -> Result<Library> {
    refuse_if_cut_short(path)?;
    let path = std::path::absolute(path)?;
    #[cfg(unix)]
    // SAFETY: none can be had. Whoever names a plugin trusts it to keep to the ABI.
    let library = unsafe {
        use libloading::os::unix::{self, RTLD_LOCAL, RTLD_NOW};
        unix::Library::open(Some(path), RTLD_NOW | RTLD_LOCAL).map(Library::from)
    };
    #[cfg(not(unix))]
    // SAFETY: as above.
    let library = unsafe { Library::new(path) };
    library.map_err(|error| match error.to_string().split_once("undefined symbol: ") {
        Some((_, symbol)) => anyhow!(
            "it uses the undefined symbol `{symbol}`; define it, or link the library that does"
        ),
        None => anyhow!("it is not a library that this system can load ({error})"),
    })
}

/// The system's loader maps an ELF file without looking at its length, and crashes on one that
/// was copied in part. The table of sections comes last, so it shows how long the file should be.
fn refuse_if_cut_short(path: &Path) -> Result<()> {
    let mut file = std::fs::File::open(path)?;
    let mut header = [0; 64];
    if std::io::Read::read_exact(&mut file, &mut header).is_ok()
        && header.starts_with(b"\x7fELF\x02")
    {
        let sections_at: u64 = bytemuck::pod_read_unaligned(&header[0x28..0x30]);
        let [size, count]: [u16; 2] = bytemuck::pod_read_unaligned(&header[0x3a..0x3e]);
        let whole = sections_at.saturating_add(u64::from(size) * u64::from(count));
        let length = file.metadata()?.len();
        ensure!(length >= whole, "it is cut short, at {length} of {whole} bytes; build it again");
    }
    Ok(())
}

fn block_type(declared: &'static abi::BlockType) -> Result<BlockType> {
    let name = declared_text(declared.name).context("a block type has no name")?;
    let describe = || {
        ensure!(declared.work.is_some(), "it has no `work` function");
        let schema = match declared_text(declared.schema) {
            Some(text) => serde_json::from_str(text).context("its schema is not JSON")?,
            None => json!({ "type": "object", "additionalProperties": false }),
        };
        ensure!(Value::is_object(&schema), "its schema is not a JSON object");
        let inputs = ports(declared.inputs, declared.input_count)?;
        let outputs = ports(declared.outputs, declared.output_count)?;
        let specs = |ports: &[PluginPort]| ports.iter().map(|port| port.spec).collect::<Vec<_>>();
        let factory = PluginFactory { declared, schema, inputs, outputs };
        Ok(BlockType::new(name, &specs(inputs), &specs(outputs), factory))
    };
    describe().with_context(|| format!("block type `{name}`"))
}

fn ports(ports: *const abi::Port, count: u32) -> Result<&'static [PluginPort]> {
    let read = |port: &abi::Port| {
        let name = declared_text(port.name).context("a port has no name")?;
        let shape = shape(port).with_context(|| format!("port `{name}`"))?;
        let size = port.message_size as usize;
        Ok(PluginPort::new(PortSpec::with_shape(name, shape, port.optional != 0), size))
    };
    Ok(declared_list(ports, count, "ports")?.iter().map(read).collect::<Result<Vec<_>>>()?.leak())
}

fn shape(port: &abi::Port) -> Result<&'static Shape> {
    let layout = declared_text(port.layout).unwrap_or_default();
    let theirs = Shape::from_layout(layout).with_context(|| format!("`{layout}` is no layout"))?;
    let (name, described, size) = (theirs.name(), theirs.size(), port.message_size as usize);
    ensure!(
        described == size,
        "its layout of {name} is incompatible with its own struct, of {size} bytes and not \
         {described}; rebuild it with an unchanged header"
    );
    growth::host_shape(theirs)
}

fn declared_list<T>(first: *const T, count: u32, what: &str) -> Result<&'static [T]> {
    let is_sound = count == 0 || (count <= MAX_COUNT && !first.is_null());
    ensure!(is_sound, "it declares {count} {what}, but has no such list");
    // SAFETY: the pointer is from a plugin's description, which is constant and stays loaded.
    Ok(unsafe { abi::list(first, count as usize) })
}

fn declared_text(text: *const std::ffi::c_char) -> Option<&'static str> {
    // SAFETY: the pointer is from a plugin's description, which is constant and stays loaded.
    Some(unsafe { abi::text(text) }?.into_owned().leak())
}
