//! The figures that a result calls for.

mod checks;
mod data;
mod numbers;
mod overlay;
mod paper;

use crate::grid::Grid;
use crate::naming::Naming;
use crate::plot::{FigureStyle, GROUPS, Plate};
use crate::result::{Analysis, Band, Figure, Mark, Run, Series};
use crate::text::Names;

pub struct Figures {
    /// The data, the model and the command's own figures.
    pub main: Vec<Plate>,
    /// Figures that show whether to trust the fit.
    pub checks: Vec<Plate>,
    /// Figures as a paper prints them, and the numbers of each.
    pub paper: Vec<Plate>,
    pub numbers: Vec<Grid>,
}

impl Figures {
    pub fn new(analysis: &Analysis, naming: &Naming, style: FigureStyle) -> Self {
        let mut shown = data::curves(&analysis.curves, analysis, naming);
        if analysis.curves.is_empty() && analysis.figures.is_empty() {
            shown = data::observations(analysis, naming);
        }
        shown.extend(analysis.rate_curves.iter().map(|curve| data::rate_curve(curve, naming)));
        let mut checks = vec![
            checks::residuals(&analysis.curves, naming),
            checks::profiles(&analysis.profiles, naming),
        ];
        checks.extend(analysis.search.as_ref().and_then(checks::waterfall));
        shown.extend(analysis.figures.iter().map(|figure| named(figure, naming)));

        let mut names = Names::default();
        let for_paper = |(number, (figure, has_sds)): (usize, (Figure, bool))| {
            let name = names.claim(&figure.id);
            (Plate::for_paper(&name, &figure, style), numbers::of(number, &name, &figure, has_sds))
        };
        let (paper, numbers) = (1..).zip(paper::figures(analysis, naming)).map(for_paper).unzip();

        let mut names = Names::default();
        let mut draw = |mut figure: Figure| {
            // The name of the only run tells a reader nothing.
            for panel in &mut figure.panels {
                if analysis.runs == [Run::from(panel.title.as_str())] {
                    panel.title.clear();
                }
            }
            (!figure.panels.is_empty()).then(|| Plate::new(names.claim(&figure.id), &figure))
        };
        Self {
            main: shown.into_iter().filter_map(&mut draw).collect(),
            checks: checks.into_iter().filter_map(&mut draw).collect(),
            paper,
            numbers,
        }
    }
}

/// One of the command's own figures, with symbols and quantities for its names.
fn named(figure: &Figure, naming: &Naming) -> Figure {
    let mut figure = Figure { title: naming.prose(&figure.title), ..figure.clone() };
    for panel in &mut figure.panels {
        (panel.x, panel.y) = (naming.axis(&panel.x), naming.axis(&panel.y));
    }
    figure
}

fn pairs<'a>(x: &'a [f64], y: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
    x.iter().copied().zip(y.iter().copied())
}

/// A dashed grey line across the range of `x`, at the height that `y` gives.
fn guide(label: &str, x: impl Iterator<Item = f64> + Clone, y: impl Fn(f64) -> f64) -> Series {
    let ends = [x.clone().fold(f64::INFINITY, f64::min), x.fold(f64::NEG_INFINITY, f64::max)];
    Series::grouped(label, Mark::Dashed, GROUPS - 1, ends.map(|x| (x, y(x))))
}

/// Draws nothing, but makes the axes reach this point.
fn reach(x: f64, y: f64) -> Series {
    Series::grouped("", Mark::Line, 0, [(x, y)])
}

/// A curve with its confidence band, over its prediction band.
fn banded(label: &str, group: usize, band: &Band) -> Vec<Series> {
    let line = |label: &str, lower: &[f64], upper: &[f64]| Series {
        label: label.to_owned(),
        mark: Mark::Line,
        group,
        x: band.x.clone(),
        y: band.y.clone(),
        lower: lower.to_vec(),
        upper: upper.to_vec(),
    };
    let has_prediction = !band.prediction_lower.is_empty();
    let prediction =
        has_prediction.then(|| line("", &band.prediction_lower, &band.prediction_upper));
    prediction.into_iter().chain([line(label, &band.lower, &band.upper)]).collect()
}

/// How to read the bands, for a caption.
fn band_caption<'a>(mut bands: impl Iterator<Item = &'a Band> + Clone) -> &'static str {
    let has_confidence = bands.clone().any(|band| !band.lower.is_empty());
    match (has_confidence, bands.any(|band| !band.prediction_lower.is_empty())) {
        (true, true) => {
            " The darker band is the 95 % interval of the curve; 95 % of readings should fall in \
             the lighter one."
        }
        (true, false) => " The band is the 95 % interval of the curve.",
        (false, true) => " 95 % of readings should fall in the band.",
        (false, false) => "",
    }
}
