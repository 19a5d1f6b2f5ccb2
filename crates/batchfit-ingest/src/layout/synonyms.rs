//! One quantity under several names, such as `Residual phenol (mg/L)` over most flasks and a title's
//! `Phenol (mg/L)` for the last.

use std::collections::HashSet;

use batchfit_units::Compound;
use indexmap::IndexMap;

use super::measure::{Measure, words_of};
use super::shape::Shape;
use crate::table::Header;

/// Gives one name to quantities of one kind, compound and unit, unless some flask has two of them.
pub(super) fn unify(shapes: &mut [Shape]) {
    let kind = |quantity: &str| {
        let measure = Measure::of(quantity).filter(|one| {
            matches!(one, Measure::Substrate | Measure::Biomass | Measure::OpticalDensity)
        })?;
        let is_compound = |word: &String| {
            word.ends_with("ol")
                || Compound::known(word).is_some()
                || word.contains(char::is_numeric)
        };
        Some((measure, Vec::from_iter(words_of(quantity).into_iter().filter(is_compound))))
    };
    let mut kinds = IndexMap::<_, IndexMap<String, HashSet<String>>>::new();
    for shape in shapes.iter() {
        for one in shape.series.iter().filter(|one| !one.conditions.is_empty()) {
            let Some(kind) = kind(&one.quantity) else { continue };
            kinds
                .entry(kind)
                .or_default()
                .entry(one.quantity.clone())
                .or_default()
                .insert(one.flask());
        }
    }
    for names in kinds.values().filter(|names| names.len() > 1) {
        let (flasks, unit) = (names.values().flatten(), |name: &String| Header::new(name, 0).unit);
        let first = names.keys().min_by_key(|name| unit(name).is_none());
        let are_apart = HashSet::<_>::from_iter(flasks.clone()).len() == flasks.count()
            && names.keys().flat_map(unit).all(|own| Some(own) == first.and_then(unit));
        let all = shapes.iter_mut().flat_map(|shape| &mut shape.series);
        for one in all.filter(|one| {
            are_apart && !one.conditions.is_empty() && names.contains_key(&one.quantity)
        }) {
            one.quantity = first.cloned().unwrap_or_default();
        }
    }
}
