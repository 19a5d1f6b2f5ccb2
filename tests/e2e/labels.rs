//! What the words in a sheet's headers, titles and notes are taken to mean.

use crate::sheets::{read, values};
use crate::support::Scratch;

#[test]
fn a_red_absorbance_that_fades_is_no_biomass() {
    let read = read(
        "Time (h),DF,A750,Phenol (mg/L),Removal (%)\n0,5,0.6,300,0\n2,5,0.4,200,33\n4,2,0.5,100,67\n6,2,0.1,20,93\n",
    );
    let signals =
        Vec::from_iter(read["observations"].as_array().unwrap().iter().map(|one| &one["signal"]));
    assert_eq!(signals, ["S"; 4]);
    assert_eq!(read["warnings"], serde_json::json!([]));
}

#[test]
fn what_is_added_beside_the_substrate_is_no_dose() {
    let wide = "Phenol (mg/L) - initially 500 mg/L\nTime (h),0.5 g/L glucose,NaCl 20 g/L\n0,501,498\n2,400,450\n";
    let listed = "Flask,NaCl (g/L),Initial phenol (mg/L)\nF1,0,500\nF2,20,500\n\n\nFlask,Time (h),Phenol (mg/L)\nF1,0,501\nF1,2,400\nF2,0,498\nF2,2,450\n";
    let titled = "Initial phenol: 500 mg/L\nFlask,Time (h),Phenol (mg/L)\n1,0,501\n1,2,400\n2,0,498\n2,2,450\n";
    for sheet in [wide, listed, titled] {
        let read = read(sheet);
        assert_eq!(
            [&read["conditions"][0]["dose"], &read["conditions"][1]["dose"]],
            [500.0; 2],
            "{sheet}"
        );
    }
}

#[test]
fn labels_take_their_meaning_from_those_around_them() {
    let flasks = |sheet: &str| {
        let read = read(sheet);
        assert!(
            read["observations"].as_array().unwrap().iter().any(|one| one["signal"] == "S"),
            "{sheet}"
        );
        let words = |one: &serde_json::Value| {
            format!(
                "{} {} {}",
                one["conditions"]["Strain"].as_str().unwrap_or("-"),
                one["dose"],
                one["control"]
            )
        };
        Vec::from_iter(read["conditions"].as_array().unwrap().iter().map(words)).join("; ")
    };
    let rows = "0,99,98\n2,50,97\n";
    assert_eq!(
        flasks(&format!("Phenol (mg/L)\nTime (h),PD1,Consortium\n{rows}")),
        "PD1 null false; Consortium null false"
    );
    let titled = format!(
        "Free vs immobilised cells\n\"Residual phenol, mg/L\"\n1 OD = 0.4 g/L\nInitial dose 100 mg/L\nTime (h),Flask 1,Sterilkontrolle\n{rows}"
    );
    assert_eq!(flasks(&titled), "- 100.0 false; - 100.0 true");
    let listed =
        format!("Flask,Inoculum\nF1,P. putida\nF2,none\n\n\nPhenol (mg/L)\nTime (h),F1,F2\n{rows}");
    assert_eq!(flasks(&listed), "P. putida null false; - null true");
    let spare = read(
        "Time (h),Flask 1 Phenol (mg/L),Flask 2 Phenol (mg/L),Spare Phenol (mg/L)\n0,99,98,97\n2,50,51,52\n",
    );
    assert_eq!(spare["observations"].as_array().unwrap().len(), 6);
}

