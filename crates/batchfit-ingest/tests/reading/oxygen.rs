//! Respirometry against closed forms, and the coverage of its intervals.

use batchfit_ingest::Constant;
use batchfit_ingest::oxygen::{
    Aeration, Interval, Reaeration, ReaerationOptions, Respirogram, falling_phases, slope,
};
use batchfit_units::{Quantity, Unit};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::support::{Lab, assert_close};

/// A log with first-order autoregressive noise.
fn log(
    count: usize,
    step: f64,
    (sd, rho): (f64, f64),
    seed: u64,
    truth: impl Fn(f64) -> f64,
) -> (Vec<f64>, Vec<f64>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut error: f64 = random.sample(StandardNormal);
    let point = |index| {
        error = rho * error + (1.0 - rho * rho).sqrt() * random.sample::<f64, _>(StandardNormal);
        (index as f64 * step, truth(index as f64 * step) + sd * error)
    };
    (0..count).map(point).unzip()
}

/// DO under an uptake of 60 mg/(L·h) that stops at 1 h, with kLa 30 1/h and C_E 8 mg/L.
fn after_a_dose(time: f64) -> f64 {
    8.0 - 2.0 * ((-30.0 * (time - 1.0).max(0.0)).exp() - (-30.0 * time).exp())
}

fn constants() -> Vec<Constant> {
    let constant = |name: &str, value, relative_sd| Constant {
        name: name.into(),
        run: None,
        value: Quantity::parse(value).unwrap(),
        relative_sd,
    };
    vec![constant("kLa", "0.5 1/min", Some(0.02)), constant("C_E", "8 mg/L", None)]
}

fn covers(interval: Interval, truth: f64) -> bool {
    interval.lower.is_none_or(|lower| lower <= truth)
        && interval.upper.is_none_or(|upper| truth <= upper)
}

#[test]
fn the_uptake_rate_is_smooth_on_the_plateau_and_sharp_at_depletion() {
    let (times, oxygen) = log(1500, 0.001, (0.02, 0.0), 1, after_a_dose);
    let aeration = Aeration::from_constants(
        &constants(),
        "A",
        &Unit::parse("h").unwrap(),
        &Unit::parse("mg/L").unwrap(),
    )
    .unwrap();
    let found = Respirogram::from_oxygen(&times, &oxygen, &aeration).unwrap();
    // Central differences would scatter by 14 mg/(L·h).
    let scatter = (found.rates[100..900].iter().map(|rate| (rate - 60.0).powi(2)).sum::<f64>()
        / 800.0)
        .sqrt();
    assert!(scatter < 0.7, "{scatter}");
    assert!(found.rates[992] > 54.0 && found.rates[1008] < 6.0, "{:?}", &found.rates[990..1010]);
    assert_close(found.total.value, 60.0, 0.003);
    assert_close(found.total.std_error, 0.02 * 60.0, 0.02);
    assert_close(found.depletion.unwrap(), 1.0, 0.003);
    assert_close(found.initial.unwrap().0, 60.0, 0.01);
}

#[test]
fn a_study_can_take_the_uptake_rate_as_a_signal() {
    let rows = (0..300)
        .map(|step| f64::from(step) / 200.0)
        .map(|time| format!("{time},{:.5}\n", after_a_dose(time)));
    let mut lab = Lab::new(format!("time (h),O2 (mg/L)\n{}", rows.collect::<String>()));
    let study = "signals.OUR.oxygen = 'O2'\n[units]\nOUR = 'mg/L/min'";
    lab.refuses(study, &["kLa"]);
    lab.constants = constants();
    let dataset = lab.read(study);
    assert_close(dataset.observations[50].value, 1.0, 1e-3);
    assert_close(dataset.shared_errors[0].shifts[50], 0.02, 1e-3);
}

#[test]
fn kla_is_found_between_a_fall_and_the_next_dose() {
    let truth = |t: f64| match t {
        ..3.0 => 0.5 + 7.5 * (-2.0 * t).exp(),
        ..15.0 => 8.0 - 7.48 * (-0.5 * (t - 3.0)).exp(),
        _ => 7.98 - (t - 15.0),
    };
    let (times, oxygen) = log(900, 0.02, (0.02, 0.0), 2, truth);
    let fit = Reaeration::fit(&times, &oxygen, &ReaerationOptions::default()).unwrap();
    assert!(times[fit.used.start] > 3.0 && times[fit.used.end - 1] < 15.05, "{:?}", fit.used);
    assert_close(fit.kla.value, 0.5, 0.01);
    assert_close(fit.saturation.unwrap().value, 8.0, 0.002);
}

#[test]
fn probe_lag_is_allowed_for() {
    let (k, tau) = (0.5, 0.8);
    let (times, oxygen) = log(200, 0.05, (0.0, 0.0), 0, |t| {
        8.0 * (1.0 - ((-k * t).exp() - k * tau * (-t / tau).exp()) / (1.0 - k * tau))
    });
    let mut options = ReaerationOptions::default();
    assert!(Reaeration::fit(&times, &oxygen, &options).unwrap().kla.value < 0.9 * k);
    options.lag = Some(tau);
    assert_close(Reaeration::fit(&times, &oxygen, &options).unwrap().kla.value, k, 1e-6);
}

#[test]
fn a_straight_rise_gives_no_kla_without_the_saturation() {
    let (times, oxygen) = log(100, 1.0, (0.01, 0.0), 3, |t| 1.0 + 0.02 * t);
    assert!(
        Reaeration::fit(&times, &oxygen, &ReaerationOptions::default())
            .map_or(true, |fit| fit.kla.lower.is_none())
    );
}

#[test]
fn intervals_cover_the_truth_with_and_without_serial_correlation() {
    for rho in [0.0, 0.9] {
        let share =
            |hit: &dyn Fn(u64) -> bool| (0..300).filter(|seed| hit(*seed)).count() as f64 / 300.0;
        let kla = share(&|seed| {
            let (times, oxygen) =
                log(300, 0.03, (0.02, rho), seed, |t| 8.0 - 7.0 * (-0.5 * t).exp());
            covers(
                Reaeration::fit(&times, &oxygen, &ReaerationOptions::default()).unwrap().kla,
                0.5,
            )
        });
        let uptake = share(&|seed| {
            let (times, oxygen) = log(300, 0.03, (0.02, rho), seed, |t| 8.0 - 0.2 * t);
            covers(slope(&times, &oxygen).unwrap().uptake, 0.2)
        });
        println!("lag-one correlation {rho}: kLa {kla:.3}, slope {uptake:.3}");
        assert!(
            (0.91..0.99).contains(&kla) && (0.91..0.99).contains(&uptake),
            "{rho}: {kla} {uptake}"
        );
    }
}

#[test]
fn falling_phases_lie_between_the_flushes() {
    let sawtooth = |t: f64| {
        if t % 12.0 < 10.0 { 8.0 - 0.1 * (t % 12.0) } else { 7.0 + 0.5 * (t % 12.0 - 10.0) }
    };
    let (times, oxygen) = log(1700, 0.02, (0.01, 0.0), 4, sawtooth);
    let phases = falling_phases(&oxygen);
    assert_eq!(phases.len(), 3);
    for phase in phases {
        assert_close(slope(&times[phase.clone()], &oxygen[phase]).unwrap().uptake.value, 0.1, 0.01);
    }
}
