//! Numbers and tables as text.

/// The width at which descriptions are wrapped.
const WIDTH: usize = 100;

/// To so many decimals, which may be negative, and never to a negative zero.
pub(crate) fn rounded(number: f64, decimals: i32) -> f64 {
    (number * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}

/// With two or three significant digits.
pub(crate) fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0, 0.1].iter().filter(|&&limit| value.abs() < limit).count();
    format!("{value:.decimals$}")
}

/// Rounded down, so that 100 % means all.
pub(crate) fn percent(share: f64) -> String {
    format!("{} %", (share * 1000.0 + 1e-9).floor() / 10.0)
}

/// Lines whose columns are aligned. Columns with nothing under their header are left out.
pub(crate) fn aligned(table: &[Vec<String>]) -> String {
    let columns = table.first().map_or(0, Vec::len);
    let width = |column: usize| {
        let widths = table.iter().map(|row| row[column].chars().count());
        let is_blank = table.len() > 1 && widths.clone().skip(1).all(|width| width == 0);
        widths.max().filter(|_| !is_blank)
    };
    let widths: Vec<_> = (0..columns).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths);
        let cells = cells.filter_map(|(cell, &width)| Some(format!("  {cell:0$}", width?)));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    table.iter().map(line).collect()
}

/// Names, and beside them text that is wrapped in its own column.
pub(crate) fn glossary(rows: &[[String; 2]]) -> String {
    let width = rows.iter().map(|[name, _]| name.chars().count()).max().unwrap_or(0);
    let line =
        |[name, text]: &[String; 2]| format!("  {name:width$}  {}", wrapped(text, width + 4));
    rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
}

/// Wraps text that starts at column `indent`.
pub(crate) fn wrapped(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| indent + line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines.join(&format!("\n{:indent$}", ""))
}