#[test]
fn what_stands_beside_a_table_keeps_its_own_meaning() {
    let values = |read: &serde_json::Value| {
        Vec::from_iter(
            read["observations"]
                .as_array()
                .unwrap()
                .iter()
                .map(|one| one["value"].as_f64().unwrap()),
        )
    };
    let solver = "S0 (mg/L),µ (1/h),,µmax,0.33\n25,0.1,,Ks,33\n50,0.2,,Ki,330\n100,0.3\n200,0.25\n";
    assert_eq!(values(&read(solver)), [0.1, 0.2, 0.3, 0.25]);
    let diluted = ",Flask A,,Flask B\nTime (h),OD600,Dilution,OD600,Dilution\n0,0.1,neat,0.1,neat\n2,0.2,neat,0.2,neat\n4,0.3,1:2,0.1,1:5\n";
    assert_eq!(values(&read(diluted)), [0.1, 0.2, 0.6, 0.1, 0.2, 0.5]);
    let assay = "Time (h),A510,DF,Actual conc. (mg/L),OD600\n0,0.5,100,400,0.1\n2,0.4,50,160,n.a.\n4,0.3,10,24,0.3\n";
    assert_eq!(values(&read(assay)), [400.0, 0.1, 160.0, 24.0, 0.3]);
    let further = ",Plain,,,Salty\nTime (h),OD600,Phenol (mg/L),Colour,OD600,Phenol (mg/L),Colour\n0,0.1,90,1,0.1,91,1\n2,0.2,50,2,0.1,80,1\n";
    assert_eq!(read(further)["runs"], serde_json::json!(["Plain", "Salty"]));
    let across =
        read("OD600\nSample,0 h,6 h,12 h\nFree cells 1,0.1,0.2,0.3\nFree cells 2,0.1,0.2,0.4\n");
    assert_eq!(across["runs"], serde_json::json!(["Free cells 1", "Free cells 2"]));
    let plate = read(
        "Plate layout (phenol mg/L)\n,1,2,3\nA,100,300,600\n\nOD600\nTime (h),A1,A2,A3\n0,0.1,0.1,0.1\n2,0.2,0.3,0.4\n",
    );
    assert_eq!(plate["conditions"][1]["dose"], 300.0);
    let range = read(
        "Initial phenol 100-500 mg/L\nTime (h),Flask,OD600\n0,A,0.1\n2,A,0.2\n0,B,0.1\n2,B,0.3\n",
    );
    assert!(range["conditions"].get(0).is_none());
}

#[test]
fn titles_and_rows_of_units_name_each_quantity_once() {
    let signals = |sheet: &str| {
        let read = read(sheet);
        let words = |one: &serde_json::Value| {
            format!("{} {:.1}", one["signal"].as_str().unwrap(), one["value"].as_f64().unwrap())
        };
        Vec::from_iter(read["observations"].as_array().unwrap().iter().map(words)).join(", ")
    };
    let last = "Phenol test\nTime (h),Residual phenol (mg/L),,Control\n,100 ppm,200 ppm,(no cells)\n0,99,198,200\n2,50,150,201\n";
    assert_eq!(signals(last), "S 99.0, S 50.0, S 198.0, S 150.0, S 200.0, S 201.0");
    let weights = "Phenol run\nTime,Sample vol.,Filter wt,Filter + dry solids,Phenol,COD\n(h),(mL),(g),(g),(mg/L),(mg/L)\n0,25,0.088,0.089,774,1979\n2,25,0.092,0.094,709,1761\n";
    assert_eq!(signals(weights), "S 774.0, X 40.0, S 709.0, X 80.0");
    let beads = "Free vs immobilised cells\n,Free,,Beads\nTime (h),C (mg/L),C/C0,C (mg/L),C/C0\n0,100,1,100,1\n2,50,0.5,20,0.2\n,,,k =,0.2\n";
    assert_eq!(signals(beads), "S 100.0, S 50.0, S 100.0, S 20.0");
    let rates =
        "Specific growth rates (1/h)\nPhenol (mg/L),Strain A,Strain B\n20,0.2,0.1\n50,0.3,0.2\n";
    assert_eq!(signals(rates), "rate 0.2, rate 0.3, rate 0.1, rate 0.2");
}

#[test]
fn a_note_gives_the_biomass_and_a_tolerance_is_no_temperature() {
    let rows = String::from_iter(
        (0..9).map(|time| format!("{time},{},{}\n", 100.0 * 0.7_f64.powi(time), 100 - time % 2)),
    );
    let sheet = format!(
        "Phenol (mg/L) at 30 ± 1 °C\nMLVSS = 1500 mg/L\nTime (h),Isolate PH-1,Spare\n{rows}"
    );
    let checked =
        Scratch::new().write("a.csv", sheet).json(&["check", "a.csv", "--model", "monod-uptake"]);
    assert_eq!(checked["fixed"][0]["estimate"], 1500.0);
    assert_eq!(
        checked["conditions"][0]["conditions"],
        serde_json::json!({ "Strain": "PH-1", "Temperature": "30 °C" })
    );
    assert!(crate::flasks::warned(&checked, "no-growth").contains("in run Spare."));
}

