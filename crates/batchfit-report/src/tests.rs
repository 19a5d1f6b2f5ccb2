//! Whole reports, read back with other readers.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};

use crate::result::*;
use crate::{Error, Report, Screen};

struct Files(HashMap<String, Vec<u8>>);

impl Files {
    fn of(analysis: &Analysis) -> Self {
        let files = Report::new(analysis).files().unwrap();
        let count = files.len();
        let files: HashMap<_, _> = files.into_iter().collect();
        assert_eq!(files.len(), count, "two files have one name");
        assert!(files.contains_key("report.html"));
        Self(files)
    }

    fn text(&self, name: &str) -> &str {
        std::str::from_utf8(&self.0[name]).unwrap()
    }

    fn sheet(&self, name: &str) -> Vec<Vec<Data>> {
        let mut workbook = Xlsx::new(Cursor::new(&self.0["report.xlsx"])).unwrap();
        assert!(workbook.worksheet_formula(name).unwrap().is_empty());
        workbook.worksheet_range(name).unwrap().rows().map(<[Data]>::to_vec).collect()
    }
}

fn estimate(name: &str, unit: &str, value: f64, error: f64) -> Estimate {
    Estimate {
        name: name.into(),
        unit: Some(unit.into()),
        estimate: Some(value),
        std_error: Some(error),
        lower: Some(value - 1.96 * error),
        upper: Some(value + 1.96 * error),
        determined: true,
        ..Estimate::default()
    }
}

fn of_run(run: &str, estimate: Estimate) -> Estimate {
    Estimate { run: Some(run.into()), ..estimate }
}

fn curve(run: &str, count: usize) -> Curve {
    let x: Vec<f64> = (0..count).map(|i| i as f64 / count as f64).collect();
    let predicted: Vec<f64> = x.iter().map(|x| 100.0 * (-3.0 * x).exp()).collect();
    let residuals: Vec<f64> = (0..count).map(|i| (i as f64 * 2.4).sin()).collect();
    let measured = predicted.iter().zip(&residuals).map(|(y, noise)| y + noise).collect();
    Curve {
        run: run.into(),
        x: Axis::new("time", Some("h".into())),
        y: Axis::new("S", Some("mg/L".into())),
        model: Band { x: x.clone(), y: predicted.clone(), ..Band::default() },
        readings: Readings { x, measured, predicted, residuals, ..Readings::default() },
        ..Curve::default()
    }
}

/// Table 3 of Lin and Cheng (2020), with b turned into 1/h.
fn published_runs() -> Analysis {
    let yields = [0.600, 0.591, 0.597, 0.590, 0.594, 0.590, 0.585];
    let decays = [0.0552, 0.0565, 0.0588, 0.0572, 0.0577, 0.0565, 0.0572];
    let values = (1..).zip(yields.into_iter().zip(decays)).flat_map(|(run, (y, b))| {
        [estimate("Y", "mg/mg", y, 0.01), estimate("b", "1/h", b / 24.0, 0.001 / 24.0)]
            .map(|estimate| of_run(&format!("R{run}"), estimate))
    });
    let per_run =
        PerRun { method: "per-run fits".into(), values: values.collect(), ..PerRun::default() };
    Analysis { format: FORMAT, per_run: Some(per_run), ..Analysis::default() }
}

#[test]
fn table_3_has_the_published_mean_and_deviation_as_numbers() {
    let sheet = Files::of(&published_runs()).sheet("Table 3");
    let column = |label: &str| sheet[2].iter().position(|cell| cell == label).unwrap();
    let number = |row: usize, label| match sheet[row][column(label)] {
        Data::Float(number) => number,
        ref other => panic!("{other:?} is no number"),
    };
    assert!(sheet[0][0].to_string().ends_with("from per-run fits"));
    assert!((number(10, "Y (mg/mg)") - 0.5924).abs() < 5e-5);
    assert!((number(11, "Y (mg/mg)") - 0.004995).abs() < 5e-7);
    assert!((24.0 * number(10, "b (1/h)") - 0.05701).abs() < 5e-6);
    assert!((24.0 * number(11, "b (1/h)") - 0.001122).abs() < 5e-7);
}

#[test]
fn a_value_that_is_not_determined_appears_nowhere_and_enters_no_mean() {
    let open = |name: &str, lower, upper| Estimate {
        lower,
        upper,
        determined: false,
        ..estimate(name, "mg/mg", 777.0, 0.1)
    };
    let mut analysis = published_runs();
    analysis.parameters =
        vec![open("KI", Some(349.3), None), open("b", None, Some(0.002)), open("k", None, None)];
    analysis.references = vec![Reference {
        source: "last week".into(),
        values: vec![open("KI", Some(1.0), Some(2.0))],
        ..Reference::default()
    }];
    analysis.per_run.as_mut().unwrap().values.push(of_run("R8", open("Y", None, None)));
    let files = Files::of(&analysis);
    let terminal = Report::new(&analysis).terminal(Screen::default());
    for text in [&terminal, files.text("report.md"), files.text("tables/constants.csv")] {
        assert!(["> 349", "< 0.002", "not determined"].iter().all(|shown| text.contains(shown)));
    }
    assert!(terminal.contains("0.5924") && terminal.contains("7 for Y"));
    assert!(!terminal.contains("777"));
    for name in
        files.0.keys().filter(|name| !["report.xlsx", "report.docx"].contains(&name.as_str()))
    {
        assert!(!files.text(name).contains("777"), "{name}");
    }
    let mut word = zip::ZipArchive::new(Cursor::new(&files.0["report.docx"])).unwrap();
    let word = std::io::read_to_string(word.by_name("word/document.xml").unwrap()).unwrap();
    assert!(word.contains("not determined") && !word.contains(">777"));
    for sheet in ["Constants", "Table 2", "Table 3", "Estimates"] {
        let cells = files.sheet(sheet).concat();
        assert!(!cells.is_empty() && !cells.contains(&Data::Float(777.0)), "{sheet}");
    }
}

