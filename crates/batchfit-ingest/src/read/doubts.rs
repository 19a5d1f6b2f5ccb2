//! Warnings about single readings, given once the exclusions are known.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Reader;
use crate::dataset::Observation;
use crate::wording::{self, counted, quoted, short, some_of};

/// Duplicate weighings should each lie within this share of their mean.
const DUPLICATES_WITHIN: f64 = 0.05;

/// A limit above this share of the highest reading tells much less than the lab's own would.
const WEAK_LIMIT: f64 = 0.05;
/// Noise does not lift a reading to so many times a detection limit.
const ABOVE_A_LIMIT: f64 = 3.0;

/// Why a reading may deserve a warning, if it is not excluded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    ImpossibleConcentration,
    AboveLinear,
    AboveStandards,
    BelowStandards,
    ImpossibleWeight,
    /// `n.d.`, taken to be below the lowest reading.
    BelowLowest,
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

    /// Leaves out each `n.d.` that far higher readings follow, since that one stands for "not determined".
    pub(super) fn leave_out_undetermined(&mut self, keep: &mut [bool]) {
        let is_assumed = |index: &usize| self.marks[*index].doubt == Some(Doubt::BelowLowest);
        let (all, mut series) = (&self.out.observations, HashMap::<_, Vec<usize>>::new());
        let assumed = Vec::from_iter((0..all.len()).filter(is_assumed));
        if assumed.is_empty() {
            return;
        }
        (0..all.len()).filter(|&index| keep[index]).for_each(|index| {
            series.entry((all[index].run, all[index].signal)).or_default().push(index)
        });
        for own in series.values_mut() {
            own.sort_by(|&a, &b| all[b].time.total_cmp(&all[a].time));
            let mut highest_later = 0.0;
            for &index in own.iter() {
                keep[index] =
                    !is_assumed(&index) || highest_later <= ABOVE_A_LIMIT * all[index].value;
                highest_later = if all[index].below_limit {
                    highest_later
                } else {
                    all[index].value.max(highest_later)
                };
            }
        }
        let left =
            series.into_values().flatten().filter(|&index| !keep[index]).collect::<BTreeSet<_>>();
        let places = self.places(&Vec::from_iter(left.iter().map(|&index| &all[index])));
        if !left.is_empty() {
            self.out.warn("no-limit", format!(
                "{places}: higher readings follow `n.d.`, so it is taken for \"not determined\" and left out. If it was not detected, state your `limit`."
            ));
        }
    }

    pub(super) fn report_doubts(&mut self) {
        let mut doubts: BTreeMap<(u32, Doubt), Vec<&Observation>> = BTreeMap::new();
        let marked = self.out.observations.iter().zip(&self.marks);
        for (observation, doubt) in marked.filter_map(|(o, mark)| Some((o, mark.doubt?))) {
            doubts.entry((observation.signal, doubt)).or_default().push(observation);
        }
        let (mut warnings, mut notes) = (Vec::new(), Vec::new());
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
                Doubt::BelowLowest => {
                    let (readings, places) = (counted(found.len(), "reading"), self.places(&found));
                    let lowest = short(found[0].value);
                    notes.push(format!("{name}: {readings} not detected, and taken to be below the lowest one, {lowest} ({places}). A note such as `LOD 0.5 mg/L` above the table, or `limit` in a study, states your own."));
                    let highest = self
                        .out
                        .observations
                        .iter()
                        .filter(|o| o.signal == signal)
                        .map(|o| o.value)
                        .fold(0.0, f64::max);
                    let is_weak = found[0].value > WEAK_LIMIT * highest;
                    warnings.extend(notes.pop_if(|_| is_weak).map(|note| ("weak-limit", note)));
                    continue;
                }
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
        notes.into_iter().for_each(|note| self.out.note(note));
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
