//! Every way of writing a time.

use crate::support::{Lab, codes};

fn lab(header: &str, times: &[&str]) -> Lab {
    Lab::new(times.iter().fold(format!("{header};S\n"), |table, time| format!("{table}{time};1\n")))
}

#[track_caller]
fn hours(header: &str, times: &[&str], study: &str) -> Vec<f64> {
    let dataset = lab(header, times).read(&format!("{study}\n[units]\ntime = 'h'"));
    dataset.observations.iter().map(|o| (o.time * 1e6).round() / 1e6).collect()
}

#[test]
fn dates_count_from_the_first_row() {
    for times in [
        ["31.01.2026 08:15", "01.02.2026 09:45"],
        ["1/31/2026 8:15 AM", "2/1/2026 9:45 AM"],
        ["31/01/26 08:15:00", "01/02/26 09:45:00"],
        ["2026-03-28T08:15:00+01:00", "2026-03-29T10:45:00+02:00"],
        ["31 Jan 2026 8h15", "Feb 1, 2026 9:45"],
    ] {
        assert_eq!(hours("time", &times, ""), [0.0, 25.5], "{times:?}");
    }
    assert_eq!(
        hours("Date;Time", &["31.01.2026;8:15", ";20:15", "01.02.2026;9:45"], ""),
        [0.0, 12.0, 25.5]
    );
    assert_eq!(hours("Date", &["46053.25", "46054.5"], ""), [0.0, 30.0]);
    assert_eq!(hours("Day;Time", &["1;8:00", "3;9:00"], "time = ['Day', 'Time']"), [0.0, 49.0]);
}

#[test]
fn an_hour_beside_a_date_is_asked_about() {
    let times = ["2026-01-02;8", "2026-01-03;9"];
    lab("Date;Hour", &times).refuses("", &["`Date` (#1), `Hour` (#2)"]);
    assert_eq!(hours("Date;Hour", &times, "time = ['Date', 'Hour']"), [0.0, 25.0]);
}

#[test]
fn an_open_date_order_is_asked_for() {
    let times = ["03/04/2026", "04/04/2026"];
    lab("date", &times).refuses("", &["03/04/2026", "date_order"]);
    assert_eq!(hours("date", &times, "date_order = 'dmy'"), [0.0, 24.0]);
    assert_eq!(hours("date", &times, "date_order = 'mdy'"), [0.0, 744.0]);
    assert_eq!(hours("date (DD/MM/YYYY)", &times, ""), [0.0, 24.0]);
    lab("date", &["26/01/30", "26/01/31"]).refuses("", &["date_order"]);
    lab("date", &["30.01.2026", "30.02.2026"]).refuses("", &["row 3", "30.02.2026"]);
}

#[test]
fn clock_times_pass_midnight_with_a_warning() {
    let times = ["8h20", "18H20", "9h20"];
    assert_eq!(hours("time", &times, ""), [0.0, 10.0, 25.0]);
    assert_eq!(codes(&lab("time", &times).read("")), ["clock-times"]);
    assert_eq!(hours("Day fraction", &["0.75", "0.875", "0.125"], ""), [0.0, 3.0, 9.0]);
}

#[test]
fn elapsed_times_keep_their_zero() {
    assert_eq!(hours("time", &["00:30:00", "02:00:00"], ""), [0.5, 2.0]);
    assert_eq!(hours("time", &["8:00", "26:30"], ""), [8.0, 26.5]);
    assert_eq!(hours("time", &["8:00", "9:30"], "time_format = 'elapsed'"), [8.0, 9.5]);
    assert_eq!(hours("time (mm:ss)", &["0:00", "1:30"], ""), [0.0, 0.025]);
    assert_eq!(hours("time", &["0", "30 min", "1 d 2 h"], ""), [0.0, 0.5, 26.0]);
}

#[test]
fn a_run_in_two_files_has_one_origin() {
    let lab = Lab::new("run,date,S\nA,2026-01-02 10:00,1\n")
        .with("x.csv", "run,date,X\nA,2026-01-02 08:00,\nA,2026-01-02 09:00,2\n");
    lab.gives("[[data]]\nfile = 'x.csv'", "A S 2 1; A X 1 2");
}

#[test]
fn start_moves_time_zero_and_leaves_out_earlier_rows() {
    assert_eq!(hours("time (min)", &["-5", "30", "90"], "start = '0.5 h'"), [0.0, 1.0]);
    assert_eq!(
        hours("date", &["2026-01-02 08:00", "2026-01-02 10:00"], "start = '7:30'"),
        [0.5, 2.5]
    );
    lab("time (h)", &["-1", "2"]).refuses("", &["row 2", "start"]);
}

#[test]
fn a_reading_without_a_time_is_refused() {
    lab("time (h)", &["0", "", "2"]).refuses("", &["row 3", "fill_down"]);
    assert_eq!(hours("time (h)", &["1", "", "2"], "fill_down = 'time'"), [1.0, 1.0, 2.0]);
    lab("time (h)", &["0", "1", "8:00"]).refuses("", &["row 4", "8:00"]);
    lab("time (m)", &["0", "1"]).refuses("", &["time_unit"]);
}
