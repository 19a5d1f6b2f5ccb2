//! Seeded property tests. Set `BATCHFIT_FUZZ_SECONDS` to keep each one drawing cases for that long.

use std::time::Instant;

use batchfit_ingest::oxygen::{Reaeration, ReaerationOptions, Respirogram, falling_phases, slope};
use batchfit_ingest::{DataSpec, describe};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::drawing::Experiment;
use crate::support::{Lab, tidy};

struct Draw {
    random: ChaCha8Rng,
    lab: Lab,
    table: Vec<u8>,
}

impl Draw {
    fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    /// One of the choices between the `¦` signs.
    fn pick<'a>(&mut self, choices: &'a str) -> &'a str {
        let index = self.below(choices.split('¦').count());
        choices.split('¦').nth(index).unwrap()
    }

    fn soup(&mut self, pieces: &str, most: usize) -> String {
        (0..=self.below(most)).map(|_| self.pick(pieces)).collect()
    }

    /// Saves a table and reads it. Whatever is read must be finite.
    fn read(&mut self, table: impl Into<Vec<u8>>, study: &str) -> Result<String, String> {
        self.table = table.into();
        std::fs::write(self.lab.folder.path().join("t.csv"), &self.table).unwrap();
        let dataset = self.lab.try_read(study).map_err(|error| error.to_string())?;
        assert!(!dataset.observations.is_empty());
        assert!(
            dataset
                .observations
                .iter()
                .all(|o| o.value.is_finite() && o.time.is_finite() && o.time >= 0.0)
        );
        Ok(tidy(&dataset))
    }
}

fn for_all(cases: u64, mut property: impl FnMut(&mut Draw)) {
    let seconds = std::env::var("BATCHFIT_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (start, mut seed) = (Instant::now(), 0);
    let mut draw =
        Draw { random: ChaCha8Rng::seed_from_u64(0), lab: Lab::new(""), table: Vec::new() };
    while seed < cases || start.elapsed().as_secs() < seconds {
        draw.random = ChaCha8Rng::seed_from_u64(seed);
        let outcome =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| property(&mut draw)));
        assert!(outcome.is_ok(), "seed {seed}: {:?}", String::from_utf8_lossy(&draw.table));
        seed += 1;
    }
    println!("{seed} cases");
}

/// A table in a random dress, and what it holds.
fn dressed_table(draw: &mut Draw) -> (String, String) {
    let separator = draw.pick(",¦;¦\t");
    let mark = if separator == "," { "." } else { draw.pick(".¦,") };
    let (quote, end, once) = (draw.pick("¦¦\""), draw.pick("\n¦\r\n¦\r"), draw.below(2) == 0);
    let title =
        draw.pick("¦Phenol, 30 °C\n¦Operator:~Kim\n\n¦Export~v2\nSpeed~150\n¦Trial 3~~\n~~\n");
    let header = draw.pick("run~time (h)~S (mg/L)¦FLASK~Time [h]~Phenol [mg/L]¦run~t~S\n~h~mg/L¦Flask~time_h~substrate_mg_L");
    let (mut rows, mut expected) = (format!("{title}{header}\n"), Vec::new());
    for run in ["A", "Flask 2", "7"].iter().take(1 + draw.below(3)) {
        for time in 0..=draw.below(4) {
            let (value, limit) = (draw.below(100_000) as f64 / 100.0, draw.pick("¦¦¦<"));
            let label = if once && time > 0 { "" } else { run };
            rows += &format!(
                "{label}~{time}~{limit}{}\n{}",
                value.to_string().replace('.', mark),
                draw.pick("¦¦¦\n¦~~\n")
            );
            expected.push(format!("{run} S {time} {limit}{value}"));
        }
    }
    rows += draw.pick("¦End of export\n¦Mean~~5\n¦\nChecked:~yes\n");
    let line = |line: &str| {
        line.split('~')
            .map(|cell| format!("{quote}{cell}{quote}"))
            .collect::<Vec<_>>()
            .join(separator)
            + end
    };
    (rows.lines().map(line).collect(), expected.join("; "))
}

