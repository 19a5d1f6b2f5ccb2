//! Seeded random numbers, for simulated readings and for values to plan with.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

/// A stream of random numbers that depends on its seed alone.
#[derive(Debug, Clone)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// The stream of this seed.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Standard normal values in which neighbours have the correlation φ: eᵢ = φ·eᵢ₋₁ + √(1 − φ²)·zᵢ.
    pub fn normals(&mut self, count: usize, correlation: f64) -> Vec<f64> {
        let mut error = 0.0;
        let next = |index: usize| {
            let phi = if index > 0 { correlation } else { 0.0 };
            let draw: f64 = StandardNormal.sample(&mut self.0);
            error = phi * error + (1.0 - phi * phi).sqrt() * draw;
            error
        };
        (0..count).map(next).collect()
    }

    /// Points in the unit cube that take the middle of each of `count` slices once along every axis.
    pub fn latin_hypercube(&mut self, count: usize, dimensions: usize) -> Vec<Vec<f64>> {
        let mut shares = Vec::from_iter((0..count).map(|i| (i as f64 + 0.5) / count as f64));
        let mut points = vec![Vec::new(); count];
        for _ in 0..dimensions {
            shares.shuffle(&mut self.0);
            points.iter_mut().zip(&shares).for_each(|(point, &share)| point.push(share));
        }
        points
    }
}
