//! The macros that declare plain data.

/// Declares `repr(C)` structs that implement [`Plain`](crate::Plain). `Default` is all zeros.
///
/// Padding must be spelled out, as fields whose names start with `_`; the compiler checks it.
#[macro_export]
macro_rules! plain {
    ($(
        $(#[doc = $doc:literal])*
        $(#[derive($($derive:path),*)])?
        $visibility:vis struct $name:ident {
            $($(#[doc = $field_doc:literal])* $field_visibility:vis $field:ident: $type:ty),* $(,)?
        }
    )*) => {$(
        $(#[doc = $doc])*
        #[derive(Clone, Copy, Debug, PartialEq $($(, $derive)*)?)]
        #[repr(C)]
        $visibility struct $name {
            $($(#[doc = $field_doc])* $field_visibility $field: $type),*
        }

        #[allow(unsafe_code)]
        const _: () = {
            assert!(
                size_of::<$name>() == 0 $(+ size_of::<$type>())*,
                concat!(stringify!($name), " has hidden padding: reorder or add a `_pad` field"),
            );
            // SAFETY: every field is `Plain`, as its shape is named below.
            unsafe impl $crate::bytemuck::Zeroable for $name {}
            // SAFETY: as above, and the struct is `repr(C)` with no padding.
            unsafe impl $crate::bytemuck::Pod for $name {}
        };

        impl $crate::Plain for $name {
            const SHAPE: $crate::Shape = $crate::Shape::Record {
                name: stringify!($name),
                doc: concat!($($doc, "\n"),*),
                fields: &[$($crate::Field {
                    name: stringify!($field),
                    doc: concat!($($field_doc, "\n"),*),
                    offset: ::core::mem::offset_of!($name, $field),
                    shape: &<$type as $crate::Plain>::SHAPE,
                }),*],
            };
        }

        impl Default for $name {
            fn default() -> Self {
                $crate::bytemuck::Zeroable::zeroed()
            }
        }
    )*};
}

/// Declares enumerations that implement [`Plain`](crate::Plain): a number with named constants.
///
/// Unlike a Rust `enum`, one can hold a value that a later release adds.
#[macro_export]
macro_rules! codes {
    ($(
        $(#[doc = $doc:literal])*
        $visibility:vis struct $name:ident($type:ty) {
            $($(#[doc = $value_doc:literal])* $constant:ident = $value:literal $text:literal),* $(,)?
        }
    )*) => {$(
        $(#[doc = $doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(transparent)]
        $visibility struct $name($type);

        impl $name {
            $($(#[doc = $value_doc])* pub const $constant: Self = Self($value);)*

            /// The name that users see, if this release knows the value.
            pub fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($text),)*
                    _ => None,
                }
            }
        }

        #[allow(unsafe_code)]
        const _: () = {
            // SAFETY: a transparent wrapper of a number.
            unsafe impl $crate::bytemuck::Zeroable for $name {}
            // SAFETY: as above.
            unsafe impl $crate::bytemuck::Pod for $name {}
        };

        impl $crate::Plain for $name {
            const SHAPE: $crate::Shape = match <$type as $crate::Plain>::SHAPE {
                $crate::Shape::Number(number) => $crate::Shape::Code {
                    name: stringify!($name),
                    number,
                    values: &[$(($value, $text)),*],
                    constants: &[$(stringify!($constant)),*],
                },
                _ => panic!("a code is stored as a number"),
            };
        }

        impl ::core::fmt::Display for $name {
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                match self.name() {
                    Some(name) => formatter.pad(name),
                    None => ::core::fmt::Display::fmt(&self.0, formatter),
                }
            }
        }

        impl ::core::fmt::Debug for $name {
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Display::fmt(self, formatter)
            }
        }
    )*};
}
