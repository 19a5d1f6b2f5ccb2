//! The integrators against closed forms and finite differences.

use batchfit_ode::{Accuracy, Change, Event, Model, Plan, Run, Solution, SolveError, Workspace};

fn model(body: &str) -> Model {
    Model::parse("test.toml", &format!("format = 1\n{body}")).unwrap()
}

/// Solves with sensitivities to the logarithm of every parameter.
fn solve(
    model: &Model,
    outputs: &[&str],
    values: &[f64],
    times: &[f64],
    events: &[Event],
    tolerance: f64,
) -> Solution {
    let mut plan = Plan::new(outputs.iter().copied());
    plan.varied = (0..values.len()).collect();
    let mut run = Run::new(values, values, times);
    run.events = events;
    let solution = model.compile(&plan).unwrap().solve_one(&run, Accuracy::new(tolerance)).unwrap();
    for output in 0..outputs.len() {
        assert_eq!(solution.values(output).len(), times.len());
    }
    solution
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

fn assert_sensitivities(
    model: &Model,
    outputs: &[&str],
    values: &[f64],
    times: &[f64],
    events: &[Event],
) {
    let exact = solve(model, outputs, values, times, events, 1e-10);
    for direction in 0..values.len() {
        let [up, down] = [1e-4, -1e-4].map(|step: f64| {
            let mut moved = values.to_vec();
            moved[direction] *= step.exp();
            solve(model, outputs, &moved, times, events, 1e-11)
        });
        for output in 0..outputs.len() {
            let size =
                exact.values(output).iter().fold(0.0, |size: f64, value| size.max(value.abs()));
            for sample in 0..times.len() {
                let difference = (up.values(output)[sample] - down.values(output)[sample]) / 2e-4;
                assert_close(
                    exact.sensitivities(output, direction)[sample],
                    difference,
                    2e-5 * (size + difference.abs()),
                );
            }
        }
    }
}

const HALDANE: [f64; 7] = [0.31, 26.2, 255.0, 0.592, 0.0024, 320.0, 21.0];

fn hours(step: f64, count: u32) -> Vec<f64> {
    (0..count).map(|index| step * f64::from(index)).collect()
}

#[test]
fn monod_growth_follows_its_integrated_form() {
    let (mu, ks, y, s0, x0) = (0.3, 20.0, 0.5, 200.0, 5.0);
    let times = hours(0.37, 36);
    for tolerance in [1e-5, 1e-7, 1e-9] {
        let solution = solve(
            &Model::builtin("monod").unwrap(),
            &["S", "X"],
            &[mu, ks, y, 0.0, s0, x0],
            &times,
            &[],
            tolerance,
        );
        for ((&time, &s), &x) in times.iter().zip(solution.values(0)).zip(solution.values(1)) {
            let share = ks * y / (x0 + y * s0);
            assert_close(
                ((1.0 + share) * (x / x0).ln() - share * (s / s0).ln()) / mu,
                time,
                100.0 * tolerance,
            );
            assert_close(x + y * s, x0 + y * s0, 1e-9);
        }
    }
}

#[test]
fn haldane_sensitivities_match_finite_differences() {
    assert_sensitivities(
        &Model::builtin("haldane").unwrap(),
        &["S", "X"],
        &HALDANE,
        &hours(2.5, 16),
        &[],
    );
}

#[test]
fn every_function_has_the_right_value_and_derivative() {
    let formulas = [
        "exp(-a * t) + ln(b) + log10(a + t)",
        "sqrt(a * t) * sin(b * t) - cos(a) / tanh(b)",
        "atan(a - t) * abs(t - b) + min(a, t) * max(b, t)",
        "(a + t)^b - t^a + -a² + 2^-b * pi",
    ];
    let model = model("parameters = { a = {}, b = {} }\noutputs.y.value = \"a * b\"");
    let (a, b, t): (f64, f64, f64) = (0.7, 1.9, 1.3);
    let expected = [
        (-a * t).exp() + b.ln() + (a + t).log10(),
        (a * t).sqrt() * (b * t).sin() - a.cos() / b.tanh(),
        (a - t).atan() * (t - b).abs() + a.min(t) * b.max(t),
        (a + t).powf(b) - t.powf(a) - a * a + 2_f64.powf(-b) * std::f64::consts::PI,
    ];
    let solution = solve(&model, &formulas, &[a, b], &[t], &[], 1e-6);
    for (output, expected) in expected.into_iter().enumerate() {
        assert_close(solution.values(output)[0], expected, 1e-14);
    }
    assert_sensitivities(&model, &formulas, &[a, b], &[0.0, 0.4, 1.3, 2.5], &[]);
}

/// y follows cos t at the rate k, however large that is.
const STIFF: &str = r#"
parameters = { k = {}, w = {} }
states.y.rate = "-k * (y - cos(w * t)) - w * sin(w * t)"
states.z.rate = "y^2 - z"
"#;

#[test]
fn a_stiff_model_is_solved_without_being_declared() {
    let (times, values) = (hours(0.7, 15), [1e7, 1.1, 3.0, 0.5]);
    let mut accuracy = Accuracy::new(1e-7);
    // An explicit method would need thirty million.
    accuracy.max_steps = 20_000;
    let system = model(STIFF).compile(&Plan::new(["y"])).unwrap();
    let solution = system.solve_one(&Run::new(&values, &[], &times), accuracy).unwrap();
    assert_eq!(solution.values(0).len(), times.len());
    for (time, y) in times.iter().zip(solution.values(0)).skip(1) {
        assert_close(*y, (1.1 * time).cos(), 1e-5);
    }
    assert_sensitivities(&model(STIFF), &["y", "z"], &[1e4, 1.1, 3.0, 0.5], &times[..6], &[]);
}

#[test]
fn doses_and_steps_follow_the_closed_form_in_both_methods() {
    let events = [
        Event { time: 1.0, change: Change::Add { state: 0, amount: 5.0 } },
        Event { time: 2.0, change: Change::Set { parameter: 0, value: 1.0 } },
        Event { time: 3.0, change: Change::Add { state: 0, amount: 1.0 } },
    ];
    let model = model(
        "parameters = { k = {}, fast = {} }\nstates.S.rate = \"-k * S\"\nstates.copy.rate = \"fast * (S - copy)\"",
    );
    let at_one = 10.0 * (-0.5_f64).exp() + 5.0;
    let at_two = at_one * (-0.5_f64).exp();
    let expected = [10.0, at_one, at_one, at_two, at_two * (-1.0_f64).exp() + 1.0];
    for fast in [1.0, 1e7] {
        let (values, times) = ([0.5, fast, 10.0, 1.0], [0.0, 1.0, 1.0, 2.0, 3.0]);
        let solution = solve(&model, &["S", "copy"], &values, &times, &events, 1e-9);
        solution
            .values(0)
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_close(found, expected, 1e-6));
        assert_sensitivities(&model, &["S", "copy", "k * S"], &values, &times, &events);
    }
}

