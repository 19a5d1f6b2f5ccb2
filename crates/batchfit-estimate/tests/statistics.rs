//! Regression, ratios, error sources and random numbers against certified values and closed forms.

use batchfit_estimate::classical::Line;
use batchfit_estimate::propagation::independent_sources;
use batchfit_estimate::statistics::{
    corrected_akaike, error_of_mean, mean, percentile, student_quantile, sum_of_squares,
};
use batchfit_estimate::{Random, Regression};

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[test]
fn a_line_has_the_textbook_errors() {
    // Sxx = 10, Sxy = 6, Syy = 6, and so a residual variance of (6 − 3.6)/3.
    let (x, y) = ([1.0, 2.0, 3.0, 4.0, 5.0], [2.0, 4.0, 5.0, 4.0, 5.0]);
    let line = Regression::polynomial(&x, &y, 2).unwrap();
    assert_close(line.coefficients[0], 2.2, 1e-12);
    assert_close(line.coefficients[1], 0.6, 1e-12);
    assert_close(line.std_error(0), (0.8_f64 * (0.2 + 0.9)).sqrt(), 1e-12);
    assert_close(line.std_error(1), 0.08_f64.sqrt(), 1e-12);
    assert_close(line.r_squared(&y), 0.6, 1e-12);
    assert_eq!(Regression::polynomial(&[3.0; 5], &y, 2), None);
}

#[test]
fn an_ill_conditioned_polynomial_is_recovered() {
    // Wampler's first problem (1970): every coefficient is 1.
    let x = Vec::from_iter((0..=20).map(f64::from));
    let y = Vec::from_iter(x.iter().map(|x| (0..6).map(|power| x.powi(power)).sum::<f64>()));
    let found = Regression::polynomial(&x, &y, 6).unwrap().coefficients;
    assert_eq!(found.len(), 6);
    found.iter().for_each(|&coefficient| assert_close(coefficient, 1.0, 1e-8));
}

#[test]
fn the_limits_of_a_reciprocal_are_the_reciprocals_of_the_limits() {
    let reciprocal = |line: &Line| line.ratio([0.0, 0.0, 1.0], [1.0, 0.0, 0.0]).2;
    let line = Line::through(&[(1.0, 5.1), (2.0, 5.9), (3.0, 7.2), (4.0, 7.9)]).unwrap();
    let reach = line.quantile() * line.std_error([1.0, 0.0]).unwrap();
    let [lower, upper] = reciprocal(&line).unwrap();
    assert_close(lower * (line.intercept + reach), 1.0, 1e-12);
    assert_close(upper * (line.intercept - reach), 1.0, 1e-12);

    let near_zero = Line::through(&[(1.0, 1.1), (2.0, 1.9), (3.0, 3.2), (4.0, 3.9)]).unwrap();
    assert_eq!(reciprocal(&near_zero), None);
}

#[test]
fn independent_sources_add_up_to_the_covariance() {
    for correlation in [-0.6, 0.0, 1.0] {
        let sources = independent_sources(&[2.0, 5.0], |_, _| correlation);
        let covariance = |i: usize, j: usize| sources.iter().map(|s| s[i] * s[j]).sum::<f64>();
        assert_close(covariance(0, 0), 4.0, 1e-6);
        assert_close(covariance(1, 1), 25.0, 1e-6);
        assert_close(covariance(0, 1), 10.0 * correlation, 1e-6);
    }
}

#[test]
fn correlated_normals_keep_a_variance_of_one() {
    let values = Random::new(3).normals(100_000, 0.8);
    assert_close(sum_of_squares(&values) / 1e5, 1.0, 0.03);
    assert_close(mean(values.windows(2).map(|pair| pair[0] * pair[1])), 0.8, 0.03);
    assert_eq!(values[..5], Random::new(3).normals(5, 0.8));
}

#[test]
fn a_latin_hypercube_fills_each_slice_of_each_axis() {
    let points = Random::new(1).latin_hypercube(4, 3);
    for axis in 0..3 {
        let mut shares = Vec::from_iter(points.iter().map(|point| point[axis]));
        shares.sort_by(f64::total_cmp);
        assert_eq!(shares, [0.125, 0.375, 0.625, 0.875]);
    }
}

#[test]
fn summaries_match_their_formulas() {
    assert_close(error_of_mean(&[1.0, 2.0, 6.0]), (7.0_f64 / 3.0).sqrt(), 1e-12);
    assert_eq!(percentile([f64::INFINITY, 1.0, 2.0], 0.5), Some(2.0));
    // 10 + 2k + 2k(k + 1)/(n − k − 1)
    assert_eq!([10, 4].map(|n| corrected_akaike(10.0, 3, n)), [Some(20.0), None]);
    assert_close(student_quantile(0.975, 10.0), 2.228_139, 1e-6);
    assert_close(student_quantile(0.975, 1000.001), student_quantile(0.975, 1000.0), 1e-5);
}
