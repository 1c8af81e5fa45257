//! Estimators beside the main one: each gets its own verdicts, rows, file and score.

use lockloom_flow::{Graph, GraphBlock, Pipeline};
use lockloom_sdk::messages::{Measurement, Solution, Status};
use serde::{Deserialize, Serialize};

use super::Track;
use crate::roles::{self, ResultPorts, types};
use crate::score::{Deviation, Score, Scorer, Scoring, Truth};

const ORIGIN: &str = "the results of a second estimator";
/// The blocks that a run adds for one are called `NAME-JOB`.
const JOBS: [&str; 3] = ["integrity", "rows", "pvt"];

/// How an estimator beside the main one did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EstimatorResult {
    /// The name of its block.
    pub name: String,
    /// The `t_s` of its first row that is a fix.
    pub first_fix_s: Option<f64>,
    /// Its rows.
    pub rows: u64,
    /// How many of them are a fix.
    pub fixes: u64,
    /// Its errors, if there is a truth.
    pub score: Option<Score>,
    /// The rows, thinned.
    #[serde(skip)]
    pub track: Track,
}

fn asides(graph: &Graph) -> impl Iterator<Item = (usize, &GraphBlock)> {
    graph
        .blocks()
        .iter()
        .enumerate()
        .filter(|(_, block)| block.is_aside && roles::ESTIMATOR.suits(block))
}

/// The blocks that take the solutions of the block `from`.
fn readers(graph: &Graph, from: usize) -> impl Iterator<Item = usize> {
    let edges = graph.edges().iter().filter(move |edge| edge.from == from);
    edges.filter(|edge| roles::carries::<Solution>(graph, edge)).map(|edge| edge.to)
}

/// Gives each such estimator whose solutions go nowhere the blocks that the main one has, and the file
/// `pvt-NAME.csv`. Says whether there was any.
pub(super) fn add_results(pipeline: &mut Pipeline, graph: &Graph) -> bool {
    let (Some(main_rows), Some(source)) =
        (roles::ROWS.in_graph(graph), roles::SOURCE.in_graph(graph))
    else {
        return false;
    };
    let is_tap = |block: usize| graph.blocks()[block].block_type.name == types::TAP;
    let mut has_added = false;
    for (index, estimator) in asides(graph).filter(|&(index, _)| readers(graph, index).all(is_tap))
    {
        let Some(mut solutions) = roles::first_output::<Solution>(estimator) else { continue };
        let [integrity, rows, file] = JOBS.map(|job| format!("{}-{job}", estimator.name));
        if [&integrity, &rows, &file].iter().any(|name| graph.block(name).is_some()) {
            continue;
        }
        if let Some(main) = roles::INTEGRITY.in_graph(graph) {
            let fed = graph.edges().iter().filter(|edge| edge.to == index);
            let measurements = fed.filter(|edge| roles::carries::<Measurement>(graph, edge));
            copy(pipeline, main, &integrity);
            pipeline.set(ORIGIN, &integrity, "inputs.solutions", &solutions);
            pipeline.set(
                ORIGIN,
                &integrity,
                "inputs.measurements",
                measurements.map(|edge| roles::sender(graph, edge)).collect::<Vec<_>>(),
            );
            for port in ["alignments", "tracking", "residuals"] {
                pipeline.set(ORIGIN, &integrity, &format!("inputs.{port}"), format!("*.{port}"));
            }
            solutions = format!("{integrity}.{}", roles::VERDICTS);
        }
        copy(pipeline, main_rows, &rows);
        pipeline.set(ORIGIN, &rows, "inputs.solutions", solutions);
        pipeline.set(ORIGIN, &rows, "inputs.ticks", format!("{}.ticks", source.name));
        pipeline.set(ORIGIN, &file, "type", types::PVT_CSV);
        pipeline.set(ORIGIN, &file, "file", format!("pvt-{}.csv", estimator.name));
        pipeline.set(ORIGIN, &file, "inputs.solutions", format!("{rows}.solutions"));
        pipeline.set(ORIGIN, &file, "inputs.leap_seconds", "*.leap_seconds");
        has_added = true;
    }
    has_added
}