#[test]
fn a_dose_is_told_from_the_numbers_around_it() {
    let second = |sheet: &str| read(sheet)["conditions"][1].clone();
    let rows = "0,150,149\n2,90,80\n";
    assert_eq!(
        second(&format!("Phenol (mg/L)\nTime (h),S0 = 140,S0 = 150\n{rows}"))["dose"],
        150.0
    );
    let keyed = format!(
        "Residual phenol (mg/L)\nC0 (mg/L),150\nBiomass (g/L),0.5\n\nTime (h),Free,Beads\n{rows}"
    );
    assert_eq!(second(&keyed)["dose"], 150.0);
    let salted = format!("Flask,NaCl (%)\nF1,3\nF2,6\n\n\nPhenol (mg/L)\nTime (h),F1,F2\n{rows}");
    assert_eq!(second(&salted)["conditions"]["Contents"], "NaCl 6 %");
}

#[test]
fn a_conversion_or_a_dose_in_a_title_does_not_name_the_readings() {
    let last =
        |sheet: &str| read(sheet)["observations"].as_array().unwrap().last().unwrap().clone();
    let converted = last(
        "OD600\n1 OD = 0.5 g DCW/L\nHours,Medium blank,Flask A,Flask B\n0,0.25,0.3,0.3\n2,0.25,0.5,0.75\n",
    );
    assert_eq!(converted["value"], 0.25);
    assert_eq!(
        last("Residual phenol (mg/L) (initial 100 mg/L)\nIsolate,0 h,6 h,12 h\nP1,99,50,7\n")["signal"],
        "S"
    );
    let across = "Phenol (mg/L)\nConc. (mg/L),Rep,0 h,6 h,12 h\n100,1,99,50,7\n,2,98,52,9\n200,1,199,150,70\n,2,198,152,90\n";
    assert_eq!(last(across)["run"], "200 mg/L R2");
}

#[test]
fn stacked_series_and_numbered_flasks_keep_their_conditions() {
    let rows = "0,299,298\n2,150,160\n";
    let stacked = format!(
        "Residual phenol (mg/L) at 300 mg/L and pH 7\nTime (h),25°C,35°C\n{rows}\nResidual phenol (mg/L) at 300 mg/L and 30°C\nTime (h),pH 5,pH 8\n{rows}"
    );
    assert_eq!(read(&stacked)["runs"].as_array().unwrap().len(), 4);
    let listed = "Flask,Inoculum (mL),Phenol (mg/L)\n1,2,100\n2,2,200\n\n\nFlask,Time (h),OD600\n1,0,0.1\n1,2,0.2\n2,0,0.1\n2,2,0.3\n";
    assert_eq!(read(listed)["conditions"][1]["dose"], 200.0);
}

#[test]
fn the_logarithm_of_a_share_is_no_dose() {
    let read = read(
        "C0 (mg/L),200\n\nt (min),C/C0 run 1,C/C0 run 2,-ln(C/C0)\n0,1,1,0\n30,0.5,0.25,0.98\n",
    );
    assert_eq!(read["observations"][3]["value"], 50.0);
}

#[test]
fn the_entries_of_a_form_are_conditions() {
    let form = |dose| {
        format!(
            "Dose (mg/L),{dose},,Temp (°C),25\n\nTime (h),Phenol (mg/L),OD600\n0,{dose},0.1\n2,50,0.2\n\n"
        )
    };
    let read = read(&(form(100) + &form(250)));
    assert_eq!(read["runs"], serde_json::json!(["100 mg/L", "250 mg/L"]));
    assert_eq!(read["conditions"][1]["conditions"]["Temperature"], "25 °C");
}

#[test]
fn labels_before_one_quantity_are_cultures_unless_one_was_worked_out() {
    let rates = "Phenol (mg/L),Free cells µ (1/h),Acclimated cells µ (1/h)\n20,0.1,0.2\n50,0.2,0.3\n100,0.15,0.25\n";
    assert_eq!(read(rates)["runs"], serde_json::json!(["Free cells", "Acclimated cells"]));
    let both = "Time (h),Free OD600,Free phenol (mg/L),Beads OD600,Beads phenol (mg/L)\n0,0.1,100,0.1,99\n2,0.2,50,0.15,70\n";
    assert_eq!(read(both)["runs"], serde_json::json!(["Free", "Beads"]));
    let worked = "Time (h),Cuvette OD600,Dilution,Corrected OD600\n0,0.1,1,0.1\n2,0.2,4,0.8\n";
    assert_eq!(values(&read(worked)), [0.1, 0.8]);
}

