//! What the state file keeps, and what becomes of that when the program is edited.

use serde_json::{Value, json};

use crate::running::{Folder, GRAMMAR, SENTENCE, TRUST};

/// The text and the factor of each clause.
fn factors(reply: &Value) -> Vec<(String, f64)> {
    let clauses = reply["clauses"].as_array().unwrap().iter();
    clauses
        .map(|it| (it["text"].as_str().unwrap().to_owned(), it["factor"].as_f64().unwrap()))
        .collect()
}

fn stale(reply: &Value) -> Vec<&str> {
    reply["stale"].as_array().unwrap().iter().map(|it| it["update"].as_str().unwrap()).collect()
}

fn rows(folder: &Folder) -> usize {
    let connection = rusqlite::Connection::open(folder.path("s.db")).unwrap();
    connection.query_row("SELECT count(*) FROM updates", [], |row| row.get(0)).unwrap()
}

#[test]
fn every_kind_of_update_outlasts_the_process() {
    let folder = Folder::with(&format!("{TRUST}{GRAMMAR}"));
    folder.write("more.csv", "from,to,degree\nann,007,0.25\nann,1e300,0.1234567890123456789\n");
    folder.write("weights.csv", "clause,weight\nto_noun,0.9\n3,0.5\n");
    let updates = format!(
        "+ 0.3 :: knows(di, \"a \\\"b\\\"\\n\").\n+ knows(ann, 9007199254740993).\n- knows(bo, cy).\n\
         load knows more.csv\nweights weights.csv\ndrop to_verb\nparse {SENTENCE}\n\
         + 1e-9 :: far(X) :- trust(X) using min.\n+ w: W :: near(X) :- trust(X), W = 0.5.\nweight w 0.5\n\
         + gone: lone(X) :- aside(X).\n+ aside(1).\ndrop gone\n"
    );
    let questions = format!(
        "clauses\n?- knows(A, B).\n?- far(X).\n?- near(X).\n?- aside(X).\n?- s(A, B).\nparse {SENTENCE}\n"
    );
    let first = folder.shell(&(updates + &questions));
    assert_eq!(first.code, Some(0), "{:?}", first.replies);
    std::fs::remove_file(folder.path("more.csv")).unwrap();
    assert_eq!(folder.shell(&questions).clean(), first.replies[first.replies.len() - 7..]);
}

#[test]
fn a_restarted_model_is_the_one_that_was_left() {
    let (folder, mut random) = (Folder::with(TRUST), fastrand::Rng::with_seed(1));
    let questions = "clauses\n?- knows(A, B).\n?- trust(X).\n";
    let mut left = folder.shell(questions).clean();
    for _ in 0..12 {
        let mut command = || {
            let [a, b] = [(); 2].map(|()| ["ann", "bo", "cy"][random.usize(..3)]);
            let (degree, clause) = (1 + random.u64(..9), random.u64(..5));
            match random.u64(..12) {
                0..3 => format!("+ 0.{degree} :: knows({a}, {b}).\n"),
                3..6 => format!("- knows({a}, {b}).\n"),
                6 => format!("+ by_{a}: 0.{degree} :: trust(X) :- knows({b}, X).\n"),
                7 => format!("+ 0.{degree} :: trust(X) :- knows(X, {a}).\n"),
                8 => format!("drop {}\n", 2 + clause),
                9 => format!("weight {} 0.{degree}\n", 1 + clause),
                10 => "begin\n".to_owned(),
                _ => "commit\n".to_owned(),
            }
        };
        let updates: String = (0..25).map(|_| command()).collect();
        let run = folder.shell(&format!("{questions}{updates}commit\n{questions}"));
        assert_eq!(run.errors, "");
        assert_eq!((factors(&run.replies[0]), &run.replies[1..3]), (factors(&left[0]), &left[1..]));
        left = run.replies[run.replies.len() - 3..].to_vec();
    }
}

#[test]
fn a_long_history_leaves_only_its_net_effect() {
    let folder = Folder::with(TRUST);
    folder.write("more.csv", "from,to\nann,ed\n");
    let round = |at: usize| {
        format!(
            "weight hop 0.{at}1\n+ 0.{at}1 :: knows(ann, bo).\n+ knows(bo, {at}).\n- knows(bo, {at}).\n\
             + c{at}: trust(X) :- knows(X, _).\ndrop c{at}\nload knows more.csv\n"
        )
    };
    folder.shell(&round(0)).clean();
    let size = folder.read("s.db").len();
    folder.shell(&(1..40).map(round).collect::<String>()).clean();
    assert_eq!((rows(&folder), folder.read("s.db").len()), (3, size));
    folder.shell("weight hop 0.9\n- knows(ann, ed).\n- knows(ann, bo).\n").clean();
    assert_eq!(rows(&folder), 1);
    assert_eq!(folder.shell("?- knows(ann, X).").clean()[0]["answers"], json!([]));
}

