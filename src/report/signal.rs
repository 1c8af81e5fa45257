//! Figures of the recording itself.

use lockloom_sdk::messages::{Spectrum, Surface};
use serde_json::json;

use super::channels::name;
use super::figure::{Figure, Trace, colour, short};

const MAX_SPECTRA: usize = 8;

#[derive(Default)]
pub(crate) struct Signals {
    spectra: Vec<Spectrum>,
    surface: Option<Box<Surface>>,
}

impl Signals {
    pub fn add_spectra(&mut self, spectra: &[Spectrum]) {
        self.spectra.extend(spectra.iter().take(MAX_SPECTRA - self.spectra.len()));
    }

    pub fn add_surfaces(&mut self, surfaces: &[Surface]) {
        self.surface = self.surface.take().or(surfaces.first().copied().map(Box::new));
    }

    pub(super) fn figures(&self) -> impl Iterator<Item = Figure> {
        self.surface.as_deref().map(surface).into_iter().chain([self.spectrum()])
    }

    fn spectrum(&self) -> Figure {
        let traces = self.spectra.iter().enumerate().map(|(index, spectrum)| {
            let middle = spectrum.power_db.len() as f64 / 2.0;
            let middle_mhz = (spectrum.first_hz + middle * spectrum.step_hz) / 1e6;
            let points = spectrum.power_db.iter().zip(0..).map(|(&power_db, bin)| {
                ((f64::from(bin) - middle) * spectrum.step_hz / 1e6, f64::from(power_db))
            });
            Trace::line(&format!("about {middle_mhz:.2} MHz"), colour(index), points)
        });
        let caption = "The start of each stream. Satellites lie under the noise: a peak is \
                       interference, or the front end's own.";
        Figure::half("Spectrum", caption, "Radio frequency offset (MHz)")
            .panel("Power over the median (dB)", traces)
            .layout(json!({ "showlegend": true }))
    }
}

fn surface(surface: &Surface) -> Figure {
    let in_db = |&power: &f32| short(10.0 * f64::from(power).max(1e-3).log10());
    let z: Vec<Vec<_>> = surface.power.iter().map(|row| row.iter().map(in_db).collect()).collect();
    let map = json!({
        "type": "heatmap", "z": z, "colorscale": "Viridis",
        "x0": surface.step_chips / 2.0, "dx": surface.step_chips,
        "y0": surface.first_doppler_hz / 1e3, "dy": surface.step_hz / 1e3,
        "colorbar": { "title": { "text": "dB" }, "thickness": 12, "outlinewidth": 0 },
    });
    let name = name(surface.sat);
    let caption =
        format!("The search for {name}, the strongest: power over the mean of the noise.");
    Figure::half("Acquisition", &caption, "Code delay (chips)")
        .panel("Doppler (kHz)", [Trace::new(&name, map)])
}
