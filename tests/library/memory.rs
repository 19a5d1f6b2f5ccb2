//! Studies in memory, stored results, and errors that a program can tell apart.

use std::fs;

use batchfit_study::store::{self, Stored};
use batchfit_study::{Error, FitOptions, Progress, Study, check, classic, fit, read_model};

use crate::{example, quick_fit, repository, value};

const STUDY: &str = "format = 1\nmodel = 'decay.toml'\n[[data]]\nfile = 'a.csv'\n";
const DECAY: &str = "format = 1\nparameters.k.unit = '1/time'\nstates.S.rate = '-k * S'";
/// 80·2⁻ᵗ
const HALVING: &str = "time (h),S (mg/L)\n0,80\n1,40\n2,20\n3,10\n4,5\n5,2.5\n";

fn in_memory(study: &str, model: &str, table: &str) -> Result<Study, Error> {
    let study = Study::parse("nowhere/study.toml", study)?;
    Ok(study.with_file("decay.toml", model).with_file("a.csv", table))
}

#[test]
fn a_study_in_memory_gives_the_closed_form() {
    let result = quick_fit(&in_memory(STUDY, DECAY, HALVING).unwrap()).unwrap();
    assert!((value(&result.parameters, "k") - 2_f64.ln()).abs() < 1e-5);
    let inputs = Vec::from_iter(result.provenance.inputs.iter().map(|input| &input.path));
    assert_eq!(inputs, ["study.toml", "decay.toml", "a.csv"]);
}

#[test]
fn memory_and_disk_give_the_same_result_with_the_same_hashes() {
    let read = |name| fs::read_to_string(repository("data/raw-signals").join(name)).unwrap();
    let held = Study::parse("nowhere/raw-signals/study.toml", &read("study.toml"))
        .unwrap()
        .with_file("samples.csv", read("samples.csv"))
        .with_file("standards.csv", read("standards.csv"));
    assert_eq!(quick_fit(&held).unwrap(), quick_fit(&example("raw-signals")).unwrap());
}

#[test]
fn a_file_in_memory_that_the_study_does_not_name_is_refused() {
    let error = check(&example("phenol").with_file("../samples.csv", HALVING)).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("in memory"), "{error}");

    let faster = DECAY.replace("-k", "-2 * k");
    let study = in_memory(STUDY, DECAY, HALVING).unwrap().with_file("other.toml", faster);
    let result = quick_fit(&study.with_model("other.toml")).unwrap();
    assert!((value(&result.parameters, "k") - 2_f64.ln() / 2.0).abs() < 1e-5);
}

#[test]
fn options_outside_their_limits_are_refused() {
    for (starts, resamples) in [(Some(0), 1000), (None, 0)] {
        let mut options = FitOptions::default();
        (options.starts, options.resamples) = (starts, resamples);
        let error = fit(&example("sherwood"), &options, &Progress::default()).unwrap_err();
        assert!(matches!(error, Error::Request(_)), "{error}");
    }
}

#[test]
fn a_stored_result_reads_back_whole() {
    let (fits, result) = (tempfile::tempdir().unwrap(), quick_fit(&example("sherwood")).unwrap());
    let folder = fits.path().join(store::folder_name(&result));
    store::write(&folder, &result, &[]).unwrap();
    assert_eq!(Stored::read(&folder).unwrap().analysis, result);
    assert!(folder.ends_with("sherwood") && folder.join("report.html").is_file());
}

#[test]
fn each_kind_of_fault_has_its_own_error() {
    let fault = |study: &str, model: &str, table: &str| {
        in_memory(study, model, table).and_then(|study| check(&study)).unwrap_err()
    };
    let Error::File { entry, problem, .. } =
        fault(&format!("{STUDY}[parameters]\nkk = 1"), DECAY, HALVING)
    else {
        panic!("not the study's fault")
    };
    assert_eq!(entry, Some((6, "parameters.kk".to_owned())));
    assert!(problem.contains("Did you mean \"k\"?"), "{problem}");
    assert!(matches!(fault("format = ", DECAY, HALVING), Error::Syntax(_)));
    assert!(matches!(fault(STUDY, &DECAY.replace("* S", "* Z"), HALVING), Error::Model(_)));
    let unreadable = fault(STUDY, DECAY, &HALVING.replace("20", "2o"));
    assert!(matches!(unreadable, Error::Data(_)) && unreadable.is_bad_input());
    assert!(matches!(read_model("haldan"), Err(Error::Model(_))));
}

#[test]
fn sound_input_without_a_result_is_not_bad_input() {
    let table = "time (h),S (mg/L),X (mg/L)\n0,80,4\n1,40,\n2,20,\n";
    let study = in_memory(STUDY, DECAY, table).unwrap().with_model("monod");
    let error = classic(&study).unwrap_err();
    assert!(matches!(error, Error::NoResult(_)) && !error.is_bad_input(), "{error}");

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notes.txt");
    fs::write(&path, "mine").unwrap();
    assert!(matches!(store::create_file(&path, b"other"), Err(Error::Occupied { .. })));
    assert_eq!(fs::read(path).unwrap(), b"mine");
}
