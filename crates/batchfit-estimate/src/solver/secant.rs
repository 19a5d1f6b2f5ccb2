//! A correction for a cost that is flatter than H says.
//!
//! H is the curvature that is expected of the cost. Where few readings tell a parameter the true one can be far less,
//! and steps would creep. Giving H the curvature that the last step s met along it adds a multiple of s to the next
//! step (Sherman and Morrison), and so needs no further solve.

use nalgebra::DVector;

use crate::objective::layout::{Layout, Normal};

/// The curvature is taken to be no less than this share of H's.
const FLATTEST: f64 = 0.1;

pub struct Secant {
    step: DVector<f64>,
    /// sᵀHs, and the curvature that the slopes at the two ends show.
    modelled: f64,
    met: f64,
}

impl Secant {
    pub fn new(layout: &Layout, step: DVector<f64>, [before, after]: [&Normal; 2]) -> Self {
        let slopes = before.gradient.iter().zip(&after.gradient).zip(&step);
        let met: f64 = slopes.map(|((before, after), step)| (before - after) * step).sum();
        let modelled = after.curvature(layout, step.as_slice());
        Self { step, modelled, met: met.max(FLATTEST * modelled).min(modelled) }
    }

    /// What to add to the next step, and the gain that it promises. `room` is how far a parameter may move up or down.
    pub fn further(
        self,
        gradient: &[f64],
        damping: impl Fn(usize) -> f64,
        room: impl Fn(usize, bool) -> f64,
    ) -> Option<(DVector<f64>, f64)> {
        let moves = || self.step.iter().copied().enumerate().filter(|one| one.1 != 0.0);
        let damped: f64 = moves().map(|(index, by)| damping(index) * by * by).sum();
        let slope: f64 = moves().map(|(index, by)| gradient[index] * by).sum();
        let wanted = slope * ((self.met + damped).recip() - (self.modelled + damped).recip());
        let times = moves().map(|(index, by)| room(index, by > 0.0) / by).fold(wanted, f64::min);
        (wanted > 0.0 && times > 0.0).then(|| (self.step * times, times * slope))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lengthened_step_ends_at_the_bottom_of_a_flatter_parabola() {
        // The cost is (x − 10)², but H says 4. The first step goes from 0 to 2.5, and the next would go 7.5/4 on.
        let secant = || Secant { step: DVector::from_element(1, 2.5), modelled: 25.0, met: 6.25 };
        let (further, _) = secant().further(&[7.5], |_| 0.0, |_, _| f64::INFINITY).unwrap();
        assert!((2.5 + 7.5 / 4.0 + further[0] - 10.0).abs() < 1e-12);
        assert_eq!(secant().further(&[7.5], |_| 0.0, |_, _| 1.25).unwrap().0[0], 1.25);
        assert!(secant().further(&[-1.0], |_| 0.0, |_, _| f64::INFINITY).is_none());
    }
}
