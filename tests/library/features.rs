//! Feature structures, in clauses and in grammars, and what is counted and generated from those.

use gradus::{ErrorKind, Model, Options, Parses, Parsing, Program, Update, Value};

use crate::files::grammar_files::open;

fn answers(program: &str, goal: &str) -> Vec<String> {
    let found = Program::parse(program).unwrap().query(goal, None, &Options::new()).unwrap();
    let spell =
        |values: &[Value]| values.iter().map(Value::to_string).collect::<Vec<_>>().join("; ");
    found.answers.iter().map(|answer| spell(&answer.values)).collect()
}

fn parse(program: &Program, sentence: &str, parsing: &Parsing) -> Parses {
    program.parse_sentences_with(&[sentence], parsing, &Options::new()).unwrap().remove(0)
}

fn trees(program: &Program, sentence: &str) -> Vec<String> {
    let found = parse(program, sentence, &Parsing::new().top(9)).parses;
    found.iter().map(|parse| format!("{} {parse}", parse.degree)).collect()
}

fn generated(program: &Program, symbol: Option<&str>, count: usize) -> Vec<String> {
    let options = Options::new().on_warning(|warning| panic!("{warning}"));
    let found = program.generate(symbol, count, &options).unwrap();
    found.iter().map(|sentence| sentence.words.join(" ")).collect()
}

#[test]
fn unification_gives_the_least_value_that_has_both() {
    for (a, b, both) in [
        ("[num = sg]", "[per = 3]", Some("[num = sg, per = 3]")),
        ("[num = sg]", "[num = pl]", None),
        ("[a = [b = 1]]", "[a = 1]", None),
        ("[a = _1, b = _1]", "[a = 1]", Some("[a = 1, b = 1]")),
        ("[a = _1, b = _1]", "[a = 1, b = 2]", None),
        (
            "[a = _1, b = _1]",
            "[a = [x = 1], b = [y = 2]]",
            Some("[a = _1:[x = 1, y = 2], b = _1:[x = 1, y = 2]]"),
        ),
        ("[a = _7, b = _7]", "[c = _7, d = _7]", Some("[a = _1, b = _1, c = _2, d = _2]")),
        ("[a = _, b = 1]", "[=]", Some("[b = 1]")),
        ("[a = _1, b = [c = _1]]", "[a = _2, b = _2]", None),
        ("[a = [x | _1], b = _1]", "[a = [x, y]]", Some("[a = [x, y], b = [y]]")),
        ("[a = f(_1, _1)]", "[a = f([n = 1], _)]", Some("[a = f(_1:[n = 1], _1:[n = 1])]")),
        ("[a = []]", "[a = [first = np]]", None),
        ("[a = f(1)]", "[a = g(_)]", None),
    ] {
        let [a, b]: [Value; 2] = [a, b].map(|text| text.parse().unwrap());
        for (a, b) in [(&a, &b), (&b, &a)] {
            let found = a.unify(b).unwrap();
            assert_eq!(found, both.map(|text| text.parse().unwrap()), "{a} and {b}");
            assert_eq!(found.map(|it| it.to_string()).as_deref(), both);
            let program = format!(".term f/1, f/2, g/1.  p({a}).  q({b}).");
            assert_eq!(answers(&program, "p(_A), q(_B), C = unify(_A, _B)"), Vec::from_iter(both));
        }
    }
}

#[test]
fn a_clause_builds_reads_and_orders_structures() {
    let program = ".term f/1.
        v(1).  v(a).  v([a]).  v(f(a)).  v([n = 1]).  v([n = 1, m = 2]).
        built([num = N, same = [X, X]]) :- N in {sg}.
        pair([A, A2]) :- built(A), built(A2).";
    assert_eq!(answers(program, "v(X)"), ["1", "a", "[a]", "f(a)", "[m = 2, n = 1]", "[n = 1]"]);
    assert_eq!(answers(program, "built(_F), N = feature(_F, num)"), ["sg"]);
    assert_eq!(answers(program, "built(_F), N = feature(_F, per)"), [""; 0]);
    assert_eq!(
        answers(program, "pair(P)"),
        ["[[num = sg, same = [_1, _1]], [num = sg, same = [_2, _2]]]"]
    );
    assert_eq!(answers(program, "pair([_, B]), built(B)").len(), 1);
    assert_eq!(answers(program, "v(X), not _ = unify(X, [m = 3]), X > f(a)"), ["[m = 2, n = 1]"]);
    assert_eq!(answers(program, "C = unify([a = X], [a = 1, b = X])"), ["[a = 1, b = 1]"]);
    assert_eq!(answers(program, "C = unify([a = 1], [])"), ["[a = 1]"]);
    assert_eq!(answers(program, "C = unify([a = 1], [a = 2])"), [""; 0]);
}

