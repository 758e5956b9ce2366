//! No text makes the library panic or lose a worker, and what is refused changes nothing.

use fastrand::Rng;
use gradus::{Error, ErrorKind, Model, Options, Parsing, Program, Update, Value};

use crate::features;
use crate::generate::Generator;
use crate::grammars::open;
use crate::reference::chart::{Grammar, open_as};
use crate::seeds::{Choose, Transcript, for_each_seed};
use crate::spelling::ground;

const PIECES: &str = ". , :- :: : ( ) { } [ ] --> -> | ?- _ V0 V1 r0 r1 n0 word not in .. = != < - * // \
    mod using mean(0.5,0.5) product count sum min degree all_different contains 0 1 0.5 -1 1e999 1e-999 \
    9223372036854775807 \" ' \\ % /* */ # .input .output .domain .start .threshold .combine from none \
    with %start \n \t \0 é e\u{301} ¬ ← “ ” \u{a0} \u{feff} \"\\u{d800}\" 😀 $position \
    ?A (1) ->(1) / + [=] _1: A: f= unify feature *slash* *type* True";

fn mutate(rng: &mut Rng, text: &str) -> String {
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    if rng.percent(10) {
        return (0..rng.usize(..12)).map(|_| rng.pick(&pieces)).collect::<Vec<&str>>().join(" ");
    }
    let mut tokens: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
    for _ in 0..rng.pick(&[1, 1, 1, 2, 4]) {
        let Some(at) = rng.choice(0..tokens.len()) else { break };
        let other = rng.usize(..tokens.len());
        match rng.u32(..9) {
            0 | 1 => _ = tokens.remove(at),
            2 | 3 => tokens.insert(at, rng.pick(&pieces)),
            4 => tokens[at] = rng.pick(&pieces),
            5 | 6 => tokens[at] = tokens[other],
            7 => tokens.swap(at, other),
            _ => tokens.truncate(at),
        }
    }
    tokens.concat()
}

fn accepted<T>(outcome: Result<T, Error>) -> Option<T> {
    let refuse = |error: &Error| {
        assert_ne!(error.kind(), ErrorKind::Failed, "{error}");
        assert!(error.to_string().contains("error"));
    };
    outcome.inspect_err(refuse).ok()
}

fn bounded() -> Options {
    Options::new().workers(1).max_tuples(5_000).max_rounds(12)
}

fn small_generator(rng: &mut Rng) -> Generator {
    let generators = std::iter::repeat_with(|| Generator::new(rng.fork()));
    generators.into_iter().find(|generator| generator.is_dyadic).unwrap()
}

#[test]
fn a_mutated_program_runs_or_is_refused() {
    for_each_seed(150, |mut rng| {
        let text = small_generator(&mut rng).program().to_string();
        for _ in 0..10 {
            let (text, mut transcript) = (mutate(&mut rng, &text), Transcript::default());
            transcript.note(&text);
            if let Some(program) = accepted(Program::parse(&text)) {
                accepted(program.run(&bounded()));
            }
        }
    });
}

#[test]
fn a_mutated_grammar_parses_or_is_refused() {
    for_each_seed(50, |mut rng| {
        let grammar = Grammar::random(&mut rng);
        for _ in 0..10 {
            let (text, mut transcript) = (mutate(&mut rng, &grammar.text()), Transcript::default());
            transcript.note(&text);
            if let Some(program) = accepted(open(&text, grammar.format)) {
                accepted(program.parse_sentences(&["a b", "c", ""], 2, &bounded()));
            }
        }
    });
}

#[test]
fn a_mutated_feature_grammar_or_structure_is_read_or_refused() {
    const FCFG: &str = "% start n0/?x\nn0[+a, b=(1)[c='d', e=-3], f->(1), g=(?y, [1, 2])]/n1[h=t[]] -> 'a' \\\n | n0\n";
    for_each_seed(40, |mut rng| {
        let grammar = features::Grammar::random(&mut rng);
        let (plain, own) =
            (Grammar::random(&mut rng), if grammar.is_fcfg { "fcfg" } else { "qdl" });
        let cfg =
            plain.rules.iter().map(|it| format!("n{} -> n0 'a' | \"b\"\n", it.left)).collect();
        for (text, ending) in [(grammar.text(), own), (FCFG.to_owned(), "fcfg"), (cfg, "cfg")] {
            for _ in 0..4 {
                let (text, mut transcript) = (mutate(&mut rng, &text), Transcript::default());
                let symbol = mutate(&mut rng, "n0[f = x, h = [g = A], i = A]");
                transcript.note(format!("{text}\n{symbol}"));
                if let Some(program) = accepted(open_as(&text, ending)) {
                    let parsing = Parsing::new().top(2).count().total();
                    accepted(program.parse_sentences_with(&["a b", ""], &parsing, &bounded()));
                    accepted(program.generate(Some(&symbol), 2, &bounded()));
                }
            }
        }
        for _ in 0..40 {
            let text =
                mutate(&mut rng, r#"[a = _1:[b = [x, _2 | _]], "c d" = _1, E = f(_2, [=], 2.5)]"#);
            if let Some(value) = accepted(text.parse::<Value>()) {
                assert_eq!(value.to_string().parse().ok().as_ref(), Some(&value), "{text}");
                assert_eq!(value.unify(&value).unwrap(), Some(value), "{text}");
            }
        }
    });
}

#[test]
fn a_mutated_command_is_answered_or_changes_nothing() {
    let contents = |model: &Model| {
        let relations = model.relations().into_iter();
        let tuples: Vec<Vec<_>> = relations.map(|relation| relation.tuples().collect()).collect();
        format!("{tuples:?} {:?}", model.clauses())
    };
    for_each_seed(80, |mut rng| {
        let (mut generator, mut transcript) = (small_generator(&mut rng), Transcript::default());
        let tree = generator.program();
        transcript.note(tree.to_string());
        let program = Program::parse(&tree.to_string()).unwrap();
        let Some(mut model) = accepted(Model::load(&program, &bounded())) else { return };
        for _ in 0..10 {
            let (head, before) = (rng.usize(..tree.relations.len()), contents(&model));
            let goal = mutate(&mut rng, &generator.goal(&tree).to_string());
            let atom = mutate(&mut rng, &ground(&generator.ground(&tree, head)));
            let clause = mutate(&mut rng, &generator.clause(&tree, head, true).to_string());
            transcript.note(format!("{goal:?}\n{atom:?}\n{clause:?}"));
            accepted(model.query(&goal, None));
            accepted(model.why(&atom, 2));
            accepted(model.why_not(&atom));
            accepted(model.counterexample(&clause));
            if accepted(model.update(&Update::new().add(&clause))).is_none() {
                assert_eq!(contents(&model), before);
            }
            accepted(model.update(&Update::new().remove(&atom)));
        }
    });
}
