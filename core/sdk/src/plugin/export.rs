//! The plugin's side: Rust blocks behind the C ABI. No panic crosses it.

use std::ffi::{c_char, c_int, c_void};
use std::sync::OnceLock;

use lockloom_flow::{
    Batch, BlockType, Context, Instance, Placement, PortSpec, Result, Workers, guarded,
};
use serde_json::Value;

use super::abi::{self, Host};

/// What [`export_blocks!`](crate::export_blocks) keeps: the description, which is made once.
#[derive(Default)]
pub struct Exports(OnceLock<Option<Description>>);

struct Description(abi::Plugin);

// SAFETY: it points only to constant data that are never freed.
unsafe impl Send for Description {}
// SAFETY: as above.
unsafe impl Sync for Description {}

impl Exports {
    /// Nothing yet.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The description of these types; null if making it panics.
    pub fn describe(&'static self, types: fn() -> Vec<BlockType>) -> *const abi::Plugin {
        let make = || {
            let can_cross = |it: &BlockType| !it.inputs.iter().any(PortSpec::takes_any);
            let blocks =
                types().into_iter().filter(can_cross).map(describe_type).collect::<Vec<_>>().leak();
            let (block_count, blocks) = (blocks.len() as u32, blocks.as_ptr());
            Ok(Description(abi::Plugin { abi_version: abi::VERSION, block_count, blocks }))
        };
        let description = self.0.get_or_init(|| guarded(make).ok());
        description.as_ref().map_or(std::ptr::null(), |description| &description.0)
    }
}

fn describe_type(block_type: BlockType) -> abi::BlockType {
    let lasting = |text: &str| -> *const c_char { abi::c_string(text).into_raw() };
    let port = |port: &PortSpec| abi::Port {
        name: lasting(port.name),
        layout: lasting(&port.shape.layout()),
        message_size: port.shape.size() as u32,
        optional: port.optional.into(),
    };
    let ports = |ports: &[PortSpec]| ports.iter().map(port).collect::<Vec<_>>().leak().as_ptr();
    abi::BlockType {
        name: lasting(&block_type.name),
        schema: lasting(&block_type.factory.schema().to_string()),
        inputs: ports(&block_type.inputs),
        outputs: ports(&block_type.outputs),
        input_count: block_type.inputs.len() as u32,
        output_count: block_type.outputs.len() as u32,
        data: Box::into_raw(Box::new(block_type)).cast(),
        resolve: Some(resolve),
        create: Some(create),
        work: Some(work),
        finish: Some(finish),
        destroy: Some(destroy),
    }
}

/// A block, and the batches that it sends into.
struct Exported {
    instance: Box<dyn Instance>,
    input_count: usize,
    outputs: Vec<Batch>,
    output_sizes: Vec<usize>,
}

impl Exported {
    fn call(
        &mut self,
        host: Caller,
        action: impl FnOnce(&mut dyn Instance, &mut [Batch]) -> Result<()>,
    ) -> c_int {
        let status = host.answer(|| action(&mut *self.instance, &mut self.outputs));
        for (port, (batch, &size)) in self.outputs.iter_mut().zip(&self.output_sizes).enumerate() {
            if !batch.is_empty() {
                host.send(port, &abi::Batch::new(batch.bytes(), size));
            }
            batch.clear();
        }
        status
    }
}

/// The host of the call that is in progress.
#[derive(Clone, Copy)]
struct Caller(*const Host);

impl Caller {
    fn get(&self) -> &Host {
        // SAFETY: a `Caller` is only made from the argument of a call, and does not outlive it.
        unsafe { &*self.0 }
    }

    /// Runs `action`, and tells the host of its error or panic.
    fn answer(self, action: impl FnOnce() -> Result<()>) -> c_int {
        let Err(error) = guarded(action) else { return abi::OK };
        self.reply(&format!("{error:#}"));
        abi::FAILED
    }

    fn reply(self, text: &str) {
        // SAFETY: the host is valid, and copies the text before it returns.
        unsafe { (self.get().reply)(self.0, abi::c_string(text).as_ptr()) }
    }

    fn send(self, port: usize, batch: &abi::Batch) {
        // SAFETY: the host is valid, and copies the batch before it returns.
        unsafe { (self.get().send)(self.0, port as u32, batch) }
    }

    fn settings(self) -> Result<Value> {
        // SAFETY: the host's strings last for the call.
        Ok(serde_json::from_str(&unsafe { abi::text(self.get().settings) }.unwrap_or_default())?)
    }

    fn context(self) -> Context {
        let mut context = Context::default();
        // SAFETY: the host's strings last for the call.
        context.output_dir = unsafe { abi::text(self.get().output_dir) }.map(|dir| dir[..].into());
        context.workers = Workers::new(self.get().threads as usize);
        context
    }
}

unsafe extern "C" fn resolve(data: *const c_void, host: *const Host) -> c_int {
    // SAFETY: the host hands back the `data` of `describe_type`.
    let (block_type, host) = (unsafe { &*data.cast::<BlockType>() }, Caller(host));
    host.answer(|| {
        host.reply(&block_type.factory.resolve(host.settings()?)?.to_string());
        Ok(())
    })
}

unsafe extern "C" fn create(
    data: *const c_void,
    host: *const Host,
    block: *mut *mut c_void,
) -> c_int {
    // SAFETY: the host hands back the `data` of `describe_type`, and a place for the block.
    let (block_type, block) = unsafe { (&*data.cast::<BlockType>(), &mut *block) };
    let host = Caller(host);
    host.answer(|| {
        let context = host.context();
        let placement = Placement::alone(&block_type.name, &context);
        let exported = Exported {
            instance: block_type.factory.make(&host.settings()?, placement)?,
            input_count: block_type.inputs.len(),
            outputs: block_type.outputs.iter().map(|_| Batch::default()).collect(),
            output_sizes: block_type.outputs.iter().map(|port| port.shape.size()).collect(),
        };
        *block = Box::into_raw(Box::new(exported)).cast();
        Ok(())
    })
}

unsafe extern "C" fn work(
    block: *mut c_void,
    host: *const Host,
    inputs: *const abi::Batch,
) -> c_int {
    // SAFETY: the host hands back the block of `create`, from one thread at a time.
    let exported = unsafe { &mut *block.cast::<Exported>() };
    // SAFETY: there is a batch for each input, and they last for the call.
    let inputs = unsafe { abi::list(inputs, exported.input_count) };
    // SAFETY: as above.
    let input = |port: usize| unsafe { inputs[port].bytes() };
    exported.call(Caller(host), |instance, outputs| instance.work(&input, outputs))
}

unsafe extern "C" fn finish(block: *mut c_void, host: *const Host) -> c_int {
    // SAFETY: the host hands back the block of `create`, from one thread at a time.
    let exported = unsafe { &mut *block.cast::<Exported>() };
    exported.call(Caller(host), |instance, outputs| instance.finish(outputs))
}

unsafe extern "C" fn destroy(block: *mut c_void) {
    // SAFETY: the host hands back the block of `create`, for the last time.
    let exported = unsafe { Box::from_raw(block.cast::<Exported>()) };
    // A panic in `Drop` has been printed, and the run is over: there is nobody to tell.
    let _ = guarded(|| {
        drop(exported);
        Ok(())
    });
}
