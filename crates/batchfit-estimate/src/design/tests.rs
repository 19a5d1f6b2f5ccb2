use super::slopes::Slopes;
use super::*;

/// y = a + b·x + c·x², and with a second signal z = b − c·x. A condition multiplies b.
struct Parabola;

impl Trial for Parabola {
    fn predict(&self, run: &Run, receive: &mut dyn FnMut(usize, Option<&dyn Prediction>)) {
        let gain = run.conditions.first().copied().unwrap_or(1.0);
        let term = |factor: f64, power: i32| -> Vec<f64> {
            run.samples.iter().map(|x| factor * x[0].powi(power)).collect()
        };
        let y = vec![term(1.0, 0), term(1.0, 0), term(gain, 1), term(1.0, 2)];
        let z = vec![term(1.0, 0), term(0.0, 0), term(1.0, 0), term(-1.0, 1)];
        receive(0, Some(&vec![y, z]));
    }
}

const NOISE: ExpectedNoise = ExpectedNoise { floor: 1e-3, fraction: 0.0, limit: None, memory: 0.0 };

fn unknowns(wanted: &[bool]) -> Vec<Unknown> {
    let unknown =
        |(index, &wanted)| Unknown { direction: Some(index), wanted, ..Unknown::default() };
    wanted.iter().enumerate().map(unknown).collect()
}

fn interval(samples: usize) -> Choices {
    let places = (-10..=10).map(|tenth| vec![f64::from(tenth) / 10.0]).collect();
    Choices { places, runs: 1, samples: Some(samples), ..Choices::default() }
}

fn best(wanted: &[bool], choices: &Choices) -> Vec<f64> {
    let planner = Planner::new(&Parabola, &[NOISE], &unknowns(wanted), &[&[]]);
    planner.optimise(choices, &())[0].samples.concat()
}

fn run(places: &[f64]) -> Run {
    Run { conditions: Vec::new(), samples: places.iter().map(|&x| vec![x]).collect() }
}

#[test]
fn a_parabola_is_sampled_equally_at_the_ends_and_the_middle() {
    assert_eq!(best(&[true; 3], &interval(6)), [-1.0, -1.0, 0.0, 0.0, 1.0, 1.0]);
}

#[test]
fn its_curvature_alone_takes_half_of_the_samples_in_the_middle() {
    let expected = [-1.0, -1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0];
    assert_eq!(best(&[false, false, true], &interval(8)), expected);
}

#[test]
fn a_full_schedule_is_found_when_only_one_keeps_the_spacing() {
    let choices = Choices { spacing: 0.4, ..interval(6) };
    assert_eq!(choices.capacity(), 6);
    assert_eq!(best(&[true; 3], &choices), [-1.0, -0.6, -0.2, 0.2, 0.6, 1.0]);
}

#[test]
fn the_condition_that_tells_most_is_chosen_and_the_budget_is_kept() {
    let levels = vec![(1..=40).map(f64::from).collect()];
    let planner = Planner::new(&Parabola, &[NOISE], &unknowns(&[false, true]), &[&[]]);
    let plan = planner.optimise(&Choices { levels, runs: 3, ..interval(20) }, &());
    assert!(plan.len() == 3 && plan.iter().all(|run| run.conditions == [40.0]));
    assert_eq!(plan.iter().map(|run| run.samples.len()).sum::<usize>(), 20);
}

#[test]
fn gains_are_the_rise_of_the_score() {
    let planner = Planner::new(&Parabola, &[NOISE; 2], &unknowns(&[true, false, true]), &[&[]]);
    let slopes = Slopes::new(&planner, &Run { samples: interval(0).places, ..Run::default() });
    let mut matrices = planner.before.clone();
    [2, 9].iter().for_each(|&place| slopes.add(place, 1.0, &mut matrices));
    let gains = slopes.gains(&matrices);
    assert_eq!(gains.len(), 21);
    for (place, gain) in gains.into_iter().enumerate() {
        let mut after = matrices.clone();
        slopes.add(place, 1.0, &mut after);
        assert!((slopes.score(&after) - slopes.score(&matrices) - gain).abs() < 1e-7);
    }
}

#[test]
fn an_intercept_for_each_run_leaves_the_slope_only_the_spread_within_runs() {
    let mut unknowns = unknowns(&[false, true]);
    unknowns[0].per_run = true;
    let planner = Planner::new(&Parabola, &[NOISE], &unknowns, &[&[]]);
    let errors = planner.errors(&[run(&[0.0, 1.0]), run(&[10.0, 12.0])]);
    assert!((errors[1][0][0] / (1e-3 / (0.5_f64 + 2.0).sqrt()) - 1.0).abs() < 1e-6);
}

#[test]
fn correlated_readings_give_the_generalised_least_squares_error_of_a_mean() {
    let (phi, count) = (0.8_f64, 50.0);
    let noises = [ExpectedNoise { memory: -1.0 / phi.ln(), ..NOISE }];
    let planner = Planner::new(&Parabola, &noises, &unknowns(&[true]), &[&[]]);
    let errors = planner.errors(&[run(&Vec::from_iter((0..50).map(f64::from)))]);
    let effective = 1.0 + (count - 1.0) * (1.0 - phi) / (1.0 + phi);
    assert!((errors[0][0][0] * effective.sqrt() / 1e-3 - 1.0).abs() < 1e-6);
}
