//! However an experiment is laid out, the same readings, runs and conditions come back.

use batchfit_ingest::{Dataset, Factor};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use crate::drawing::{DOSES, Experiment, Key, STRAINS, workbook};
use crate::support::{Lab, codes};

/// The strain, dose and replicate of a run, from its conditions alone.
fn key_of(dataset: &Dataset, run: usize, signal: usize) -> Option<Key> {
    let flask = &dataset.flasks[run];
    let text =
        |factor| flask.conditions.iter().find(|one| one.factor == factor).map(|one| &*one.text);
    let strain = text(Factor::Strain).unwrap_or("WT").replace("WT", STRAINS[0]);
    let dose = flask
        .dose
        .as_ref()
        .filter(|dose| dose.unit.as_ref().is_some_and(|unit| unit.to_string() == "mg/L"))?;
    Some([
        STRAINS.iter().position(|&name| name == strain)?,
        DOSES.iter().position(|&value| value == dose.value)?,
        text(Factor::Replicate).unwrap_or("R1").strip_prefix('R')?.parse::<usize>().ok()? - 1,
        signal,
    ])
}

fn fault(experiment: &Experiment, file: Vec<u8>) -> Option<String> {
    let dataset = match Lab::new(file).try_read("") {
        Ok(dataset) => dataset,
        Err(error) => return Some(error.to_string()),
    };
    let mut seen = std::collections::HashSet::new();
    let is_right = dataset.observations.iter().all(|one| {
        key_of(&dataset, one.run as usize, one.signal as usize).is_some_and(|key| {
            experiment.reading(key, one.time) == one.value && seen.insert((key, one.time.to_bits()))
        })
    });
    let runs: usize = experiment.counts[..3].iter().product();
    let checks = [
        (is_right, "a reading is in the wrong flask"),
        (dataset.runs.len() == runs, "the runs are not the flasks"),
        (seen.len() == runs * experiment.counts[3] * experiment.times.len(), "readings are lost"),
        (dataset.warnings.is_empty(), "it warns"),
        (
            dataset.accounts.iter().flat_map(|one| one.cells()).all(|cell| cell.2.is_used()),
            "a number is unused",
        ),
    ];
    let (_, problem) = checks.into_iter().find(|check| !check.0)?;
    Some(format!("{problem}: {:?} {:?}", dataset.runs, codes(&dataset)))
}

#[test]
fn an_experiment_comes_back_from_any_combination_of_layouts() {
    let mut faults = Vec::new();
    for seed in 0..600 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let experiment = Experiment::new(&mut rng);
        let sheets = experiment.sheets();
        let mut files = vec![workbook(&sheets)];
        if let [only] = &sheets[..] {
            let text = only.text([",", ";", "\t"].choose(&mut rng).unwrap());
            let wide =
                format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
            files.push(if rng.random() { wide } else { text.into_bytes() });
        }
        let found = files.into_iter().find_map(|file| fault(&experiment, file));
        let start =
            || Vec::from_iter(sheets[0].text("|").lines().take(9).map(str::to_owned)).join("\n");
        faults.extend(
            found.map(|fault| format!("seed {seed}: {fault}\n{experiment:?}\n{}", start())),
        );
    }
    assert!(faults.is_empty(), "{} of 600:\n{}", faults.len(), faults.join("\n\n"));
}
