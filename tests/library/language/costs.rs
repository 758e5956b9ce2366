//! Costs, and degrees below the least float.

use std::collections::{BTreeMap, BTreeSet};

use gradus::{Degree, Model, Notation, Options, Program, Update, Value};

use crate::shorthand::{load, refusal, show, try_load};

fn dijkstra(roads: &BTreeMap<(i64, i64), u64>) -> BTreeMap<i64, f64> {
    let (mut settled, mut queue) = (BTreeMap::new(), BTreeSet::from([(0, 0)]));
    while let Some((length, town)) = queue.pop_first() {
        if *settled.entry(town).or_insert(length as f64) == length as f64 {
            let onward = roads.range((town, 0)..(town + 1, 0));
            let open = onward.filter(|((_, to), _)| !settled.contains_key(to));
            queue.extend(open.map(|(&(_, to), step)| (length + step, to)));
        }
    }
    settled
}

#[test]
fn whole_costs_are_dijkstras_also_after_updates() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut road = || {
        let (from, digits) = (random.i64(0..300), random.u32(1..7));
        ((from, (from + random.i64(-9..12)).rem_euclid(300)), random.u64(..10u64.pow(digits)))
    };
    let mut roads: BTreeMap<(i64, i64), u64> = (0..1500).map(|_| road()).collect();
    let rows: String = roads.iter().map(|((a, b), metres)| format!("{a},{b},{metres}\n")).collect();
    let file = format!("a,b,m\n{rows}").into_bytes();
    let options = Options::new()
        .workers(2)
        .input_bytes("road", "r", file.clone())
        .input_bytes("length", "r", file);
    let program = ".combine product. .input road(a, b, m) with cost = m. column(0). factor(0).
        column(B) :- column(A), road(A, B, _).
        cost(M) :: factor(B) :- factor(A), length(A, B, M).
        .input length(a, b, m).
        metres(B, M) :- column(B), M = cost(column(B)).";
    let mut model = try_load(program, &options).unwrap();
    for _ in 0..40 {
        let expected = dijkstra(&roads);
        for name in ["column", "factor"] {
            let tuples = model.relation(name).unwrap().unordered();
            let found = tuples.map(|it| {
                (it.values().next().unwrap().as_int().unwrap(), it.precise().rounded_cost())
            });
            assert_eq!(found.collect::<BTreeMap<i64, f64>>(), expected, "{name}");
        }
        let (town, metres) = expected.iter().next_back().unwrap();
        assert_eq!(
            model.query(&format!("metres({town}, {metres})"), None).unwrap().answers.len(),
            1
        );
        let (((a, b), metres), mut update) = (road(), Update::new());
        if let Some(old) = roads.insert((a, b), metres) {
            update =
                update.withdraw("road", [a, b, old as i64]).withdraw("length", [a, b, old as i64]);
        }
        update = update.state("length", [a, b, metres as i64], 1.0);
        let degree = Degree::of_cost(metres as f64).unwrap();
        model.update(&update.state_precise("road", [a, b, metres as i64], degree)).unwrap();
    }
}

#[test]
fn viterbi_finds_the_path_of_a_computation_in_logarithms() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut throw =
        |time: usize| if time / 40 % 2 == 1 && random.bool() { 6 } else { random.usize(1..=6) };
    let faces: Vec<usize> = (0..1500).map(&mut throw).collect();
    let next = [[0.95f64, 0.05], [0.1, 0.9]];
    let shows = |die: usize, face| -[1.0f64 / 6.0, if face == 6 { 0.5 } else { 0.1 }][die].ln();
    let (mut costs, mut came) = ([0, 1].map(|die| 2f64.ln() + shows(die, faces[0])), Vec::new());
    for &face in &faces[1..] {
        let via = |before: usize, die: usize| costs[before] - next[before][die].ln();
        let before = [0, 1].map(|die| usize::from(via(1, die) < via(0, die)));
        costs = [0, 1].map(|die| via(before[die], die) + shows(die, face));
        came.push(before);
    }
    let mut path = vec![usize::from(costs[1] < costs[0])];
    came.iter().rev().for_each(|before| path.push(before[path[path.len() - 1]]));

    let rows: String =
        faces.iter().zip(1..).map(|(face, time)| format!("{time},{face}\n")).collect();
    let program = Program::open(concat!(env!("CARGO_MANIFEST_DIR"), "/programs/viterbi.qdl"));
    let options = Options::new().input_bytes("throw", "throws", rows.into_bytes());
    let model = Model::load(&program.unwrap(), &options).unwrap();
    assert_eq!(model.relation("path").unwrap().len(), faces.len());
    for (&die, time) in path.iter().rev().zip(1..) {
        let cost =
            model.cost("path", &[Value::from(time), ["fair", "loaded"][die].into()]).unwrap();
        assert!((cost - costs[path[0]]).abs() < 1e-9 && cost > 2000.0, "{cost} at {time}");
    }
}

#[test]
fn a_long_sentence_has_its_true_weight() {
    let grammar = Program::parse(".combine product. 0.001 :: s --> [a], s. 0.001 :: s --> [a].");
    let parses = grammar.unwrap().parse_sentences(&[&"a ".repeat(300)], 1, &Options::new());
    let parse = &parses.unwrap()[0].parses[0];
    assert_eq!(Notation::degrees(false).spell(parse.precise), "1e-900");
    assert_eq!(parse.degree, f64::MIN_POSITIVE);
}

#[test]
fn cost_is_still_a_name() {
    let model = load(
        "0.5 :: cost(a). 0.25 :: cost(cost). item(a). item(b).
         cost: 0.5 :: p(X) :- cost(X).
         q(X, D) :- item(X), not cost(b), D = degree(cost(X)).
         r(C) :- C = round(1 / exp(-cost(cost(cost)))).
         cost(X) :- item(X), X = cost.",
    );
    assert_eq!(show(&model, "p"), "p(a)=0.25 p(cost)=0.125");
    assert_eq!(show(&model, "q"), "q(a,0.5)=1 q(b,0)=1");
    assert_eq!(show(&model, "r"), "r(4)=1");
    assert_eq!(model.relations().len(), 5);
}

#[test]
fn a_negative_cost_is_refused_with_the_reason() {
    for text in ["cost(-1) :: p.", ".threshold cost(-1).", "k(-1). cost(K) :: p :- k(K)."] {
        assert!(refusal(text).contains("the cost -1 is negative; a best derivation"), "{text}");
    }
    assert!(Degree::of_cost(-1.0).is_err() && Degree::of_cost(f64::NAN).is_err());
}

#[test]
fn a_reload_sees_a_factor_become_a_cost() {
    let mut model = load("k(1). K :: p :- k(K).");
    model.reload(&Program::parse("k(1). cost(K) :: p :- k(K).").unwrap(), None).unwrap();
    assert_eq!(model.precise("p", &[]).unwrap().rounded_cost(), 1.0);
}
