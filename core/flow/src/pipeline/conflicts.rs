//! Blocks that are each sound, and would get in each other's way.

use super::draft::Draft;
use super::wiring::Link;
use crate::GraphBlock;
use crate::document::Problems;

/// Refuses a file that lies outside the output folder, is `reserved`, or has two writers. Letter
/// case does not tell names apart, since on some disks it does not.
pub(super) fn check_files(
    drafts: &[&Draft],
    blocks: &[GraphBlock],
    reserved: &[String],
    problems: &mut Problems,
) {
    let mut writers: Vec<(String, &str)> = Vec::new();
    for (draft, block) in drafts.iter().zip(blocks) {
        for (key, file) in block.block_type.factory.files(&block.settings, &block.name) {
            let folded = file.to_lowercase();
            let is_odd = |letter: char| matches!(letter, '/' | '\\' | ':') || letter.is_control();
            let earlier = writers.iter().find(|(known, _)| *known == folded);
            let fault = if file.is_empty() || file.starts_with('.') || file.contains(is_odd) {
                Some("which is not a plain name in the output folder".into())
            } else if reserved.contains(&folded) {
                Some("which the run writes itself".into())
            } else {
                earlier.map(|(_, other)| format!("and so would `{other}`"))
            };
            let name = &block.name;
            if let Some(fault) = fault {
                let message = format!(
                    "`{name}` would write `{file}`, {fault}; give `{name}` another `{key}`"
                );
                problems.add(draft.origin_of(&key), message);
            }
            writers.push((folded, name));
        }
    }
}

/// Refuses two senders into one input if one [claims](crate::BlockType::claiming) all that an
/// output announces, and the other reads that output too.
pub(super) fn check_claims(blocks: &[GraphBlock], links: &[Link], problems: &mut Problems) {
    let input = |it: &Link| blocks[it.edge.to].block_type.inputs[it.edge.input].name;
    let output = |it: &Link| blocks[it.edge.from].block_type.outputs[it.edge.output].name;
    let into = |block: usize| links.iter().filter(move |link| link.edge.to == block);
    // The connection by which the sender of `link` claims something that `other`'s sender reads.
    let contested = |link: &Link, other: &Link| {
        let claims = &blocks[link.edge.from].block_type.claims;
        let is_claimed = |it: &&Link| {
            claims.iter().any(|claim| (claim.input, claim.output) == (input(it), output(link)))
        };
        let source = |it: &Link| (it.edge.from, it.edge.output);
        let is_shared = |it: &&Link| into(other.edge.from).any(|read| source(read) == source(it));
        into(link.edge.from).filter(is_claimed).find(is_shared)
    };
    for (index, later) in links.iter().enumerate() {
        let is_rival = |it: &&Link| {
            (it.edge.to, it.edge.input) == (later.edge.to, later.edge.input)
                && it.edge.from != later.edge.from
        };
        for earlier in links[..index].iter().filter(is_rival) {
            let Some(shared) = contested(earlier, later).or(contested(later, earlier)) else {
                continue;
            };
            let [first, second, source, target] =
                [earlier.edge.from, later.edge.from, shared.edge.from, later.edge.to]
                    .map(|block| &blocks[block].name);
            let message = format!(
                "`{target}.{}` would get two answers for each of `{source}.{}`, from `{first}` and \
                 from `{second}`; connect only one, or give each its own share of the `{}`",
                input(later),
                output(shared),
                input(shared),
            );
            problems.add(&later.origin, message);
        }
    }
}
