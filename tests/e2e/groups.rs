//! Which constants differ between groups of runs.

use serde_json::Value;

use crate::flasks::{
    DEPARTURES, HEADER, Sample, assert_near, differing, scattered, study, table, warned,
};
use crate::support::{Scratch, exactly};
use crate::variation::{LINE, rows};

fn levels(groups: &[(&str, f64)]) -> Scratch {
    let runs = groups.iter().flat_map(|&(group, mean)| {
        [-0.3, 0.1, 0.3, -0.1]
            .into_iter()
            .enumerate()
            .map(move |(run, off)| rows(&format!("{group}{run},{group}"), mean + off))
    });
    let scratch = Scratch::new();
    scratch
        .write("line.toml", LINE)
        .write("samples.csv", format!("run,Origin,x,y\n{}", String::from_iter(runs)));
    scratch.write(
        "study.toml",
        study(
            "line.toml",
            "[parameters]\nlevel = { by = 'Origin', varies = true }\n[noise]\ny = 'constant'",
        ),
    );
    scratch
}

fn of_levels(groups: &[(&str, f64)]) -> Value {
    levels(groups).json(&["fit", "study.toml"])
}

#[test]
fn a_trend_gives_each_group_a_row() {
    let scratch = levels(&[("P", 10.0), ("Q", 12.0)]);
    scratch.write("whole.toml", study("line.toml", "[noise]\ny = 'constant'"));
    for name in ["study", "whole"] {
        scratch.text(&["fit", &format!("{name}.toml"), "--out", &format!("fits/{name}")]);
    }
    scratch.text(&["trend"]);
    let table = scratch.read("fits/all-trend/tables/trend-line-toml.csv");
    let rows = Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split(','))));
    let column = rows[0].iter().position(|&heading| heading == "level").unwrap();
    for (row, (name, level)) in
        rows[1..].iter().zip([(": P", 10.0), (": Q", 12.0), ("whole (not reliable)", 11.0)])
    {
        assert!(row[1].ends_with(name), "{table}");
        assert_near(row[column].parse().unwrap(), level, 0.01);
    }
    assert_eq!(rows.len(), 4);
}

fn margin(difference: &Value) -> f64 {
    difference["upper"].as_f64().unwrap() - difference["difference"].as_f64().unwrap()
}

#[test]
fn two_groups_get_student_s_test_and_three_tukey_s() {
    let error = (0.2_f64 / 3.0 * 2.0 / 4.0).sqrt();
    let two = of_levels(&[("P", 10.0), ("Q", 10.5)]);
    let found = exactly(1, two["differences"].as_array().unwrap())[0];
    assert_near(found["difference"].as_f64().unwrap(), 0.5, 1e-4);
    assert_near(margin(found), 2.4469 * error, 0.015);
    assert_eq!(
        (&found["groups"], &found["differs"]),
        (&serde_json::json!(["P", "Q"]), &Value::Bool(true))
    );
    let three = of_levels(&[("P", 10.0), ("Q", 10.45), ("R", 11.2)]);
    let found = exactly(3, three["differences"].as_array().unwrap());
    // The studentised range of three means with nine degrees of freedom is 3.948.
    assert_near(margin(found[0]), 3.948 / 2.0_f64.sqrt() * error, 0.03);
    assert_eq!(Vec::from_iter(found.iter().map(|one| &one["differs"])), [false, true, true]);
}

fn strains(groups: [Vec<Sample>; 2]) -> Scratch {
    let rows = ["WT", "M7"].into_iter().zip(groups).flat_map(|(strain, samples)| {
        samples
            .into_iter()
            .map(move |(run, time, [s, x])| format!("{strain},F{run},{time},{s},{x}\n"))
    });
    let scratch = Scratch::new();
    scratch.write(
        "a.csv",
        format!("Strain,Flask,time (h),S (mg/L),X (mg/L)\n{}", String::from_iter(rows)),
    );
    scratch
}

fn compared(scratch: &Scratch) -> Value {
    scratch.json(&["compare", "a.csv", "--model", "haldane", "--by", "Strain"])
}

fn differing_names(result: &Value) -> Vec<&str> {
    let all = exactly(5, result["differences"].as_array().unwrap());
    all.into_iter()
        .filter(|one| one["differs"] == true)
        .map(|one| one["name"].as_str().unwrap())
        .collect()
}

