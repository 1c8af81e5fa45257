//! A small tree of XML elements that remembers their lines and ignores letter case in names.

use std::ops::RangeInclusive;
use std::path::Path;
use std::rc::Rc;

use quick_xml::events::{BytesStart, Event};

use crate::recording::frequency::scale;
use crate::recording::{Error, Result, parse_hz, refuse};

/// How deep elements may nest. The standard needs eight levels.
const MAX_DEPTH: usize = 32;
const MAX_ELEMENTS: usize = 100_000;

#[derive(Debug)]
pub struct Element {
    /// In lower case, without a namespace prefix.
    pub name: String,
    pub children: Vec<Element>,
    /// The file that it is written in.
    pub file: Rc<Path>,
    attributes: Vec<(String, String)>,
    text: String,
    line: usize,
}

impl Element {
    /// The root element of a document. `elements` counts those of all that belong together.
    pub fn parse(text: &str, path: &Path, elements: &mut usize) -> Result<Self> {
        let file = Rc::from(path);
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Self> = Vec::new();
        let (mut line, mut counted) = (1, 0);
        loop {
            let event = reader.read_event();
            let position = (reader.buffer_position() as usize).clamp(counted, text.len());
            line += text.as_bytes()[counted..position].iter().filter(|&&it| it == b'\n').count();
            counted = position;
            let broken = |why: &dyn std::fmt::Display| {
                Error::new(format!("this is not well-formed XML: {why}")).at_line(line)
            };
            let mut add_text = |text: &str| open.last_mut().map(|it| it.text.push_str(text));
            match event.map_err(|error| broken(&error))? {
                Event::Start(start) => {
                    *elements += 1;
                    open.push(Self::new(&start, &file, line).map_err(|error| broken(&error))?);
                }
                Event::End(_) => match (open.pop(), open.last_mut()) {
                    (Some(element), Some(parent)) => parent.children.push(element),
                    (root, _) => return root.ok_or_else(|| broken(&"an end tag comes first")),
                },
                Event::Text(text) => _ = add_text(&String::from_utf8_lossy(&text)),
                Event::CData(text) => _ = add_text(&String::from_utf8_lossy(&text)),
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", String::from_utf8_lossy(&name));
                    add_text(&quick_xml::escape::unescape(&reference).unwrap_or_default());
                }
                Event::Eof => match open.last() {
                    Some(last) => return Err(broken(&format!("it ends inside <{}>", last.name))),
                    None => return Err(broken(&"there is no element")),
                },
                _ => {}
            }
            if open.len() > MAX_DEPTH || *elements > MAX_ELEMENTS {
                let limits = format!("{MAX_DEPTH} levels of nesting and {MAX_ELEMENTS} elements");
                return Err(
                    Error::new(format!("this is past the limits of {limits}")).at_line(line)
                );
            }
        }
    }

    fn new(start: &BytesStart, file: &Rc<Path>, line: usize) -> quick_xml::Result<Self> {
        let lower = |name: &[u8]| String::from_utf8_lossy(name).to_lowercase();
        let mut attributes = Vec::new();
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = attribute.unescape_value()?.trim().to_owned();
            attributes.push((lower(attribute.key.local_name().as_ref()), value));
        }
        let (name, file) = (lower(start.local_name().as_ref()), file.clone());
        Ok(Self { name, children: Vec::new(), file, attributes, text: String::new(), line })
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn all<'a>(&'a self, name: &'static str) -> impl Iterator<Item = &'a Self> + Clone {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first child of this name that has any text.
    pub fn value(&self, name: &'static str) -> Option<&Self> {
        self.all(name).find(|child| !child.text().is_empty())
    }

    /// An error at this element.
    pub fn fault(&self, message: impl std::fmt::Display) -> Error {
        let id = self.attribute("id").map_or(String::new(), |id| format!(" id=\"{id:.40}\""));
        Error::new(format!("<{:.40}{id}> {message}", self.name))
            .at_line(self.line)
            .in_file(&self.file)
    }

    pub fn lacks(&self, name: &str) -> Error {
        self.fault(format!("has no <{name}>"))
    }

    /// The whole number in a child.
    pub fn count(&self, name: &'static str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        let Some(child) = self.value(name) else { return Ok(None) };
        let (text, low, high) = (child.text(), range.start(), range.end());
        let digits = text.split_once('.').filter(|(_, rest)| matches!(*rest, "0" | "00"));
        let count = digits.map_or(text, |(whole, _)| whole).parse().ok();
        let fault =
            || child.fault(format!("is `{text:.40}`, not a whole number from {low} to {high}"));
        count.filter(|count| range.contains(count)).map(Some).ok_or_else(fault)
    }

    /// The one of `choices` that a child names. `Undefined` names none.
    pub fn choice<T: Copy>(&self, name: &'static str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let is_defined = |child: &&Self| !child.text().eq_ignore_ascii_case("undefined");
        let Some(child) = self.value(name).filter(is_defined) else { return Ok(None) };
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(child.text()));
        found.map(|&(_, choice)| Some(choice)).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            child.fault(format!("is `{:.40}`, not one of {}", child.text(), names.join(", ")))
        })
    }

    /// The same for a choice that drafts of the standard gave by its first letter, with `N` for none.
    pub fn abridged<T: Copy>(
        &self,
        name: &'static str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let text = self.value(name).map_or("", Self::text);
        match choices.iter().find(|(name, _)| name[..1].eq_ignore_ascii_case(text)) {
            Some(&(_, choice)) => Ok(Some(choice)),
            None if text.eq_ignore_ascii_case("N") => Ok(None),
            None => self.choice(name, choices),
        }
    }

    /// The frequency in a child, whose attribute `format` gives the unit.
    pub fn hertz(&self, name: &'static str) -> Result<Option<f64>> {
        let Some(child) = self.value(name) else { return Ok(None) };
        let unit = child.attribute("format").or(child.attribute("units")).unwrap_or("Hz");
        frequency(child.text(), unit).map(Some).map_err(|error| child.fault(error))
    }
}

fn frequency(text: &str, unit: &str) -> Result<f64> {
    let (power, marks): (_, &[char]) = match unit.to_lowercase().as_str() {
        // The schema allows `Undefined`, which the converter takes as hertz.
        "hz" | "undefined" | "" => (0, &['/']),
        "khz" => (3, &['/']),
        "mhz" => (6, &['/']),
        "ghz" => (9, &['/']),
        "ratio" => (0, &['/', ',']),
        _ => refuse!("has the unit `{unit:.40}`, not Hz, kHz, MHz, GHz or Ratio"),
    };
    let (above, below) = text.split_once(marks).unwrap_or((text, "1"));
    let above = scale(above, power).or_else(|| parse_hz(above).ok().filter(|_| power == 0));
    match above.zip(scale(below, 0)).map(|(above, below)| above / below) {
        Some(hz) if hz.is_finite() => Ok(hz),
        _ => refuse!("is `{text:.40}`, not a number with a decimal point or a ratio a/b"),
    }
}
