//! Writes `include/lockloom.h` from the Rust types, and holds the committed copy to it.
//!
//! `LOCKLOOM_BLESS=1 cargo test -p lockloom-sdk --test header` rewrites that copy.

use std::fs;
use std::io::Write;
use std::mem::offset_of;
use std::path::Path;
use std::process::{Command, Stdio};

use lockloom_plain::{Field, Number, Shape};
use lockloom_sdk::messages::SHAPES;
use lockloom_sdk::plugin::abi;

#[test]
fn the_committed_header_is_in_step_with_the_rust_types() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("include/lockloom.h");
    if std::env::var_os("LOCKLOOM_BLESS").is_some() {
        fs::write(&path, header()).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap().replace('\r', "") == header(),
        "lockloom.h is out of date: LOCKLOOM_BLESS=1 cargo test -p lockloom-sdk --test header"
    );
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn a_c_compiler_lays_everything_out_as_rust_does() {
    let mut facts = vec![format!("LOCKLOOM_ABI_VERSION == {}", abi::VERSION)];
    let mut add = |name: &str, size: usize, fields: &[(&str, usize)]| {
        facts.push(format!("sizeof({name}) == {size}"));
        facts.extend(fields.iter().map(|(field, at)| format!("offsetof({name}, {field}) == {at}")));
    };
    macro_rules! add_abi {
        ($($type:ident: $($field:ident)*;)*) => {$(
            let fields = [$((stringify!($field), offset_of!(abi::$type, $field))),*];
            add(&c_name(stringify!($type)), size_of::<abi::$type>(), &fields);
        )*};
    }
    add_abi! {
        Batch: messages count message_size payload payload_size;
        Host: size threads settings output_dir call send reply number;
        Port: name layout message_size optional;
        BlockType: name schema inputs outputs input_count output_count data
            resolve create work finish destroy;
        Plugin: abi_version block_count blocks;
    }
    for shape in named_shapes() {
        let fields: Vec<_> = shape.fields().iter().map(|f| (f.name, f.offset)).collect();
        add(&c_name(shape.name()), shape.size(), &fields);
    }
    let asserts = facts.iter().map(|fact| format!("_Static_assert({fact}, \"{fact}\");\n"));
    let mut compiler = Command::new("cc")
        .args(["-std=c11", "-pedantic", "-Wall", "-Werror", "-fsyntax-only", "-xc", "-"])
        .stdin(Stdio::piped())
        .spawn()
        .expect("`cc` should be there");
    let program = header() + &asserts.collect::<String>();
    compiler.stdin.take().unwrap().write_all(program.as_bytes()).unwrap();
    assert!(compiler.wait().unwrap().success());
}

fn messages() -> impl Iterator<Item = &'static Shape> {
    SHAPES.iter().copied().flatten()
}

fn header() -> String {
    let mut text: String = named_shapes().iter().map(declaration).collect();
    text += "/* X(type, layout) for every message. */\n#define LOCKLOOM_MESSAGES(X)";
    for name in messages().map(|message| c_name(message.name())) {
        text += &format!(" \\\n    X({name}, {}_LAYOUT)", name.to_uppercase());
    }
    include_str!("abi.h").replace('\r', "").replace("@MESSAGES@", &(text + "\n"))
}

/// Every record and code, each after those that it holds.
fn named_shapes() -> Vec<Shape> {
    fn visit(shape: &Shape, found: &mut Vec<Shape>) {
        match shape {
            Shape::Array(element, _) => visit(element, found),
            Shape::Record { .. } | Shape::Code { .. } if !found.contains(shape) => {
                shape.fields().iter().for_each(|field| visit(field.shape, found));
                found.push(*shape);
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    messages().for_each(|message| visit(message, &mut found));
    found
}

fn declaration(shape: &Shape) -> String {
    let name = c_name(shape.name());
    let upper = name.to_uppercase();
    match *shape {
        Shape::Code { number, values, constants, .. } => {
            let define = |((value, _), constant)| format!("#define {upper}_{constant} {value}\n");
            let defines: String = values.iter().copied().zip(constants).map(define).collect();
            format!("typedef {} {name};\n{defines}\n", c_number(number))
        }
        Shape::Record { doc, fields, .. } => {
            let members: String = fields.iter().map(member).collect();
            let mut text =
                format!("{}typedef struct {name} {{\n{members}}} {name};\n", comment(doc, ""));
            if messages().any(|message| message == shape) {
                let layout = shape.layout();
                let lines = filled(layout.split_inclusive(','), "", 90);
                text += &format!(
                    "#define {upper}_LAYOUT \\\n    \"{}\"\n",
                    lines.join("\" \\\n    \"")
                );
            }
            text + "\n"
        }
        _ => String::new(),
    }
}

fn member(field: &Field) -> String {
    let (mut shape, mut counts) = (field.shape, String::new());
    while let Shape::Array(element, count) = shape {
        counts += &format!("[{count}]");
        shape = element;
    }
    let c_type = match *shape {
        Shape::Number(number) => c_number(number),
        Shape::Text(bytes) => {
            counts += &format!("[{bytes}]");
            "char".into()
        }
        _ => c_name(shape.name()),
    };
    let doc = if field.is_padding() { String::new() } else { comment(field.doc, "    ") };
    format!("{doc}    {c_type} {}{counts};\n", field.name)
}

fn comment(doc: &str, indent: &str) -> String {
    let doc = doc.replace("[`", "`").replace("`]", "`").replace("*/", "* /");
    match filled(doc.split_whitespace(), " ", 94 - indent.len()) {
        lines if lines.is_empty() => String::new(),
        lines => format!("{indent}/* {} */\n", lines.join(&format!("\n{indent} * "))),
    }
}

fn filled<'a>(words: impl Iterator<Item = &'a str>, gap: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() < width) {
            Some(line) => line.extend([gap, word]),
            None => lines.push(word.into()),
        }
    }
    lines
}

fn c_number(number: Number) -> String {
    match (number, number.name().starts_with('u')) {
        (Number::F32, _) => "float".into(),
        (Number::F64, _) => "double".into(),
        (_, unsigned) => format!("{}int{}_t", if unsigned { "u" } else { "" }, number.size() * 8),
    }
}

/// `lockloom_search_result` for `SearchResult`.
fn c_name(name: &str) -> String {
    let mut snake = String::from("lockloom");
    for letter in name.chars() {
        snake.extend(letter.is_uppercase().then_some('_'));
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}