fn mutant(factors: [f64; 5]) -> Vec<Sample> {
    scattered(
        &differing(0, -0.04).map(|own| std::array::from_fn(|index| own[index] * factors[index])),
        2,
    )
}

#[test]
fn the_constant_that_differs_is_named_with_its_ratio() {
    let result =
        compared(&strains([scattered(&differing(0, 0.04), 1), mutant([1.0, 1.0, 2.0, 1.0, 1.0])]));
    assert_eq!(differing_names(&result), ["KI"]);
    let [lower, upper] =
        ["lower", "upper"].map(|end| result["differences"][2][end].as_f64().unwrap());
    assert!(1.0 < lower && lower < 2.0 && 2.0 < upper, "{lower} to {upper}");
    assert!(result["verdict"].as_str().unwrap().starts_with("M7 differs from WT in KI"));
}

#[test]
fn curves_can_differ_where_no_constant_is_seen_to() {
    let result = compared(&strains([
        scattered(&differing(0, 0.04), 1),
        mutant([1.06, 0.94, 1.08, 1.0, 1.0]),
    ]));
    assert!(differing_names(&result).is_empty());
    let verdict = result["verdict"].as_str().unwrap();
    assert!(
        verdict.contains("The rate of M7 is higher at") && verdict.contains("cannot tell which"),
        "{verdict}"
    );
}

#[test]
fn a_layout_that_cannot_show_a_difference_says_so() {
    let at = |runs: &[usize], samples: Vec<Sample>| {
        Vec::from_iter(samples.into_iter().filter(|one| runs.contains(&one.0)))
    };
    let (wild, faster) =
        (|| scattered(&differing(0, 0.04), 1), || mutant([1.5, 1.0, 1.0, 1.0, 1.0]));
    for (groups, words) in [
        ([at(&[0, 1, 5, 6], wild()), at(&[3, 4, 8, 9], faster())], "share no dose"),
        ([at(&[2], wild()), at(&[2], faster())], "too few runs"),
    ] {
        let result = compared(&strains(groups));
        assert!(warned(&result, "weak-comparison").contains(words));
        assert!(differing_names(&result).is_empty());
    }
    let scratch = strains([wild(), at(&[2], faster())]);
    assert!(warned(&compared(&scratch), "weak-comparison").contains("only one run of M7"));
    scratch.refuses(
        &["compare", "a.csv", "--by", "Medium"],
        &["no condition called \"Medium\"", "\"Strain\""],
    );
}

#[test]
fn a_plan_is_for_one_group_and_its_sheet_names_it() {
    let scratch = Scratch::new();
    let plan =
        ["design", "data/strains", "--runs", "1", "--samples", "8", "--out", "plan", "--set"];
    let verdict = scratch.copy("data/strains").text(&[&plan[..], &["Strain=Mutant"]].concat());
    assert!(
        verdict.contains("KI (Mutant)") && scratch.read("plan/plan.csv").contains("\nN1,Mutant,0,")
    );
    scratch.refuses(&[&plan[..], &["Strain=M7"]].concat(), &["WT and Mutant"]);
}

/// The same samples from flasks in which nothing happens.
fn dead() -> Vec<Sample> {
    let flat = |(run, time, [s, x]): Sample| {
        (run, time, [300.0 + (7.0 * s).sin(), 15.0 + 0.3 * (9.0 * x).sin()])
    };
    mutant([1.0; 5]).into_iter().map(flat).collect()
}

#[test]
fn what_does_not_grow_is_named_and_left_out() {
    let wild = scattered(&differing(0, 0.04), 1);
    let result = compared(&strains([wild.clone(), dead()]));
    assert!(warned(&result, "weak-comparison").starts_with("M7: the readings show no growth"));
    assert_eq!(result["points"], 300);
    let (scratch, alive) = (Scratch::new(), table(HEADER, &wild));
    let controls = table("", &dead()[..15]).replace("F1", "Killed control")
        + &table("", &wild[..15]).replace("F1", "Control");
    let fit = scratch
        .write("a.csv", alive + &controls.trim_start().replace("\n\n", "\n"))
        .json(&["fit", "a.csv", "--model", "haldane"]);
    assert_eq!(fit["points"], 330, "the control that grows stays");
    assert!(fit["notes"].to_string().contains("nothing grows: Killed control."));
}