/// Whether a `BLOCK.KEY` or `BLOCK.PORT` names a block that [`add_results`] may yet add.
pub(super) fn is_still_to_come(pipeline: &Pipeline, target: &str) -> bool {
    let block = target.trim().split('.').next().unwrap_or_default();
    let is_added = |(name, job): (&str, &str)| JOBS.contains(&job) && pipeline.has_block(name);
    !pipeline.has_block(block) && block.rsplit_once('-').is_some_and(is_added)
}

/// A warning for each such estimator whose solutions reach no rows.
pub(super) fn unscored(
    graph: &Graph,
    followers: &[Follower],
    main: Option<&ResultPorts>,
) -> Vec<String> {
    let is_unscored = |&(index, block): &(usize, &GraphBlock)| {
        let is_main = rows_of(graph, index).any(|port| main.is_some_and(|main| main.rows == port));
        !is_main && followers.iter().all(|follower| follower.result.name != block.name)
    };
    let warning = |(_, GraphBlock { name, .. }): (usize, &GraphBlock)| {
        format!(
            "the estimator `{name}` is not in the summary, since no `rows` block reads its solutions"
        )
    };
    asides(graph).filter(is_unscored).map(warning).collect()
}

/// The ports of the rows that the solutions of a block reach, directly or through one other.
fn rows_of(graph: &Graph, index: usize) -> impl Iterator<Item = String> {
    let near =
        readers(graph, index).flat_map(|reader| [reader].into_iter().chain(readers(graph, reader)));
    let rows = near.map(|it| &graph.blocks()[it]).filter(|it| roles::ROWS.suits(it));
    rows.map(|it| format!("{}.{}", it.name, roles::INSTANTS))
}

/// Adds a block with the type and the settings of another.
fn copy(pipeline: &mut Pipeline, original: &GraphBlock, name: &str) {
    pipeline.set(ORIGIN, name, "type", &original.block_type.name);
    if let Some(plugin) = &original.plugin {
        pipeline.set(ORIGIN, name, plugin.key(), &plugin.reference);
    }
    for (key, value) in original.settings.as_object().into_iter().flatten() {
        pipeline.set(ORIGIN, name, key, value);
    }
}

/// Follows the rows of one such estimator.
pub(super) struct Follower {
    /// The port of its rows.
    pub port: String,
    result: EstimatorResult,
    scorer: Scorer,
}

impl Follower {
    /// One for each whose solutions reach rows other than the `main` ones.
    pub fn all(graph: &Graph, main: &str, scoring: Scoring) -> Vec<Self> {
        let follower = |(index, block): (usize, &GraphBlock)| {
            let port = rows_of(graph, index).find(|port| port != main)?;
            let result = EstimatorResult { name: block.name.clone(), ..EstimatorResult::default() };
            Some(Self { port, result, scorer: Scorer::new(scoring) })
        };
        asides(graph).filter_map(follower).collect()
    }

    pub fn add(&mut self, row: &Solution, truth: Option<&Truth>) {
        let deviation = truth.and_then(|truth| Deviation::of(row, truth));
        self.scorer.add(row, &[], deviation.as_ref());
        self.result.track.add(row, deviation.as_ref());
        self.result.rows += u64::from(row.status != Status::NONE);
        if row.status == Status::FIX {
            self.result.fixes += 1;
            self.result.first_fix_s.get_or_insert(row.t_s);
        }
    }

    /// `main` is the score of the main estimator, whose channels it shares.
    pub fn conclude(self, main: Option<&Score>) -> EstimatorResult {
        let own = |main: &Score| Score {
            lock_share: main.lock_share,
            tracking: main.tracking,
            ..self.scorer.score()
        };
        EstimatorResult { score: main.map(own), ..self.result }
    }
}
