//! The HTML around the figures.

use std::path::Path;

use anyhow::Result;

use super::figure::Figure;

/// The page may load nothing, whatever a user's text holds.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; \
    style-src 'unsafe-inline'; img-src data: blob:";
const DRAW: &str = "for (const plot of document.querySelectorAll('.plot')) \
    Plotly.newPlot(plot, JSON.parse(plot.nextElementSibling.textContent));";

/// A self-contained page. Its methods take plain text.
pub(super) struct Page {
    title: String,
    body: String,
    figures: usize,
}

/// Keeps text text, in HTML, in SVG and in Plotly's labels.
pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

/// The element that holds Plotly, which is some megabytes.
pub(super) fn plotly_script() -> String {
    let mut scripts = plotly::Plot::offline_js_sources();
    // After Plotly comes MathJax, which no figure needs.
    scripts.truncate(scripts.split_inclusive("</script>").next().map_or(0, str::len));
    scripts
}

impl Page {
    pub fn new(title: &str, subtitle: &str) -> Self {
        let body = format!("<header>{}{}</header>\n", element("h1", title), element("p", subtitle));
        Self { title: title.into(), body, figures: 0 }
    }

    /// A highlighted paragraph for each of `lines`; `mood` is a class of the style sheet.
    pub fn callout(&mut self, mood: &'static str, lines: impl IntoIterator<Item: AsRef<str>>) {
        let lines: String = lines.into_iter().map(|line| element("p", line.as_ref())).collect();
        if !lines.is_empty() {
            self.body += &format!("<div class=\"callout {mood}\">{lines}</div>\n");
        }
    }

    pub fn facts(&mut self, facts: &[(&str, String)]) {
        let pairs = facts.iter().map(|(name, value)| element("dt", name) + &element("dd", value));
        self.body += &format!("<dl>{}</dl>\n", pairs.collect::<String>());
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &element("h2", text);
    }

    /// The first row is the header; without another, nothing is added.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let [header, body @ ..] = rows else { return };
        let row = |tag, cells: &[String]| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| element(tag, cell)).collect::<String>()
            )
        };
        if !body.is_empty() {
            let body: String = body.iter().map(|cells| row("td", cells)).collect();
            self.body +=
                &format!("<div class=\"table\"><table>{}{body}</table></div>\n", row("th", header));
        }
    }

    /// Those of `figures` that show anything, under a heading.
    pub fn section(&mut self, heading: &str, figures: impl IntoIterator<Item = Figure>) {
        let figures: Vec<_> = figures.into_iter().filter(|figure| !figure.is_empty()).collect();
        if !figures.is_empty() {
            self.heading(heading);
        }
        for figure in figures {
            let (title, caption) = (figure.title.clone(), figure.caption.clone());
            let is_wide = figure.is_wide;
            // No `<` may stand in a script, or text could end it.
            let json = figure.into_json().to_string().replace('<', "\\u003c");
            let plot = "<div class=\"plot\"></div><script type=\"application/json\">";
            self.figure(&title, &caption, is_wide, &format!("{plot}{json}</script>"));
        }
    }

    /// `markup` must be escaped already.
    pub fn figure(&mut self, title: &str, caption: &str, is_wide: bool, markup: &str) {
        self.figures += 1;
        let class = if is_wide { "wide" } else { "half" };
        let title = element("b", &format!("Figure {}. {title}.", self.figures));
        let caption = format!("<figcaption>{title} {}</figcaption>", escape(caption));
        self.body += &format!("<figure class=\"{class}\">{markup}{caption}</figure>\n");
    }

    pub fn write(self, path: &Path) -> Result<()> {
        self.write_with(path, &plotly_script())
    }

    /// The same, given the [`plotly_script`].
    pub fn write_with(self, path: &Path, plotly: &str) -> Result<()> {
        let (title, style) = (element("title", &self.title), include_str!("style.css"));
        crate::output::write_whole_with(path, |file| {
            write!(
                file,
                "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
                 <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
                 <meta name=\"viewport\" content=\"width=device-width\">\n\
                 <link rel=\"icon\" href=\"data:,\">{title}\n<style>{style}</style></head>\n\
                 <body><main>\n{}</main>\n{plotly}\n<script>{DRAW}</script></body></html>\n",
                self.body
            )
        })
    }
}