#[test]
fn groups_in_a_table_of_rates_are_compared() {
    let row = |(index, s): (usize, f64)| {
        let rate = 0.3 * s / (20.0 + s) * (1.0 + 0.02 * DEPARTURES[index]);
        format!("A,{s},{rate}\nB,{s},{}\n", 2.0 * rate * (1.0 - 0.03 * DEPARTURES[index + 3]))
    };
    let rows =
        String::from_iter([5.0, 10.0, 25.0, 50.0, 100.0, 200.0].into_iter().enumerate().map(row));
    let scratch = Scratch::new();
    scratch.write("a.csv", format!("Strain,S (mg/L),rate (1/h)\n{rows}"));
    let result = scratch.json(&["compare", "a.csv", "--model", "monod", "--by", "Strain"]);
    assert_near(result["differences"][0]["ratio"].as_f64().unwrap(), 2.0, 0.1);
    assert_eq!([0, 1].map(|index| &result["differences"][index]["differs"]), [true, false]);
}

/// First-order decline in four flasks of each of two media, whose rates are 0.1 1/h and `other`.
fn media(other: f64) -> Scratch {
    let mut table = "Medium,Flask,Time (h),Phenol (mg/L)\n".to_owned();
    for (medium, rate) in [("MSM", 0.1), ("LB", other)] {
        for (flask, factor) in [0.96, 1.03, 0.99, 1.04].iter().enumerate() {
            for (sample, time) in [0.0, 2.0, 4.0, 7.0, 10.0, 14.0, 19.0, 25.0].iter().enumerate() {
                let error = 0.4 * (2.3 * (sample * (flask + 3)) as f64 + rate).sin();
                table += &format!(
                    "{medium},{flask},{time},{:.2}\n",
                    100.0 * (-rate * factor * time).exp() + error
                );
            }
        }
    }
    let scratch = Scratch::new();
    scratch.write("a.csv", table);
    scratch
}

#[test]
fn pooled_groups_are_named_and_are_not_reliable_if_their_flasks_differ() {
    let [alike, unlike] =
        [0.1, 0.135].map(|rate| media(rate).json(&["fit", "a.csv", "--model", "first-order"]));
    assert!(warned(&alike, "large-spread").is_empty());
    assert!(alike["verdict"].as_str().unwrap().contains("compare --by \"Medium\""));
    assert!(
        warned(&unlike, "large-spread").contains("goes with its Medium")
            && unlike["reliable"] == false
    );
}

#[test]
fn a_trend_marks_a_result_that_is_not_reliable() {
    let scratch = media(0.135);
    for name in ["one", "two"] {
        scratch.text(&["fit", "a.csv", "--model", "first-order", "--out", &format!("fits/{name}")]);
    }
    assert_eq!(scratch.text(&["trend"]).matches("(not reliable)").count(), 2);
}

#[test]
fn the_bench_sheet_of_a_compared_study_joins_its_group() {
    let (scratch, study) = (
        media(0.135),
        "format = 1\nmodel = 'first-order'\nby = 'Medium'\n[[data]]\nfile = 'a.csv'\n",
    );
    scratch.write("a.toml", study).text(&[
        "design",
        "a.toml",
        "--runs",
        "1",
        "--samples",
        "6",
        "--out",
        "plan",
    ]);
    let fill = |line: &str| match Vec::from_iter(line.splitn(5, ','))[..] {
        [run, "MSM", time, "", _] => format!(
            "{run},MSM,{time},{:.1},\n",
            100.0 * (-0.1 * time.parse::<f64>().unwrap()).exp()
        ),
        _ => format!("{line}\n"),
    };
    scratch.write("plan.csv", String::from_iter(scratch.read("plan/plan.csv").lines().map(fill)));
    scratch.write("a.toml", format!("{study}{}", scratch.read("plan/add-to-study.txt")));
    let read = scratch.json(&["check", "a.toml"]);
    assert_eq!(read["conditions"][8]["conditions"]["Medium"], "MSM");
}