#[test]
fn a_file_s_name_gives_the_quantity_only_with_a_unit() {
    let (scratch, sheet) = (Scratch::new(), "Time (h),WT,Mutant\n0,492,450\n3,250,440\n");
    let read = scratch.write("Phenol mg_L.csv", sheet).json(&[
        "ingest",
        "Phenol mg_L.csv",
        "--model",
        "haldane",
    ]);
    assert_eq!(
        (&read["observations"][3]["signal"], &read["observations"][3]["unit"]),
        (&"S".into(), &"mg/L".into())
    );
    scratch
        .write("phenol.csv", sheet)
        .refuses(&["ingest", "phenol.csv", "--model", "haldane"], &["no column for S"]);
}

#[test]
fn titles_that_name_cultures_tell_tables_apart() {
    let sheet = |a, b| {
        format!(
            "{a},,,{b}\nTime (h),Phenol (mg/L),,Time (h),Phenol (mg/L)\n0,100,,0,99\n2,50,,2,70\n"
        )
    };
    let runs = &read(&sheet("Free cells", "Immobilised cells"))["runs"];
    assert_eq!(runs, &serde_json::json!(["Free cells", "Immobilised cells"]));
    let scratch = Scratch::new();
    scratch
        .write("a.csv", sheet("As read", "Checked"))
        .refuses(&["ingest", "a.csv", "--model", "haldane"], &["block"]);
}

#[test]
fn a_label_in_brackets_is_a_replicate_and_a_lone_r2_is_none() {
    let plate = read(
        "OD600\nTime (h),50 mg/L (a),50 mg/L (b),100 mg/L (a),100 mg/L (b)\n0,0.1,0.11,0.12,0.1\n2,0.2,0.21,0.3,0.31\n",
    );
    assert_eq!(
        plate["runs"],
        serde_json::json!(["50 mg/L a", "50 mg/L b", "100 mg/L a", "100 mg/L b"])
    );
    let rates = read(
        "Initial phenol (mg/L),Lag (h),µ (1/h),R2\n20,1,0.1,0.99\n50,2,0.2,0.98\n100,4,0.15,0.97\n",
    );
    assert_eq!(values(&rates), [0.1, 0.2, 0.15]);
}

#[test]
fn a_note_gives_the_unit_of_all_values() {
    let read = read("Time (h)\t2,4-DCP\n0\t100\n2\t50\n\nAll values in mg/L (HPLC)\n");
    assert_eq!(read["observations"][0]["unit"], "mg/L");
    let means = self::read("Values are means (n = 3), mg/L\nTime (h)\tPhenol\n0\t100\n2\t50\n");
    assert_eq!(
        (&means["observations"][0]["unit"], &means["conditions"][0]),
        (&"mg/L".into(), &serde_json::Value::Null)
    );
}

#[test]
fn a_number_in_a_flask_s_name_is_its_dose_if_the_readings_begin_there() {
    let sheet = |first| {
        format!(
            "Phenol (mg/L)\nTime (h),200a,200b,400a,400b\n0,{first},204,396,410\n2,50,55,300,310\n"
        )
    };
    let conditions = &read(&sheet(198))["conditions"];
    assert_eq!((&conditions[1]["dose"], &conditions[2]["dose"]), (&200.0.into(), &400.0.into()));
    assert_eq!(read(&sheet(500))["conditions"][1]["dose"], serde_json::Value::Null);
}

#[test]
fn bare_numbers_after_two_quantities_are_doses() {
    let read =
        read("Time (h),OD 100,Phenol 100,OD 300,Phenol 300\n0,0.1,99,0.1,302\n2,0.2,50,0.15,270\n");
    assert_eq!(read["runs"], serde_json::json!(["100", "300"]));
    assert_eq!(values(&read), [99.0, 0.1, 50.0, 0.2, 302.0, 0.1, 270.0, 0.15]);
}

#[test]
fn a_stated_biomass_does_not_name_the_shares_below_it() {
    let sheet = "Biomass (mg/L),450\n\nTime (min),C/C0 (C0 = 50 mg/L),C/C0 (C0 = 200 mg/L)\n0,1,1\n30,0.5,0.75\n";
    assert_eq!(values(&read(sheet)), [50.0, 25.0, 200.0, 150.0]);
}

#[test]
fn a_list_of_flasks_gives_their_biomass() {
    let sheet = "Reactor,Phenol dose (mg/L),Initial VSS (mg/L)\nA1,50,120\nA2,100,240\n\n\nPhenol (mg/L)\nTime (h),A1,A2\n0,49,99\n1,40,70\n2,30,40\n3,20,20\n";
    let check =
        Scratch::new().write("a.csv", sheet).json(&["check", "a.csv", "--model", "haldane-uptake"]);
    let stated = check["notes"]
        .as_array()
        .unwrap()
        .iter()
        .any(|note| note.as_str().unwrap().contains("X is as the file states it in 2 runs"));
    assert!(stated, "{}", check["notes"]);
}

