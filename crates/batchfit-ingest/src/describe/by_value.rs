//! What a column's numbers show where its header leaves it open.

use batchfit_units::{Quantity, Unit};

use super::{ColumnDescription as Column, Role};
use crate::experiment::Factor;
use crate::layout::{Measure, speaks_of};
use crate::table::vocabulary::is_optical_density;

/// The first readings of a substrate lie within this share of the dose.
const NEAR_DOSE: f64 = 0.15;

/// The later readings of a substrate are on average below this share of the first.
const FADED: f64 = 0.8;
const CELLS: &str = "cell cells biomass growth turbidity";

fn listed_dose(columns: &[Column]) -> Option<(f64, Unit)> {
    let column = columns.iter().find(|one| one.factor == Some(Factor::Dose))?;
    Some((column.means?[0], column.unit.clone()?))
}

/// A standard curve without a unit has that of the dose, if it turns an assay's first readings into the dose.
pub(super) fn unit_of_curve(
    [slope, intercept]: [f64; 2],
    columns: &[Column],
    stated_dose: Option<&str>,
) -> Option<Unit> {
    let stated =
        || Quantity::parse(stated_dose?).ok().and_then(|dose| Some((dose.value, dose.unit?)));
    let (dose, unit) = listed_dose(columns).or_else(stated)?;
    let first = |one: &Column| Some(one.means?[0]);
    let is_assay =
        |one: &&Column| matches!(one.measure, Some(Measure::Absorbance(_) | Measure::PeakArea));
    let assay = columns.iter().find(is_assay)?;
    let diluted = (first(assay)? - intercept) / slope;
    let listed = columns.iter().filter(|one| one.measure == Some(Measure::Dilution));
    let mut dilutions = listed.filter_map(first).chain([assay.dilution.unwrap_or(1.0)]);
    dilutions.any(|by| (diluted * by / dose - 1.0).abs() < NEAR_DOSE).then_some(unit)
}

pub(super) fn settle(columns: &mut [Column]) {
    let dose = listed_dose(columns);
    let has_substrate = columns
        .iter()
        .any(|one| one.measure == Some(Measure::Substrate) && one.role == Role::Numbers);
    for column in columns.iter_mut().filter(|one| one.role == Role::Numbers) {
        let Some([first, later]) = column.means else { continue };
        match (column.measure, &dose) {
            // An absorbance of unknown wavelength is that of cells if it rises.
            (Some(Measure::Absorbance(None)), _) if later > first => {
                column.measure = Some(Measure::OpticalDensity)
            }
            // Some assays are read in the red too, but cells do not fade as a substrate does.
            (Some(Measure::OpticalDensity), _)
                if later < FADED * first
                    && !speaks_of(&column.header, CELLS)
                    && !is_optical_density(&column.header) =>
            {
                column.measure = Some(Measure::Absorbance(None))
            }
            (None | Some(Measure::Concentration), Some((dose, unit)))
                if !has_substrate
                    && column.unit.is_none()
                    && later < first
                    && (first / dose - 1.0).abs() < NEAR_DOSE =>
            {
                (column.measure, column.implied_unit) =
                    (Some(Measure::Substrate), Some(unit.clone()))
            }
            _ => {}
        }
    }
    settle_weights(columns);
}

/// Of two weights beside a volume, the lighter is the tare. A dry weight below the tare is that of the cells
/// alone, worked out from the others.
fn settle_weights(columns: &mut [Column]) {
    let grams = |one: &Column| {
        Some(one.means?[1] * one.unit.as_ref()?.factor_to(&Unit::known("g")?, None).ok()?)
    };
    let has_volume = columns.iter().any(|one| one.measure == Some(Measure::Volume));
    let mut weights = Vec::from_iter(columns.iter_mut().filter_map(|one| Some((grams(one)?, one))));
    weights.sort_by(|a, b| a.0.total_cmp(&b.0));
    match &mut weights[..] {
        [(_, lighter), (_, heavier)]
            if has_volume
                && (lighter.measure.is_none() || lighter.measure == heavier.measure)
                && heavier.measure != Some(Measure::Ash) =>
        {
            (lighter.measure, heavier.measure) = (Some(Measure::Tare), Some(Measure::Dry))
        }
        [(_, net), (_, tare), ..]
            if net.measure == Some(Measure::Dry) && tare.measure == Some(Measure::Tare) =>
        {
            net.role = Role::Summary
        }
        _ => {}
    }
}
