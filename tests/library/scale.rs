//! Long chains, wide bodies and long lives. Work is measured in tuples, never in time.

use gradus::{ErrorKind, Options, Program, Update, Value};

use crate::shorthand::{facts, load, load_listening, show, try_load};

fn chain(factor: f64) -> String {
    let edges = facts(70_000, |at| format!("edge({at}, {})", at + 1));
    format!("{edges} reach(0).  {factor} :: reach(Y) :- reach(X), edge(X, Y).")
}

#[test]
fn the_end_of_a_long_chain_is_reached_and_proved() {
    let proofs =
        try_load(&chain(1.0), &Options::new().workers(1)).unwrap().why("reach(70000)", 1).unwrap();
    let root = proofs.roots()[0];
    assert_eq!(proofs[root].degree, 1.0);
    let spine = std::iter::successors(Some(root), |&id| proofs[id].children.first().copied());
    assert_eq!(spine.count(), 70_001);
}

#[test]
fn underflow_removes_no_atom_and_tiny_degrees_keep_their_order() {
    let (mut model, warnings) = load_listening(&chain(0.9));
    assert_eq!(model.relation("reach").unwrap().len(), 70_001);
    assert_eq!(model.degree("reach", &[Value::from(70_000)]), Ok(f64::MIN_POSITIVE));
    let shortcut = model.update(&Update::new().add("edge(69000, 69991).")).unwrap();
    assert_eq!(shortcut.raised, 10);
    assert!(warnings.lock().unwrap().is_empty());
}

#[test]
fn unused_columns_build_no_cross_product() {
    let rows = facts(600, |at| format!("t{}(key, {at})", at % 6));
    let text = format!(
        "{rows} joined(K) :- t0(K, A), t1(K, B), t2(K, C), t3(K, D), t4(K, E), t5(K, F).
         apart :- t0(_, A), t1(_, B), t2(_, C), t3(_, D), t4(_, E), t5(_, F)."
    );
    let model = try_load(&text, &Options::new().max_tuples(700)).unwrap();
    assert_eq!([show(&model, "joined"), show(&model, "apart")], ["joined(key)=1", "apart=1"]);
}

#[test]
fn a_goal_derives_only_what_its_constants_need() {
    let edges = facts(1000, |at| format!("edge({at}, {})", at + 1));
    for hop in ["path(X, Y), edge(Y, Z)", "edge(X, Y), path(Y, Z)"] {
        let text = format!("{edges} path(X, Y) :- edge(X, Y).  path(X, Z) :- {hop}.");
        let (program, options) =
            (Program::parse(&text).unwrap(), Options::new().max_tuples(10_000));
        assert_eq!(program.run(&options).unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(program.query("path(1, 999)", None, &options).unwrap().answers.len(), 1);
        assert_eq!(program.why("path(1, 999)", 1, &options).unwrap().roots().len(), 1);
    }
}

#[test]
fn flipping_a_weight_leaves_nothing_behind() {
    let text = ".input never(x) from none.  edge(a, b).  edge(b, c).  edge(c, a).  reach(a).
         hop: 0.9 :: reach(Y) :- reach(X), edge(X, Y), not never(Y).
         idle(X) :- reach(X), never(X), edge(X, _).";
    for options in [Options::new(), Options::new().act_large()] {
        let mut model = try_load(text, &options).unwrap();
        let before = format!("{:?}", model.stats());
        for weight in [0.5, 0.9].into_iter().cycle().take(5000) {
            let changes = model.update(&Update::new().weight("hop", weight)).unwrap();
            assert_eq!(changes.changed(), 2);
            assert!((1..1000).contains(&changes.effort.index_rows), "{:?}", changes.effort);
        }
        assert_eq!(format!("{:?}", model.stats()), before);
    }
}

#[test]
fn ever_new_values_do_not_pile_up() {
    let mut model = load("user(u0).  greeting(concat(\"hello \", U)) :- user(U).");
    for at in 0..10_000 {
        let [old, new] = [at, at + 1].map(|at| format!("u{at}"));
        model.update(&Update::new().withdraw("user", [old]).state("user", [new], 1.0)).unwrap();
        assert!(model.stats().values < 3000);
    }
    assert_eq!(show(&model, "greeting"), "greeting(\"hello u10000\")=1");
}
