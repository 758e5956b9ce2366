//! Typed columns in and out, goals with parameters, sharing, and the categories of errors.

use std::sync::RwLock;

use gradus::{
    Category, Degree, Error, ErrorKind, Frame, Input, Model, Options, Program, Query, Update, Value,
};

fn load(program: &str, facts: impl Into<Input>) -> Result<Model, Error> {
    Model::load(&Program::parse(program)?, &Options::new().input_from("p", facts))
}

fn rows(frame: &Frame) -> Vec<(Vec<Value>, Degree)> {
    let columns: Vec<_> = frame.columns().map(|(_, column)| column).collect();
    let (degrees, arguments) = columns.split_last().unwrap();
    let tuple = |row| arguments.iter().map(|column| column.get(row).unwrap()).collect();
    degrees.as_degrees().unwrap().iter().enumerate().map(|(row, &it)| (tuple(row), it)).collect()
}

fn shown(model: &Model) -> String {
    format!("{:?}", model.relation("p").unwrap().tuples().collect::<Vec<_>>())
}

/// Random facts, with columns of each kind and width, and few degrees or many.
fn random_facts(seed: u64) -> (String, Vec<(Vec<Value>, Degree)>) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let kinds: Vec<u8> = (0..rng.usize(0..9)).map(|_| rng.u8(0..7)).collect();
    let (count, degrees) =
        ([0, 1, 50, 40_000][seed as usize % 4], [1, 9, 1 << 20][seed as usize % 3]);
    let mut facts = Vec::new();
    for _ in 0..count {
        let mut value = |&kind: &u8| match if kind == 5 { rng.u8(0..9) } else { kind } {
            0 => Value::from(rng.i32(-3..3)),
            1 => Value::from(rng.i32(-1 << 30..i32::MAX)),
            2 => Value::from(format!("a long name that starts alike {}", rng.u32(0..300))),
            3 => Value::from(["", "1", "[a]", "\"", "f(", "é"][rng.usize(0..6)]),
            4 => Value::number(f64::from(rng.i32(-9..9)) / 4.0).unwrap(),
            5 => Value::from(rng.i64(..)),
            6 => Value::from([-1 << 30, i32::MAX][rng.usize(0..2)]),
            7 => Value::list([rng.i32(0..3).into()]).unwrap(),
            _ => Value::term("f", ["x".into()]).unwrap(),
        };
        let tuple = kinds.iter().map(&mut value).collect();
        facts.push((tuple, Degree::of_cost(f64::from(rng.u32(0..degrees)) / 900.0).unwrap()));
    }
    let names: Vec<String> = (0..kinds.len()).map(|at| format!("C{at}")).collect();
    (if kinds.is_empty() { "p".to_owned() } else { format!("p({})", names.join(", ")) }, facts)
}

#[test]
fn frames_agree_with_tuples_both_ways() {
    for seed in 0..36 {
        let (atom, facts) = random_facts(seed);
        let program = Program::parse(&format!("q :- {atom}.")).unwrap();
        let options = Options::new().workers(1 + seed as usize % 5 % 3);
        let mut best = std::collections::BTreeMap::new();
        for (tuple, degree) in facts {
            best.entry(tuple).and_modify(|it| *it = degree.max(*it)).or_insert(degree);
        }
        let mut expected: Vec<(Vec<Value>, Degree)> = best.into_iter().collect();
        let update = expected.iter().fold(Update::new(), |update, (tuple, degree)| {
            update.state_precise("p", tuple.clone(), *degree)
        });
        expected.sort_by_key(|(_, degree)| std::cmp::Reverse(*degree));
        let mut model = Model::load(&program, &options).unwrap();
        model.update(&update).unwrap();

        let frame = model.relation("p").unwrap().to_frame();
        assert!(rows(&frame) == expected, "seed {seed}");
        assert!(rows(&model.ask(&Query::new(&atom)).unwrap()) == expected, "seed {seed}");
        let best = model.ask(&Query::new(&format!("{atom}, 1 < 2")).top(7)).unwrap();
        assert_eq!(rows(&best), expected[..expected.len().min(7)], "seed {seed}");

        let again = |input: Input| {
            let solution = program.run(&options.clone().input_from("p", input)).unwrap();
            rows(&solution.relation("p").unwrap().to_frame())
        };
        #[cfg(feature = "parquet")]
        {
            let file = tempfile::NamedTempFile::new().unwrap();
            frame.write_parquet(file.as_file()).unwrap();
            assert!(again(file.path().into()) == expected, "seed {seed}");
        }
        assert!(again(frame.into()) == expected, "seed {seed}");
    }
}

