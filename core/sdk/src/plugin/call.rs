//! The host's side: a plugin's blocks as the scheduler sees any other.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr;

use anyhow::{Context as _, anyhow, bail, ensure};
use lockloom_flow::{Batch, Bytes, Error, Factory, Instance, Placement, PortSpec, Result};
use lockloom_plain::{Number, Plain, Shape};
use serde_json::Value;

use super::abi::{self, Host};
use super::growth::resize;
use super::old_estimators;
use crate::messages::{Solution, Status};

/// A plugin's port, with the size of its messages on either side.
pub(super) struct PluginPort {
    pub spec: PortSpec,
    host_size: usize,
    pub plugin_size: usize,
    pub carries_solutions: bool,
}

impl PluginPort {
    pub fn new(spec: PortSpec, plugin_size: usize) -> Self {
        let carries_solutions = spec.shape.matches(&Solution::SHAPE);
        Self { spec, host_size: spec.shape.size(), plugin_size, carries_solutions }
    }
}

/// A block type in a plugin.
pub(super) struct PluginFactory {
    pub declared: &'static abi::BlockType,
    pub schema: Value,
    pub inputs: &'static [PluginPort],
    pub outputs: &'static [PluginPort],
}

impl Factory for PluginFactory {
    fn schema(&self) -> Value {
        self.schema.clone()
    }

    fn resolve(&self, mut settings: Value) -> Result<Value> {
        let Some(resolve) = self.declared.resolve else {
            for (key, setting) in self.schema["properties"].as_object().into_iter().flatten() {
                if let (Some(table), Some(default)) =
                    (settings.as_object_mut(), setting.get("default"))
                {
                    table.entry(key).or_insert(default.clone());
                }
            }
            return Ok(settings);
        };
        // SAFETY: the plugin's function gets its own data, and a host that lasts for the call.
        let ask = |host| unsafe { resolve(self.declared.data, host) };
        let reply = Session::new(&settings, &[]).call(&mut [], ask)?;
        reply.map_or(Ok(settings), |text| serde_json::from_str(&text).context("resolved settings"))
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        let mut session = Session::new(settings, self.outputs);
        session.threads = placement.context.workers.threads() as u32;
        if let Some(dir) = &placement.context.output_dir {
            let dir = dir.to_str().context("a plugin needs an output folder named in UTF-8")?;
            session.output_dir = Some(abi::c_string(dir));
        }
        let mut block = ptr::null_mut();
        if let Some(create) = self.declared.create {
            // SAFETY: as for `resolve`, with a place for the block.
            let ask = |host| unsafe { create(self.declared.data, host, &mut block) };
            session.call(&mut [], ask)?;
        }
        let input = |port| Input {
            port,
            is_marked: old_estimators::must_mark(port, self.outputs),
            converted: Batch::default(),
        };
        Ok(Box::new(PluginBlock {
            declared: self.declared,
            block,
            session,
            inputs: self.inputs.iter().map(input).collect(),
            batches: Vec::new(),
        }))
    }
}

struct PluginBlock {
    declared: &'static abi::BlockType,
    block: *mut c_void,
    session: Session,
    inputs: Vec<Input>,
    batches: Vec<abi::Batch>,
}

struct Input {
    port: &'static PluginPort,
    /// Whether it takes measurements to one of the [`old_estimators`].
    is_marked: bool,
    /// Room for its messages, if they cannot be passed as they are.
    converted: Batch,
}

impl Instance for PluginBlock {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        let Some(work) = self.declared.work else { return Ok(()) };
        self.batches.clear();
        for (index, Input { port, is_marked, converted }) in self.inputs.iter_mut().enumerate() {
            let (mut messages, payload) = input(index);
            if *is_marked {
                old_estimators::mark(messages, port.plugin_size, converted);
                messages = converted.bytes().0;
            } else if port.host_size != port.plugin_size {
                resize(messages, port.host_size, port.plugin_size, converted);
                messages = converted.bytes().0;
            }
            self.batches.push(abi::Batch::new((messages, payload), port.plugin_size));
        }
        // SAFETY: the plugin gets its own block, and a host and batches that last for the call.
        let ask = |host| unsafe { work(self.block, host, self.batches.as_ptr()) };
        self.session.call(output, ask).map(drop)
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        let Some(finish) = self.declared.finish else { return Ok(()) };
        // SAFETY: the plugin gets its own block, and a host that lasts for the call.
        self.session.call(output, |host| unsafe { finish(self.block, host) }).map(drop)
    }
}

impl Drop for PluginBlock {
    fn drop(&mut self) {
        if let Some(destroy) = self.declared.destroy {
            // SAFETY: the plugin gets its own block, which is not used again.
            unsafe { destroy(self.block) }
        }
    }
}

/// What the host keeps for all calls to one block.
struct Session {
    settings: Value,
    settings_json: CString,
    output_dir: Option<CString>,
    threads: u32,
    outputs: &'static [PluginPort],
    resized: Batch,
}

/// What the host's functions work on during one call.
struct Call<'a> {
    settings: &'a Value,
    ports: &'static [PluginPort],
    resized: &'a mut Batch,
    outputs: &'a mut [Batch],
    reply: Option<String>,
    fault: Option<Error>,
}

