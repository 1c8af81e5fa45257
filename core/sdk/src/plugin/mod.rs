//! The plugin boundary: a C ABI, the export of Rust blocks through it, and the loader.
//!
//! `include/lockloom.h` declares the same ABI for C.

#![allow(unsafe_code)]

#[doc(hidden)]
pub mod abi;
mod call;
mod export;
mod growth;
mod load;
mod old_estimators;

#[doc(hidden)]
pub use call::refuse_nan;
#[doc(hidden)]
pub use export::Exports;
pub use load::{load, type_names};
pub use lockloom_flow::BlockType;

/// The text of `lockloom.h`.
pub const C_HEADER: &str = include_str!("../../include/lockloom.h");

/// Makes a crate of type `cdylib` a plugin that offers these blocks under these names.
///
/// ```
/// # use lockloom_sdk::{Block, Context, Inputs, NoSettings, Outputs, Result, ports};
/// # struct Idle;
/// # ports! { Idle { out ticks: lockloom_sdk::messages::Tick; } }
/// # impl Block for Idle {
/// #     type Settings = NoSettings;
/// #     fn new(_: NoSettings, _: &Context) -> Result<Self> { Ok(Self) }
/// #     fn work(&mut self, _: Inputs<Self>, _: Outputs<Self>) -> Result<()> { Ok(()) }
/// # }
/// lockloom_sdk::export_blocks! { "idle" => Idle }
/// ```
///
/// For types that are only known at run time, give it `types:` and a `Vec` of [`BlockType`]. One
/// with an input for any message, such as `tap`, is left out: the ABI declares every layout.
#[macro_export]
macro_rules! export_blocks {
    ($($name:literal => $block:ty),+ $(,)?) => {
        $crate::export_blocks! { types: vec![$($crate::plugin::BlockType::of::<$block>($name)),+] }
    };
    (types: $types:expr) => {
        // For a program that compiles the plugin's source into itself, with `lockloom_linked` set.
        #[allow(dead_code)]
        pub(crate) fn lockloom_block_types() -> ::std::vec::Vec<$crate::plugin::BlockType> {
            $types
        }

        #[allow(unexpected_cfgs)]
        const _: () = {
            assert!(cfg!(panic = "unwind"), "with `panic = \"abort\"`, a panic would end the receiver");

            #[cfg(not(lockloom_linked))]
            #[unsafe(no_mangle)]
            extern "C" fn lockloom_plugin_entry() -> *const $crate::plugin::abi::Plugin {
                static EXPORTS: $crate::plugin::Exports = $crate::plugin::Exports::new();
                EXPORTS.describe(lockloom_block_types)
            }
        };
    };
}