#[test]
fn an_update_that_is_refused_or_never_committed_is_not_stored() {
    let folder = Folder::with(TRUST);
    let run = folder.shell(
        "begin\nweight hop 0\n+ odd(Y) :- trust(X), Y = X + 1.\ncommit\nbegin\n+ knows(ann, ed).\n",
    );
    assert_eq!((run.code, &run.replies[3]["ok"], rows(&folder)), (Some(1), &json!(false), 0));
}

#[test]
fn a_weight_follows_its_clause_when_the_numbers_shift() {
    let folder = Folder::with("a. p :- a. q :- a. r :- a. 0.5 :: s :- a. 0.7 :: s :- a. t :- a.");
    folder.shell("weight 1 0.1\ndrop 2\nweight 3 0.3\nweight 5 0.4\nweight 6 0.6\n").clean();
    folder.write(
        "p.qdl",
        "a. u :- a. q :- a. one: p :- a. 0.7 :: s :- a. 0.5 :: s :- a. t :- a. t :- a.",
    );
    let run = folder.shell("clauses\nstale\n");
    let found: Vec<f64> = factors(&run.replies[0]).into_iter().map(|it| it.1).collect();
    assert_eq!(found, [1.0, 0.1, 0.4, 0.5, 1.0, 1.0]);
    assert_eq!(stale(&run.replies[1]), ["weight (r :- a) 0.3", "weight (t :- a) 0.6"]);
}

#[test]
fn a_weight_for_an_edited_clause_is_applied_by_its_label_with_a_warning() {
    let folder = Folder::with(TRUST);
    folder.shell("weight hop 0.5").clean();
    folder.write("p.qdl", TRUST.replace("knows(P, Q).", "knows(P, Q), Q != ann."));
    let run = folder.shell("?- trust(cy).\nweight hop 0.5");
    assert_eq!(run.replies[0]["answers"][0]["degree"], 0.4);
    assert!(run.errors.contains("`weight hop 0.5` is applied, though"), "{}", run.errors);
    assert_eq!(folder.shell("?- trust(cy).").clean()[0], run.replies[0]);
}

#[test]
fn an_update_that_no_longer_applies_is_named_and_kept_until_it_is_discarded() {
    let original = format!("{TRUST} age(ann, 30). size(1).");
    let edited =
        TRUST.replace("hop:", "step:") + "age(ann). size(1). share(Y) :- size(X), Y = 1 / X.";
    let folder = Folder::with(&original);
    folder
        .shell("weight hop 0.5\n+ age(bo, 40).\n+ knows(ann, ed).\n+ size(0).\n+ size(2).\n")
        .clean();

    folder.write("p.qdl", &edited);
    let before = folder.read("s.db");
    let run = folder.shell("stale\n?- trust(ed), share(0.5).\n");
    let expected = ["weight hop 0.5", "+ age(bo, 40).", "+ size(0)."];
    assert_eq!(stale(&run.replies[0]), expected);
    assert!(expected.iter().all(|it| run.errors.contains(&format!("`{it}` no longer applies"))));
    assert_eq!((run.code, &run.replies[1]["answers"][0]["degree"]), (Some(0), &json!(1)));
    assert!(folder.read("s.db") == before);

    folder.write("p.qdl", &original);
    assert_eq!(
        folder.shell("?- age(bo, 40), size(0), trust(cy).").clean()[0]["answers"][0]["degree"],
        0.4
    );

    folder.write("p.qdl", &edited);
    let server = folder.serve(&["--state", "s.db"]);
    assert_eq!(server.command("discard").ok()["discarded"], 3);
    assert!(stale(&server.command("stale").ok()).is_empty());
    drop(server);
    assert_eq!(folder.shell("?- trust(ed).").clean()[0]["answers"][0]["degree"], 1);
}

#[test]
fn a_stored_clause_is_restored_beside_a_stale_update_if_a_later_one_makes_it_sound() {
    let folder = Folder::with("size(0). size(2). age(1).");
    folder.shell("- size(0).\n+ share(Y) :- size(X), Y = 1 / X.\n- age(1).\n").clean();
    folder.write("p.qdl", "size(0). size(2).");
    let run = folder.shell("stale\n?- share(0.5).");
    assert_eq!(stale(&run.replies[0]), ["- age(1)."]);
    assert_eq!(run.replies[1]["answers"][0]["degree"], 1);
}

