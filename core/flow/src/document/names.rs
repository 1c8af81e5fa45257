//! Help with names that were mistyped.

/// A list of more names than this is not read.
const MAX_LISTED: usize = 24;
/// No name is this long, and comparing costs the product of the lengths.
const MAX_NAME_BYTES: usize = 128;

/// The name that `typed` was probably meant to be, in whatever letter case.
pub fn nearest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if typed.len() > MAX_NAME_BYTES {
        return None;
    }
    let simplify = |name: &str| name.to_lowercase().replace('-', "_");
    let typed = simplify(typed);
    let distance = |name: &str| {
        let name = simplify(name);
        let edits = strsim::osa_distance(&typed, &name);
        // A name typed without its unit is far in edits, but plainly meant.
        let lacks_unit = name.strip_prefix(&typed).is_some_and(|rest| rest.starts_with('_'));
        (lacks_unit || edits <= typed.len().max(name.len()).div_ceil(3)).then_some(edits)
    };
    let close = names.into_iter().filter_map(|name| Some((distance(name)?, name)));
    close.min_by_key(|&(edits, _)| edits).map(|(_, name)| name)
}

/// What to append to a message about an unknown name: the nearest one, or else all of them.
pub fn suggestion<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.into_iter().collect();
    match nearest(typed, names.iter().copied()) {
        Some(name) => format!("; did you mean `{name}`?"),
        None if names.is_empty() => "; there are none".into(),
        None => format!("; choose from {}", listed(&names)),
    }
}

/// Names in backticks, between commas.
pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    let shown = names.iter().take(MAX_LISTED).map(|name| format!("`{}`", name.as_ref()));
    let list = shown.collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(MAX_LISTED) {
        0 => list,
        rest => format!("{list} and {rest} more"),
    }
}