#[test]
fn a_percentage_of_what_was_done_to_the_dose_is_removal() {
    let read = read(",% Decolourisation,\nTime (h),50 ppm,200 ppm\n0,0,0\n6,20,10\n12,60,25\n");
    assert_eq!(values(&read), [50.0, 40.0, 20.0, 200.0, 180.0, 150.0]);
}

#[test]
fn a_listing_without_a_model_takes_no_dose_or_replicate_for_a_signal() {
    let rows = [(50, 1), (50, 2), (100, 1), (100, 2)].map(|(dose, rep)| {
        [0, 4, 8].map(|time| format!("{dose},{rep},{time},{}\n", dose - time * rep)).concat()
    });
    let scratch = Scratch::new();
    let listed = scratch
        .write(
            "a.csv",
            format!("Initial conc. (mg/L),Replicate,Time (h),Phenol (mg/L)\n{}", rows.concat()),
        )
        .json(&["ingest", "a.csv"]);
    assert_eq!(
        (
            listed["runs"].as_array().unwrap().len(),
            listed["observations"].as_array().unwrap().len()
        ),
        (4, 12)
    );
}

#[test]
fn a_control_beside_flasks_of_one_quantity_has_that_quantity() {
    let read = read(
        "Time (h),Flask 1 phenol (mg/L),Flask 2 phenol (mg/L),Abiotic control (mg/L)\n0,407,421,400\n4,300,310,399\n8,100,120,398\n",
    );
    assert_eq!((read["runs"].as_array().unwrap().len(), values(&read).len()), (3, 9));
}

#[test]
fn a_dose_after_the_unit_in_a_title_leaves_the_unit() {
    let read = read(
        "\"Phenol remaining (%), initial 50 mg/L\"\nTime (h),Rep 1,Rep 2\n0,100,100\n4,60,50\n8,20,10\n",
    );
    assert_eq!(values(&read), [50.0, 30.0, 10.0, 50.0, 25.0, 5.0]);
}

#[test]
fn bare_numbers_in_a_map_of_a_plate_stay_with_their_wells() {
    let map =
        "Layout\n,1,2,3\nA,BLK,100,300\nB,BLK,100,300\n\n\nOD600\nTime (h),A1,A2,A3,B1,B2,B3\n";
    let rows = [0, 2, 4]
        .map(|time| format!("{time}{}\n", format!(",0.05,0.{0},0.{0}", time + 1).repeat(2)));
    let read = read(&format!("{map}{}", rows.concat()));
    assert!(
        ["marked 100", "marked 300"].iter().all(|label| read.to_string().contains(label)),
        "{read}"
    );
    assert!(values(&read).len() == 12 && (values(&read)[0] - 0.05).abs() < 1e-9, "{read}");
}

#[test]
fn any_genus_before_sp_is_a_strain() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "Phenol (mg/L)\nTime (h),Bacillus sp. B2,Klebsiella sp. K9\n0,100,100\n4,60,50\n8,20,10\n12,9,4\n");
    assert!(scratch.json(&["check", "a.csv"])["notes"].to_string().contains("differ in Strain"));
}

#[test]
fn tables_of_several_flasks_are_groups_unless_their_titles_say_otherwise() {
    let conditions = |titles: [&str; 2], name: &str| {
        let table = |title| {
            format!(
                "{title}\nFlask,Dose (mg/L),Time (h),Phenol (mg/L)\n1,100,0,99\n1,100,2,60\n2,200,0,201\n2,200,2,170\n\n"
            )
        };
        let scratch = Scratch::new();
        scratch.write("a.csv", titles.map(table).concat());
        scratch.write(
            "a.toml",
            "format = 1\nmodel = 'first-order'\ndata = [{ file = 'a.csv', block = '*' }]",
        );
        let read = scratch.json(&["check", "a.toml"]);
        let runs = read["conditions"].as_array().unwrap().iter();
        Vec::from_iter(
            runs.map(|run| run["conditions"][name].as_str().unwrap_or("none").to_owned()),
        )
    };
    assert_eq!(conditions(["KT2440", "Isolate B7"], "Strain"), ["KT2440", "KT2440", "B7", "B7"]);
    assert_eq!(conditions(["KT2440", "CF600"], "Sheet"), ["KT2440", "KT2440", "CF600", "CF600"]);
    assert_eq!(conditions(["Trial 1", "Trial 2"], "Sheet"), ["none"; 4]);
}
