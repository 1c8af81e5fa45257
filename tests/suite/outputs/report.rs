//! `report.html` and `lockloom demo`.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Finished, Results, lockloom};

const FIGURE_DATA: &str = "<script type=\"application/json\">";

/// The title and the Plotly data of each plot.
pub fn plots(html: &str) -> Vec<(String, Value)> {
    let page = html.split_once("</main>").unwrap().0;
    let plot = |rest: &str| {
        let (json, caption) = rest.split_once("</script>").unwrap();
        let title = caption.split_once(". ").unwrap().1.split_once(".</b>").unwrap().0;
        (title.to_owned(), serde_json::from_str(json).unwrap())
    };
    page.split(FIGURE_DATA).skip(1).map(plot).collect()
}

pub fn plot(html: &str, title: &str) -> Value {
    plots(html).into_iter().find(|plot| plot.0 == title).unwrap_or_else(|| panic!("no {title}")).1
}

/// The demo's output and its files. It is the slowest run here, so the tests share one.
struct Demo {
    stdout: String,
    summaries: [Value; 2],
    /// The comparison's, and `vector`'s own.
    reports: [String; 2],
    picture: String,
}

static DEMO: LazyLock<Demo> = LazyLock::new(|| {
    let empty = TempDir::new().unwrap();
    let demo = Results::of(lockloom().current_dir(&empty).args(["demo", "--threads=2"])).fixed();
    let summary = |name| serde_json::from_str(&demo.text(&format!("{name}/summary.json"))).unwrap();
    Demo {
        stdout: demo.stdout.clone(),
        summaries: ["scalar", "vector"].map(summary),
        reports: ["report.html", "vector/report.html"].map(|name| demo.text(name)),
        picture: demo.text("demo.svg"),
    }
});

#[test]
fn the_demo_shows_vector_tracking_holding_what_scalar_tracking_loses() {
    let [scalar, vector] = DEMO.summaries.each_ref().map(|summary| &summary["score"]);
    let [lost, held] = [scalar, vector].map(|score| score["availability"].as_f64().unwrap());
    assert!(held >= 0.98 && lost < 0.75, "{}", DEMO.stdout);
    let recovery_s = |score: &Value| score["recovery_s"].as_f64().unwrap_or(f64::INFINITY);
    assert!(recovery_s(vector) < 1.0 && recovery_s(vector) < recovery_s(scalar), "{}", DEMO.stdout);
    assert!(vector["horizontal_m"]["rms"].as_f64().unwrap() < 2.0, "{}", DEMO.stdout);
    assert_eq!([&scalar["wrong_fixes"], &vector["wrong_fixes"]], [0, 0]);
    assert!(DEMO.stdout.lines().any(|line| line.contains("scalar") && line.contains("vector")));

    let errors = plot(&DEMO.reports[0], "Errors");
    assert_eq!([&errors["data"][0]["name"], &errors["data"][1]["name"]], ["scalar", "vector"]);
    assert!(DEMO.picture.contains(">vector<") && DEMO.picture.len() < 50_000);
    let titles: Vec<_> = plots(&DEMO.reports[1]).into_iter().map(|plot| plot.0).collect();
    assert_eq!(
        titles.join(", "),
        "Ground track, Sky, Position error, Velocity, Clock, Geometry, C/N0, Channel state, \
         Discriminators, Prompt I and Q, Prompt Q against I, Acquisition, Spectrum"
    );
}

/// The page's elements once its scripts have run, and what the browser logged.
fn browse(page: &Path) -> Finished {
    let profile = TempDir::new().unwrap();
    let user = Command::new("id").arg("-u").output().unwrap().stdout;
    let mut chromium = assert_cmd::Command::new("chromium");
    chromium
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .args(["--js-flags=--max-old-space-size=1024", "--enable-logging=stderr", "--dump-dom"])
        .args((user.trim_ascii() == b"0").then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", profile.path().display()))
        .arg(format!("file://{}", page.display()))
        .timeout(Duration::from_secs(300));
    Finished::of(&mut chromium)
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_draws_every_plot_without_an_error_or_a_request() {
    let folder = TempDir::new().unwrap();
    let page = folder.path().join("report.html");
    for html in &DEMO.reports {
        std::fs::write(&page, html).unwrap();
        let browser = browse(&page);
        let shown = browser.assert_status(0).stdout.split_once("</main>").unwrap().0;
        let drawn: Vec<_> = shown.split("class=\"plot js-plotly-plot\"").skip(1).collect();
        assert_eq!(drawn.len(), plots(html).len());
        for plot in drawn {
            let marks = ["class=\"js-line\"", "class=\"point\"", "<image"];
            assert!(marks.iter().any(|mark| plot.contains(mark)), "a plot is empty");
        }
        // The page's policy forbids every request, and the console reports each attempt.
        assert!(shown.contains("default-src 'none'"));
        assert!(!browser.stderr.contains(":CONSOLE"), "{}", browser.stderr);
    }

    // The same check does catch a request, here for a file beside the page.
    let policy = DEMO.reports[0].split_once("<body>").unwrap().0;
    std::fs::write(&page, format!("{policy}<img src=\"missing.png\">")).unwrap();
    browse(&page).assert_says(":CONSOLE");
}

#[test]
#[cfg(unix)]
fn a_file_name_stays_text() {
    let folder = TempDir::new().unwrap();
    let scenario = folder.path().join("<img src=x onerror=alert(1)>&.toml");
    std::fs::write(&scenario, "extends = \"demo\"\nduration_s = 1").unwrap();
    let html = crate::support::run(&scenario, &super::QUICK).text("report.html");
    assert!(
        html.contains("&lt;img src=x onerror=alert(1)&gt;&amp;.toml")
            && !html.contains("<img src=x")
    );
}
