//! Where oxygen leaves its baseline, where it is back, and whether that was a dose or the air.
//!
//! A dip begins with a fall that is sharp on the scale of the aeration, which drift never is. It ends where the rise
//! has died away.

use super::trace::{QUARTILES_APART, Trace};
use super::{DayOptions, Hint, PhaseKind};

/// A further fall is a new dip only if oxygen has first come back by this share of the depth.
const PARTED_BY: f64 = 0.25;
/// A comment may be so many minutes from what it speaks of.
const COMMENT_REACH: f64 = 6.0;
/// A steady level within this share of the depth below the old baseline is the new one.
const DRIFT: f64 = 0.25;
/// Oxygen is back once it is within this share of the depth, and has stopped rising.
const NEARLY_BACK: f64 = 0.08;
/// A dip that is cut short with less than this share of its depth left has finished all the same.
const ALL_BUT: f64 = 0.04;
/// With the air off, the fall is straight: the times for its fifths differ by less than this factor. With it on, they
/// differ by 1.7 or more, as the air catches up.
const STRAIGHT: f64 = 1.4;
/// A log that rises to over so many times the level before its first dip began off the baseline.
const BEGAN_LOW: f64 = 1.4;
/// A comment of a dose makes a dip count from so many standard deviations of a step.
const EXPECTED_DIP: f64 = 4.0;

#[derive(Debug, Clone)]
pub struct Dip {
    /// A pulse, an air-off test with its re-aeration, or the unused end of what began before the log.
    pub kind: PhaseKind,
    pub onset: f64,
    /// Its readings, from a little before the onset.
    pub start: usize,
    pub end: usize,
    pub bottom: usize,
    /// Oxygen just before it.
    pub level: f64,
    pub is_finished: bool,
    /// Whether it ends on a steady baseline.
    pub is_settled: bool,
    pub hints: Vec<usize>,
    /// The stated times at which the air came on, and at which the dip ends.
    pub air_on: Option<f64>,
    stated_end: Option<f64>,
    pub is_stated: bool,
}

impl Dip {
    fn new(kind: PhaseKind, onset: f64, level: f64) -> Self {
        let (start, end, bottom, is_finished, is_settled, hints, air_on, stated_end, is_stated) =
            Default::default();
        Self {
            kind,
            onset,
            start,
            end,
            bottom,
            level,
            is_finished,
            is_settled,
            hints,
            air_on,
            stated_end,
            is_stated,
        }
    }

    pub fn depth(&self, trace: &Trace) -> f64 {
        self.level - trace.smooth[self.bottom]
    }

    /// The time constant of its rise.
    pub fn rise_time(&self, trace: &Trace) -> f64 {
        let (low, rise) =
            (trace.smooth[self.bottom], trace.smooth[self.end - 1] - trace.smooth[self.bottom]);
        let passes = |share: f64| {
            (self.bottom..self.end)
                .rfind(|&i| trace.smooth[i] <= low + share * rise)
                .unwrap_or(self.bottom)
        };
        ((trace.times[passes(0.75)] - trace.times[passes(0.25)]) / QUARTILES_APART).max(trace.step)
    }

    /// How long it would take to fall, if it does so along a straight line.
    pub fn straight_fall(&self, trace: &Trace) -> Option<f64> {
        let passes = |share: f64| {
            let level = self.level - share * self.depth(trace);
            let i = (self.start + 1..=self.bottom).find(|&i| trace.smooth[i] <= level)?;
            let part = ((trace.smooth[i - 1] - level) / (trace.smooth[i - 1] - trace.smooth[i]))
                .clamp(0.0, 1.0);
            Some(trace.times[i - 1] + part * (trace.times[i] - trace.times[i - 1]))
        };
        let times = [passes(0.2)?, passes(0.4)?, passes(0.6)?, passes(0.8)?];
        let fifths = [0, 1, 2].map(|i| times[i + 1] - times[i]);
        let [least, most] =
            [f64::min, f64::max].map(|pick| pick(pick(fifths[0], fifths[1]), fifths[2]));
        (most < STRAIGHT * least).then(|| (times[3] - times[0]) / 0.6)
    }
}