#[test]
fn property_tables_read_the_same_in_any_dress_and_survive_damage() {
    const PIECES: &str = "\"¦\"\"¦,¦;¦\t¦ ¦\n¦\n\n¦time¦S¦X¦run¦date¦value¦name¦(¦)¦[h]¦/¦mg/L¦0¦1,234¦8:20¦-¦<¦n.d.¦#N/A¦é¦µ¦\0¦----|--|\n¦Total¦:¦1e99¦Area¦R.Time";
    const STUDIES: &str = "¦¦¦block = '*'¦header_row = 2¦header_row = 0\ntime = '#2'\nsignals.S.column = '#3'¦separator = ' '¦fill_down = '#2'\nstart = 1¦time = ['#1', '#2']¦variable = '#1'\nvalue = '#3'¦signals.S = { runs = ['#3', '#1'], dilution = '#2', blank = ['#1'] }¦signals.S.calibration = 'c'\n[calibrations]\nc = { standards = 't.csv', known = '#2', response = '#3' }¦signals.S = { peak = [0, 9], folder = 't.csv', injection = '#1' }";
    for_all(1500, |draw| {
        let (table, expected) = dressed_table(draw);
        assert_eq!(draw.read(table.clone(), ""), Ok(expected));
        let mut bytes = table.into_bytes();
        if draw.below(3) == 0 {
            bytes.extend(dressed_table(draw).0.bytes());
        }
        for _ in 0..=draw.below(6) {
            let at = draw.below(bytes.len() + 1);
            let end = bytes.len().min(at + draw.below(8));
            bytes.splice(at..end, draw.soup(PIECES, 5).bytes());
        }
        let study = draw.pick(STUDIES);
        if let Err(message) = draw.read(bytes, study) {
            assert!(!message.contains("cannot split"), "{message}");
        }
        drop(describe(draw.lab.folder.path(), &DataSpec::for_file("t.csv")));
    });
}

#[test]
fn property_a_damaged_layout_is_read_or_refused() {
    const CELLS: &str = "¦¦Time (h)¦t¦Mean¦SD¦n¦Blank¦Dilution¦OD600¦Phenol (mg/L)¦Standards¦Control¦R1¦A¦1¦0¦-3¦1e99¦<0.5¦n.d.¦12 ± 3¦24 h¦Day 2¦50 mg/L¦8:20¦Total¦Notes¦LOD 1 mg/L";
    for_all(300, |draw| {
        let mut sheet = Experiment::new(&mut draw.random).sheets().swap_remove(0);
        for _ in 0..=draw.below(8) {
            let Some(&(row, column)) = sheet.cells.keys().nth(draw.below(sheet.cells.len() + 1))
            else {
                continue;
            };
            let cells = std::mem::take(&mut sheet.cells).into_iter();
            sheet.cells = match draw.below(7) {
                0 => cells.filter(|cell| cell.0.0 != row).collect(),
                1 => cells.filter(|cell| cell.0.1 != column).collect(),
                2 => cells
                    .map(|((r, c), text)| {
                        ((r + usize::from(r >= row), c + usize::from(c > column)), text)
                    })
                    .collect(),
                3 => cells.map(|((r, c), text)| ((r, c + usize::from(r == row)), text)).collect(),
                4 => cells.map(|((r, c), text)| ((c, r), text)).collect(),
                _ => cells
                    .chain([(
                        (row + draw.below(2), column + draw.below(2)),
                        draw.pick(CELLS).to_owned(),
                    )])
                    .collect(),
            };
        }
        if !sheet.cells.is_empty() {
            drop(draw.read(sheet.text("\t"), ""));
            drop(describe(draw.lab.folder.path(), &DataSpec::for_file("t.csv")));
        }
    });
}

#[test]
fn property_any_words_for_conditions_are_read_or_refused() {
    const WORDS: &str = " ¦ ¦ ¦_¦-¦,¦(¦)¦/¦=¦:¦#¦+¦%¦.¦0¦1¦2¦50¦0,5¦1e99¦mg/L¦mM¦ppm¦g¦°C¦℃¦pH¦rpm¦h¦S0¦C₀¦R¦rep¦A¦b¦II¦flask¦strain¦WT¦control¦abiotic¦blank¦phenol¦2,4-DCP¦OD600¦mean¦SD¦initial¦at¦µ¦İ¦ß¦é¦²¦\u{a0}¦菌";
    for_all(1000, |draw| {
        let [a, b, c] = [(); 3].map(|()| draw.soup(WORDS, 8));
        let rows = |cells: &str| {
            String::from_iter((0..4).map(|time| {
                format!("{time}\t{}\n", cells.replace('§', &(90 - 20 * time).to_string()))
            }))
        };
        let table = match draw.below(4) {
            0 => format!("Phenol (mg/L) {c}\nTime (h)\t{a}\t{b}\n{}", rows("§\t1§")),
            1 => {
                format!("{a}\nTime (h)\tS (mg/L) {c}\n{0}\n{b}\nTime (h)\tS (mg/L)\n{0}", rows("§"))
            }
            2 => format!(
                "Time (h)\tFlask\tS (mg/L)\n{}{}",
                rows(&format!("{a}\t§")),
                rows(&format!("{b}\t§"))
            ),
            _ => format!(
                "Time (h)\t{c}\tS (mg/L)\n{}{}",
                rows(&format!("{a}\t§")),
                rows(&format!("{b}\t§"))
            ),
        };
        drop(draw.read(table, ""));
    });
}