#[test]
fn a_stored_clause_that_was_pasted_into_the_program_stays_dropped() {
    let folder = Folder::with("a(1).");
    folder.shell("+ k: q(X) :- a(X).\n+ r(X) :- a(X).\n").clean();
    folder.write("p.qdl", "a(1). k: q(X) :- a(X). r(X) :- a(X).");
    let run = folder.shell("drop k\ndrop 3\nstale\n");
    assert!(run.errors.contains("also clause 2 of the program; `drop 3`"), "{}", run.errors);
    assert!(stale(&run.replies[2]).is_empty());
    assert_eq!(factors(&folder.shell("clauses").clean()[0]), [("r(X) :- a(X)".to_owned(), 1.0)]);
}

/// Every release must pass this test with the fixture as it is.
#[test]
fn a_file_of_format_1_opens() {
    let folder = Folder::with(include_str!("format-1/program.qdl"));
    folder.write("s.db", include_bytes!("format-1/state.db"));
    let run = folder.shell(
        "clauses\n?- knows(A, B).\n?- far(X).\n?- aside(X).\n?- s(0, 1).\n\
         - knows(1.5, \"é \\\"x\\\"\").\n- knows(ann, 7).\n",
    );
    let replies = run.clean();
    let found: Vec<f64> = factors(&replies[0]).into_iter().map(|it| it.1).collect();
    assert_eq!(found, [1.0, 0.5, 0.2, 0.125, 1.0, 0.25]);
    let knows = |a: Value, b: Value, degree: f64| json!({ "bindings": { "A": a, "B": b }, "degree": degree });
    let expected = [
        knows(json!("ann"), json!("bo"), 0.9),
        knows(json!("ann"), json!(7), 0.75),
        knows(json!(1.5), json!("é \"x\""), 0.3),
    ];
    assert_eq!(replies[1]["answers"], json!(expected));
    let degrees = replies[2..5].iter().map(|reply| reply["answers"][0]["degree"].as_f64());
    assert_eq!(degrees.collect::<Vec<Option<f64>>>(), [Some(0.225), Some(1.0), Some(1.0)]);
    // The withdrawals find the stored facts only if keys are still made as they were.
    assert_eq!(folder.shell("?- knows(A, B).").clean()[0]["answers"], json!(expected[..1]));
}

#[test]
fn tiny_degrees_and_costs_outlast_the_process() {
    let folder = Folder::with(TRUST);
    let updates = "weight hop 1.5e-400\n+ cost(5000.25) :: knows(ann, ed).\n\
        + k: cost(K) :: far(X) :- trust(X), K = 900.\nweight k cost(1000)\n\
        + 3e-999 :: faint(X) :- trust(X).\n";
    let questions = "clauses\n?- trust(X).\n?- far(ed).\n?- faint(X).\n";
    let first = folder.shell(&format!("{updates}{questions}")).clean();
    let again = folder.shell(questions).clean();
    assert_eq!(again, first[first.len() - 4..]);
    assert_eq!(again[2]["answers"][0]["degree"], f64::MIN_POSITIVE);
    let cost = again[2]["answers"][0]["cost"].as_f64().unwrap();
    assert!((cost - 6900.25).abs() < 1e-6, "{cost}");
}

#[test]
fn structures_first_features_and_dropped_sentences_outlast_the_process() {
    let folder =
        Folder::with("top: s --> np, [runs].  np --> [kim].  .input entry(features) from none.");
    let updates = "weight top 0.5\nparse kim runs\nparse we runs\n+ np[num = pl] --> [we].\n\
        + entry([a = X, b = X, \"c d\" = [=]]).\nunparse kim runs\n";
    let questions = "clauses\n?- entry(F).\n?- word(W, _, _).\nparse we runs\n";
    let first = folder.shell(&format!("{updates}{questions}")).clean();
    let again = folder.shell(questions).clean();
    assert_eq!(again, first[first.len() - 4..]);
    let entry =
        json!({ "features": { "a": { "tag": 1 }, "b": { "tag": 1 }, "c d": { "features": {} } } });
    assert_eq!(again[1]["answers"][0]["bindings"]["F"], entry);
    assert_eq!(again[2]["answers"].as_array().unwrap().len(), 2);
    assert_eq!(again[3]["parses"][0]["degree"], 0.5);
}
