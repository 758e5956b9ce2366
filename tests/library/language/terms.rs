//! Lists and terms, at their limits too.

use gradus::{ErrorKind, Options, Program, Update, Value};

use crate::shorthand::{load, load_listening, refusal, show, show_changes, try_load};

#[test]
fn a_pattern_takes_apart_what_is_known_and_builds_what_is_not() {
    let mut model = load(
        ".term node/2, leaf/1.
         0.8 :: t(node(leaf(1), node(leaf([a, b]), leaf(3)))).  t(7).  t([x]).
         t(L) :- t(node(L, _)).  0.5 :: t(R) :- t(node(_, R)).
         second(B) :- t(leaf([_, B | _])).
         swapped(node(R, L)) :- t(T), T = node(L, R), L != leaf(_).
         wrapped([X]) :- t(X), not t(node(X, _)), X != node(_, _), X < [].
         found(X) :- leaf(X) in [leaf(1), 2, node(3, 4), leaf(5)].",
    );
    assert_eq!(show(&model, "second"), "second(b)=0.4");
    assert_eq!(show(&model, "swapped"), "");
    assert_eq!(show(&model, "wrapped"), "wrapped([7])=1");
    assert_eq!(show(&model, "found"), "found(1)=1 found(5)=1");
    let changes = show_changes(model.update(&Update::new().add("t(node(7, 8))")));
    assert!(changes.contains("swapped(node(8, 7)):0>1") && changes.contains("wrapped([7]):1>0"));
}

#[test]
fn values_order_by_kind_and_then_by_their_parts() {
    let ascending =
        "9 ; z ; [] ; [1] ; [1, 1] ; [1, a] ; [2] ; [[]] ; f(2) ; f(2, 1) ; f([]) ; g(1)";
    let values: Vec<Value> = ascending.split(';').map(|text| text.parse().unwrap()).collect();
    for (i, a) in values.iter().enumerate() {
        assert_eq!(a.to_string(), ascending.split(';').nth(i).unwrap().trim());
        for (j, b) in values.iter().enumerate() {
            assert_eq!((a.cmp(b), a == b), (i.cmp(&j), i == j), "{a} against {b}");
        }
    }
}

#[test]
fn a_list_of_100_000_members_is_walked_summed_printed_and_dropped() {
    let members: Vec<String> = (0..100_000).map(|at| at.to_string()).collect();
    let list = format!("[{}]", members.join(", "));
    let mut model = load(&format!(
        "l({list}). rest(L) :- l(L). rest(T) :- rest([_ | T]).
         s(N, S) :- l(L), N = length(concat(L, L)), S = sum {{ X : X in L }}."
    ));
    assert_eq!(model.relation("rest").unwrap().len(), 100_001);
    assert_eq!(show(&model, "s"), "s(200000,4999950000)=1");
    let value = model.query("l(L)", None).unwrap().answers.remove(0).values.remove(0);
    assert_eq!((value.to_string(), &value), (list.clone(), &list.parse().unwrap()));
}

#[test]
fn the_deepest_value_needs_little_stack_and_a_deeper_one_is_refused() {
    let nested = |depth: usize| format!("{}0{}", "s([".repeat(depth / 2), "])".repeat(depth / 2));
    let small = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
        let [a, b]: [Value; 2] = [0; 2].map(|_| nested(2000).parse().unwrap());
        assert!(a == b && a.to_string() == nested(2000));
        assert!(Value::list([a]).unwrap_err().to_string().contains("2000 levels"));
        assert!(nested(200_000).parse::<Value>().is_err());
    });
    small.unwrap().join().unwrap();
}

#[test]
fn a_recursion_that_builds_is_warned_of_and_stopped() {
    for (text, limit) in [
        (".term s/1. n(0). n(s(X)) :- n(X).", "2000 levels"),
        (".term two/2. n(0). n(two(X, X)) :- n(X).", "16 MiB"),
        ("n([]). n([a | X]) :- n(X).", "5000 rounds"),
    ] {
        assert!(Program::parse(text).unwrap().warnings()[0].message().contains("may invent"));
        let error = try_load(text, &Options::new().max_rounds(5000)).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.to_string().contains(limit), "{error}");
    }
    let taking = "n([1, 2]). n(T) :- n([_ | T]). big(X) :- n(L), X in L, n([Y | _]), Y < X, X > 1.";
    assert_eq!(*load_listening(taking).1.lock().unwrap(), []);
}

