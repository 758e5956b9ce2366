//! Fact files that could be misread, and the formats of other programs.

use std::io::Write;

use gradus::{Diagnostic, Update};

use crate::shorthand::{load, load_listening, refusal, show};

/// The facts of `.input e{columns} from none {options}.` and the warnings, or the error, as drawn.
fn read(declaration: &str, file: impl AsRef<[u8]>) -> Result<(String, Vec<String>), String> {
    let (columns, options) = declaration.split_at(declaration.find(')').unwrap() + 1);
    let (mut model, warnings) =
        load_listening(&format!(".input e{columns} from none {options}. .output e."));
    let update = Update::new().load_bytes("e", "e.txt", file.as_ref());
    model.update(&update).map_err(|error| error.to_string())?;
    let warnings = warnings.lock().unwrap().iter().map(Diagnostic::to_string).collect();
    Ok((show(&model, "e"), warnings))
}

#[track_caller]
fn quiet(declaration: &str, file: impl AsRef<[u8]>) -> String {
    let (facts, warnings) = read(declaration, file).unwrap();
    assert!(warnings.is_empty(), "{warnings:?}");
    facts
}

#[track_caller]
fn warned(declaration: &str, file: impl AsRef<[u8]>, phrases: &[&str]) -> String {
    let (facts, warnings) = read(declaration, file).unwrap();
    let says_all = |only: &String| phrases.iter().all(|phrase| only.contains(phrase));
    assert!(matches!(&warnings[..], [only] if says_all(only)), "{warnings:?}");
    facts
}

#[track_caller]
fn refused(declaration: &str, file: impl AsRef<[u8]>, phrases: &[&str]) {
    let error = read(declaration, file).unwrap_err();
    assert!(phrases.iter().all(|phrase| error.contains(phrase)), "{error}");
}