#[test]
fn a_depleted_substrate_stays_at_zero_in_few_steps() {
    let mut accuracy = Accuracy::new(1e-3);
    accuracy.max_steps = 150;
    let system = Model::builtin("haldane").unwrap().compile(&Plan::new(["S", "X"])).unwrap();
    for ks in [1e-4, 1e-2, 1.0] {
        let values = [0.31, ks, 255.0, 0.5, 0.0, 320.0, 21.0];
        let solution = system.solve_one(&Run::new(&values, &[], &[500.0]), accuracy).unwrap();
        assert_close(solution.values(0)[0], 0.0, 1e-2);
        assert_close(solution.values(1)[0], 181.0, 2.0);
    }
}

#[test]
fn a_state_that_can_be_negative_is_not_clamped() {
    let model = model("parameters.w = {}\nstates.x.rate = \"v\"\nstates.v.rate = \"-w^2 * x\"");
    let times = hours(0.5, 400);
    let solution = solve(&model, &["x"], &[2.0, 1.0, 0.0], &times, &[], 1e-9);
    times
        .iter()
        .zip(solution.values(0))
        .for_each(|(time, &x)| assert_close(x, (2.0 * time).cos(), 1e-5));
}

#[test]
fn a_run_does_not_depend_on_its_neighbours_even_if_they_fail() {
    let mut plan = Plan::new(["S", "X"]);
    plan.varied = vec![0, 5];
    let system = Model::builtin("haldane").unwrap().compile(&plan).unwrap();
    let values: Vec<[f64; 7]> = (0..11)
        .map(|run| {
            [
                if run == 3 { f64::NAN } else { 0.31 },
                26.2,
                255.0,
                0.6,
                0.002,
                50.0 * f64::from(run + 1),
                5.0,
            ]
        })
        .collect();
    let times: Vec<Vec<f64>> =
        (0..11).map(|run| hours(1.0 + f64::from(run), 5 + 3 * run)).collect();
    let runs: Vec<Run<'_>> = values
        .iter()
        .zip(&times)
        .map(|(values, times)| Run::new(values, &[1.0, 1.0], times))
        .collect();
    let (mut solved, mut failed) = (0, 0);
    system.solve(&runs, Accuracy::new(1e-6), &mut Workspace::default(), &mut |index, together| {
        match (together, system.solve_one(&runs[index], Accuracy::new(1e-6))) {
            (Ok(together), Ok(alone)) => {
                assert_eq!(
                    (together.values(0), together.sensitivities(1, 1)),
                    (alone.values(0), alone.sensitivities(1, 1))
                );
                let lengths = [alone.values(0).len(), alone.sensitivities(1, 1).len()];
                assert_eq!(lengths, [times[index].len(); 2]);
                solved += 1;
            }
            (together, _) => {
                assert!(index == 3 && together.is_err());
                failed += 1;
            }
        }
    });
    assert_eq!((solved, failed), (10, 1));
}

#[test]
fn a_solution_that_runs_away_is_an_error_with_its_time() {
    let system = model("states.y.rate = \"y^2\"").compile(&Plan::new(["y"])).unwrap();
    match system.solve_one(&Run::new(&[1.0], &[], &[2.0]), Accuracy::new(1e-6)) {
        Err(SolveError::StepTooSmall { time, .. } | SolveError::NotFinite { time }) => {
            assert_close(time, 1.0, 1e-3)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_state_from_zero_is_accurate_beside_one_in_huge_units() {
    let model = model(
        "states = { cells.rate = \"0\", feed.rate = \"0\", P.rate = \"feed * cos(5 * t) * cells / 1e14\" }",
    );
    let solution = solve(&model, &["P"], &[1e14, 1.0, 0.0], &[10.0], &[], 1e-8);
    assert_close(solution.values(0)[0], 50_f64.sin() / 5.0, 1e-7);
}