/// The dips in order of time, and the hints of a dose that oxygen does not answer.
pub fn find(trace: &Trace, options: &DayOptions) -> (Vec<Dip>, Vec<usize>) {
    let mut dips = falls(trace);
    while let [first, rest @ ..] = &dips[..] {
        let next = rest.first().map_or(trace.times.len(), |next| trace.at(next.onset));
        if trace.smooth[trace.at(first.onset)..next]
            .iter()
            .all(|&value| value < BEGAN_LOW * first.level + trace.least_depth)
        {
            break;
        }
        dips.remove(0);
    }
    let first = dips.first().map_or(trace.times.len(), |dip| trace.at(dip.onset));
    if trace.changes[..first].iter().any(|&change| change > 2.0 * trace.threshold) {
        let top = trace.smooth[..first].iter().copied().fold(f64::MIN, f64::max);
        dips.insert(0, Dip::new(PhaseKind::Unused, trace.times[0], top));
    }
    let mut order = Vec::from_iter(options.hints.iter().enumerate());
    order.sort_by(|a, b| b.1.is_exact.cmp(&a.1.is_exact).then(a.1.from.total_cmp(&b.1.from)));
    let unanswered = order
        .into_iter()
        .filter(|&(index, _)| !heed(&mut dips, index, trace, options))
        .map(|one| one.0)
        .collect();
    let mut baseline = None;
    for index in 0..dips.len() {
        let next = dips.get(index + 1).map_or(trace.times.len(), |next| start_of(next, trace));
        let level = *baseline.get_or_insert(dips[index].level);
        dips[index].start = start_of(&dips[index], trace).min(next.saturating_sub(1));
        let reached = measure(&mut dips[index], next.max(1), level, trace);
        baseline = Some(if dips[index].is_finished { reached } else { level });
    }
    dips.retain(|dip| dip.end >= dip.start + 6);
    (dips, unanswered)
}

fn start_of(dip: &Dip, trace: &Trace) -> usize {
    trace.at(dip.onset - 0.5 * trace.scale)
}

/// A pulse for each sharp fall.
fn falls(trace: &Trace) -> Vec<Dip> {
    let (count, smooth) = (trace.times.len(), &trace.smooth);
    // At the ends of the log, a change rests on few readings.
    let least = |i: usize| {
        trace.threshold.max(4.0 * trace.noise / (i.min(count - 1 - i).max(1) as f64).sqrt())
    };
    let is_falling = Vec::from_iter((0..count).map(|i| trace.changes[i] < -least(i)));
    let (mut dips, mut next, mut lowest) = (Vec::<Dip>::new(), 0, f64::INFINITY);
    for stretch in is_falling.chunk_by(|a, b| a == b) {
        let own = next..next + stretch.len();
        next = own.end;
        if stretch[0] {
            let steepest = own
                .clone()
                .min_by(|&a, &b| trace.changes[a].total_cmp(&trace.changes[b]))
                .unwrap_or(own.start);
            let peak = smooth[own.start..=steepest].iter().copied().fold(f64::MIN, f64::max);
            let level =
                trace.mean_up_to(own.start, 0.5 * trace.scale).max(peak - 2.0 * trace.scatter);
            let is_new = dips.last().is_none_or(|last| {
                level - lowest > trace.threshold.max(PARTED_BY * (last.level - lowest))
            });
            let soon = trace.at(trace.times[steepest] + 2.0 * trace.scale);
            if is_new && level - smooth[trace.lowest(steepest..soon + 1)] > trace.least_depth {
                let left = level - (2.0 * trace.scatter).max(-0.03 * trace.changes[steepest]);
                let onset =
                    (own.start..=steepest).rfind(|&i| smooth[i] >= left).unwrap_or(own.start);
                dips.push(Dip::new(PhaseKind::Pulse, trace.times[onset], level));
                lowest = smooth[trace.lowest(onset..own.end)];
                continue;
            }
        }
        lowest = lowest.min(smooth[trace.lowest(own)]);
    }
    dips
}

