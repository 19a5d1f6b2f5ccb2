//! What goes into a paper: the Word report, the figures and their numbers.

use std::fs;
use std::io::Read;

use calamine::{DataType, Reader};
use quick_xml::events::Event;

use crate::support::{Scratch, exactly};

const TIMES: [f64; 7] = [0.0, 2.0, 4.0, 6.0, 9.0, 12.0, 16.0];
const AWKWARD: &str = "<b>&=1+1";

/// Three flasks at each dose read 2 % low, right and 2 % high by turns, so their SD is 2 % of their mean.
fn reading(dose: f64, flask: usize, sample: usize) -> f64 {
    dose * (-0.1 * TIMES[sample]).exp() * (0.98 + 0.02 * ((flask + sample) % 3) as f64)
}

fn fitted() -> Scratch {
    let mut table = "Initial cresol (mg/L),Flask,Time (h),Cresol (mg/L)\n".to_owned();
    for dose in [50.0, 200.0] {
        for (flask, name) in ["A", "B", "C"].into_iter().enumerate() {
            table.extend(TIMES.iter().enumerate().map(|(sample, time)| {
                format!("{dose},{name},{time},{}\n", reading(dose, flask, sample))
            }));
        }
    }
    let study = format!(
        "format = 1\nname = 'a'\nmodel = 'first-order'\ndata = [{{ file = 'a.csv', signals.S.column = 'Cresol (mg/L)' }}]\nexclude = [{{ run = '200 mg/L C', time = '16 h', reason = '{AWKWARD}' }}]"
    );
    let scratch = Scratch::new();
    scratch.write("a.csv", table).write("study.toml", study).text(&["fit", "study.toml"]);
    scratch
}

fn sheet(scratch: &Scratch, name: &str) -> Vec<Vec<calamine::Data>> {
    let mut book = calamine::open_workbook_auto(scratch.path("fits/a/report.xlsx")).unwrap();
    book.worksheet_range(name).unwrap().rows().map(<[_]>::to_vec).collect()
}

#[test]
fn the_word_report_has_real_tables_a_figure_and_the_users_text_as_text() {
    let scratch = fitted();
    let mut archive =
        zip::ZipArchive::new(fs::File::open(scratch.path("fits/a/report.docx")).unwrap()).unwrap();
    let mut text = String::new();
    archive.by_name("word/document.xml").unwrap().read_to_string(&mut text).unwrap();
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(&text), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => elements.push(tag.name().as_ref().to_owned()),
            Event::Eof => break,
            _ => {}
        }
    }
    let count = |name: &str| elements.iter().filter(|own| *own == name).count();
    assert!(count("w:tbl") >= 3 && count("w:vertAlign") > 0 && count("b") == 0);
    assert_eq!(count("a:blip"), 1);
    for words in
        ["Methods", "Cresol against time", "R² does not prove a model", "&lt;b&gt;&amp;=1+1"]
    {
        assert!(text.contains(words), "{words}");
    }
    let mut picture = Vec::new();
    archive.by_name("word/media/figure1.png").unwrap().read_to_end(&mut picture).unwrap();
    assert!(picture == fs::read(scratch.path("fits/a/paper/cresol.png")).unwrap());
}

