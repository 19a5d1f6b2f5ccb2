use crate::{Compound, Quantity, Unit, UnitError, nearest};

fn unit(text: &str) -> Unit {
    Unit::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn lab_spellings_print_in_one_form() {
    for (tidy, spellings) in [
        ("mg/L", &["mg/l", "mg L-1", "mg L⁻¹", "mg.L-1", "mgL-1", "ppm", "MG/L", "mg per L"][..]),
        ("mg/(L·min)", &["mg/l/min", "mg L-1 min-1", "mg/L min", "mg/L.min", "mg/L min-1"]),
        ("mM²", &["mM2", "mM^2", "mM*mM"]),
        ("µM", &["uM", "μM"]),
        ("g TSS/L", &["gTSS/L", "g MLSS L-1", "g-TSS/l"]),
        ("mg O2/(g VSS·h)", &["mgO2/gVSS/h", "mg O₂ g VSS-1 h-1", "mg O2 gVSS^-1 h^-1"]),
        ("1/d", &["d-1", "/d", "day^-1", "d^(-1)", "per day"]),
        ("cm²/d", &["cm2/d"]),
        ("% air saturation", &["%a.s.", "% air sat.", "% airsatur."]),
        ("1", &["-"]),
        ("mg/mg", &[]),
    ] {
        for spelling in spellings.iter().chain([&tidy]) {
            assert_eq!(unit(spelling).to_string(), tidy, "{spelling}");
        }
    }
}

#[test]
fn products_cancel_but_keep_yields_readable() {
    for (terms, expected) in [
        (&[("mg/L", 1), ("mg/L", -1)][..], "mg/mg"),
        (&[("mg/L", 1), ("g/L", -1)], "mg/g"),
        (&[("mM", 1), ("g/L", -1), ("h", -1)], "mmol/(g·h)"),
        (&[("mg/L", 1), ("mg/L", -1), ("h", -1)], "mg/(mg·h)"),
        (&[("mg/mg", 1), ("mg/L", 1)], "mg/L"),
        (&[("mM", 2)], "mM²"),
        (&[("mM", 1), ("mM", -1)], "mmol/mmol"),
        (&[("mM", 1), ("h", -1)], "mM/h"),
        (&[("h", 1), ("h", -1)], "1"),
    ] {
        let units: Vec<_> = terms.iter().map(|(text, power)| (unit(text), *power)).collect();
        let terms: Vec<_> = units.iter().map(|(unit, power)| (unit, *power)).collect();
        assert_eq!(Unit::product(&terms).to_string(), expected);
    }
}

#[test]
fn conversions_match_arithmetic() {
    for (from, to, compound, expected) in [
        ("mg/g", "1", "", 0.001),
        ("kg/m3", "mg/L", "", 1000.0),
        ("1/d", "1/h", "", 1.0 / 24.0),
        ("mM", "mg/L", "phenol", 94.11),
        ("mg/L", "mg COD/L", "Phenol", 224.0 / 94.11),
        ("mmol/(g·h)", "mg/(mg·d)", "2,4-DCP", 163.0 * 24.0 / 1000.0),
        ("mg/l/min", "mg COD/L/h", "O2", 60.0),
        ("mg O2/L", "mM", "", 1.0 / 31.998),
    ] {
        let factor = unit(from).factor_to(&unit(to), Compound::known(compound).as_ref()).unwrap();
        assert!((factor / expected - 1.0).abs() < 1e-14, "{from} to {to}: {factor}");
    }
}

#[test]
fn errors_name_their_cause() {
    let convert = |from, to| unit(from).factor_to(&unit(to), None).unwrap_err();
    assert!(matches!(convert("mg/L", "h"), UnitError::Dimension { .. }));
    assert!(matches!(convert("g TSS/L", "g VSS/L"), UnitError::Dimension { .. }));
    assert!(matches!(
        convert("mg/L", "mM"),
        UnitError::NeedsCompound { missing: "molar mass", .. }
    ));
    assert!(Unit::parse("mmoll/L").unwrap_err().to_string().contains("`mmol`"));
    for bad in ["", "S^2", "mg/", "mg/(L", "mg/L-1", "mg/100 mL", "m^0.5", "m^99999999999"] {
        assert!(Unit::parse(bad).is_err(), "{bad}");
    }
}

#[test]
fn quantities_split_into_number_and_unit() {
    let parts = |text| Quantity::parse(text).map(|q| (q.value, q.unit.map(|u| u.to_string())));
    assert_eq!(parts("0.057 1/d"), Ok((0.057, Some("1/d".into()))));
    assert_eq!(parts("5%"), Ok((5.0, Some("%".into()))));
    assert_eq!(parts("3e-4"), Ok((3e-4, None)));
    assert_eq!(parts("inf"), Ok((f64::INFINITY, None)));
    for bad in ["nan", "1e999", "1,5 mg/L", "mg/L", "1 000 mg/L", ""] {
        assert!(parts(bad).is_err(), "{bad}");
    }
}

#[test]
fn nearest_suggests_only_close_words() {
    let known = ["mu_max", "Ks", "KI", "Y", "calibration"];
    assert_eq!(nearest("mumax", known), Some("mu_max"));
    assert_eq!(nearest("Ki", known), Some("KI"));
    assert_eq!(nearest("calib", known), Some("calibration"));
    assert_eq!(nearest("z", known), None);
}

/// Set `BATCHFIT_FUZZ_SECONDS` to keep drawing cases for that long.
#[test]
fn property_any_text_is_refused_or_prints_as_the_same_unit() {
    let pieces: Vec<_> = "mg|g|L|l|mM|µ|M|m|mol|h|d|min|COD|O2|TSS|N|%|% air saturation|ppm|/|/| | |(|)|^|-|-1|1|2|99|²|⁻¹|·|.|per |é|°C|e|inf"
        .split('|')
        .collect();
    let seconds = std::env::var("BATCHFIT_FUZZ_SECONDS").map_or(0, |s| s.parse().unwrap());
    let start = std::time::Instant::now();
    let (mut state, mut accepted) = (1u64, 0);
    let mut draw = |count: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % count
    };
    for _ in (0u64..).take_while(|&case| case < 30_000 || start.elapsed().as_secs() < seconds) {
        let text: String = (0..=draw(9)).map(|_| pieces[draw(pieces.len())]).collect();
        assert!(!Quantity::parse(&text).is_ok_and(|quantity| quantity.value.is_nan()), "{text}");
        let Ok(parsed) = Unit::parse(&text) else { continue };
        assert_eq!(Unit::parse(&parsed.to_string()).as_ref(), Ok(&parsed), "{text}");
        assert!(Unit::product(&[(&parsed, 1), (&parsed, -1)]).is_dimensionless(), "{text}");
        accepted += 1;
    }
    assert!(accepted > 1000, "only {accepted} texts were units");
}

#[test]
fn numbers_and_lists_read_as_in_a_sentence() {
    use crate::words::{count, list, rounded, shortest};
    assert_eq!([0.1 + 0.2, 99_960.0, -0.012_34].map(|x| rounded(x, 3)), [0.3, 1e5, -0.0123]);
    assert_eq!([0.0, 2e-5, 12.5].map(|x| shortest(x, 1e-4..1e6)), ["0", "2e-5", "12.5"]);
    assert_eq!([0, 1].map(|n| count(n, "run")), ["0 runs", "1 run"]);
    assert_eq!([0, 1, 2, 3].map(|n| list(1..=n)), ["", "1", "1 and 2", "1, 2 and 3"]);
    assert!(list(1..=12).ends_with("11 and 12") && list(1..=13).ends_with("11 and 2 more"));
}
