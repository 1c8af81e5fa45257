//! The runs that an experiment asks for.

use std::path::Path;

use anyhow::{Result, ensure};
use lockloom_flow::document::{Document, list_faults, suggestion};
use serde_json::Value;

use super::experiment::{
    DescribedInput, DescribedReceiver, Experiment, Settings, argument, arguments, flatten, stem,
};
use super::measures::Measure;
use crate::input::{self, Kind};
use crate::run::{ImuLog, Run};

const MOST_RUNS: u64 = 1_000_000;
/// The axes that every grid begins with.
pub const INPUT: usize = 0;
pub const PIPELINE: usize = 1;

/// One way in which runs differ.
pub struct Axis {
    /// Its column in the results.
    pub name: String,
    pub choices: Vec<Choice>,
    /// How many of the name's last parts tell it from the other axes.
    pub telling_parts: usize,
}

pub struct Choice {
    pub label: String,
    /// Its value, if it is a swept number.
    pub number: Option<f64>,
    settings: Vec<String>,
}

impl Axis {
    /// Whether results can be drawn against it.
    pub fn is_numeric(&self) -> bool {
        self.choices.len() > 1 && self.choices.iter().all(|choice| choice.number.is_some())
    }

    /// The name, without the tables that hold a swept key, as far as they are not needed.
    pub fn short_name(&self) -> &str {
        let dot = self.name.rmatch_indices('.').nth(self.telling_parts - 1);
        dot.map_or(&self.name, |(index, _)| &self.name[index + 1..])
    }

    fn new(name: impl Into<String>, choices: Vec<Choice>) -> Self {
        Self { name: name.into(), choices, telling_parts: 1 }
    }
}

/// The index of a choice on each axis.
pub type Cell = Vec<usize>;

/// One run.
#[derive(Clone, Copy)]
pub struct Job {
    /// The index of its cell.
    pub cell: usize,
    /// A recording has none.
    pub seed: Option<u64>,
}

/// Every combination of choices.
pub struct Grid {
    pub experiment: Experiment,
    pub axes: Vec<Axis>,
    pub cells: Vec<Cell>,
    /// Seed by seed, so that more seeds leave the numbers of the others as they are.
    pub jobs: Vec<Job>,
    inputs: Vec<(DescribedInput, Kind)>,
    receivers: Vec<DescribedReceiver>,
    /// For each input, its choice of pipeline if it has one of its own.
    own_pipelines: Vec<Option<Choice>>,
    /// From the command line; they come last.
    overrides: Vec<String>,
}

impl Grid {
    /// `document` tells where the experiment's keys were given.
    pub fn new(experiment: Experiment, document: &Document, overrides: &[String]) -> Result<Self> {
        let inputs: Vec<_> = experiment.inputs.iter().map(|input| input.described()).collect();
        let receivers: Vec<_> = experiment.pipelines.iter().map(|it| it.described()).collect();
        let mut faults = Vec::new();
        let mut fault =
            |key: &str, message: String| faults.push(format!("{}: {message}", document.place(key)));

        let axes = axes(&experiment, &mut fault);
        let windows = inputs.iter().filter_map(|input| Some(("inputs", input.score?)));
        for (key, window) in windows.chain([("score", experiment.score)]) {
            let spans = [window.from_s.zip(window.to_s).map(Into::into), window.outage_s];
            if spans.iter().flatten().any(|[from_s, to_s]| from_s >= to_s) {
                fault(key, "a scoring window or an outage must end after it begins".into());
            }
        }
        for column in experiment.measures.iter().filter(|column| Measure::named(column).is_none()) {
            let hint = suggestion(column, Measure::drawable().map(|measure| measure.column));
            fault("measures", format!("there is no measure `{column}`{hint}"));
        }
        let own = |name: &str| Choice { label: stem(name), number: None, settings: Vec::new() };
        let own_pipelines = inputs.iter().map(|it| it.pipeline.as_deref().map(own)).collect();
        let mut kinds = Vec::new();
        for (index, described) in inputs.iter().enumerate() {
            if described.pipeline.is_some() && receivers.len() > 1 {
                let message = "an input may have a `pipeline` only if `pipelines` names just one";
                fault(&format!("inputs.{index}"), message.into());
            }
            match input::kind(Path::new(&*described.input)) {
                Ok(kind) => kinds.push(kind),
                Err(error) => fault(&format!("inputs.{index}"), format!("{error:#}")),
            }
        }
        ensure!(faults.is_empty(), list_faults(faults));

        let sizes = axes.iter().map(|axis| axis.choices.len() as u64);
        let runs = sizes.fold(experiment.seeds, u64::saturating_mul);
        ensure!(
            runs <= MOST_RUNS,
            "the experiment has {runs} runs; split it into ones of at most {MOST_RUNS}"
        );
        let cells = cells(&axes);
        let jobs = (0..experiment.seeds).flat_map(|round| {
            let (kinds, seed) = (&kinds, experiment.first_seed + round);
            cells.iter().enumerate().filter_map(move |(index, cell)| match kinds[cell[INPUT]] {
                Kind::Scenario => Some(Job { cell: index, seed: Some(seed) }),
                _ => (round == 0).then_some(Job { cell: index, seed: None }),
            })
        });
        let (jobs, inputs) =
            (jobs.collect(), inputs.into_iter().zip(kinds.iter().copied()).collect());
        let overrides = overrides.into();
        Ok(Self { experiment, axes, cells, jobs, inputs, receivers, own_pipelines, overrides })
    }