#[test]
fn a_term_column_reads_what_is_written() {
    let facts = r#".term f/2. p(f("New York", [1.5, "1", "a\"b"])). p("[not a list]"). p("f(x)").
        p("\"q\""). p("New York"). p(3). p("3"). p([]). p(""). p("=sum"). p("'=a'")."#;
    let (model, mut file) = (load(facts), Vec::new());
    model.relation("p").unwrap().write_csv(&mut file, false).unwrap();
    let read = |file: &[u8]| {
        try_load(".input p(arg1: term).", &Options::new().input_bytes("p", "p.csv", file))
    };
    assert_eq!(show(&read(&file).unwrap(), "p"), show(&model, "p"));
    for (cell, cause) in [("[1 2]", "expected `,` or `]`"), ("f(Ann)", "`Ann` needs quotes")] {
        let error = read(format!("arg1\n[]\n{cell}\n").as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("p.csv:3"), "{error}");
    }
}

#[test]
fn mistakes_with_lists_are_named() {
    assert!(refusal("p([1 | 2]).").contains("not a list"));
    assert!(refusal("q(3). p(X) :- q(L), X in L.").contains("3, which is not a list"));
    assert!(refusal("q([1]). p(X + 1) :- q(X).").contains("arithmetic on a list"));
    assert!(refusal("q(1). p([X, Y]) :- q(X).").contains("`Y` is not bound"));
    let error = Program::parse("p(node(1, 2)).").unwrap_err();
    assert!(error.to_string().contains("`.term node/2.`"), "{error}");
}

#[test]
fn text_is_cut_searched_and_compared_in_characters() {
    let model = load(
        r#"r(trim("  a b "), replace("a-b-c", "-", ""), split("é,,b", ","), split("éb", "")).
           d(levenshtein("café", "cafe"), similarity("café", "cafe"), similarity("", "")).
           j(round(1000 * jaro_winkler(martha, marhta))).
           m(W) :- W in split("ab12 x 7", " "), matches(W, "[0-9]$"), not matches(W, "^\\d")."#,
    );
    assert_eq!(show(&model, "r"), r#"r("a b",abc,[é, "", b],[é, b])=1"#);
    assert_eq!(show(&model, "d") + &show(&model, "j"), "d(1,0.75,1)=1j(961)=1");
    assert_eq!(show(&model, "m"), "m(ab12)=1");
}

#[test]
fn no_pattern_and_no_comparison_can_hang_a_run() {
    let text = "a".repeat(500_000);
    let test = |body: &str| format!("t(\"{text}\"). p :- t(T), {body}.");
    assert_eq!(show(&load(&test(r#"not matches(T, "^(a+)+b")"#)), "p"), "p=1");
    assert!(refusal(&test(r#"matches(T, "(a{1,100}){1,200}b")"#)).contains("too long to compare"));
    assert!(refusal(&test("similarity(T, T) > 0")).contains("too long to compare"));
    assert!(refusal(&test(r#"matches(T, "((a{999}){999}){999}")"#)).contains("too large"));
    assert!(refusal(&test(r#"matches(T, "(a")"#)).contains("unclosed group"));
    assert!(refusal(&test("length(replace(T, a, T)) > 0")).contains("1 MiB"));
}

#[test]
fn new_words_take_no_name_away() {
    let mut model = load(
        ".domain term = 1..2. .input kept(x: term) from none.
         trim(split). term(X) :- trim(X). pair(A, B) :- matches(A, B).",
    );
    assert_eq!(show(&model, "term"), "term(split)=1");
    assert_eq!(show_changes(model.update(&Update::new().add("matches(1, 2)"))), "pair(1,2):0>1");
    assert!(model.update(&Update::new().add("kept(3)")).is_err());
}