#[test]
fn property_numbers_are_read_exactly_or_asked_about() {
    for_all(1500, |draw| {
        let (mark, grouping) = draw.pick(".¦,¦.,¦,.¦, ¦.'").split_at(1);
        let (mut table, mut expected) = ("time;S\n".to_owned(), Vec::new());
        for time in 0..=draw.below(3) {
            let (digits, places) = (1 + draw.below(8) as u32, draw.below(5));
            let (sign, value) = (
                draw.pick("¦¦-"),
                (1 + draw.below(10usize.pow(digits))) as f64 / 10f64.powi(places as i32),
            );
            let plain = format!("{value:.places$}");
            let (whole, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
            let groups: Vec<_> = whole
                .as_bytes()
                .rchunks(3)
                .rev()
                .map(|group| str::from_utf8(group).unwrap())
                .collect();
            table +=
                &format!("{time};{sign}{}{}\n", groups.join(grouping), fraction.replace('.', mark));
            expected.push(format!("t S {time} {sign}{value}"));
        }
        let expected = expected.join("; ");
        match draw.read(table.clone(), "") {
            Ok(found) => assert_eq!(found, expected),
            Err(message) => assert!(message.contains("decimal ="), "{message}"),
        }
        assert_eq!(draw.read(table, &format!("decimal = '{mark}'")), Ok(expected));
        let cell = draw.soup("0¦1¦23¦456¦.¦,¦ ¦'¦e¦E¦-¦−¦+¦<¦≤¦308¦inf¦nan¦mg/L¦%¦:¦x¦/¦５", 7);
        let study = draw.pick("¦decimal = ','¦signals.S.dilution = 'S'");
        drop(draw.read(format!("time\tS (mg/L)\n0\t1\n1\t{cell}\n"), study));
    });
}

#[test]
fn property_times_are_read_exactly_or_asked_about() {
    const FORMATS: &str = "%d.%m.%Y %H:%M¦%d/%m/%y %H:%M:%S¦%-m/%-d/%Y %-I:%M %p¦%Y-%m-%dT%H:%M:%SZ¦%d-%b-%y %Hh%M¦%B %-d, %Y %H:%M¦%Y/%m/%d %H:%M";
    let mut read = 0;
    for_all(1500, |draw| {
        let format = draw.pick(FORMATS);
        let start = jiff::civil::date(2023, 1, 1).at(0, 0, 0, 0)
            + jiff::Span::new().minutes(draw.below(2_000_000) as i64);
        let (mut table, mut expected, mut quarters) = ("time;S\n".to_owned(), Vec::new(), 0);
        for _ in 0..=draw.below(4) {
            table += &format!(
                "{};1\n",
                (start + jiff::Span::new().minutes(15 * quarters)).strftime(format)
            );
            expected.push(format!("t S {} 1", quarters as f64 / 4.0));
            quarters += 1 + draw.below(200) as i64;
        }
        match draw.read(table, "") {
            Ok(found) => {
                assert_eq!(found, expected.join("; "));
                read += 1;
            }
            Err(message) => assert!(message.contains("date_order"), "{message}"),
        }
        let mut cell = || {
            draw.soup("0¦1¦08¦12¦31¦59¦2026¦9999¦:¦:¦/¦.¦-¦+¦ ¦,¦T¦Z¦h¦min¦d¦pm¦Jan¦é¦2026-01-31¦8:20¦1e99", 8)
        };
        let table = format!("time\tclock\tS\n{}\t{}\t1\n{}\t9:00\t1\n", cell(), cell(), cell());
        let study = draw.pick("time = 'time'¦time = ['time', 'clock']¦time = 'time'\ntime_format = 'mm:ss'¦time = 'time'\ntime_format = 'day-fraction'¦time = 'time'\nstart = '8:00'");
        drop(draw.read(table, study));
    });
    assert!(read > 1000, "only {read} tables were read");
}

#[test]
fn property_any_oxygen_log_gives_finite_numbers_or_a_refusal() {
    let mut answered = [0; 3];
    for_all(300, |draw| {
        let (mut time, mut level, drift) = (0.0, 5.0, draw.below(5) as f64 - 2.0);
        let (steps, jumps) = (1 + draw.below(4), 1 + draw.below(4));
        let points = (0..draw.below(60)).map(|_| {
            time += draw.below(steps) as f64;
            level += drift + draw.below(jumps) as f64 / 4.0;
            (time, level)
        });
        let (times, oxygen): (Vec<f64>, Vec<f64>) = points.unzip();
        let mut options = ReaerationOptions::default();
        options.saturation = (draw.below(2) == 0).then_some(100.0);
        options.lag = (draw.below(2) == 0).then_some(2.0);
        options.between = (draw.below(4) == 0).then_some((10.0, 50.0));
        if let Ok(fit) = Reaeration::fit(&times, &oxygen, &options) {
            assert!(fit.kla.value.is_finite());
            answered[0] += 1;
        }
        if let Ok(found) = Respirogram::from_rates(&times, &oxygen) {
            assert!(found.total.value.is_finite());
            answered[1] += 1;
        }
        for phase in falling_phases(&oxygen) {
            if let Ok(line) = slope(&times[phase.clone()], &oxygen[phase]) {
                assert!(line.uptake.std_error.is_finite());
                answered[2] += 1;
            }
        }
    });
    assert!(answered.iter().all(|&count| count >= 30), "nearly all were refused: {answered:?}");
}