    /// A cell's choice on each axis.
    pub fn choices(&self, cell: usize) -> impl Iterator<Item = &Choice> {
        (0..self.axes.len()).map(move |axis| self.choice(cell, axis))
    }

    fn choice(&self, cell: usize, axis: usize) -> &Choice {
        let own = self.own_pipelines[self.cells[cell][INPUT]].as_ref().filter(|_| axis == PIPELINE);
        own.unwrap_or(&self.axes[axis].choices[self.cells[cell][axis]])
    }

    /// The axes on which cells differ. The pipeline always counts.
    pub fn varied(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.len()).filter(|&axis| axis == PIPELINE || self.axes[axis].choices.len() > 1)
    }

    /// What a cell chose on an axis.
    pub fn label(&self, cell: usize, axis: usize) -> &str {
        &self.choice(cell, axis).label
    }

    /// A cell in a few words, leaving out one axis if need be.
    pub fn describe(&self, cell: usize, without: Option<usize>) -> String {
        let words =
            self.varied().filter(|&axis| Some(axis) != without).map(|axis| self.word(cell, axis));
        words.collect::<Vec<_>>().join(", ")
    }

    /// What a cell chose on an axis, with the axis's name unless that is plain.
    pub fn word(&self, cell: usize, axis: usize) -> String {
        match axis {
            INPUT | PIPELINE => self.label(cell, axis).to_owned(),
            _ => format!("{} {}", self.axes[axis].short_name(), self.label(cell, axis)),
        }
    }

    /// The cells that differ from `first`, which has the first choice on a numeric axis, on that axis
    /// alone: each with its number, in rising order.
    pub fn curve(&self, first: usize, axis: usize) -> Vec<(f64, usize)> {
        let stride: usize = self.axes[axis + 1..].iter().map(|later| later.choices.len()).product();
        let points = self.axes[axis].choices.iter().zip((first..).step_by(stride));
        let mut points: Vec<_> =
            points.filter_map(|(choice, cell)| Some((choice.number?, cell))).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    }

    /// Every such curve.
    pub fn curves(&self, axis: usize) -> Vec<Vec<(f64, usize)>> {
        let firsts = (0..self.cells.len()).filter(|&cell| self.cells[cell][axis] == 0);
        firsts.map(|first| self.curve(first, axis)).collect()
    }

    /// Whether a cell's runs have a truth.
    pub fn has_truth(&self, cell: usize) -> bool {
        let (input, kind) = &self.inputs[self.cells[cell][INPUT]];
        *kind == Kind::Scenario || input.truth.is_some()
    }

    /// A cell's run, with no seed.
    pub fn run(&self, cell: usize) -> Run<'static> {
        let (input, kind) = &self.inputs[self.cells[cell][INPUT]];
        let window = input.score.unwrap_or(self.experiment.score);
        let usual = &self.receivers[self.cells[cell][PIPELINE]].pipeline;
        let mut run = Run::new(&*input.input)
            .pipeline(&**input.pipeline.as_ref().unwrap_or(usual))
            .scoring(window.into());
        run.level = (*kind == Kind::Scenario).then_some(self.experiment.level);
        run.truth = input.truth.as_ref().map(|file| file.to_path_buf());
        run = input.nav.iter().map(|file| file.to_path_buf()).fold(run, Run::nav);
        run = input
            .imu
            .iter()
            .map(|file| ImuLog::new(file.to_path_buf()).optional())
            .fold(run, Run::imu);
        let chosen = self.choices(cell).flat_map(|choice| choice.settings.iter().cloned());
        let settings = arguments(&self.experiment.set).into_iter().chain(chosen);
        settings.chain(self.overrides.iter().cloned()).fold(run, Run::set)
    }
}

