//! Wrong fixes and protection levels, totalled over runs.

use super::grid::{Grid, PIPELINE};
use super::record::Record;
use super::results::Results;
use crate::score::{Score, Stanford};
use crate::text::figure;

/// A count that every scored run has.
pub struct Count {
    pub column: &'static str,
    of: fn(&Score) -> u64,
}

const WRONG: Count = Count { column: "wrong_fixes", of: |it| it.wrong_fixes };
const SCORED: Count = Count { column: "scored_fixes", of: |it| it.scored_fixes };
const PROTECTED: Count = Count { column: "protected_fixes", of: |it| it.protection.fixes };
const OVER_HPL: Count = Count { column: "over_hpl", of: |it| it.protection.over_hpl };
const OVER_VPL: Count = Count { column: "over_vpl", of: |it| it.protection.over_vpl };
const OVER_EITHER: Count = Count { column: "over_either", of: |it| it.protection.over_either };

/// Columns of `results.csv` and `summary.csv`.
pub const COUNTS: [Count; 6] = [WRONG, SCORED, PROTECTED, OVER_HPL, OVER_VPL, OVER_EITHER];

impl Count {
    /// The sum over the runs that were scored; none if there are none.
    fn total<'a>(&self, records: impl IntoIterator<Item = &'a Record>) -> Option<u64> {
        let scores = records.into_iter().filter_map(|record| record.score.as_ref());
        scores.map(self.of).reduce(|a, b| a + b)
    }

    /// That sum as a cell of a table.
    pub fn text<'a>(&self, records: impl IntoIterator<Item = &'a Record>) -> String {
        self.total(records).map(|total| total.to_string()).unwrap_or_default()
    }
}

/// The runs of each pipeline, with its name.
pub struct ByPipeline<'a>(Vec<(&'a str, Vec<&'a Record>)>);

impl<'a> ByPipeline<'a> {
    pub fn of(grid: &'a Grid, results: &'a Results) -> Self {
        let mut groups: Vec<(_, Vec<_>)> = Vec::new();
        for name in (0..grid.cells.len()).map(|cell| grid.label(cell, PIPELINE)) {
            if groups.iter().all(|(known, _)| *known != name) {
                let own = results.runs().filter(|(job, _)| grid.label(job.cell, PIPELINE) == name);
                groups.push((name, own.map(|(_, record)| record).collect()));
            }
        }
        Self(groups)
    }

    /// The totals, with a header; no rows if no run was scored.
    pub fn table(&self) -> Vec<Vec<String>> {
        let header = [
            "pipeline",
            "fixes",
            "wrong",
            "in runs",
            "with levels",
            "over HPL",
            "over VPL",
            "over either %",
        ];
        let row = |(name, records): &(&str, Vec<&Record>)| {
            let total = |count: Count| count.total(records.iter().copied());
            let wrong_runs = records.iter().filter(|&&record| WRONG.total([record]) > Some(0));
            let protected = total(PROTECTED)?;
            let mut row = vec![name.to_string()];
            let counts = [total(SCORED)?, total(WRONG)?, wrong_runs.count() as u64, protected];
            row.extend(counts.map(|count| count.to_string()));
            let percent = 100.0 * total(OVER_EITHER)? as f64 / protected as f64;
            let over =
                [total(OVER_HPL)?.to_string(), total(OVER_VPL)?.to_string(), figure(percent)];
            row.extend(over.map(|text| if protected > 0 { text } else { String::new() }));
            Some(row)
        };
        let header = header.map(String::from).to_vec();
        std::iter::once(header).chain(self.0.iter().filter_map(row)).collect()
    }

    pub fn diagrams(&self) -> Vec<(String, Stanford)> {
        let merged = |(name, records): &(&str, Vec<&Record>)| {
            let mut stanford = Stanford::default();
            records.iter().for_each(|record| stanford.merge(&record.stanford));
            (name.to_string(), stanford)
        };
        self.0.iter().map(merged).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn totals_and_diagrams_cover_a_pipelines_stored_runs() {
        let record = |wrong_fixes, over_hpl| {
            let mut score = Score { scored_fixes: 500, wrong_fixes, ..Score::default() };
            let protection = &mut score.protection;
            (protection.fixes, protection.over_hpl, protection.over_either) =
                (400, over_hpl, over_hpl);
            let mut record = Record { score: Some(score), ..Record::default() };
            record.stanford.horizontal.add(1.1, 11.0);
            serde_json::from_str::<Record>(&serde_json::to_string(&record).unwrap()).unwrap()
        };
        let (records, failed) = ([record(0, 1), record(7, 3)], Record::default());
        let totals =
            ByPipeline(vec![("a", vec![&records[0], &failed, &records[1]]), ("b", vec![&failed])]);
        assert_eq!(totals.table()[1..], [["a", "1000", "7", "1", "800", "4", "0", "0.50"]]);
        assert_eq!(totals.diagrams()[0].1.horizontal.count(20, 30), 2);
    }
}