#[test]
fn columns_are_chosen_and_converted_as_in_a_file() {
    let frame = Frame::new()
        .with("Confidence", vec![0.5, 0.0, 0.25])
        .with("N", vec!["7", "8", "7"])
        .with("Zip Code", vec![8001, 8002, 8001]);
    let model = load(".input p(zip_code: text, n: int).", frame).unwrap();
    assert_eq!(shown(&model), r#"[0.5 :: ["8001", 7]]"#);
}

#[test]
fn missing_values_are_refused_with_their_places_or_skipped() {
    let frame = Frame::new()
        .with("x", vec![Some(Value::from("a")), None, Some("c".into())])
        .with("degree", vec![0.5, 0.5, f64::NAN]);
    let error = load(".input p(x).", frame.clone().named("scores")).unwrap_err();
    let faults =
        error.diagnostics().iter().map(|it| format!("{}: {}", it.place().unwrap(), it.message()));
    assert_eq!(
        faults.collect::<Vec<String>>(),
        [
            "scores:2:1: the column `x` of `p` is null, in row 2",
            "scores:3:2: the column `degree` of `p` is NaN, in row 3"
        ]
    );
    let model = load(".input p(x).", Input::from(frame).skip_missing()).unwrap();
    assert_eq!(shown(&model), "[0.5 :: [a]]");

    let file = "x,t,degree\n$5,NA,0.5\nNA,b,1\n,b,1\nc,,1\nd,b,NaN\n\"NA\",\"\",0.25\n";
    let options = Options::new().input_bytes("p", "p.csv", file.as_bytes()).skip_missing();
    let model = Model::load(&Program::parse(".input p(x, t: text).").unwrap(), &options).unwrap();
    assert_eq!(shown(&model), r#"[0.5 :: ["$5", "NA"], 0.25 :: ["NA", ""]]"#);
}

#[test]
fn bulk_edits_apply_in_order() {
    let of = |xs: &[i32]| Frame::new().with("x", xs.to_vec());
    let mut model = load(".input p(x). 0.5 :: p(1). p(9) :- p(2).", of(&[2, 3])).unwrap();
    let update = Update::new()
        .state("p", [4], 0.5)
        .replace("p", of(&[8]))
        .replace("p", of(&[2, 5, 6]))
        .withdraw_all("p", of(&[6, 9]))
        .state_all("p", Frame::of_rows([[Value::from(7), Value::number(0.25).unwrap()]]));
    model.update(&update).unwrap();
    assert_eq!(shown(&model), "[1.0 :: [2], 1.0 :: [5], 1.0 :: [9], 0.25 :: [7]]");
}

#[test]
fn a_parameter_is_a_value_wherever_it_stands() {
    let program = Program::parse(r#"p("X", 1). p("X", 5). 0.5 :: p(b, -2)."#).unwrap();
    let mut model = Model::load(&program, &Options::new()).unwrap();
    let list = Value::list([5.into(), (-2).into()]).unwrap();
    for (goal, value, written) in [
        ("p(A, N)", Value::from("X"), r#"p("X", N)"#),
        ("p(X, N), N > 0 - A", (-2).into(), "p(X, N), N > 2"),
        ("p(X, N), N in 0..A", 3.into(), "p(X, N), N in 0..3"),
        ("p(X, N), N in A", list, "p(X, N), N in {5, -2}"),
        ("p(X, _), not p(X, A)", 5.into(), "p(X, _), not p(X, 5)"),
        ("N = count { p(A, _) }", "X".into(), r#"N = count { p("X", _) }"#),
    ] {
        let expected = rows(&model.query(written, None).unwrap().to_frame());
        let query = Query::new(goal).bind("A", "earlier").bind("A", value);
        assert!(!expected.is_empty());
        assert_eq!(rows(&model.ask(&query).unwrap()), expected, "{goal}");
        assert_eq!(rows(&program.ask(&query, &Options::new()).unwrap()), expected, "{goal}");
    }
    let query = Query::new("p(A, N)").bind("A", "b").bind("N", -2);
    let proofs = model.ask_why(&query, 1).unwrap();
    assert_eq!(proofs[proofs.roots()[0]].atom(), "p(b, -2)");
    assert_eq!(
        model.why_not(&query.bind("A", "Y").to_atom().unwrap()).unwrap().atom,
        r#"p("Y", -2)"#
    );
}

#[test]
fn threads_share_a_model() {
    let model = RwLock::new(load("q(X) :- p(X).", Frame::new()).unwrap());
    std::thread::scope(|scope| {
        for number in 0..4 {
            let model = &model;
            scope.spawn(move || {
                model.write().unwrap().update(&Update::new().state("p", [number], 0.5)).unwrap();
                assert_eq!(model.read().unwrap().degree("q", &[number.into()]).unwrap(), 0.5);
            });
        }
    });
    assert_eq!(model.into_inner().unwrap().relation("q").unwrap().len(), 4);
}

#[test]
fn categories_refine_the_kind_invalid() {
    let run = |text: &str, options: Options| Program::parse(text)?.run(&options).map(drop);
    let plain = Options::new;
    for (outcome, category) in [
        (run("p(", plain()), Category::Syntax),
        (run("p(X) :- X > 1.", plain()), Category::Program),
        (run("p(1).", plain().weight("hop", 0.5)), Category::NotFound),
        (run(".input p(x: int).", plain().input_bytes("p", "p", &b"x\na"[..])), Category::Data),
        (run(".input absent(x).", plain()), Category::File),
        (run(".input p(x).", plain().input("p", "absent.csv")), Category::File),
        (run("p(1).", plain().workers(0)), Category::Argument),
        (run("q(0). p(Y) :- q(X), Y = 1 / X.", plain()), Category::Evaluation),
    ] {
        let error = outcome.unwrap_err();
        assert_eq!((error.category(), error.kind()), (category, ErrorKind::Invalid), "{error}");
    }
}

#[test]
fn a_cancel_that_polls_stops_a_run() {
    let program = Program::parse("n(0). n(Y) :- n(X), X < 1000000000, Y = X + 1.").unwrap();
    let options = Options::new().cancel_with(&gradus::Cancel::polling(|| true));
    assert_eq!(program.run(&options).unwrap_err().category(), Category::Cancelled);
}
