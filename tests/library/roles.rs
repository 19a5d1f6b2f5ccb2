//! What a model file declares decides what it gets; its names do not.

use batchfit_report::Report;
use batchfit_study::{Model, Study, classic, diff, read_model, store};

use crate::{example, quick_fit, repository, value};

fn phenol_with(model: &str) -> Study {
    let text =
        "format = 1\nmodel = 'mine.toml'\ncompounds.S = 'phenol'\n[[data]]\nfile = 'samples.csv'";
    Study::parse(repository("data/phenol/study.toml"), text).unwrap().with_file("mine.toml", model)
}

/// A built-in model's file, without some of its keys.
fn without(model: &str, keys: &[&str]) -> toml::Table {
    let mut file: toml::Table = read_model(model).unwrap().text().parse().unwrap();
    keys.iter().for_each(|key| drop(file.remove(*key).unwrap()));
    file
}

#[test]
fn a_model_gets_no_classical_constant_of_another_rate_law() {
    let names = |model| {
        let result = quick_fit(&example("phenol").with_model(model)).unwrap();
        Vec::from_iter(result.classical.into_iter().map(|one| one.name))
    };
    assert_eq!(names("contois"), ["Y", "b"]);
    assert!(names("haldane").contains(&"mu_max".to_owned()));
}

#[test]
fn a_file_without_roles_is_read_by_the_usual_names() {
    let plain = without("haldane", &["roles", "classical", "law"]).to_string();
    let (own, built_in) = (classic(&phenol_with(&plain)), classic(&example("phenol")));
    let (own, built_in) = (own.unwrap(), built_in.unwrap());
    assert!(value(&own.parameters, "KI") > 0.0 && own.per_run.is_some());
    assert_eq!((own.parameters, own.per_run), (built_in.parameters, built_in.per_run));
}

/// Haldane's model after some edits, with its roles or with the usual names alone.
fn edited(edits: &[(&str, &str)], with_roles: bool) -> String {
    let keys = if with_roles { &[][..] } else { &["roles", "classical", "law"] };
    edits.iter().fold(without("haldane", keys).to_string(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    })
}

const EXTRA: (&str, &str) = ("[parameters.Y]", "[parameters.f]\n[parameters.Y]");

#[test]
fn a_constant_gets_a_classical_estimate_only_if_the_equations_give_it_that_part() {
    use batchfit_ode::Role::{Decay, Rate, Yield};
    for (edits, lost) in [
        (&[("/ Y", "* Y")][..], &[Yield][..]),
        (&[("/ Y", "/ Y * 2.38")], &[Yield]),
        (&[EXTRA, ("mu - b", "mu - b * f")], &[Decay]),
        (&[("mu - b", "mu - ln(2) / b")], &[Decay]),
        (&[EXTRA, ("mu - b", "mu - f"), ("/ Y", "/ Y - b * S")], &[Decay]),
        (&[("/ Y", ""), ("mu - b", "Y * mu - b")], &[Rate]),
        (&[EXTRA, ("-mu", "-f * mu"), ("mu - b", "f * mu - b")], &[Rate]),
        // Further processes leave the textbook model as a special case.
        (&[EXTRA, ("/ Y", "/ Y - f * X * S / (S + 0.01)")], &[]),
        (&[("mu - b", "mu - b * 0.1 / (S + 0.1)")], &[]),
    ] {
        for with_roles in [true, false] {
            let model = Model::parse("mine.toml", &edited(edits, with_roles)).unwrap();
            let gone =
                [Rate, Yield, Decay].into_iter().filter(|&one| model.file().role(one).is_none());
            assert_eq!(Vec::from_iter(gone), lost, "{edits:?}");
            assert_eq!(model.misfits().is_empty(), lost.is_empty() || !with_roles, "{edits:?}");
        }
    }
    let inverse = classic(&phenol_with(&edited(&[("/ Y", "* Y")], false))).unwrap().parameters;
    assert!(inverse.iter().all(|one| one.name != "Y") && value(&inverse, "growth yield") > 0.0);
}

#[test]
fn published_constants_stand_only_beside_their_own_law() {
    let cited = |edits| quick_fit(&phenol_with(&edited(edits, true))).unwrap().references.len();
    assert!(cited(&[("law = \"haldane", "law = \"Haldane"), ("yield = \"Y\"", "")]) > 3);
    assert_eq!(cited(&[("(Ks + S + S^2 / KI)", "(Ks + S) * exp(-S / KI)")]), 0);
    assert_eq!(
        cited(&[("ion = \"Ks", "ion = \"K_"), ("ion = \"KI", "ion = \"Ks"), ("K_", "KI")]),
        0
    );
}

#[test]
fn results_of_growth_models_are_compared_by_role() {
    let swapped = edited(&[("Ks", "K_"), ("KI", "Ks"), ("K_", "KI"), ("mu_max", "top")], true);
    let fits = tempfile::tempdir().unwrap();
    let [old, new] = ["old", "new"].map(|name| fits.path().join(name));
    store::write(&old, &quick_fit(&example("phenol")).unwrap(), &[]).unwrap();
    store::write(&new, &quick_fit(&phenol_with(&swapped)).unwrap(), &[]).unwrap();
    let changes = diff(&old, Some(&new)).unwrap().changes;
    assert_eq!(Vec::from_iter(changes.iter().map(|change| &change.status)), ["same"; 7]);

    let text = format!(
        "format = 1\nmodel = 'm.toml'\ndata = [{{ file = 'samples.csv' }}]\nreport.studies = [{old:?}]"
    );
    let study = Study::parse(repository("data/phenol/study.toml"), &text).unwrap();
    let result = quick_fit(&study.with_file("m.toml", swapped)).unwrap();
    for name in ["top", "Ks", "KI"] {
        assert_eq!(value(&result.references[0].values, name), value(&result.parameters, name));
    }
}