#[test]
fn a_large_structure_needs_no_stack_and_a_growing_one_meets_a_limit() {
    let long = format!("[{}]", vec!["[n = _]"; 100_000].join(", ").replace('_', "1"));
    let (long, open): (Value, Value) =
        (long.parse().unwrap(), long.replace("n =", "m =").parse().unwrap());
    assert_eq!(long.unify(&open).unwrap().unwrap().as_list().unwrap().len(), 100_000);

    let program = Program::parse("x[f = [g = A]] --> x[f = A].  x[f = a] --> [a].").unwrap();
    assert!(program.warnings()[0].message().contains("without bound"));
    let error = program.parse_sentences(&["a"], 1, &Options::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("2000 levels"), "{error}");
}

#[test]
fn an_open_argument_is_unified() {
    let program = Program::parse(
        ".term sleeps/1, all/2.
        s(M) --> np(N, X, B, M), vp(N, X, B).
        0.1 :: s(clash) --> np(N, _, _, _), vp(M, _, _), { N != M }.
        np(sg, kim, B, B) --> [kim].
        np(N, x, B, all(x, B)) --> [sheep].
        vp(sg, X, sleeps(X)) --> [sleeps].
        vp(pl, X, sleeps(X)) --> [sleep].",
    )
    .unwrap();
    assert_eq!(program.warnings(), []);
    assert_eq!(
        trees(&program, "kim sleeps"),
        ["1 (s[sleeps-LRB-kim-RRB-] (np[sg,kim,_1,_1] kim) (vp[sg,_1,sleeps-LRB-_1-RRB-] sleeps))"]
    );
    let meanings = |sentence| -> Vec<String> {
        let found = parse(&program, sentence, &Parsing::new().top(9)).parses;
        found.iter().map(|parse| parse.constituents[0].features[0].1.to_string()).collect()
    };
    assert_eq!(meanings("kim sleep"), ["clash"]);
    assert_eq!(meanings("sheep sleep"), ["all(x, sleeps(x))"]);
}

#[test]
fn braces_give_features_their_values_and_read_them() {
    let program = Program::parse(
        "s[size = M] --> n[agr = [num = N], size = K], v[num = N], { M = K + 1 }.
        n[agr = A, size = length(W)] --> [W], { entry(W, A) }.
        v[num = N] --> [run], { N in {pl} }.
        v[num = N] --> [ran], { N = Any }.
        entry(dogs, [num = pl, per = 3]).  entry(dog, [num = sg]).",
    )
    .unwrap();
    assert_eq!(
        trees(&program, "dogs run"),
        ["1 (s[size=5] (n[agr=[num=pl,per=3],size=4] dogs) (v[num=pl] run))"]
    );
    assert_eq!(trees(&program, "dog run"), [""; 0]);
    assert_eq!(generated(&program, None, 9), ["dog ran", "dogs ran", "dogs run"]);
    assert_eq!(generated(&program, Some("n[agr = [num = pl]]"), 9), ["dogs"]);
}

#[test]
fn a_rule_that_brings_the_first_features_keeps_the_others_and_their_weights() {
    let program = Program::parse("top: s --> np, [runs].  0.5 :: np --> [kim].").unwrap();
    let mut model = Model::load(&program, &Options::new().weight("top", 0.8)).unwrap();
    model.update(&Update::new().sentence("kim runs")).unwrap();
    let update = Update::new().weight("2", 0.25).add("np[num = pl] --> [we].");
    assert_eq!(model.effects(&update).unwrap().len(), 2);
    assert_eq!(model.update(&update).unwrap().parses[0].new.as_ref().unwrap().degree, 0.2);
    let clauses = model.clauses();
    assert!(clauses.iter().map(|it| (it.number, it.factor)).eq([(1, 0.8), (2, 0.25), (3, 1.0)]));

    model.update(&Update::new().add("whole(A, B) :- s(A, B).")).unwrap();
    let error = model.update(&Update::new().add("s[fin = true] --> np.")).unwrap_err();
    assert!(error.to_string().contains("`s` cannot gain features"), "{error}");
    assert_eq!(model.parses("kim runs", 1).unwrap().parses[0].degree, 0.2);
}

#[test]
fn a_dropped_sentence_leaves_nothing_behind() {
    let program = Program::parse("s --> s, [a].  s --> [].").unwrap();
    let mut model = Model::load(&program, &Options::new()).unwrap();
    model.update(&Update::new().sentence("a a").sentence("")).unwrap();
    model.update(&Update::new().drop_sentence("a  a").drop_sentence("")).unwrap();
    let stats = model.stats();
    assert_eq!((stats.tuples, stats.helper_tuples, model.sentences().len()), (0, 0, 0));
    assert!(model.update(&Update::new().drop_sentence("a a")).is_err());
}