#[test]
fn awkward_run_names_stay_text_and_name_no_file() {
    let runs = ["<b>", "=1+1", "50%_a", "../x", "a|b\u{1b}[2J", "$\\input{x}$"];
    let awkward =
        |id: &str| Figure { id: id.into(), panels: vec![Panel::default()], ..Figure::default() };
    let analysis = Analysis {
        study: "<b>".into(),
        parameters: runs.map(|run| of_run(run, estimate("k", "1/h", 1.0, 0.1))).into(),
        curves: runs.map(|run| curve(run, 5)).into(),
        figures: vec![awkward("../x"), awkward("x"), awkward("")],
        ..Analysis::default()
    };
    let files = Files::of(&analysis);
    assert_eq!(files.0.keys().filter(|name| name.ends_with(".svg")).count(), 2 + 3 + 1);
    assert!(files.0.keys().all(|name| !name.contains("..") && name.matches('/').count() <= 1));
    for page in [files.text("report.html"), files.text("figures/fit.svg")] {
        assert!(page.contains("&lt;b&gt;") && !page.contains("<b>") && !page.contains('\u{1b}'));
    }
    assert!(
        files.text("report.md").contains(r"| \<b> |") && files.text("report.md").contains(r"a\|b")
    );
    assert!(files.text("tables/by-run.csv").contains("\n'=1+1,"));
    let latex = files.text("tables/by-run.tex");
    assert!(latex.contains(r"50\%\_a") && !latex.contains(r"\input"));
    assert_eq!(files.sheet("By run")[4][0], "=1+1");
    assert!(!Report::new(&analysis).terminal(Screen::default()).contains('\u{1b}'));
}

#[test]
fn a_long_log_is_thinned_in_plots_and_the_workbook_but_whole_as_csv() {
    let files = Files::of(&Analysis { curves: vec![curve("log", 60_000)], ..Analysis::default() });
    assert!(files.0["report.html"].len() < 300_000);
    assert_eq!(files.text("tables/readings.csv").lines().count(), 60_001);
    assert!(files.sheet("Readings")[1][0].to_string().starts_with("40000 more rows"));
}

#[test]
fn a_picture_shows_its_series_where_the_data_lie() {
    let line = Series::new("", Mark::Line, [(0.0, 0.0), (1.0, 1.0)]);
    let panels = vec![Panel { series: vec![line], ..Panel::default() }];
    let figures = vec![Figure { id: "rise".into(), panels, ..Figure::default() }];
    let files = Files::of(&Analysis { figures, ..Analysis::default() });
    let mut reader =
        png::Decoder::new(Cursor::new(&files.0["figures/rise.png"])).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let blue = pixels.chunks(3).enumerate().filter(|(_, pixel)| *pixel == [0x00, 0x72, 0xb2]);
    let columns: Vec<_> = blue.map(|(index, _)| index % width).collect();
    assert!(columns[0] > width * 9 / 10, "the top of the line is at the right");
    assert!(columns[columns.len() - 1] < width / 5, "its foot is at the left");
}

#[test]
fn ragged_and_extreme_results_are_still_shown() {
    let mut ragged = curve("R1", 5);
    ragged.readings.predicted.truncate(2);
    ragged.readings.outliers = vec![99];
    ragged.model.lower = vec![f64::MIN; 3];
    ragged.model.upper = vec![f64::MAX; 7];
    ragged.y.log = true;
    let extremes = [0.0, 5e-324, -1e308, f64::MAX];
    let analysis = Analysis {
        curves: vec![ragged, Curve::default()],
        parameters: extremes
            .iter()
            .flat_map(|&v| extremes.map(|e| estimate("k", "", v, e)))
            .collect(),
        tables: vec![Table { rows: vec![vec![], vec![1.0.into()]], ..Table::default() }],
        profiles: vec![Profile { values: vec![1.0, 1.0], ..Profile::default() }],
        correlation: Some(Correlation { names: vec!["a".into(); 3], matrix: vec![vec![None]] }),
        ..Analysis::default()
    };
    assert!(Files::of(&analysis).text("report.html").contains("Constants"));
    assert!(Report::new(&analysis).terminal(Screen::default().with_width(0)).contains("Constants"));
}

#[test]
fn json_returns_the_same_result_and_the_same_files() {
    let mut analysis = Analysis { curves: vec![curve("R1", 9)], ..published_runs() };
    let cells = vec![
        Cell::Empty,
        0.1.into(),
        "text".into(),
        Cell::Rounded { value: 1.0, uncertainty: 0.1 },
        (&estimate("k", "1/h", 1.0, 0.1)).into(),
    ];
    analysis.tables = vec![Table { rows: vec![cells], ..Table::default() }];
    let read = Analysis::from_json(&analysis.to_json()).unwrap();
    assert_eq!(read, analysis);
    assert!(Files::of(&read).0 == Files::of(&analysis).0);
}

#[test]
fn other_json_and_later_formats_are_refused() {
    assert!(matches!(Analysis::from_json("{}"), Err(Error::NotAResult)));
    let later = r#"{"format": 2, "command": "fit", "parameters": "of a new kind"}"#;
    assert!(matches!(Analysis::from_json(later), Err(Error::NewerFormat(2))));
}