#[test]
fn a_saved_file_loads_again_whatever_its_columns_are_called() {
    let names = [
        "node",
        "degree",
        "Degree",
        "degree_",
        "_",
        "arg1",
        "ARG2",
        "weight",
        r#""degree ""#,
        r#""Unnamed: 0""#,
        r#""""#,
        r##""# a""##,
        r#""1""#,
        r#""'1""#,
        r#""=a""#,
        r#""a,b""#,
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("e.csv");
    for (first, second) in names.iter().flat_map(|first| names.map(|second| (*first, second))) {
        if first.eq_ignore_ascii_case(second) && first != "_" {
            continue;
        }
        let columns = format!("({first}, {second})");
        let model = load(&format!(".input e{columns} from none. 0.5 :: e(a, 3). e(b, 0.25)."));
        let mut file = Vec::new();
        model.relation("e").unwrap().write_csv(&mut file, false).unwrap();
        std::fs::write(&path, &file).unwrap();
        let named = load(&format!(".input e{columns} from {path:?}."));
        assert_eq!(show(&named, "e"), "e(b,0.25)=1 e(a,3)=0.5", "{columns}");
        assert_eq!(read(&columns, file), Ok((show(&model, "e"), Vec::new())), "{columns}");
    }
    assert_eq!(quiet("(node, degree)", ";degree;degree_;node\r\n0;0,5;3;a\r\n"), "e(a,3)=0.5");
}

#[test]
fn names_that_other_systems_would_not_take_are_warned_of_or_refused() {
    for (program, phrase) in [
        ("NP(1). np(2). .output NP, np.", "where case is ignored"),
        ("con(1). .output con.", "a device on Windows"),
    ] {
        let ((model, warnings), folder) = (load_listening(program), tempfile::tempdir().unwrap());
        let saved = model.save(&folder, false);
        let files = folder.path().read_dir().unwrap().count();
        match saved {
            Ok(()) => {
                assert!(warnings.lock().unwrap().iter().any(|it| it.message().contains(phrase)));
                assert_eq!(files, model.outputs().len());
            }
            Err(error) => assert!(error.to_string().contains(phrase) && files == 0, "{error}"),
        }
    }
}

#[test]
fn two_spellings_of_one_number_get_a_warning() {
    for (first, second) in [
        ("0E1", "0E2"),
        ("3.1", "3.10"),
        ("3.10", "3.1"),
        ("1000", "1e3"),
        ("1e3", "1E3"),
        ("0", "-0"),
        (".5", "0.5"),
        ("12345678901234567", "12345678901234567.0"),
        ("0.30000000000000004", "0.30000000000000005"),
    ] {
        let file = format!("v\n{first}\n{second}\n");
        let facts = warned("(v)", &file, &["the same number", first, second, "`v: text`"]);
        assert_eq!(facts.matches("e(").count(), 1);
        assert_eq!(quiet("(v: text)", &file).matches("e(").count(), 2);
        quiet("(v: number)", &file);
    }
    let between: String = (10..30_000).map(|row| format!("{row}.0,1\n")).collect();
    warned(
        "(v)",
        format!("v,degree\n3.1,1\n7.0,0\n{between}3.10,1\n"),
        &["e.txt:29994:1", "line 2"],
    );
}

#[test]
fn a_code_that_is_read_as_a_number_among_texts_gets_a_warning() {
    warned("(v)", "v\nActb\n2310009E13\n", &["`2310009E13` stands among texts", ":3:1", "text`"]);
    warned("(v)", "v\n3.10\n3.9\n3.9.1\n", &["`3.10` stands among texts"]);
}

#[test]
fn measurements_get_no_warning_of_codes() {
    for cells in
        ["2.50 3.10 2.50", "1.0 2.5 3 1.0", "1e-05 0.25", "a 4 2.5 1e-9 0.30000000000000004"]
    {
        quiet("(v)", format!("v\n{}", cells.replace(' ', "\n")));
    }
    quiet("(v)", "v\n1.10\n1.20\n1.30\n1.40\n1.50\nunknown\n");
    quiet("(a, b)", "a;b\n1;1,50\n2;1,0\n3;x\n");
}

#[test]
fn quotes_may_be_ordinary_text() {
    let none = r#"(word: text, tag: text) with quote = "none", header = false"#;
    let (usual, hint) = ("(word: text, tag: text) with header = false", [r#"quote = "none""#]);
    for file in ["\"\tOPEN\nhi\tINTJ\n\"\tCLOSE", "\" OPEN\n\nhi  INTJ\n# the end\n\" CLOSE\n"] {
        warned(usual, file, &hint);
        assert_eq!(quiet(none, file), r#"e("\"","CLOSE")=1 e("\"","OPEN")=1 e(hi,"INTJ")=1"#);
    }
    for file in ["a\tb\n\"\tOPEN\n", "a\tb\n\"\t\"\n", "a,b\n\"hi\" there,c\n"] {
        refused(usual, file, &hint);
        assert_eq!(quiet(none, file).matches("e(").count(), 2);
    }
    assert_eq!(quiet(none, "a\tb\n%\tSYM\n"), r#"e("%","SYM")=1 e(a,b)=1"#);
    assert_eq!(quiet(none, "\"a\",\"\"\n"), r#"e("\"a\"","\"\"")=1"#);
    warned(r#"(word: text) with delimiter = "\t""#, "word\n\"\nhi\n\"\n", &hint);
    quiet(r#"(a, b) with quote = "\"""#, "a,b\nx,\"y\nz,w\"\n");
    assert!(refusal(r#".input e(a) with quote = "'"."#).contains(r#"takes "none""#));
}

#[test]
fn a_quoted_empty_cell_is_a_value_wherever_it_stands() {
    for file in ["a\nx\n\"\"", "a\n\"\"\n\nx\n", "a\r\nx\r\n \"\" \r\n"] {
        assert_eq!(quiet("(a: text)", file), r#"e("")=1 e(x)=1"#);
    }
    assert_eq!(warned("(a)", "a\n\"\"\n", &["empty"]), r#"e("")=1"#);
    let pair = "(a: text, b: text) with header = false";
    assert_eq!(quiet(pair, "\"\",\"\"\nx,\"\"\n,\ny,z\n"), r#"e("","")=1 e(x,"")=1 e(y,z)=1"#);
    assert_eq!(warned(pair, "y,z\n#x,\"\"\n", &["read as a fact"]), r##"e("#x","")=1 e(y,z)=1"##);
    assert_eq!(quiet("(a, b: int)", "\"x\",\"1\",\"\"\n\"\",\"\",\"\"\n"), "e(x,1)=1");
    assert_eq!(quiet("(a: text)", "a,degree\nx,1\n\"\",\"\"\n"), "e(x)=1");
}

fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into_owned()
}

#[test]
fn windows_1252_that_is_partly_or_wholly_valid_utf8_is_noticed() {
    for text in ["„groß“", "„süß“", "“CAFÉ”", "«\u{a0}été\u{a0}»", "“IRMÃ”", "CAFÉ’S café"]
    {
        let facts = warned("(v)", windows_1252(&format!("v\n{text}\n")), &["not UTF-8"]);
        assert_eq!(facts, format!("e(\"{text}\")=1"));
    }
    for (text, meant) in [("CAFÉ’S", "É’"), ("Fuß…", "ß…"), ("NESTLÉ®", "É®"), ("café…”", "é…”")]
    {
        let file = windows_1252(&format!("v\n{text}\n"));
        warned("(v)", &file, &["valid as both", meant, "e.txt:2:", "with encoding"]);
        assert!(quiet(r#"(v) with encoding = "windows-1252""#, &file).contains(text));
    }
    let far = format!("v\nCAFÉ’S\n{}café\n", "x\n".repeat(100_000));
    assert!(warned("(v)", windows_1252(&far), &["not UTF-8"]).contains("CAFÉ’S"));
}

#[test]
fn utf8_gets_no_warning_of_its_encoding() {
    for text in ["CAFÉ’S", "hɒt", "Są", "TGFβ", "KÖLN", "ŒUF", "RĒZEKNE", "Москва", "東京", "A—B"]
    {
        assert!(quiet("(v)", format!("v\n{text}\n")).contains(text));
    }
}

#[test]
fn cells_are_normalised_after_they_are_split() {
    assert_eq!(quiet("(a, b)", "a;b\nτι\u{37e};e\u{301}\n"), r#"e("τι;",é)=1"#);
    assert_eq!(quiet("(a)", "a\n\"e\u{301}\"\n"), "e(é)=1");
    let equals = r#"(a, b) with delimiter = "=""#;
    assert_eq!(quiet(equals, "a=b\nx=\u{338}y\n"), "e(x,\"\u{338}y\")=1");
}

#[test]
fn networkx_edge_lists_load() {
    for file in [
        "1 2 {}\n2 3 {'weight': 0.5}\n",
        "# edges\n1 2\n\n2  3 {\"weight\": 5e-1} # last\r\n",
        "1, 2, {}\n2, 3, {'weight': 0.5}\n",
        "1,2,{}\n2,3,{'weight': np.float64(0.5)}\n",
        "1\t2\t{'weight': 1}\n2\t3\t{'weight': 0.5}\n3\t4\t{'weight': 0}",
    ] {
        assert_eq!(quiet("(from, to)", file), "e(1,2)=1 e(2,3)=0.5", "{file}");
    }
    let late = format!("{}a b {{'weight': 0.5}}\n", "b c {}\n".repeat(300));
    assert_eq!(quiet("(from, to)", late), "e(b,c)=1 e(a,b)=0.5");
    let rich = r#"a b {'note': "it's, {\t", 'at': {'weight': [1, 2]}, 'weight': 0.5, 'p': 0.25}"#;
    assert_eq!(warned("(from, to)", rich, &["`at`, `note`, `p`"]), "e(a,b)=0.5");
    let declared = r#"(from, to, weight, note) with degree = "p""#;
    assert_eq!(quiet(declared, rich), r#"e(a,b,0.5,"it's, {\t")=0.25"#);
    assert_eq!(quiet("(from, to, data)", "1 2 {}\n"), r#"e(1,2,"{}")=1"#);

    for table in ["1,struct a {}\n2,struct b {}\n", "1\tf {}\n2\tg {}\n"] {
        assert!(quiet("(id, code)", table).contains(r#" {}")"#));
    }
    refused("(from, to)", "from to\n1 2 {}\n", &["e.txt:1:"]);

    let heavy = "1 2 {'weight': 4}\n";
    refused("(from, to)", heavy, &["outside [0, 1]", "e.txt:1:3"]);
    assert_eq!(quiet(r#"(from, to) with degree = "none""#, heavy), "e(1,2)=1");
    assert_eq!(quiet("(from, to, weight)", heavy), "e(1,2,4)=1");
    refused("(from, to, weight)", format!("{heavy}2 3 {{}}\n"), &["no `weight`", "e.txt:2:"]);
    refused("(from, to)", "1 2 {}\n2 3 {'weight': 0.\n", &["not an edge", "e.txt:2:"]);
}

#[test]
fn matrix_market_files_load() {
    let matrix = |kind: &str, rest: &str| format!("%%MatrixMarket matrix {kind}\n%\n% c\n\n{rest}");
    let entries = "3 3 2\n2 1 5E-1\n 3\t3  1.0e+00\n";
    let general = matrix("coordinate real general", entries);
    assert_eq!(quiet("(i, j)", &general), "e(3,3)=1 e(2,1)=0.5");
    assert_eq!(quiet("(i, j, v)", &general), "e(2,1,0.5)=1 e(3,3,1)=1");
    assert_eq!(quiet(r#"(i, j) with degree = "none""#, &general), "e(2,1)=1 e(3,3)=1");
    let symmetric = matrix("Coordinate Real Symmetric", entries);
    assert_eq!(quiet("(i, j)", symmetric), "e(3,3)=1 e(1,2)=0.5 e(2,1)=0.5");
    let pattern = matrix("coordinate pattern symmetric", "2 2 1\n2 1\n");
    assert_eq!(quiet("(i, j)", &pattern[1..]), "e(1,2)=1 e(2,1)=1");
    let skew = matrix("coordinate integer skew-symmetric", "2 2 1\n2 1 -7\n");
    assert_eq!(quiet("(i, j, v)", skew), "e(1,2,7)=1 e(2,1,-7)=1");

    refused("(i, j, v)", pattern, &["gives 2 arguments"]);
    refused("(i, j)", matrix("array real general", "1 1\n1\n"), &["not read", "e.txt:1:1"]);
    for (rest, phrase) in [
        ("", "ends before"),
        ("2 2\n", "e.txt:5:1"),
        ("2 2 2\n1 1 1\n", "promises 2 entries, but the file has 1"),
        ("2 2 1\n0 1 1\n", "`0` is not an index from 1 to 2"),
        ("2 2 1\n1 1\n", "e.txt:6:1"),
        ("2 2 1\n1 1 3\n", "outside [0, 1]"),
    ] {
        refused("(i, j)", matrix("coordinate real general", rest), &[phrase]);
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn gzip_may_be_padded_with_zeros() {
    for zeros in [1, 512, 20_000] {
        let file = [gzip("v\n1\n"), vec![0; zeros], gzip("2\n"), vec![0; zeros]].concat();
        assert_eq!(quiet("(v)", file), "e(1)=1 e(2)=1");
    }
    refused("(v)", [gzip("v\n1\n"), b"\0\x002\n".to_vec()].concat(), &["other bytes follow"]);
}

#[test]
fn a_markdown_fence_is_named_as_the_cause() {
    refused("(a, b)", "```csv\na,b\n1,2\n```\n", &["e.txt:4:", "Markdown fence"]);
}

#[test]
fn an_empty_file_gets_a_warning() {
    for file in [Vec::new(), "\u{feff}".into(), "\r\n".into(), gzip("")] {
        assert_eq!(warned("(v)", file, &["`e.txt` is empty"]), "");
    }
    assert_eq!(quiet("(v)", "v\n"), "");
    assert_eq!(quiet("(v)", "# none\n"), "");
}