#[test]
fn an_fcfg_file_means_what_it_does_to_nltk() {
    let program = open(
        "fcfg",
        "% start S[-INV]
        S[-INV] -> NP[AGR=?a] VP[AGR=?a] | NP S/NP
        S[-INV]/?x -> NP[AGR=?a] VP[AGR=?a]/?x
        S[+INV] -> V NP
        VP[AGR=?a] -> V[AGR=?a, \\
            SUBJ=[PER=3]] NP
        VP[AGR=?a]/?x -> V[AGR=?a] NP/?x
        NP/NP ->
        NP[AGR=[NUM='sg', PER=3]]->'kim'
        NP[AGR=[NUM=sg, PER=1]] -> 'i'
        V[AGR=(1)[NUM=sg], SUBJ->(1)] -> \"saw\"",
    )
    .unwrap();
    let count =
        |sentence| parse(&program, sentence, &Parsing::new().count()).count.unwrap().to_string();
    assert_eq!(
        ["kim saw i", "i saw kim", "kim i saw", "kim saw", "saw kim"].map(count),
        ["1", "0", "1", "0", "0"]
    );
    assert!(trees(&program, "kim i saw")[0].contains("(S[-INV]/NP (NP[AGR=[NUM=sg,PER=1]] i)"));

    for (text, cause) in [
        ("S -> A\nA[SEM=<\\x.dog(x)>] -> 'a'", "lambda terms"),
        ("S -> A\nA[SEM=(?a + ?b)] -> 'a'", "`+` between values"),
        ("S -> A\nA[X=(1)[Y->(1)]] -> 'a'", "holds itself"),
        ("S -> A\nA[X->(1)] -> 'a'", "has not been set"),
        ("S -> A\nA[X=1, X=2] -> 'a'", "a feature twice"),
        ("S -> A\nA[X=1 -> 'a'", "expected `,` or `]`"),
    ] {
        let error = open("fcfg", text).unwrap_err();
        let first = error.diagnostics().iter().find(|it| it.is_error()).unwrap();
        assert!(first.message().contains(cause) && first.place().unwrap().line == 2, "{error}");
    }
}

#[test]
fn a_count_is_exact_and_has_each_tree_once() {
    let tally = |ending, text, words: &str| {
        let found =
            parse(&open(ending, text).unwrap(), words, &Parsing::new().top(3).count().total());
        format!("{} {} {}", found.parses.len(), found.count.unwrap(), found.total.unwrap())
    };
    assert_eq!(
        tally("cfg", "S -> S S | 'a'", &"a ".repeat(41)),
        "3 2622127042276492108820 2.62212704228e21"
    );
    assert_eq!(tally("pcfg", "S -> 'a' [0.5] | 'a' [0.2]", "a"), "1 1 0.5");
    assert_eq!(
        tally("fcfg", "S[N=?n] -> A[N=?n]\nS[N=pl] -> A[N=pl]\nA[N=pl] -> 'a'", "a"),
        "1 1 1"
    );
    assert_eq!(tally("pcfg", "S -> S [0.5] | 'a' [0.25]", "a"), "3 infinite 0.5");
    assert_eq!(tally("cfg", "S -> S | 'a'", "a"), "3 infinite infinite");
    assert_eq!(tally("pcfg", "S -> S 'a' [1e-200] | 'a' [1e-200]", "a a a"), "1 1 1e-600");
    let conditions =
        ".combine product.  s --> [W], { tag(W, _) }.  0.5 :: tag(a, 1).  0.25 :: tag(a, 2).";
    assert_eq!(tally("qdl", conditions, "a"), "1 1 0.5");
    let cut =
        ".combine product.  .threshold 0.3.  s --> x, x.  x --> [a].  0.5 :: x --> y.  y --> [a].";
    assert_eq!(tally("qdl", cut, "a a"), "3 3 2");
}

#[test]
fn sentences_come_best_and_shortest_first_even_from_rules_that_build_values_without_end() {
    let counting = "s --> a(N), b(N).  a(1) --> [a].  b(1) --> [b].
        a(N + 1) --> [a], a(N).  b(N + 1) --> [b], b(N).";
    assert_eq!(
        generated(&Program::parse(counting).unwrap(), None, 3),
        ["a b", "a a b b", "a a a b b b"]
    );
    let weighted = ".combine product.  .term t/1.
        0.1 :: s(z) --> [no].  0.9 :: s(z) --> [a, b, c, d, e, f, g, h, i].  0.5 :: s(t(X)) --> s(X), [x].";
    let found = generated(&Program::parse(weighted).unwrap(), None, 6);
    assert_eq!(found.iter().map(String::len).collect::<Vec<_>>(), [17, 19, 21, 23, 2, 25]);
    let capped =
        "s --> x, y.  0.5 :: y --> [c].  x --> [a, a].  x --> [a, a, a].  0.6 :: x --> [b].";
    assert_eq!(generated(&Program::parse(capped).unwrap(), None, 2), ["b c", "a a c"]);
}

#[test]
fn a_meaning_gives_all_its_sentences() {
    let program = Program::open("programs/meaning.qdl").unwrap();
    let meaning = "s(believes(kim, sees(friend(friend(sandy)), kim)))";
    assert_eq!(
        generated(&program, Some(meaning), 9),
        [
            "kim believes a friend of a friend of sandy sees kim",
            "kim believes kim is seen by a friend of a friend of sandy"
        ]
    );
}

#[test]
fn a_category_may_have_the_name_of_the_terminals() {
    let program = open("fcfg", "S -> word[N=sg] E\nword[N=sg] -> 'a'\nE ->").unwrap();
    assert_eq!(trees(&program, "a"), ["1 (S (word[N=sg] a) (E))"]);
}
