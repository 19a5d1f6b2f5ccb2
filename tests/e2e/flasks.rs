//! Simulated Haldane flasks for the tests of fitting, from an integrator that shares nothing with the product's.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use serde_json::Value;

pub const NAMES: [&str; 5] = ["mu_max", "Ks", "KI", "Y", "b"];
/// The constants of Lin and Cheng (2020), in hours and mg/L.
pub const PAPER: [f64; 5] = [0.31, 26.2, 255.0, 0.592, 0.002375];

#[derive(Clone)]
pub struct Flasks {
    pub constants: [f64; 5],
    /// S_0 and X_0 of each run.
    pub starts: Vec<[f64; 2]>,
    /// The sampling times of each run.
    pub times: Vec<Vec<f64>>,
}

/// A run's number, a time, and S and X.
pub type Sample = (usize, f64, [f64; 2]);

impl Flasks {
    /// Each run is sampled twelve times until its substrate is gone, and three times after.
    pub fn new(constants: [f64; 5], starts: &[[f64; 2]]) -> Self {
        let mut flasks = Self { constants, starts: starts.to_vec(), times: Vec::new() };
        for &start in starts {
            let (mut state, mut time) = (start, 0.0);
            while state[0] > 0.01 * start[0] {
                state = flasks.advance(state, 0.05 / constants[0]);
                time += 0.05 / constants[0];
            }
            flasks.times.push(
                (0..12)
                    .map(|i| f64::from(i) / 10.0)
                    .chain([1.5, 2.5, 4.0])
                    .map(|share| share * time)
                    .collect(),
            );
        }
        flasks
    }

    pub fn paper() -> Self {
        Self::new(PAPER, &[[68.3, 4.1], [133.0, 6.9], [320.5, 21.4], [563.4, 20.4]])
    }

    /// The classical Runge–Kutta method in small equal steps.
    fn advance(&self, mut state: [f64; 2], span: f64) -> [f64; 2] {
        let [mu_max, ks, ki, y, b] = self.constants;
        let slope = |[s, x]: [f64; 2]| {
            let mu = mu_max * s.max(0.0) / (ks + s.max(0.0) + s * s / ki);
            [-mu * x / y, (mu - b) * x]
        };
        let steps = (span * mu_max * 300.0).ceil();
        for _ in 0..steps as usize {
            let moved = |slope: [f64; 2], share: f64| {
                [0, 1].map(|i| state[i] + share * span / steps * slope[i])
            };
            let k1 = slope(state);
            let k2 = slope(moved(k1, 0.5));
            let k3 = slope(moved(k2, 0.5));
            let k4 = slope(moved(k3, 1.0));
            state = moved([0, 1].map(|i| (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]) / 6.0), 1.0);
        }
        state
    }

    pub fn exact(&self) -> Vec<Sample> {
        let mut samples = Vec::new();
        for (run, (&start, times)) in self.starts.iter().zip(&self.times).enumerate() {
            let (mut state, mut now) = (start, 0.0);
            for &time in times {
                (state, now) = (self.advance(state, time - now), time);
                samples.push((run, time, state));
            }
        }
        samples
    }
}

/// Adds normal noise whose size is a function of the signal's place and value.
pub fn noisy(exact: &[Sample], seed: u64, sd: impl Fn(usize, f64) -> f64) -> Vec<Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = || -> f64 { StandardNormal.sample(&mut random) };
    exact
        .iter()
        .map(|&(run, time, values)| {
            (run, time, [0, 1].map(|i| values[i] + sd(i, values[i]) * draw()))
        })
        .collect()
}

/// A floor and a percentage, as from HPLC and optical density.
pub fn lab_noise(signal: usize, value: f64) -> f64 {
    [0.5_f64, 0.3][signal].hypot([0.04, 0.05][signal] * value)
}

pub const HEADER: &str = "run,time (h),S (mg/L),X (mg/L)";

pub fn table(header: &str, samples: &[Sample]) -> String {
    let rows =
        samples.iter().map(|(run, time, [s, x])| format!("F{},{time:e},{s:e},{x:e}\n", run + 1));
    format!("{header}\n{}", rows.collect::<String>())
}

pub fn study(model: &str, rest: &str) -> String {
    format!("format = 1\nmodel = \"{model}\"\n\n[[data]]\nfile = \"samples.csv\"\n\n{rest}\n")
}

/// The first parameter or derived value with this name.
#[track_caller]
pub fn entry<'a>(result: &'a Value, name: &str) -> &'a Value {
    let mut all =
        ["parameters", "derived"].into_iter().flat_map(|kind| result[kind].as_array().unwrap());
    all.find(|entry| entry["name"] == name).unwrap_or_else(|| panic!("no {name}"))
}

#[track_caller]
pub fn number(result: &Value, name: &str, field: &str) -> f64 {
    entry(result, name)[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no {field} in {}", entry(result, name)))
}

/// The messages of the warnings with this code, joined.
pub fn warned(result: &Value, code: &str) -> String {
    let warnings =
        result["warnings"].as_array().unwrap().iter().filter(|warning| warning["code"] == code);
    warnings.map(|warning| warning["message"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not within {share} of {expected}"
    );
}

/// A flask for each row of factors on the paper's constants, at doses that repeat after five.
pub fn scattered(factors: &[[f64; 5]], seed: u64) -> Vec<Sample> {
    let of_flask = |(run, factors): (usize, &[f64; 5])| {
        let constants = std::array::from_fn(|index| PAPER[index] * factors[index]);
        let dose = [50.0, 100.0, 200.0, 400.0, 700.0][run % 5];
        let samples = Flasks::new(constants, &[[dose, 15.0]]).exact().into_iter();
        samples.map(move |(_, time, values)| (run, time, values))
    };
    let exact = Vec::from_iter(factors.iter().enumerate().flat_map(of_flask));
    noisy(&exact, seed, |signal, value| 0.5 * lab_noise(signal, value))
}

/// Departures with a mean of zero and a standard deviation of 1, which do not follow the dose.
pub const DEPARTURES: [f64; 10] = [1.2, -0.4, -1.5, 0.7, -0.2, -1.0, 0.9, 1.4, -1.1, 0.0];

/// The factors of ten flasks that differ in one constant by this share.
pub fn differing(constant: usize, spread: f64) -> [[f64; 5]; 10] {
    DEPARTURES.map(|z| {
        std::array::from_fn(|index| if index == constant { (spread * z).exp() } else { 1.0 })
    })
}
