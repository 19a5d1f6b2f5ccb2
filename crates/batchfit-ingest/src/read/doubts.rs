//! Warnings about single readings, given once the exclusions are known.

use std::collections::{BTreeMap, HashMap};

use super::Reader;
use crate::dataset::Observation;
use crate::wording::{self, counted, quoted, short, some_of};

/// Duplicate weighings should each lie within this share of their mean.
const DUPLICATES_WITHIN: f64 = 0.05;

/// Why a reading may deserve a warning, if it is not excluded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    ImpossibleConcentration,
    AboveLinear,
    AboveStandards,
    BelowStandards,
    ImpossibleWeight,
    /// It is to be compared with its duplicates.
    Weighed,
}

impl Reader<'_> {
    pub(super) fn places(&self, observations: &[&Observation]) -> String {
        let by_file = observations.chunk_by(|a, b| a.origin.file == b.origin.file).map(|same| {
            let rows = wording::rows(same.iter().map(|o| o.origin.row as usize - 1));
            format!("{}, {rows}", self.out.files[same[0].origin.file as usize].name)
        });
        some_of(by_file, 4)
    }

    /// Standards are chosen to span the samples, so standards that miss nearly all of them are a slip.
    pub(super) fn check_scale_of_standards(&mut self) {
        let mut counts = vec![(0, 0); self.request.signals.len()];
        let all = self.out.observations.iter().zip(&self.marks);
        for (observation, mark) in all.filter(|(o, _)| !o.below_limit) {
            let (far, all) = &mut counts[observation.signal as usize];
            (*far, *all) = (*far + usize::from(mark.is_far), *all + 1);
        }
        for (signal, (far, all)) in self.request.signals.iter().zip(counts) {
            if far >= 3 && 10 * far >= 9 * all {
                self.out.warn("far-from-standards", format!(
                    "{}: {far} of {all} readings lie more than tenfold outside the standards. Are `known` and `response` \
                     swapped? `known` is the column of concentrations, and `response` what the instrument read, in the same \
                     unit as for the samples.",
                    signal.name
                ));
            }
        }
    }

    pub(super) fn report_doubts(&mut self) {
        let mut doubts: BTreeMap<(u32, Doubt), Vec<&Observation>> = BTreeMap::new();
        let marked = self.out.observations.iter().zip(&self.marks);
        for (observation, doubt) in marked.filter_map(|(o, mark)| Some((o, mark.doubt?))) {
            doubts.entry((observation.signal, doubt)).or_default().push(observation);
        }
        let mut warnings = Vec::new();
        for ((signal, doubt), mut found) in doubts {
            let name = &self.wanted[signal as usize].name;
            let (code, what, advice) = match doubt {
                Doubt::ImpossibleConcentration => (
                    "impossible-concentration",
                    "above 2 kg/L once calibrated, which cannot be",
                    "Check the calibration and its unit. A study's `slope` is concentration per reading, the inverse of the slope of a standard curve; `batchfit calibrate` prints the line to paste.",
                ),
                Doubt::AboveLinear => (
                    "above-linear-range",
                    "above the linear range",
                    "Such readings come out too low: measure a dilution, or raise the calibration's `linear_to` (0.7 for an OD) if the instrument allows.",
                ),
                Doubt::AboveStandards => (
                    "outside-standards",
                    "above the highest standard",
                    "The curve is extrapolated there: measure a dilution, or add a higher standard.",
                ),
                Doubt::BelowStandards => (
                    "outside-standards",
                    "below the lowest standard",
                    "The curve is extrapolated there: add a lower standard or a blank.",
                ),
                Doubt::ImpossibleWeight => (
                    "impossible-weight",
                    "with a dry weight below the tare or ash, or an ash below the tare",
                    "Check the weights for a slip.",
                ),
                Doubt::Weighed => {
                    found.sort_by(|a, b| a.run.cmp(&b.run).then(a.time.total_cmp(&b.time)));
                    let groups = found.chunk_by(|a, b| {
                        (a.run, a.time, a.condition) == (b.run, b.time, b.condition)
                    });
                    let apart: Vec<_> =
                        groups.filter_map(|group| self.disagreement(group)).collect();
                    let message = format!(
                        "{name}: duplicate weighings lie more than 5 % from their mean: {}. Check them, and exclude any that is wrong.",
                        some_of(&apart, 5)
                    );
                    warnings
                        .extend((!apart.is_empty()).then_some(("duplicates-disagree", message)));
                    continue;
                }
            };
            let (readings, places) = (counted(found.len(), "reading"), self.places(&found));
            warnings.push((code, format!("{name}: {readings} {what} ({places}). {advice}")));
        }
        warnings.into_iter().for_each(|(code, message)| self.out.warn(code, message));
    }

    pub(super) fn check_run_names(&mut self) {
        let mut spellings = HashMap::new();
        for run in &self.runs {
            if let Some(other) = spellings.insert(run.to_lowercase().replace(' ', ""), run) {
                let (other, run) = (quoted(other), quoted(run));
                let found = "are read as two runs. If they are one, spell them alike.";
                self.out.warn("similar-runs", format!("{other} and {run} {found}"));
            }
        }
    }

    fn disagreement(&self, group: &[&Observation]) -> Option<String> {
        let mean = group.iter().map(|o| o.value).sum::<f64>() / group.len() as f64;
        let apart = group.iter().any(|o| (o.value - mean).abs() > DUPLICATES_WITHIN * mean.abs());
        apart.then(|| {
            format!("{} ({})", some_of(group.iter().map(|o| short(o.value)), 6), self.places(group))
        })
    }
}
