//! A calibration's curve and residuals.

use batchfit_ingest::{Calibration, Curve, Dataset};
use batchfit_report::result::{Axis, Figure, Mark, Panel, Series};

use super::{id, unit_of};
use crate::present::pairs;

const LINE_POINTS: u32 = 60;

/// A figure for each calibration that was fitted to standards.
pub fn figures(dataset: &Dataset) -> Vec<Figure> {
    let figure = |one: &Calibration| {
        let (panels, band) = match &one.curves[..] {
            [] => return None,
            [curve] => {
                let panels = vec![curve_panel(one, curve), residual_panel(one, curve, "Residuals")];
                (panels, "The band is the 95 % interval of the curve. ")
            }
            curves => (curves.iter().map(|c| residual_panel(one, c, &c.response)).collect(), ""),
        };
        let advice = "Residuals should scatter about zero, with no bow and no stray standard.";
        let (title, caption) =
            (format!("Calibration {}", one.name), format!("{}. {band}{advice}", one.equation()));
        Some(Figure::new(&id("calibration", one), &title, &caption, panels))
    };
    dataset.calibrations.iter().filter_map(figure).collect()
}

/// The standards as points, with the suspect ones apart.
fn standards(curve: &Curve, point: impl Fn(&[f64], f64) -> (f64, f64)) -> Vec<Series> {
    let series = |(label, mark, suspect): (&str, Mark, bool)| {
        let own = curve.standards.iter().filter(|standard| standard.suspect == suspect);
        Series::new(label, mark, own.map(|standard| point(&standard.known, standard.reading)))
    };
    let both = [("Standards", Mark::Points, false), ("Suspect", Mark::Flagged, true)].map(series);
    both.into_iter().filter(|series| !series.x.is_empty()).collect()
}

fn curve_panel(calibration: &Calibration, curve: &Curve) -> Panel {
    let (low, high) = curve.range(0);
    let at = (0..=LINE_POINTS).map(|step| {
        low.min(0.0) + (high - low.min(0.0)) * f64::from(step) / f64::from(LINE_POINTS)
    });
    let mut line = Series::new("Curve", Mark::Line, at.map(|x| (x, curve.reading_at(&[x]))));
    let band = pairs(&line.x, &line.y)
        .map(|(x, y)| (y - curve.margin_at(&[x]), y + curve.margin_at(&[x])));
    (line.lower, line.upper) = band.unzip();
    let limit = |y| Series::new("End of linear range", Mark::Dashed, [(low, y), (high, y)]);
    let mut series = Vec::from_iter([line].into_iter().chain(calibration.bends_above.map(limit)));
    series.extend(standards(curve, |known, reading| (known[0], reading)));
    let compound = &calibration.compounds[0];
    let (x, y) = (Axis::new(&compound.name, unit_of(compound)), Axis::new(&curve.response, None));
    Panel { title: format!("R² = {:.5}", curve.r_squared), x, y, series }
}

/// Residuals against concentration; for a mixture, against the fitted reading.
fn residual_panel(calibration: &Calibration, curve: &Curve, title: &str) -> Panel {
    let single = calibration.compounds.len() == 1;
    let position = |known: &[f64]| if single { known[0] } else { curve.reading_at(known) };
    let x = match &calibration.compounds[..] {
        [compound] => Axis::new(&compound.name, unit_of(compound)),
        _ => Axis::new("Fitted reading", None),
    };
    let positions = || curve.standards.iter().map(|standard| position(&standard.known));
    let ends = [positions().fold(0.0, f64::min), positions().fold(0.0, f64::max)];
    let mut series = vec![Series::new("", Mark::Dashed, ends.map(|x| (x, 0.0)))];
    series.extend(standards(curve, |known, reading| {
        (position(known), reading - curve.reading_at(known))
    }));
    Panel { title: title.to_owned(), x, y: Axis::new("Reading − curve", None), series }
}
