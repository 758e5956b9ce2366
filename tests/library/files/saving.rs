//! Files that a model saves, and loads again.

use gradus::Update;

use crate::shorthand::{load, load_listening, show};

/// The facts that `e` gets from a file, and the warnings.
fn loaded(program: &str, bytes: &[u8]) -> (String, Vec<String>) {
    let (mut model, warnings) = load_listening(program);
    warnings.lock().unwrap().clear();
    model.update(&Update::new().load_bytes("e", "e.csv", bytes)).unwrap();
    let warnings = warnings.lock().unwrap().iter().map(|it| it.message().to_owned()).collect();
    (show(&model, "e"), warnings)
}

#[test]
fn a_saved_file_loads_again_whatever_the_options_of_its_relation() {
    let options = [
        r#"decimal = ",""#,
        "skip = 2",
        "header = false",
        r#"delimiter = ";""#,
        r#"degree = "p""#,
        r#"encoding = "windows-1250""#,
        r#"encoding = "utf-16le""#,
    ];
    for option in options {
        let program = format!(".input e(name, _) from none with {option}. .output e.");
        let facts = r#"e("Łódź", 1.234). 0.5 :: e("Kraków", 2). 0.25 :: e(x, "1,5")."#;
        let (model, folder) = (load(&format!("{program} {facts}")), tempfile::tempdir().unwrap());
        model.save(&folder, false).unwrap();
        let (found, warnings) =
            loaded(&program, &std::fs::read(folder.path().join("e.csv")).unwrap());
        assert_eq!(found, show(&model, "e"), "{option}");
        assert_eq!(warnings.len(), usize::from(option.starts_with("decimal")), "{warnings:?}");
    }
}

#[test]
fn the_options_of_a_relation_hold_for_other_files_of_its_kind() {
    let with = |options: &str| format!(".input e(name, size) from none with {options}.");
    let european = with(r#"decimal = ",", skip = 1"#);
    assert_eq!(loaded(&european, b"a;b\nname;size;degree\nx;1.234;0,5\n").0, "e(x,1234)=0.5");
    let polish =
        loaded(&with(r#"encoding = "windows-1250""#), b"name,size,degree\n\xa3\xf3d\x9f,1,1\n");
    assert_eq!(polish, (r#"e("Łódź",1)=1"#.to_owned(), Vec::new()));
    let (crisp, warnings) = loaded(&with(r#"degree = "none""#), b"name,size,degree\nx,1,0.5\n");
    assert_eq!((crisp.as_str(), warnings.len()), ("e(x,1)=1", 1));
}

#[test]
fn a_header_that_is_read_against_its_names_gets_a_warning() {
    let program = ".input f(a, b) from none. e(X, Y) :- f(X, Y).";
    let (found, warnings) = loaded(program, b"y,x,degree\n1,2,0.5\n");
    assert_eq!(found, "e(1,2)=0.5");
    assert!(matches!(&warnings[..], [only] if only.contains("in another order")), "{warnings:?}");
    assert_eq!(loaded(program, b"x,y,degree\n1,2,0.5\n"), (found, Vec::new()));
}

#[test]
fn a_saved_file_that_is_left_behind_gets_a_warning() {
    let (mut model, warnings) = load_listening("a(1). p(X) :- a(X). last: q(X) :- a(X).");
    let folder = tempfile::tempdir().unwrap();
    model.save(&folder, false).unwrap();
    model.update(&Update::new().drop_clause("last")).unwrap();
    model.save(&folder, false).unwrap();
    let warnings = warnings.lock().unwrap();
    assert!(matches!(&warnings[..], [only] if only.message().contains("q.csv` is out of date")));
}