#[test]
fn a_decay_that_the_model_lacks_is_still_shown() {
    let mut file: toml::Table =
        edited(&[("mu - b", "mu"), ("decay = \"b\"", "")], true).parse().unwrap();
    file["parameters"].as_table_mut().unwrap().remove("b");
    let files = Report::new(&quick_fit(&phenol_with(&file.to_string())).unwrap()).files().unwrap();
    let (_, table) = files.iter().find(|file| file.0 == "tables/table-3.csv").unwrap();
    assert!(String::from_utf8_lossy(table).contains("b (1/h)"));
}

#[test]
fn a_usual_name_means_nothing_in_a_file_with_roles() {
    let mut file = without("haldane", &["classical"]);
    file["roles"].as_table_mut().unwrap().retain(|role, _| !["yield", "decay"].contains(&role));
    let study = phenol_with(&file.to_string());
    assert!(classic(&study).unwrap_err().is_bad_input());
    let result = quick_fit(&study).unwrap();
    assert!(result.classical.is_empty() && !result.roles.unwrap().contains_key("yield"));
}

const RECIPROCAL: &str = r#"format = 1
inputs = ["c"]
parameters = { top = { unit = "v" }, half = { unit = "c" } }
outputs.v.value = "top * c / (half + c)"

[classical]
method = "line"
equation = "1 / v = 1 / top + half / top / c"
x = "1 / c"
y = "1 / v"
units = ["1/c", "1/v"]
constants = { top = "1 / intercept", half = "slope / intercept" }
"#;

fn rates(model: &str) -> Study {
    let row = |c: f64| format!("{c},{}\n", 12.0 * c / (3.0 + c));
    let table = format!("c (mM),v (mM/h)\n{}", [1.0, 2.0, 5.0, 9.0, 20.0].map(row).concat());
    let study = Study::parse("s.toml", "format = 1\nmodel = 'm.toml'\ndata = [{ file = 'v.csv' }]");
    study.unwrap().with_file("m.toml", model).with_file("v.csv", table)
}

#[test]
fn a_users_own_line_gives_its_constants() {
    let eadie_hofstee = (RECIPROCAL.replace("\"1 / c\"", "'v / c'").replace("\"1 / v\"", "'v'"))
        .replace("[\"1/c\", \"1/v\"]", "['v/c', 'v']")
        .replace("1 / intercept", "intercept")
        .replace("slope / intercept", "-slope");
    for model in [RECIPROCAL, &eadie_hofstee] {
        let result = classic(&rates(model)).unwrap();
        for (name, truth) in [("top", 12.0), ("half", 3.0)] {
            assert!((value(&result.parameters, name) - truth).abs() < 1e-9, "{name}");
        }
    }
}

#[test]
fn a_declaration_that_does_not_fit_is_set_aside_with_its_line_and_its_fix() {
    let with = |old, new| RECIPROCAL.replace(old, new);
    for (model, words) in [
        (format!("{RECIPROCAL}[roles]\nyield = 'Y'"), ["line 14", "top and half"]),
        (format!("exhibits = ['removal']\n{RECIPROCAL}"), ["line 1", "under [roles]"]),
        (with("x = \"1 / c\"", "x = \"top / c\""), ["line 9", "only c and v"]),
        (with("1 / intercept", "2 * intercept"), ["line 12", "1 / intercept"]),
        (with("{ top = \"1", "{ tpo = \"1"), ["line 12", "tpo is no parameter"]),
        (with("slope / intercept", "intercept / slope"), ["line 12", "own predictions"]),
        (with("(half + c)", "(half * 2 + c)"), ["line 12", "own predictions"]),
    ] {
        let result = quick_fit(&rates(&model)).unwrap();
        let warning = result.warnings.iter().find(|one| one.code == "unused-declaration").unwrap();
        assert!(words.iter().all(|word| warning.message.contains(word)), "{warning:?}");
        assert!((value(&result.parameters, "top") - 12.0).abs() < 1e-4);
    }
    let refusal = classic(&rates(&with("1 / intercept", "2 * intercept"))).unwrap_err();
    assert!(refusal.to_string().contains("line 12"), "{refusal}");
}

#[test]
fn a_role_that_does_not_exist_is_refused() {
    let model = format!("{RECIPROCAL}[roles]\nyeild = 'top'");
    let message = classic(&rates(&model)).unwrap_err().to_string();
    assert!(message.contains("line 14") && message.contains("yield"), "{message}");
}

#[test]
fn every_declaration_of_a_built_in_model_fits() {
    let (models, additions) = (batchfit_ode::builtin_models(), batchfit_ode::builtin_additions());
    assert!(models.len() > 40 && !additions.is_empty());
    for name in models.into_iter().map(|model| model.name) {
        let added = additions.iter().flat_map(|one| read_model(&format!("{name}+{}", one.name)));
        for model in added.chain([read_model(&name).unwrap()]) {
            assert_eq!(model.misfits(), [], "{name}");
            assert!(model.with_fill().iter().all(|filled| filled.misfits().is_empty()), "{name}");
        }
    }
}
