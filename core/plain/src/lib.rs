//! Plain data that describes its own layout.
//!
//! Messages cross the plugin boundary as bytes, are written to CSV by taps and are declared in
//! a C header. All three read the [`Shape`] that [`plain!`] and [`codes!`] record.

mod layout;
mod macros;
mod text;

pub use bytemuck;
pub use text::Text;

/// Data without pointers or padding, for which all zero bytes is a valid value.
pub trait Plain: bytemuck::Pod + Send + Sync + std::fmt::Debug {
    /// The layout in memory.
    const SHAPE: Shape;
}

/// The layout of a [`Plain`] type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// One number.
    Number(Number),
    /// This many bytes of UTF-8, filled up with zeros.
    Text(usize),
    /// This many elements in a row.
    Array(&'static Shape, usize),
    /// One of several named values.
    Code {
        /// The name of the type.
        name: &'static str,
        /// How it is stored.
        number: Number,
        /// Each value with its name.
        values: &'static [(u32, &'static str)],
        /// The name of each value's constant.
        constants: &'static [&'static str],
    },
    /// Named fields.
    Record {
        /// The name of the type.
        name: &'static str,
        /// Its documentation.
        doc: &'static str,
        /// The fields, in memory order and without gaps.
        fields: &'static [Field],
    },
}

impl Shape {
    /// The size in bytes.
    pub fn size(&self) -> usize {
        match *self {
            Self::Number(number) | Self::Code { number, .. } => number.size(),
            Self::Text(bytes) => bytes,
            Self::Array(element, count) => element.size() * count,
            Self::Record { fields, .. } => fields.iter().map(|field| field.shape.size()).sum(),
        }
    }

    /// The name of a record or a code, or else the kind of data.
    pub fn name(&self) -> &'static str {
        match *self {
            Self::Record { name, .. } | Self::Code { name, .. } => name,
            Self::Number(number) => number.name(),
            Self::Text(_) => "text",
            Self::Array(..) => "array",
        }
    }

    /// The fields of a record; none for anything else.
    pub fn fields(&self) -> &'static [Field] {
        if let Self::Record { fields, .. } = *self { fields } else { &[] }
    }

    /// Whether the two are one type: the same name and layout, whatever their documentation. A code
    /// matches its number, which is all that a [layout](Self::layout) says of it.
    pub fn matches(&self, other: &Self) -> bool {
        let same = |(a, b): (&Field, &Field)| a.name == b.name && a.shape.matches(b.shape);
        match (self, other) {
            (Self::Array(a, a_count), Self::Array(b, b_count)) => {
                a_count == b_count && a.matches(b)
            }
            (Self::Code { number, .. }, Self::Number(other))
            | (Self::Number(other), Self::Code { number, .. }) => number == other,
            _ => {
                (self.name(), self.size()) == (other.name(), other.size())
                    && self.fields().iter().zip(other.fields()).all(same)
            }
        }
    }
}

/// A field of a record. A name that starts with `_` marks padding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field {
    /// Its name.
    pub name: &'static str,
    /// Its documentation.
    pub doc: &'static str,
    /// Bytes from the start of the record.
    pub offset: usize,
    /// Its layout.
    pub shape: &'static Shape,
}

impl Field {
    /// Whether it only fills a gap.
    pub fn is_padding(&self) -> bool {
        self.name.starts_with('_')
    }
}

macro_rules! numbers {
    ($($variant:ident $type:ty),*) => {
        /// A primitive number type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Number {
            $(#[doc = concat!("`", stringify!($type), "`")] $variant),*
        }

        impl Number {
            /// Every number type.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in Rust.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($type)),*
                }
            }

            /// The size in bytes.
            pub const fn size(self) -> usize {
                match self {
                    $(Self::$variant => size_of::<$type>()),*
                }
            }
        }

        $(impl Plain for $type {
            const SHAPE: Shape = Shape::Number(Number::$variant);
        })*
    };
}

numbers!(U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, U64 u64, I64 i64, F32 f32, F64 f64);

impl<T: Plain, const N: usize> Plain for [T; N] {
    const SHAPE: Shape = Shape::Array(&T::SHAPE, N);
}

impl Plain for num_complex::Complex32 {
    const SHAPE: Shape = Shape::Record {
        name: "Complex",
        doc: "An in-phase and a quadrature value.",
        fields: &[
            Field { name: "i", doc: "In phase.", offset: 0, shape: &f32::SHAPE },
            Field { name: "q", doc: "Quadrature.", offset: 4, shape: &f32::SHAPE },
        ],
    };
}

codes! {
    /// A truth value that is valid whatever its bits.
    pub struct Flag(u8) {
        /// False.
        NO = 0 "0",
        /// True.
        YES = 1 "1",
    }
}

impl Flag {
    /// Whether it is set.
    pub fn is_set(self) -> bool {
        self != Self::NO
    }
}

impl From<bool> for Flag {
    fn from(set: bool) -> Self {
        Self(set.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    plain! {
        /// An example.
        pub struct Example {
            /// A time.
            pub t_s: f64,
            /// A name.
            pub name: Text<7>,
            /// A switch.
            pub on: Flag,
        }
    }

    #[test]
    fn a_shape_gives_names_offsets_and_size() {
        let Shape::Record { name, fields, .. } = Example::SHAPE else { panic!("not a record") };
        let places: Vec<_> = fields.iter().map(|field| (field.name, field.offset)).collect();
        assert_eq!((name, places), ("Example", vec![("t_s", 0), ("name", 8), ("on", 15)]));
        assert_eq!(Example::SHAPE.size(), size_of::<Example>());
    }

    #[test]
    fn a_shape_with_a_code_matches_what_its_layout_says() {
        let read = |layout: String| Shape::from_layout(layout.leak()).unwrap();
        let layout = Example::SHAPE.layout();
        assert!(Example::SHAPE.matches(read(layout.clone())));
        assert!(read(layout.clone()).matches(&Example::SHAPE));
        assert!(!Example::SHAPE.matches(read(layout.replace("on:u8", "on:i8"))));
    }

    #[test]
    fn text_is_cut_between_characters() {
        assert_eq!(Text::<4>::from("abcé").as_str(), "abc");
        assert_eq!(Text::<5>::from("abcé").as_str(), "abcé");
    }

    #[test]
    fn a_code_from_a_later_release_shows_as_its_number() {
        assert_eq!(Flag(7).to_string(), "7");
        assert_eq!(Flag(7).name(), None);
    }
}