fn axes(experiment: &Experiment, fault: &mut impl FnMut(&str, String)) -> Vec<Axis> {
    let choice =
        |label, settings: &Settings| Choice { label, number: None, settings: arguments(settings) };
    let inputs = experiment.inputs.iter().map(|it| choice(it.label(), &it.described().set));
    let receivers = experiment.pipelines.iter().map(|it| choice(it.label(), &it.described().set));
    let mut axes = vec![
        ("inputs".to_owned(), Axis::new("input", inputs.collect())),
        ("pipelines".to_owned(), Axis::new("pipeline", receivers.collect())),
    ];
    for (name, variants) in &experiment.variants {
        let (key, variants) = (format!("variants.{name}"), variants.as_object());
        let variant = |(label, settings): (&String, _)| {
            Some(choice(label.clone(), Value::as_object(settings)?))
        };
        match variants.and_then(|variants| variants.iter().map(variant).collect()) {
            Some(choices) => axes.push((key, Axis::new(name, choices))),
            None => fault(
                &key,
                format!("write each variant of `{name}` as LABEL = {{ BLOCK.KEY = VALUE }}"),
            ),
        }
    }
    for (name, values) in flatten(&experiment.sweep) {
        let swept = |value: &Value| Choice {
            label: value.as_str().map_or_else(|| value.to_string(), String::from),
            number: value.as_f64(),
            settings: vec![argument(&name, value)],
        };
        match values.as_array().map(|values| values.iter().map(swept).collect()) {
            Some(choices) => axes.push((format!("sweep.{name}"), Axis::new(name, choices))),
            None => fault(&format!("sweep.{name}"), format!("give `{name}` a list of values")),
        }
    }
    for (key, Axis { choices, .. }) in &axes {
        let mut labels: Vec<_> = choices.iter().map(|choice| &choice.label).collect();
        labels.sort();
        if labels.is_empty() {
            fault(key, format!("`{key}` is empty, so there would be no run"));
        } else if let Some(twins) = labels.windows(2).find(|pair| pair[0] == pair[1]) {
            fault(
                key,
                format!("`{key}` has `{}` twice; remove one, or give it a `name`", twins[0]),
            );
        }
    }
    let names: Vec<_> = axes.iter().map(|(_, axis)| axis.name.clone()).collect();
    let tell_apart = |(_, axis): (String, Axis)| {
        let shared = |other: &String| {
            axis.name.rsplit('.').zip(other.rsplit('.')).take_while(|(a, b)| a == b).count()
        };
        let most = names.iter().filter(|other| **other != axis.name).map(shared).max();
        Axis { telling_parts: 1 + most.unwrap_or(0), ..axis }
    };
    axes.into_iter().map(tell_apart).collect()
}

/// The last axis changes fastest.
fn cells(axes: &[Axis]) -> Vec<Cell> {
    axes.iter().fold(vec![Cell::new()], |cells, axis| {
        let extend =
            |cell: Cell| (0..axis.choices.len()).map(move |choice| [&cell[..], &[choice]].concat());
        cells.into_iter().flat_map(extend).collect()
    })
}
