//! A comparison as a small SVG, for pages that run no scripts.

use super::Comparison;
use super::figure::colour;
use super::page::escape;
use crate::run::{Series, Track};

const LEFT: f64 = 62.0;
const RIGHT: f64 = 786.0;
const PANEL_HEIGHT: f64 = 140.0;
const PANEL_TOPS: [f64; 2] = [34.0, 190.0];
const BOTTOM: f64 = PANEL_TOPS[1] + PANEL_HEIGHT;

/// Maps values onto pixels.
#[derive(Clone, Copy)]
struct Scale {
    values: [f64; 2],
    pixels: [f64; 2],
}

impl Scale {
    /// From 0 to a little over `most`.
    fn up_to(most: f64, pixels: [f64; 2]) -> Self {
        Self { values: [0.0, 1.08 * most.max(1e-3)], pixels }
    }

    fn pixel(self, value: f64) -> f64 {
        let share = (value - self.values[0]) / (self.values[1] - self.values[0]);
        self.pixels[0] + share.clamp(0.0, 1.0) * (self.pixels[1] - self.pixels[0])
    }

    /// At most `count` round values.
    fn ticks(self, count: f64) -> impl Iterator<Item = f64> {
        let least = (self.values[1] - self.values[0]) / count;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|it| it * decade).into_iter().find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade);
        let [first, last] = self.values.map(|value| value / step);
        (first.ceil() as i64..=last as i64)
            .map(move |index| (index as f64 * step * 1e6).round() / 1e6)
    }
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\">{}</text>\n", escape(words))
}

impl Comparison {
    /// The horizontal error and the satellites in use, against time.
    pub fn picture(&self) -> String {
        let [from_s, to_s] = self.span_s();
        let time = Scale { values: [from_s, to_s.max(from_s + 1.0)], pixels: [LEFT, RIGHT] };
        let mut svg = String::from(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 800 376\" font-size=\"13\" \
             font-family=\"Helvetica, Arial, sans-serif\" fill=\"#1c2329\">\n\
             <rect width=\"800\" height=\"376\" fill=\"#fff\"/>\n",
        );
        svg +=
            &self.panel(PANEL_TOPS[0], "Horizontal error (m)", time, |it| &it.horizontal_error_m);
        svg += &self.panel(PANEL_TOPS[1], "Satellites used", time, |it| &it.used);
        for tick in time.ticks(10.0) {
            svg += &text(time.pixel(tick), BOTTOM + 17.0, "middle", &tick.to_string());
        }
        svg += &text((LEFT + RIGHT) / 2.0, BOTTOM + 37.0, "middle", super::TIME);
        if let Some([from_s, to_s]) = self.jammed_s() {
            svg += &text(time.pixel((from_s + to_s) / 2.0), 26.0, "middle", "jamming");
        }
        for (index, (name, _)) in self.tracks.iter().enumerate() {
            let (x, colour) = (LEFT + 90.0 * index as f64, colour(index));
            svg += &format!("<path d=\"M{x} 22h22\" stroke=\"{colour}\" stroke-width=\"3\"/>\n");
            svg += &text(x + 28.0, 26.0, "start", name);
        }
        svg + "</svg>\n"
    }

    fn panel(&self, top: f64, label: &str, time: Scale, series: fn(&Track) -> &Series) -> String {
        let points = self.tracks.iter().flat_map(|(_, track)| series(track).points());
        let most = points.map(|point| point.1).fold(0.0, f64::max);
        let scale = Scale::up_to(most, [top + PANEL_HEIGHT, top]);
        let frame = |[from, to]: [f64; 2], style: &str| {
            format!("<path d=\"M{from:.0} {top}H{to:.0}v{PANEL_HEIGHT}H{from:.0}z\" {style}/>\n")
        };
        let shade = |span_s: [f64; 2]| frame(span_s.map(|t_s| time.pixel(t_s)), "fill=\"#fbe4d9\"");
        let mut svg = self.jammed_s().map(shade).unwrap_or_default();
        for tick in scale.ticks(5.0) {
            let y = scale.pixel(tick);
            svg += &format!("<path d=\"M{LEFT} {y:.0}H{RIGHT}\" stroke=\"#e0e4e8\"/>\n");
            svg += &text(LEFT - 6.0, y + 4.0, "end", &tick.to_string());
        }
        for (index, (_, track)) in self.tracks.iter().enumerate() {
            let (path, colour) = (path(series(track), time, scale), colour(index));
            svg += &format!(
                "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.6\"/>\n"
            );
        }
        svg += &frame([LEFT, RIGHT], "fill=\"none\" stroke=\"#1c2329\"");
        let label = text(-top - PANEL_HEIGHT / 2.0, 20.0, "middle", label);
        svg + &format!("<g transform=\"rotate(-90)\">{label}</g>\n")
    }
}

fn path(series: &Series, time: Scale, scale: Scale) -> String {
    let points: Vec<_> = series.points().collect();
    let pieces = points.split(|point| point.1.is_nan()).filter(|piece| !piece.is_empty());
    let pixel =
        |&(t_s, value): &(f64, f64)| format!("{:.1} {:.1} ", time.pixel(t_s), scale.pixel(value));
    pieces.map(|piece| format!("M{}", piece.iter().map(pixel).collect::<String>())).collect()
}
