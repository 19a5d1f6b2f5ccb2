//! Seeded nonsense for the comments of a log and the page's requests. Set `BATCHFIT_FUZZ_SECONDS` to go on that long.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use batchfit_study::workbench::{Change, Workbench};
use batchfit_study::{Study, check};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

/// The case says whether its input was accepted, which some must be and some not.
fn for_all(cases: u64, mut case: impl FnMut(&mut ChaCha8Rng) -> bool) {
    let seconds = std::env::var("BATCHFIT_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (began, mut counts) = (Instant::now(), [0, 0]);
    for seed in (0..).take_while(|&seed| seed < cases || began.elapsed().as_secs() < seconds) {
        let outcome = catch_unwind(AssertUnwindSafe(|| case(&mut ChaCha8Rng::seed_from_u64(seed))));
        counts[usize::from(outcome.unwrap_or_else(|_| panic!("seed {seed}")))] += 1;
    }
    println!("{} refused, {} accepted", counts[0], counts[1]);
    assert!(!counts.contains(&0), "{counts:?}");
}

fn pick(random: &mut ChaCha8Rng, choices: &'static str) -> &'static str {
    Vec::from_iter(choices.split('¦')).choose(random).unwrap()
}

#[test]
fn any_comments_in_a_log_are_read_or_refused() {
    const WORDS: &str = "air off¦air on¦pulse¦phenol 50 mg/L¦dose¦air¦off¦on¦probe¦2,4-DCP¦0¦-1¦0,5¦1e99¦1e-99¦mM¦mg COD/L¦g/L¦mL¦MLSS¦of¦(¦)¦=¦:¦İ¦µM¦12:30¦\"";
    for_all(60, |random| {
        let mut log = "Time (min)\tDO (mg/L)\tComment\n".to_owned();
        let share = *[0.005, 0.02, 0.3].choose(random).unwrap();
        for step in 0..240 {
            let time = f64::from(step) / 2.0;
            let dip = |from: f64, to: f64, depth: f64| {
                depth
                    * ((time - from) / (to - from)).clamp(0.0, 1.0)
                    * (-0.4 * (time - to).max(0.0)).exp()
            };
            let oxygen = 7.0 - dip(15.0, 30.0, 3.0) - dip(60.0, 63.0, 2.0)
                + random.random_range(-0.02..0.02);
            let count = if random.random_bool(share) { random.random_range(1..6) } else { 0 };
            let words =
                Vec::from_iter((0..count).map(|_| pick(random, WORDS))).join(pick(random, " ¦ ¦"));
            log += &format!("{time}\t{oxygen:.2}\t{words}\n");
        }
        let study = Study::parse("a.toml", "format = 1\nmodel = 'monod-respirometry'\nparameters.X_0 = '1 g/L'\ndata = [{ file = 'a.txt' }]").unwrap();
        check(&study.with_file("a.txt", log)).is_ok()
    });
}

#[test]
fn any_request_of_the_page_is_carried_out_or_leaves_the_study_as_it_was() {
    const TEXTS: &str = "¦S¦X¦b¦Ks¦A¦B¦0¦1¦2 h¦-1¦1e999¦nan¦inf¦mg/L¦min¦Flask¦Time (h)¦Phenol (mg/L)¦OD600¦a.csv¦../a.csv¦monod¦auto¦haldane+lag¦+¦data¦signals¦parameters¦exclude¦model¦file¦\"x\"¦[]¦{}¦{ a = 1 }¦true¦'¦\"¦\\¦#¦\n¦\0¦é¦format = 1";
    const STUDY: &str =
        "# Mine\nformat = 1\nmodel = \"monod\"\n\n[[data]]\nfile = \"a.csv\" # the second try\n";
    let rows = ["A", "B"].iter().flat_map(|run| {
        (0..8).map(move |time| format!("{run},{time},{},0.{}\n", 90 - 11 * time, 1 + time))
    });
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("a.csv"),
        format!("Flask,Time (h),Phenol (mg/L),OD600\n{}", String::from_iter(rows)),
    )
    .unwrap();
    let (workbench, path) = (Workbench::new(folder.path()).unwrap(), folder.path().join("a.toml"));
    for_all(60, |random| {
        fs::write(&path, STUDY).unwrap();
        let mut is_accepted = false;
        for _ in 0..5 {
            let [a, b, c, d] = [(); 4].map(|()| pick(random, TEXTS));
            let (number, size) = (
                *[0, 0, 0, 1, 3, u32::MAX].choose(random).unwrap(),
                *[0.0, 2.5, -1.0, 1e300, 1e-320].choose(random).unwrap(),
            );
            let (header, signal) =
                (pick(random, "Flask¦Time (h)¦Phenol (mg/L)¦OD600¦"), pick(random, "S¦X¦¦b"));
            let role = pick(random, "reading¦raw¦dilution¦blank¦weighing¦time¦run¦unused");
            let maybe =
                |text: &str| if text.len().is_multiple_of(2) { Value::Null } else { text.into() };
            let changes = [
                json!({ "kind": "answer", "settings": [[&[a, b, c][..random.random_range(0..4)], d]], "done": maybe(a) }),
                json!({ "kind": "answer", "settings": [[["data", "0", a], d]] }),
                json!({ "kind": "column", "entry": number, "header": header, "role": role, "signal": signal, "unit": maybe(a) }),
                json!({ "kind": "calibrate", "name": a, "slope": size, "intercept": number, "unit": b, "is_inverse": c.len() > 2 }),
                json!({ "kind": "leave-out", "run": pick(random, "A¦B¦"), "signal": maybe(signal), "time": maybe(a), "row": (b.len() > 4).then_some(("a.csv", number)), "reason": c }),
                json!({ "kind": "put-back", "entry": number }),
                json!({ "kind": "model", "name": a }),
                json!({ "kind": "label", "names": { signal: a } }),
                json!({ "kind": "groups", "by": maybe(a) }),
                json!({ "kind": "fix", "values": { a: b, "b": c } }),
            ];
            let request = changes.choose(random).unwrap();
            let change: Change = serde_json::from_value(request.clone()).unwrap();
            let before = workbench.view("a.toml").unwrap();
            is_accepted =
                workbench.change("a.toml", before["revision"].as_str().unwrap(), &change).is_ok();
            let after = fs::read_to_string(&path).unwrap();
            assert!(is_accepted || before["text"] == after, "{request}");
            assert!(
                Study::parse(&path, &after).is_ok()
                    && after.contains("# Mine")
                    && after.contains("# the second try"),
                "{request}\n{after}"
            );
            assert!(workbench.view(a).is_err(), "{a}");
            if let Ok(saved) = workbench.receive(a, b.into()) {
                assert!(!saved.contains(['/', '\\']) && saved != "a.csv", "{saved}");
                fs::remove_file(folder.path().join(saved)).unwrap();
            }
        }
        is_accepted
    });
}
