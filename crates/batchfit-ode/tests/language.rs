//! Model files: what is refused, and that nothing panics.

use batchfit_ode::{Accuracy, Model, Plan, Run, builtin_models};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[track_caller]
fn assert_refused(body: &str, words: &[&str]) {
    let message = Model::parse("my.toml", &format!("format = 1\n{body}")).unwrap_err().to_string();
    for word in words.iter().chain(&["my.toml"]) {
        assert!(message.contains(word), "no {word:?} in: {message}");
    }
}

#[test]
fn mistakes_are_pointed_at() {
    assert_refused(
        "[parameters]\nk = {}\n[states]\nS = { rate = \"-k * * S\" }",
        &["line 5", "-k * * S\n         ^"],
    );
    assert_refused(
        "parameters.rate_k = {}\nstates.S.rate = \"-ratek * S\"",
        &["\"ratek\" is not defined", "\"rate_k\""],
    );
    assert_refused("parameters.k = { strat = 1 }", &["line 2", "\"start\""]);
    assert_refused("states.S.rate = \"log(S)\"", &["not a function", "ln"]);
    assert_refused("states.S.rate = \"1e999\"", &["too large"]);
    assert_refused("states.S.rate = \"0,5 * S\"", &["decimals"]);
    assert_refused("parameters.S = {}\nstates.S.rate = \"1\"", &["twice"]);
    assert_refused("states.S.rate = \"1\"\nderived.half.value = \"S / 2\"", &["parameters only"]);
    assert_refused(
        "states.S.rate = \"a\"\nterms.a.value = \"b\"\nterms.b.value = \"a\"",
        &["circle", "a -> b -> a"],
    );
    assert_refused("states.S.rate = \"mean(S)\"", &["sphere"]);
    assert!(
        Model::parse("my.toml", "format = 2\nnew = 1").unwrap_err().to_string().contains("upgrade")
    );
}

#[test]
fn each_limit_is_named() {
    let many =
        |count: usize, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    assert_refused(&format!("states.S.rate = \"{}1\"", "1+".repeat(1000)), &["2000 characters"]);
    assert_refused(
        &format!("states.S.rate = \"{}1{}\"", "(".repeat(60), ")".repeat(60)),
        &["50 deep"],
    );
    assert_refused(&many(51, &|i| format!("states.S{i}.rate = \"1\"\n")), &["limit is 50"]);
    assert_refused(&many(201, &|i| format!("parameters.k{i} = {{}}\n")), &["limit is 200"]);
    assert_refused(
        &many(201, &|i| format!("terms.a{i}.value = \"if(t < {i}, 0, 1)\"\n")),
        &["201 uses of if"],
    );
    let chain = many(60, &|i| format!("terms.a{}.value = \"a{i} + 1\"\n", i + 1));
    assert_refused(&format!("states.a0.rate = \"a60\"\n{chain}"), &["50 deep"]);
}

#[test]
fn the_printed_text_of_each_built_in_model_is_that_model() {
    let builtins = builtin_models();
    assert!(builtins.len() >= 42, "only {} models are listed", builtins.len());
    for builtin in builtins {
        let model = Model::builtin(&builtin.name).unwrap();
        assert_eq!(
            Model::parse("copy.toml", model.text()).unwrap().file(),
            model.file(),
            "{}",
            builtin.name
        );
    }
}

/// Set BATCHFIT_FUZZ_SECONDS to go on with further seeds for that long.
#[test]
fn random_formulas_are_refused_or_evaluated_without_a_panic() {
    let pieces: Vec<&str> = "k S t pi 0 1 2.5 1e3 1e .5 . + - - * * / ^ ( ( ) ) , exp( ln( sqrt( min( max( abs( if( < >= at( mean( µ _ 1e308 e \u{a0}".split(' ').collect();
    let seconds = std::env::var("BATCHFIT_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (began, mut accepted) = (std::time::Instant::now(), 0);
    for seed in (0..).take_while(|&seed| seed < 4000 || began.elapsed().as_secs() < seconds) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut formula = if seed % 2 == 0 { well_formed(&mut random, 5) } else { String::new() };
        for _ in 0..random.random_range(0..if formula.is_empty() { 12 } else { 2 }) {
            let place = formula.floor_char_boundary(random.random_range(0..=formula.len()));
            formula.insert_str(place, pieces.choose(&mut random).unwrap());
        }
        let Ok(model) = Model::parse(
            "m",
            &format!("format = 1\nparameters.k = {{}}\nstates.S.rate = \"{formula}\""),
        ) else {
            continue;
        };
        let (mut plan, mut accuracy) = (Plan::new(["S"]), Accuracy::new(1e-4));
        (plan.varied, accuracy.max_steps) = (vec![0, 1], 300);
        if let Ok(solution) = model
            .compile(&plan)
            .unwrap()
            .solve_one(&Run::new(&[0.7, 2.0], &[1.0, 1.0], &[0.0, 1.0]), accuracy)
        {
            assert!(solution.values(0)[0] == 2.0 && solution.values(0)[1].is_finite(), "{formula}");
            accepted += 1;
        }
    }
    assert!(accepted > 300, "only {accepted} formulas were solved");
}

fn well_formed(random: &mut ChaCha8Rng, depth: u32) -> String {
    if depth == 0 || random.random_bool(0.25) {
        return (*["k", "S", "t", "0", "1", "2", "0.5"].choose(random).unwrap()).to_owned();
    }
    let forms = [
        "(A + B)",
        "A - B",
        "A * B",
        "A / B",
        "A^B",
        "-A",
        "exp(A)",
        "ln(A)",
        "sqrt(A)",
        "tanh(A)",
        "min(A, B)",
        "max(A, B)",
        "if(A < B, C, D)",
        "if(A >= B, C, D)",
        "abs(A)",
    ];
    let form = forms.choose(random).unwrap();
    let fill = |c: char| {
        if c.is_ascii_uppercase() { well_formed(random, depth - 1) } else { c.to_string() }
    };
    form.chars().map(fill).collect()
}