#[test]
fn a_figure_has_its_journal_width_in_each_format() {
    let scratch = fitted();
    let stored = scratch.read("fits/a/result.json");
    scratch.text(&["report", "fits/a", "--width", "double", "--black-and-white"]);
    assert_eq!(scratch.read("fits/a/result.json"), stored);
    for (name, millimetres) in [("cresol", 85.0_f64), ("cresol-double-bw", 170.0)] {
        let bytes =
            |kind: &str| fs::read(scratch.path(&format!("fits/a/paper/{name}.{kind}"))).unwrap();
        let (png, pdf, svg) = (
            bytes("png"),
            String::from_utf8_lossy(&bytes("pdf")).into_owned(),
            String::from_utf8(bytes("svg")).unwrap(),
        );
        let number = |at: usize| f64::from(u32::from_be_bytes(png[at..at + 4].try_into().unwrap()));
        assert!((number(16) - millimetres / 25.4 * 600.0).abs() <= 1.0);
        assert_eq!(
            number(png.windows(4).position(|chunk| chunk == b"pHYs").unwrap() + 4),
            23_622.0
        );
        let points: f64 = pdf
            .split("/MediaBox [0 0 ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        assert!((points - millimetres / 25.4 * 72.0).abs() < 0.1, "{points}");
        assert!(
            svg.contains(&format!("width=\"{millimetres}mm\""))
                && svg.contains(">Cresol (mg/L)<")
                && svg.contains(">200 mg/L<")
        );
        let colours = svg.split("=\"#").skip(1).filter(|rest| rest.find('"') == Some(6));
        let is_grey = |colour: &str| colour[..2] == colour[2..4] && colour[2..4] == colour[4..6];
        assert_eq!(
            colours.clone().count() > 0 && colours.clone().all(is_grey),
            name.ends_with("bw")
        );
    }
}

#[test]
fn the_workbook_has_each_points_mean_and_sd() {
    let rows = sheet(&fitted(), "Figure 1");
    let numbers = Vec::from_iter(
        rows.iter().map(|row| Vec::from_iter(row.iter().filter_map(DataType::get_float))),
    );
    for (dose, time) in [(50.0, 0.0_f64), (50.0, 9.0), (200.0, 4.0)] {
        let mean = dose * (-0.1 * time).exp();
        let is_point = |three: &[f64]| {
            three[0] == time
                && (three[1] / mean - 1.0).abs() < 1e-6
                && (three[2] / mean - 0.02).abs() < 1e-6
        };
        exactly(1, numbers.iter().filter(|row| row.windows(3).any(is_point)));
    }
}

#[test]
fn r_squared_and_rmse_are_those_of_the_readings_and_the_curves() {
    let scratch = fitted();
    let result: serde_json::Value =
        serde_json::from_str(&scratch.read("fits/a/result.json")).unwrap();
    let all = |key: &str| {
        let each = result["curves"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|curve| curve["readings"][key].as_array().unwrap());
        exactly(41, each.map(|value| value.as_f64().unwrap()))
    };
    let (measured, predicted) = (all("measured"), all("predicted"));
    let missed: f64 = measured.iter().zip(&predicted).map(|(a, b)| (a - b).powi(2)).sum();
    let total = measured.iter().map(|one| one * one).sum::<f64>()
        - measured.iter().sum::<f64>().powi(2) / 41.0;
    let rows = sheet(&scratch, "Goodness of fit");
    let row = rows.iter().flatten().filter_map(DataType::get_float);
    for (found, truth) in
        exactly(3, row).into_iter().zip([41.0, 1.0 - missed / total, (missed / 41.0).sqrt()])
    {
        assert!((found / truth - 1.0).abs() < 1e-6, "{found} for {truth}");
    }
}

#[test]
fn a_study_can_name_its_axes_and_its_groups() {
    let scratch = Scratch::new();
    let study = "format = 1\nname = 'a'\nmodel = 'haldane'\nby = 'strain'\ndata = [{ file = 'data/strains/samples.csv' }]\nreport.labels.S = 'Residual phenol'";
    let result = scratch.copy("data/strains").write("study.toml", study).json(&[
        "fit",
        "study.toml",
        "--out",
        "fits/a",
    ]);
    let groups = result["parameters"].as_array().unwrap().iter().filter(|one| one["name"] == "KI");
    assert!(exactly(2, groups).iter().all(|one| one["group"].is_string()));
    assert!(scratch.read("fits/a/paper/residual-phenol.svg").contains(">Residual phenol (mg/L)<"));
}

#[test]
fn a_new_result_is_drawn_in_the_styles_of_the_last() {
    let scratch = fitted();
    scratch.text(&["report", "fits/a", "--black-and-white"]);
    let before = scratch.read("fits/a/paper/cresol-bw.svg");
    scratch.copy("data/phenol").text(&["fit", "data/phenol", "--out", "fits/a"]);
    assert_ne!(scratch.read("fits/a/paper/phenol-bw.svg"), before);
    assert!(!scratch.path("fits/a/paper/cresol-bw.svg").exists());
    assert!(scratch.path("fits/a/report-bw.docx").exists());
    assert!(!scratch.path("fits/a/report-double.docx").exists());
}
