//! The stretches of a log that are no measurement.

use batchfit_estimate::statistics::median;

use super::{DayOptions, Phase, PhaseKind};
use crate::oxygen::smooth::noise;

/// A gap is so many times as long as the steps on both sides of it, and lasts over so many minutes.
const GAP_STEPS: f64 = 5.0;
const GAP_MINUTES: f64 = 2.0;
/// A lifted probe reads so many mg/L, and so many times its noise, above the baseline and above what it read
/// `AROUND` minutes before and after. It is back within `LONGEST_LIFT` minutes.
const LIFT: f64 = 0.15;
const LIFT_NOISES: f64 = 6.0;
const AROUND: f64 = 3.0;
const LONGEST_LIFT: f64 = 45.0;
/// So many minutes before and after it go with it, while the probe follows.
const SETTLING: [f64; 2] = [1.0, 2.5];
/// At least this share of a log is baseline, or its ends are.
const LEAST_BASELINE: f64 = 0.1;

/// The places of the readings that follow a gap. `minute` is in the unit of the times.
pub fn gaps(times: &[f64], minute: f64) -> Vec<usize> {
    let step = |i: usize| if (1..times.len()).contains(&i) { times[i] - times[i - 1] } else { 0.0 };
    let is_gap = |&i: &usize| {
        // Readings may repeat a time, so the nearest steps need not be the usual ones.
        let usual = |side: [usize; 3]| side.map(step).into_iter().fold(0.0, f64::max);
        let around =
            usual([1, 2, 3].map(|back| i.saturating_sub(back))).max(usual([i + 1, i + 2, i + 3]));
        step(i) > (GAP_STEPS * around).max(GAP_MINUTES * minute) && around > 0.0
    };
    (1..times.len()).filter(is_gap).collect()
}

/// Those that the hints state come first.
pub fn find(times: &[f64], oxygen: &[f64], options: &DayOptions) -> Vec<Phase> {
    let last = times[times.len() - 1];
    let stated =
        options.hints.iter().filter(|hint| matches!(hint.kind, PhaseKind::Unused | PhaseKind::Gap));
    let stated =
        stated.map(|hint| Phase { kind: hint.kind, from: hint.from, to: hint.to.unwrap_or(last) });
    let gaps = gaps(times, options.minute).into_iter().map(|i| Phase {
        kind: PhaseKind::Gap,
        from: times[i - 1],
        to: times[i],
    });
    let is_overruled = |lift: &Phase| {
        options.hints.iter().any(|hint| {
            hint.to.is_some_and(|to| hint.from < lift.to && to > lift.from)
                && hint.kind != PhaseKind::Pulse
        })
    };
    stated
        .chain(gaps)
        .chain(lifts(times, oxygen, options).into_iter().filter(|lift| !is_overruled(lift)))
        .collect()
}

fn lifts(times: &[f64], oxygen: &[f64], options: &DayOptions) -> Vec<Phase> {
    let count = times.len();
    // A bubble moves only a reading or two.
    let steady = |i: usize| {
        let mut near: [f64; 5] =
            std::array::from_fn(|k| oxygen[(i + k).saturating_sub(2).min(count - 1)]);
        *near.select_nth_unstable_by(2, f64::total_cmp).1
    };
    let values = Vec::from_iter((0..count).map(steady));
    let usual_top = *values
        .clone()
        .select_nth_unstable_by(((1.0 - LEAST_BASELINE) * count as f64) as usize, f64::total_cmp)
        .1;
    let ends =
        [&oxygen[..5], &oxygen[count - 5..]].map(|end| median(end.to_vec()).unwrap_or(usual_top));
    let margin = (LIFT * options.milligram).max(LIFT_NOISES * noise(oxygen));
    let level = usual_top.max(ends[0]).max(ends[1]) + margin;
    let at = |time: f64| values[times.partition_point(|&own| own < time).min(count - 1)];
    let (mut lifts, mut first) = (Vec::new(), 0);
    for stretch in values.chunk_by(|a, b| (*a > level) == (*b > level)) {
        let (from, to, minute) = (times[first], times[first + stretch.len() - 1], options.minute);
        first += stretch.len();
        if stretch[0] > level && to - from < LONGEST_LIFT * minute {
            let around = at(from - AROUND * minute).max(at(to + AROUND * minute));
            let is_sudden = stretch.iter().any(|&value| value > around + margin);
            let [from, to] = [from - SETTLING[0] * minute, to + SETTLING[1] * minute];
            lifts.extend(is_sudden.then_some(Phase { kind: PhaseKind::Lifted, from, to }));
        }
    }
    lifts.dedup_by(|next, last| {
        let touches = next.from <= last.to;
        last.to = if touches { next.to } else { last.to };
        touches
    });
    lifts
}

/// The times and readings outside the faults.
pub fn without(faults: &[Phase], times: &[f64], oxygen: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut is_kept = vec![true; times.len()];
    for fault in faults.iter().filter(|fault| fault.kind != PhaseKind::Gap) {
        let from = times.partition_point(|&time| time < fault.from);
        is_kept[from..times.partition_point(|&time| time <= fault.to).max(from)].fill(false);
    }
    (0..times.len()).filter(|&i| is_kept[i]).map(|i| (times[i], oxygen[i])).unzip()
}
