//! ION metadata files that name one another, and the seams between their files of samples.
#![no_main]

use std::fs;

use lockloom_formats::recording::{Flags, Recording};
use lockloom_fuzz::{FOLDER, read_streams};

/// Metadata can name any file, so the names are chosen from these and not made up.
const NAMES: [&str; 8] = ["0.sdrx", "1.sdrx", "2.sdrx", "0.dat", "1.dat", "2.dat", "samples", "gone"];

/// An element for each four bytes.
fn element(&[kind, a, b, c]: &[u8; 4]) -> String {
    let name = |byte: u8| NAMES[usize::from(byte) % NAMES.len()];
    let id = kind >> 7;
    let block = |sizes: u8| {
        format!(
            "<block><cycles>{}</cycles><sizeheader>{}</sizeheader><sizefooter>{}</sizefooter>\
             <chunk><sizeword>2</sizeword><lump><stream id='s'><quantization>8</quantization>\
             <format>IQ</format><encoding>TC</encoding></stream></lump></chunk></block>",
            sizes & 7,
            sizes >> 3 & 3,
            sizes >> 5 & 3
        )
    };
    let given = |bit: u8, tag: &str, text: String| match kind >> bit & 1 {
        1 => format!("<{tag}>{text}</{tag}>"),
        _ => String::new(),
    };
    match kind & 7 {
        0 => format!("<lane id='{id}'>{}{}</lane>", block(a), block(b).repeat(usize::from(c & 1))),
        1 => format!(
            "<system><freqbase>{}e6</freqbase></system><band><centerfreq>1575.42e6</centerfreq></band>",
            4 + id
        ),
        2 => format!("<include>{}</include>", name(a)),
        3 => format!("<fileset><file>{}</file><file>{}</file></fileset>", name(a), name(b)),
        _ => format!(
            "<file><url>{}</url><timestamp>{}</timestamp>{}{}{}{}</file>",
            name(a),
            a >> 3,
            given(3, "offset", c.to_string()),
            given(4, "next", name(b).into()),
            given(5, "previous", name(b >> 3).into()),
            if kind >> 6 & 1 == 1 { format!("<lane id='{id}'/>") } else { String::new() }
        ),
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((lengths, rest)) = data.split_first_chunk::<3>() else { return };
    let mut documents = rest.split(|&byte| byte == 0xff);
    for (n, &length) in lengths.iter().enumerate() {
        let elements = documents.next().unwrap_or_default().as_chunks().0;
        let body: String = elements.iter().map(element).collect();
        fs::write(FOLDER.join(NAMES[n]), format!("<metadata>{body}</metadata>")).unwrap();
        fs::write(FOLDER.join(NAMES[3 + n]), vec![1; length.into()]).unwrap();
    }
    for count in [1, 2] {
        let paths: Vec<_> = NAMES[..count].iter().map(|name| FOLDER.join(name)).collect();
        Recording::open_parts(&paths, &Flags::default()).iter().for_each(read_streams);
    }
});
