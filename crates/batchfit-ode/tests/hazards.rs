//! Pulses, switches, powers and states at zero, drawn at random, against closed forms and their differences.

use std::f64::consts::{PI, TAU};

use batchfit_ode::{Accuracy, Change, Event, Model, Plan, Run, Solution, SolveError};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const END: f64 = 100.0;

/// The parameters a, b and c, then y at time zero.
type Values = [f64; 4];

/// A rate of y, the range of each value, and y in closed form.
struct Kind(&'static str, [[f64; 2]; 4], fn(Values, f64) -> f64);

/// With `z`, a second state follows y so fast that the run is stiff.
fn solve(
    rate: &str,
    output: &str,
    values: Values,
    times: &[f64],
    events: &[Event],
) -> Result<Solution, SolveError> {
    let text = format!(
        "format = 1\nparameters = {{ a = {{}}, b = {{}}, c = {{}} }}\nstates.y.rate = '{rate}'\nstates.z.rate = '1e7 * (y - z)'"
    );
    let mut plan = Plan::new([output]);
    plan.varied = vec![0, 1, 2, 3];
    let system = Model::parse("test.toml", &text).unwrap().compile(&plan).unwrap();
    let all = [&values[..], &values[3..]].concat();
    let mut run = Run::new(&all, &values, times);
    run.events = events;
    let mut accuracy = Accuracy::new(1e-8);
    accuracy.max_steps = 20_000;
    system.solve_one(&run, accuracy)
}

fn assert_right(kinds: &[Kind]) {
    let (mut chance, mut wrong) = (ChaCha8Rng::seed_from_u64(17), Vec::new());
    for &Kind(rate, ranges, exact) in kinds {
        for output in ["y", "y", "y", "y", "y", "z"].repeat(3) {
            let values =
                ranges.map(
                    |[low, high]| {
                        if low < high { low * (high / low).powf(chance.random()) } else { low }
                    },
                );
            let times = [0.3 * chance.random::<f64>(), 0.3 + 0.6 * chance.random::<f64>(), 1.0]
                .map(|share| share * END);
            let solution = match solve(rate, output, values, &times, &[]) {
                Ok(solution) => solution,
                Err(error) => {
                    wrong.push(format!("{rate} ({output}) at {values:?}: {error}"));
                    continue;
                }
            };
            let size =
                times.iter().map(|&time| exact(values, time).abs()).fold(values[3], f64::max);
            for (sample, &time) in times.iter().enumerate() {
                let mut compare = |what: String, found: f64, expected: f64, allowed: f64| {
                    let is_right = (found - expected).abs() <= allowed * (size + expected.abs());
                    wrong.extend((!is_right).then(|| format!("{rate} ({output}) at {values:?}, t = {time}: {what} is {found}, not {expected}")));
                };
                compare("y".to_owned(), solution.values(0)[sample], exact(values, time), 1e-5);
                for direction in 0..4 {
                    let [up, down] = [1e-6, -1e-6].map(|step: f64| {
                        let mut moved = values;
                        moved[direction] *= step.exp();
                        exact(moved, time)
                    });
                    compare(
                        format!("slope {direction}"),
                        solution.sensitivities(0, direction)[sample],
                        (up - down) / 2e-6,
                        1e-3,
                    );
                }
            }
        }
    }
    assert!(!kinds.is_empty() && wrong.is_empty(), "{}", wrong.join("\n"));
}

/// ∫(1 + tanh x)/2 dx from far below zero.
fn ramp(x: f64) -> f64 {
    x.max(0.0) + 0.5 * (-2.0 * x.abs()).exp().ln_1p()
}

/// The time spent above a level by sin(2πt/period), and the area above it.
fn above(level: f64, period: f64, t: f64) -> (f64, f64) {
    let (rise, turns) = (level.asin(), (t / period).floor());
    let until = |angle: f64| {
        let angle = angle.clamp(rise, PI - rise);
        [angle - rise, rise.cos() - angle.cos() - level * (angle - rise)]
    };
    let [time, area] = [0, 1]
        .map(|i| (turns * until(PI)[i] + until(TAU * (t / period - turns))[i]) * period / TAU);
    (time, area)
}

const ANY: [f64; 2] = [0.1, 1000.0];
const ZERO: [f64; 2] = [0.0; 2];
const SLOW: [f64; 2] = [0.003, 0.05];
const WHEN: [f64; 2] = [3.0, 90.0];
const BRIEF: [f64; 2] = [0.003, 1.0];

#[test]
fn a_brief_pulse_is_not_stepped_over() {
    let pump: fn(Values, f64) -> f64 = |[a, b, c, y], t| {
        let opened = |t: f64| (ramp(100.0 * (t - b)) - ramp(100.0 * (t - b - c))) / 100.0;
        y + a * (opened(t) - opened(0.0))
    };
    assert_right(&[
        Kind(
            "a * (tanh(100 * (t - b)) - tanh(100 * (t - b - c))) / 2",
            [[10.0, 100.0], WHEN, BRIEF, [1.0, 10.0]],
            pump,
        ),
        Kind(
            "a * (tanh(100 * (t - b)) - tanh(100 * (t - b - c))) / 2",
            [ANY, WHEN, BRIEF, ZERO],
            pump,
        ),
        Kind(
            "-a * y * exp(-((t - b) / c)^2) / c",
            [[0.1, 1.0], [33.0, 90.0], [0.001, 0.003], ANY],
            |[a, b, _, y], t| y * (-a * PI.sqrt() * f64::from(t > b)).exp(),
        ),
        Kind("a * t * exp(-t / c) / c^2", [ANY, ANY, [1e-5, 1.0], ANY], |[a, _, c, y], t| {
            y + a * (1.0 - (1.0 + t / c) * (-t / c).exp())
        }),
        Kind("a * max(1 - abs(t - b) / c, 0) / c", [ANY, WHEN, BRIEF, ANY], |[a, b, c, y], t| {
            let x = ((t - b) / c).clamp(-1.0, 1.0);
            y + a * (0.5 + x - 0.5 * x * x.abs())
        }),
    ]);
}

#[test]
fn switches_in_time_are_found_with_their_sensitivities() {
    let window: fn(Values, f64) -> f64 =
        |[a, b, c, y], t| y * (-a * (t - b).clamp(0.0, c) / c).exp();
    let ranges = [[0.1, 2.0], WHEN, BRIEF, ANY];
    assert_right(&[
        Kind("-if(t < b, a, c) * y", [SLOW, WHEN, SLOW, ANY], |[a, b, c, y], t| {
            y * (-a * t.min(b) - c * (t - b).max(0.0)).exp()
        }),
        Kind("-y * if(t >= b, if(t <= b + c, a / c, 0), 0)", ranges, window),
        Kind("-y * if(abs(t - b - c / 2) < c / 2, a / c, 0)", ranges, window),
        Kind("-y * if((t - b) * (t - b - c) > 0, 0, a / c)", ranges, window),
        Kind(
            "-y * a / c * (if(t > b, 1, 0) + if(t < b, 2, 0) - if(t < b + c, 0, 1) - if(b > t, 2, 0))",
            ranges,
            window,
        ),
        Kind(
            "-a * y * max(sin(2 * pi * t / b) - c, 0)",
            [[0.1, 1.0], [2.0, 30.0], [0.3, 0.999], ANY],
            |[a, b, c, y], t| y * (-a * above(c, b, t).1).exp(),
        ),
        Kind(
            "if(sin(2 * pi * t / b) > c, a, 0)",
            [ANY, [2.0, 30.0], [0.9, 0.999], ZERO],
            |[a, b, c, _], t| a * above(c, b, t).0,
        ),
    ]);
}

#[test]
fn switches_on_states_are_found_with_their_sensitivities() {
    assert_right(&[
        Kind(
            "-if(y > b, a, c) * y",
            [[0.03, 0.1], [10.0, 90.0], SLOW, [100.0, 200.0]],
            |[a, b, c, y], t| {
                let reached = (y / b).ln() / a;
                y * (-a * t.min(reached) - c * (t - reached).max(0.0)).exp()
            },
        ),
        Kind("-if(y > 0, a, 0)", [[0.5, 10.0], ANY, ANY, [50.0, 200.0]], |[a, _, _, y], t| {
            (y - a * t).max(0.0)
        }),
        Kind(
            "-min(a, c * y)",
            [[2.0, 5.0], ANY, [0.06, 1.0], [100.0, 200.0]],
            |[a, _, c, y], t| {
                let reached = (y - a / c) / a;
                if t < reached { y - a * t } else { a / c * (-c * (t - reached)).exp() }
            },
        ),
        Kind(
            "-if(y > b, a * sqrt(y - b), 0)",
            [[0.1, 1.0], [1.0, 20.0], ANY, [50.0, 200.0]],
            |[a, b, _, y], t| b + ((y - b).sqrt() - 0.5 * a * t).max(0.0).powi(2),
        ),
    ]);
}

#[test]
fn powers_run_out_and_rates_start_from_zero_or_from_infinity() {
    fn left(from: f64, k: f64, n: f64, t: f64) -> f64 {
        (from.powf(1.0 - n) - (1.0 - n) * k * t).max(0.0).powf(1.0 / (1.0 - n))
    }
    assert_right(&[
        Kind("-a * y^c", [[0.2, 3.0], ANY, [0.02, 0.95], [10.0, 200.0]], |[a, _, c, y], t| {
            left(y, a, c, t)
        }),
        Kind("a * (b - y)^c", [[0.2, 3.0], [10.0, 200.0], [0.5, 0.95], ZERO], |[a, b, c, _], t| {
            b - left(b, a, c, t)
        }),
        Kind("-c * a * (a * t)^(c - 1) * y", [SLOW, ANY, [0.15, 3.0], ANY], |[a, _, c, y], t| {
            y * (-(a * t).powf(c)).exp()
        }),
        Kind(
            "c * a * (a * t)^(c - 1) * (b - y)",
            [SLOW, ANY, [0.3, 3.0], ZERO],
            |[a, b, c, _], t| -b * (-(a * t).powf(c)).exp_m1(),
        ),
        Kind(
            "a * (c - y) * (1 + tanh(20 * (t - b))) / 2",
            [[0.01, 1.0], [0.1, 80.0], ANY, ZERO],
            |[a, b, c, _], t| -c * (-a * (ramp(20.0 * (t - b)) - ramp(-20.0 * b)) / 20.0).exp_m1(),
        ),
        Kind("if(t < b, 0, a * (c - y))", [[0.01, 1.0], WHEN, ANY, ZERO], |[a, b, c, _], t| {
            -c * (-a * (t - b).max(0.0)).exp_m1()
        }),
    ]);
}

#[test]
fn cells_grow_back_from_many_decades_below_their_peak() {
    let times = [20.0, 50.0, 75.0, 100.0];
    for (output, decades) in [("y", 4.0), ("y", 12.0), ("y", 20.0), ("z", 12.0)] {
        // They die at first, and grow ever faster: ln y = ln y₀ − a·t·(1 − t/b).
        let a = decades * 10_f64.ln() / 25.0;
        for rate in ["a * (2 * t / b - 1) * y", "a * (2 * t / b - 1) * y * if(t < c, 1, 0)"] {
            let solution = solve(rate, output, [a, END, 2.0 * END, 1e9], &times, &[]).unwrap();
            let (found, by_a) = (solution.values(0)[3], solution.sensitivities(0, 0)[3]);
            assert!(
                (found / 1e9 - 1.0).abs() < 1e-3 && by_a.abs() < 1e-2 * found,
                "{decades} {rate}: {found}, {by_a}"
            );
        }
    }
}

#[test]
fn a_parameter_follows_straight_lines_in_both_methods() {
    let model = Model::parse(
        "test.toml",
        "format = 1\nparameters = { k = {}, u = {} }\nstates.y.rate = '-k * u * y'",
    )
    .unwrap();
    let mut plan = Plan::new(["y", "u"]);
    (plan.varied, plan.ramps) = (vec![0], vec![1]);
    let (system, ramp) =
        (model.compile(&plan).unwrap(), |value, slope| Change::Ramp { parameter: 1, value, slope });
    let changes = [
        (2.0, ramp(1.0, 0.5)),
        (6.0, ramp(3.0, -1.0)),
        (8.0, Change::Set { parameter: 1, value: 4.0 }),
    ];
    let events = changes.map(|(time, change)| Event { time, change });
    let mut run = Run::new(&[0.1, 1.0, 50.0], &[0.1], &[1.0, 4.0, 7.0, 10.0]);
    run.events = &events;
    for is_check in [false, true] {
        let mut accuracy = Accuracy::new(1e-9);
        accuracy.is_check = is_check;
        let solution = system.solve_one(&run, accuracy).unwrap();
        assert_eq!(solution.values(1), [1.0, 2.0, 2.0, 4.0]);
        for (sample, area) in [1.0, 5.0, 12.5, 22.0].into_iter().enumerate() {
            let exact = 50.0 * f64::exp(-0.1 * area);
            assert!(
                (solution.values(0)[sample] - exact).abs()
                    + (solution.sensitivities(0, 0)[sample] + 0.1 * area * exact).abs()
                    < 1e-5
            );
        }
    }
}

#[test]
fn a_dose_puts_a_switch_back_on_its_other_side() {
    let dose = [Event { time: 30.0, change: Change::Add { state: 0, amount: 8.0 } }];
    let solution =
        solve("-if(y > 0, a, 0)", "y", [0.5, 1.0, 1.0, 10.0], &[25.0, 40.0], &dose).unwrap();
    let [found, by_a, by_start] =
        [solution.values(0), solution.sensitivities(0, 0), solution.sensitivities(0, 3)]
            .map(|all| all[1]);
    assert!(
        solution.values(0)[0] == 0.0
            && (found - 3.0).abs() + (by_a + 5.0).abs() + by_start.abs() < 1e-9,
        "{found} {by_a} {by_start}"
    );
}

#[test]
fn chatter_and_a_pole_without_a_finite_integral_are_refused_with_their_time() {
    let failure = |rate: &str| solve(rate, "y", [1.0, 5.0, 1.0, 2.0], &[10.0], &[]).unwrap_err();
    assert!(
        matches!(failure("if(y < b, a, -c)"), SolveError::Chatters { time } if (time - 3.0).abs() < 1e-6)
    );
    assert_eq!(failure("-a * y / t"), SolveError::NotFinite { time: 0.0 });
}
