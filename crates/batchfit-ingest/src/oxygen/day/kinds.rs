//! Tells the air-off tests among the dips that no hint names.

use super::dips::Dip;
use super::trace::Trace;
use super::{DayOptions, PhaseKind};

/// A fall that is straight for so many time constants of the rise cannot be a pulse.
const LONG_FALL: f64 = 2.5;
/// A shorter one may be a pulse that ends before it has levelled off. It is surely none if it is so many mg/L deep,
/// and this share of the deepest other dip.
const DEEP_TEST: f64 = 1.5;
const OF_DEEPEST: f64 = 0.9;
/// Sulphite or nitrogen takes oxygen below this share of the baseline.
const STRIPPED: f64 = 0.15;

/// Returns the onset of a dip that could be a test or a pulse. It is taken for a test only if kLa is needed.
pub fn classify(dips: &mut [Dip], trace: &Trace, options: &DayOptions) -> Option<f64> {
    let stays_down = |dip: &Dip, fall: f64| {
        let low = dip.level - 0.9 * dip.depth(trace);
        let down = trace.smooth[dip.start..dip.end].iter().filter(|&&value| value < low).count();
        down as f64 * trace.step > 0.3 * fall + 0.5 * dip.rise_time(trace)
    };
    let is_stripped = |dip: &Dip| trace.smooth[dip.bottom] < STRIPPED * dip.level;
    let is_open = |dip: &Dip| {
        !dip.is_stated && trace.smooth[dip.end - 1] > dip.level - 0.5 * dip.depth(trace)
    };
    let deep = DEEP_TEST * options.milligram;
    for dip in dips.iter_mut().filter(|dip| is_open(dip)) {
        let is_test = match dip.straight_fall(trace) {
            _ if dip.kind == PhaseKind::Unused => {
                !options.knows_kla
                    && dip.depth(trace) > deep
                    && (is_stripped(dip) || !stays_down(dip, 0.0))
            }
            fall => fall.is_some_and(|fall| {
                fall > LONG_FALL * dip.rise_time(trace)
                    && (is_stripped(dip) || !stays_down(dip, fall))
            }),
        };
        dip.kind = if is_test { PhaseKind::AirOff } else { dip.kind };
    }
    if dips.iter().any(|dip| dip.kind == PhaseKind::AirOff) {
        return None;
    }
    let is_pointed =
        |dip: &Dip| dip.straight_fall(trace).is_some_and(|fall| !stays_down(dip, fall));
    let is_candidate = |dip: &Dip| {
        dip.kind == PhaseKind::Pulse
            && is_open(dip)
            && (is_pointed(dip)
                || is_stripped(dip) && !stays_down(dip, 10.0 * dip.rise_time(trace)))
    };
    let place = (0..dips.len())
        .filter(|&place| is_candidate(&dips[place]))
        .max_by(|&a, &b| dips[a].depth(trace).total_cmp(&dips[b].depth(trace)))?;
    let (depth, others) = (dips[place].depth(trace), || {
        dips.iter().enumerate().filter(|other| other.0 != place).map(|other| other.1)
    });
    // Two of a kind are pulses: nobody repeats a test without a word, and a dose is repeated all day.
    if others().any(|other| is_candidate(other) && other.depth(trace) > OF_DEEPEST * depth) {
        return None;
    }
    let is_sure = depth > deep && others().all(|other| depth > OF_DEEPEST * other.depth(trace));
    if !options.knows_kla {
        dips[place].kind = PhaseKind::AirOff;
    }
    (!is_sure || options.knows_kla && dips.len() > 1).then(|| dips[place].onset)
}