/// Applies a hint. False if it tells of a dose, and oxygen shows nothing of that.
fn heed(dips: &mut Vec<Dip>, index: usize, trace: &Trace, options: &DayOptions) -> bool {
    let Hint { kind, from, to, is_exact } = options.hints[index];
    let last_before = |dips: &[Dip]| dips.iter().rposition(|dip| dip.onset <= from);
    let reach = (COMMENT_REACH * options.minute).max(2.0 * trace.scale);
    let distance = |place: &usize| (dips[*place].onset - from).abs();
    let is_near = |place: &usize| {
        distance(place) <= reach
            && (!dips[*place].is_stated || !is_exact && dips[*place].kind == kind)
    };
    let nearest =
        (0..dips.len()).filter(is_near).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let here = trace.at(from);
    let place = match kind {
        PhaseKind::Baseline => {
            dips.retain(|dip| {
                dip.is_stated || !(from..to.unwrap_or(f64::INFINITY)).contains(&dip.onset)
            });
            last_before(dips)
                .into_iter()
                .for_each(|place| dips[place].stated_end = dips[place].stated_end.or(Some(from)));
            return true;
        }
        PhaseKind::Reaeration => match last_before(dips)
            .filter(|&place| !dips[place].is_stated || dips[place].kind == PhaseKind::AirOff)
        {
            Some(place) if dips[place].level - trace.smooth[here] > 2.0 * trace.threshold => place,
            _ if is_exact => insert(dips, Dip::new(kind, from, trace.smooth[here])),
            _ => return true,
        },
        PhaseKind::Pulse | PhaseKind::AirOff => {
            let is_down = last_before(dips).is_some_and(|place| {
                let (dip, lowest) = (
                    &dips[place],
                    trace.smooth[trace.lowest(trace.at(dips[place].onset)..here + 1)],
                );
                dip.level - trace.smooth[here] > trace.threshold.max(DRIFT * (dip.level - lowest))
            });
            let soon = trace.at(from + 3.0 * trace.scale);
            let is_answered = trace.mean_up_to(here, trace.scale)
                - trace.mean(trace.at(from + trace.scale)..soon + 1)
                > EXPECTED_DIP * trace.scatter;
            match nearest {
                Some(place) => place,
                None if is_exact || (is_down || is_answered) && kind == PhaseKind::Pulse => {
                    insert(dips, Dip::new(kind, from, trace.mean_up_to(here, 0.5 * trace.scale)))
                }
                None => return kind != PhaseKind::Pulse,
            }
        }
        _ => return true,
    };
    let dip = &mut dips[place];
    match kind {
        PhaseKind::Reaeration => {
            (dip.air_on, dip.stated_end) =
                (dip.air_on.or(is_exact.then_some(from)), to.or(dip.stated_end))
        }
        PhaseKind::AirOff => dip.air_on = to.or(dip.air_on),
        _ => dip.stated_end = to.or(dip.stated_end),
    }
    // A comment that agrees with the readings is the more exact of the two.
    let is_better = is_exact || !dip.is_stated && (dip.onset - from).abs() < 0.25 * trace.scale;
    dip.onset = if is_better && kind != PhaseKind::Reaeration { from } else { dip.onset };
    (dip.kind, dip.is_stated) =
        (if kind == PhaseKind::Pulse { kind } else { PhaseKind::AirOff }, true);
    dip.hints.push(index);
    dips.retain(|other| other.is_stated || !to.is_some_and(|to| (from..to).contains(&other.onset)));
    dips.sort_by(|a, b| a.onset.total_cmp(&b.onset));
    true
}

fn insert(dips: &mut Vec<Dip>, dip: Dip) -> usize {
    let place = dips.partition_point(|other| other.onset <= dip.onset);
    dips.insert(place, dip);
    place
}

/// Finds the bottom and the end of a dip from `baseline`, before the reading `next`. Returns the level there.
fn measure(dip: &mut Dip, next: usize, baseline: f64, trace: &Trace) -> f64 {
    let (times, smooth) = (&trace.times, &trace.smooth);
    let stated = dip.stated_end.map(|end| (trace.at(end) + 1).clamp(dip.start + 1, next));
    dip.bottom = trace.lowest(dip.start..stated.unwrap_or(next));
    let (low, reached) = (smooth[dip.bottom], trace.mean_up_to(next - 1, 0.5 * trace.scale));
    let depth = baseline - low;
    let is_back = baseline - reached < (DRIFT * depth).max(trace.threshold).min(0.5 * depth);
    let end = is_back.then(|| {
        let drifting = |i: usize| {
            baseline + (reached - baseline) * (times[i] - dip.onset) / (times[next - 1] - dip.onset)
        };
        let half = (dip.bottom..next).rfind(|&i| smooth[i] < 0.5 * (low + drifting(i)))?;
        let quarter = (half..next).find(|&i| smooth[i] > 0.25 * low + 0.75 * drifting(i))?;
        let tail = ((times[quarter] - times[half]) / std::f64::consts::LN_2).max(0.5 * trace.scale);
        let is_over = |&i: &usize| {
            drifting(i) - smooth[i] < (NEARLY_BACK * depth).max(trace.threshold)
                && trace.change(i, 2.0 * tail, next) < trace.scatter
        };
        let over = times[(quarter..next).find(is_over)?];
        (over + tail < times[next - 1]).then(|| trace.at(over + 1.5 * tail).min(next))
    });
    let end = stated.or(end.flatten());
    (dip.end, dip.is_settled) = (end.unwrap_or(next), end.is_some());
    dip.is_finished = dip.is_settled
        || is_back && baseline - smooth[next - 1] < (ALL_BUT * depth).max(0.5 * trace.threshold);
    reached
}