impl Session {
    fn new(settings: &Value, outputs: &'static [PluginPort]) -> Self {
        Self {
            settings: settings.clone(),
            settings_json: abi::c_string(&settings.to_string()),
            output_dir: None,
            threads: 1,
            outputs,
            resized: Batch::default(),
        }
    }

    /// Lets `ask` call the plugin, and gives the plugin's reply.
    fn call(
        &mut self,
        outputs: &mut [Batch],
        ask: impl FnOnce(*const Host) -> c_int,
    ) -> Result<Option<String>> {
        let (settings, ports, resized) = (&self.settings, self.outputs, &mut self.resized);
        let mut call = Call { settings, ports, resized, outputs, reply: None, fault: None };
        let status = ask(&Host {
            size: size_of::<Host>() as u32,
            threads: self.threads,
            settings: self.settings_json.as_ptr(),
            output_dir: self.output_dir.as_ref().map_or(ptr::null(), |dir| dir.as_ptr()),
            call: (&raw mut call).cast(),
            send,
            reply,
            number,
        });
        match (status, call.fault) {
            (abi::OK, None) => Ok(call.reply),
            (abi::OK, Some(fault)) => Err(fault),
            _ => {
                Err(anyhow!(call.reply.unwrap_or_else(|| format!("it failed with code {status}"))))
            }
        }
    }
}

impl Call<'_> {
    fn receive(&mut self, index: usize, message_size: usize, bytes: Bytes<'_>) -> Result<()> {
        let Some((port, output)) = self.ports.get(index).zip(self.outputs.get_mut(index)) else {
            bail!("it sent to output {index}, and this call has {}", self.outputs.len());
        };
        let (name, declared) = (port.spec.name, port.plugin_size);
        ensure!(
            message_size == declared,
            "it sent messages of {message_size} bytes to `{name}`, having declared {declared}"
        );
        let (mut messages, payload) = bytes;
        if port.host_size != port.plugin_size {
            resize(messages, port.plugin_size, port.host_size, self.resized);
            messages = self.resized.bytes().0;
        }
        if port.carries_solutions {
            messages.chunks_exact(port.host_size).try_for_each(refuse_nan)?;
        }
        output.append((messages, payload), port.spec.shape)
    }
}

/// A solution steers every channel, so one NaN would be the end of them all.
pub fn refuse_nan(bytes: &[u8]) -> Result<()> {
    // Nearly always, nothing in it even looks like such a number, and the fields need no walk.
    if bytes.as_chunks().0.iter().all(|&word| f64::from_ne_bytes(word).is_finite()) {
        return Ok(());
    }
    let solution: Solution = bytemuck::pod_read_unaligned(bytes);
    for field in Solution::SHAPE.fields() {
        let is_read = solution.status != Status::NONE || matches!(field.name, "t_s" | "clock");
        if is_read && let Some(value) = not_finite(field.shape, &bytes[field.offset..]) {
            bail!("it sent {value} in `{}` of the solution at {:.3} s", field.name, solution.t_s);
        }
    }
    Ok(())
}

fn not_finite(shape: &Shape, bytes: &[u8]) -> Option<f64> {
    match *shape {
        Shape::Number(Number::F64) => {
            Some(f64::from_ne_bytes(*bytes.first_chunk()?)).filter(|value| !value.is_finite())
        }
        Shape::Array(element, count) => {
            bytes.chunks(element.size()).take(count).find_map(|bytes| not_finite(element, bytes))
        }
        _ => {
            shape.fields().iter().find_map(|field| not_finite(field.shape, &bytes[field.offset..]))
        }
    }
}

/// # Safety
/// `host` must be that of a [`Session::call`] in progress, and used by one thread at a time.
unsafe fn call_of<'a>(host: *const Host) -> &'a mut Call<'a> {
    // SAFETY: the caller's promise.
    unsafe { &mut *(*host).call.cast() }
}

unsafe extern "C" fn send(host: *const Host, port: u32, batch: *const abi::Batch) {
    // SAFETY: the ABI has the plugin pass its host back, with a valid batch or none.
    let (call, Some(batch)) = (unsafe { (call_of(host), batch.as_ref()) }) else { return };
    // SAFETY: as above.
    if let Err(fault) = call.receive(port as usize, batch.message_size, unsafe { batch.bytes() }) {
        call.fault.get_or_insert(fault);
    }
}

unsafe extern "C" fn reply(host: *const Host, text: *const c_char) {
    // SAFETY: the ABI has the plugin pass its host back, with a C string or none.
    unsafe { call_of(host).reply = abi::text(text).map(String::from) }
}

unsafe extern "C" fn number(host: *const Host, key: *const c_char, fallback: f64) -> f64 {
    // SAFETY: the ABI has the plugin pass its host back, with a C string or none.
    let (call, key) = unsafe { (call_of(host), abi::text(key).unwrap_or_default()) };
    let value = key.split('.').fold(call.settings, |table, part| &table[part]);
    value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(fallback)
}
