//! The routes that the page tunes with: the baseline, the history, examples and fits.

use serde_json::{Value, json};

use crate::running::{Client, Folder, Response, TRUST};
use crate::webdriver::eventually;

/// Sends commands as the page does.
fn act(client: &Client, action: u64, commands: &[&str]) -> Response {
    let body = json!({ "commands": commands }).to_string();
    client.send("POST /api/command", &[("gradus-action", &action.to_string())], &body)
}

fn view(client: &Client, path: &str) -> Value {
    client.get(path).ok()["view"].take()
}

fn field(list: &Value, name: &str) -> Value {
    list.as_array().unwrap().iter().map(|it| it[name].clone()).collect()
}

/// A selection goes on until it is stopped: no clauses give the examples, but it cannot tell.
pub fn without_a_selection() -> Folder {
    let clauses: String = (0..40).map(|at| format!("0.5 :: r({at}) :- on.\n")).collect();
    let folder = Folder::with(&format!(
        "on.\n{clauses}n(N) :- N = count {{ r(_) }}.
         0.5 :: p(a) :- n(N), N mod 2 = 0.  0.5 :: p(b) :- n(N), N mod 2 = 1."
    ));
    folder.write("p.csv", "x\na\nb\n");
    folder
}

#[test]
fn tuples_are_sorted_by_their_change_over_the_whole_relation() {
    let server = Folder::with("0.5 :: n(X) :- X in 1..9000. 0.2 :: m(a). 0.9 :: m(b).").serve(&[]);
    server.transact(&["+ 0.6 :: n(8000).", "+ 0.9 :: n(4000).", "+ 0.3 :: n(0)."]).ok();
    server.transact(&["+ 0.7 :: n(8000).", "+ n(5).", "- m(b).", "+ 0.3 :: m(a)."]).ok();
    server.command("- n(5).").ok();
    let tuples = |rest: &str| server.get(&format!("/api/tuples?relation={rest}")).ok();
    let sorted = &tuples("n&changes=sort&limit=4")["tuples"];
    assert_eq!(field(sorted, "atom"), json!(["n(4000)", "n(0)", "n(8000)", "n(1)"]));
    assert_eq!(field(sorted, "old"), json!([0.5, 0, 0.5, null]));
    assert_eq!(tuples("n&changes=sort&order=asc&offset=9000")["tuples"][0]["atom"], "n(4000)");

    let gone = json!({ "tuple": ["b"], "degree": 0, "atom": "m(b)", "old": 0.9 });
    assert_eq!(tuples("m&changes=sort")["tuples"][0], gone);
    assert_eq!(tuples("m&changes=mark")["gone"], json!([gone]));
    assert_eq!(tuples("m")["tuples"], json!([{ "tuple": ["a"], "degree": 0.3, "atom": "m(a)" }]));
    server.post("/view/baseline", "").ok();
    assert_eq!(field(&tuples("m&changes=sort")["tuples"], "old"), json!([null]));
}

#[test]
fn undo_and_redo_retrace_every_kind_of_update_and_are_stored() {
    let folder = Folder::with(&format!("{TRUST} 1e-400 :: knows(ann, far)."));
    let server = folder.serve(&["--state", "s.db", "--exact"]);
    let model = |client: &Client| {
        let clauses = client.command("clauses").ok()["clauses"].take();
        (
            field(&clauses, "text"),
            field(&clauses, "factor"),
            client.get("/api/csv?relation=trust").text,
        )
    };
    let steps: [&[&[&str]]; 6] = [
        &[&["weight hop 0.8"], &["weight hop 0.7"], &["weight direct 0.6"]],
        &[&["- knows(ann, far).", "+ 0.1 :: knows(ann, bo).", "+ knows(ann, [1, x])."]],
        &[&["+ 0.5 :: trust(X) :- knows(X, _)."]],
        &[&["weight 3 0.25"]],
        &[&["drop 3"]],
        &[&["weight hop 0"]],
    ];
    let mut models = vec![model(&server)];
    for (updates, action) in steps.into_iter().zip(0..) {
        updates.iter().for_each(|commands| _ = act(&server, action, commands).ok());
        models.push(model(&server));
    }
    act(&server, 9, &["weight hop 7"]).assert_refused(400, "outside");
    for _ in 0..2 {
        for expected in models.iter().rev().skip(1) {
            server.post("/view/undo", "").ok();
            assert_eq!(&model(&server), expected);
        }
        server.post("/view/undo", "").assert_refused(400, "nothing to undo");
        for expected in &models[1..] {
            server.post("/view/redo", "").ok();
            assert_eq!(&model(&server), expected);
        }
    }
    server.post("/view/undo", "").ok();
    drop(server);
    assert_eq!(model(&folder.serve(&["--state", "s.db", "--exact"])), models[5]);
}

#[test]
fn undo_leaves_the_updates_of_other_clients_alone() {
    let server = Folder::with(TRUST).serve(&[]);
    act(&server, 1, &["weight hop 0.5"]).ok();
    act(&server, 2, &["weight direct 0.5"]).ok();
    server.transact(&["drop direct", "+ trust(bo)."]).ok();
    server
        .post("/view/undo", "")
        .assert_refused(400, "cannot undo the change of the weight of direct");
    server.post("/view/undo", "").ok();
    assert_eq!(server.degree("trust(cy)"), 0.72);
    act(&server, 3, &["weight hop 0.1"]).ok();
    server.post("/view/redo", "").assert_refused(400, "nothing to redo");
}

#[test]
fn scores_follow_the_updates_without_the_files_of_the_examples() {
    let folder = Folder::with(TRUST);
    std::fs::create_dir(folder.path("wanted")).unwrap();
    folder.write("wanted/trust.csv", "p,degree\ncy,0.4\ndi,0.2\n");
    let server = folder.serve(&["--examples", "wanted", "--closed"]);
    let ranked = folder.serve(&["--examples", "wanted", "--rank", "1"]);
    std::fs::remove_dir_all(folder.path("wanted")).unwrap();
    let worst = |client: &Client, name| field(&view(client, "/view/examples")["worst"], name);
    assert_eq!(worst(&server, "atom"), json!(["trust(bo)", "trust(cy)", "trust(di)"]));
    server.command("weight hop 0.5").ok();
    assert_eq!(worst(&server, "atom"), json!(["trust(bo)"]));
    let mse = view(&server, "/view/examples")["measures"][0].take();
    let expected = [("value", 0.81 / 3.0), ("old", (0.81 + 0.1024 + 0.0625) / 3.0)];
    assert!(
        expected.iter().all(|(name, it)| (mse[name].as_f64().unwrap() - it).abs() < 1e-9),
        "{mse}"
    );

    ranked.command("- knows(cy, di).").ok();
    assert_eq!(worst(&ranked, "rank"), json!([null, 2.0]));

    let output =
        folder.gradus("serve", &["--port", "0", "--examples", "trust=no.csv"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("no.csv"));
}

#[test]
fn a_bad_upload_leaves_the_examples_as_they_were() {
    let server = Folder::with(TRUST).serve(&["--max-body", "1000"]);
    let upload = |rest: &str, body: &str| server.post(&format!("/view/examples?{rest}"), body);
    server.post("/view/fit", "").assert_refused(400, "no examples");
    upload("relation=trust", "p\ncy\n").ok();
    upload("relation=trust&name=e.csv", "p,degree\ncy,7\n").assert_refused(400, "e.csv:2");
    upload("relation=other", "p\ncy\n").assert_refused(400, "no relation");
    upload("rank=q", "").assert_refused(400, "no column");
    upload("relation=trust", &"cy\n".repeat(400)).assert_refused(413, "--max-body");
    assert_eq!(field(&view(&server, "/view/examples")["worst"], "atom"), json!(["trust(cy)"]));
}

#[test]
fn the_model_is_served_and_updated_while_a_fit_runs_and_never_has_its_trial_weights() {
    let folder = without_a_selection();
    let server = folder.serve(&["--examples", "p=p.csv"]);
    let (weights, fit) = (server.get("/api/weights").text, || view(&server, "/view/fit"));
    server.post("/view/fit?select=true", "").ok();
    eventually(|| {
        assert_eq!(server.get("/api/weights").text, weights);
        fit()["curve"].get(5).map(drop).ok_or("too few steps".to_owned())
    });
    assert_eq!(server.command("+ p(c).").ok()["version"], 1);
    server.post("/view/fit", "").assert_refused(400, "already running");
    server.post("/view/fit/apply", "").assert_refused(400, "no fit has proposed");
    server.send("DELETE /view/fit", &[], "").assert_refused(400, "still running");

    server.post("/view/fit/stop", "").ok();
    let proposal =
        eventually(|| Some(fit()["proposal"].take()).filter(Value::is_object).ok_or(String::new()));
    assert_eq!((&proposal["is_cut_short"], &fit()["is_outdated"]), (&json!(true), &json!(true)));
    assert_eq!(server.get("/api/weights").text, weights);
    assert_eq!(server.post("/view/fit/apply", "").ok()["version"], 2);
    assert_ne!(server.get("/api/weights").text, weights);

    server.post("/view/fit?select=true", "").ok();
    assert_eq!(server.stop("TERM").0.code(), Some(0));
}

#[test]
fn clauses_are_searched_and_ordered_by_sensitivity() {
    let server = Folder::with(&format!("idle: q(X) :- trust(X). {TRUST}")).serve(&[]);
    let list = |mut listing: Value| {
        listing["limit"] = json!(2);
        field(&server.post("/view/clauses", &listing.to_string()).ok()["view"]["clauses"], "name")
    };
    assert_eq!(list(json!({ "atom": ["trust", ["cy"]] })), json!(["hop", "idle"]));
    assert_eq!(list(json!({ "around": 3 })), json!(["hop"]));
    assert_eq!(list(json!({ "filter": "#2" })), json!(["direct"]));
    assert_eq!(list(json!({ "filter": ":- trust" })), json!(["idle", "hop"]));
    assert_eq!(list(json!({ "filter": "ann trust" })), json!(["direct"]));
}

#[test]
fn every_route_of_tuning_is_guarded() {
    let server = Folder::with(TRUST).serve(&["--token", "open-sesame"]);
    let token = ("authorization", "Bearer open-sesame");
    let routes = [
        ("GET", &["events", "status", "examples", "fit"][..]),
        (
            "POST",
            &["clauses", "baseline", "undo", "redo", "examples", "fit", "fit/stop", "fit/apply"],
        ),
        ("DELETE", &["examples", "fit"]),
    ];
    for (method, paths) in routes {
        for line in paths.iter().map(|path| format!("{method} /view/{path}")) {
            server.send(&line, &[], "").assert_refused(401, "token");
            server
                .send(&line, &[token, ("origin", "http://other.test")], "")
                .assert_refused(403, "site");
            server
                .send(&line, &[token, ("host", "other.test")], "")
                .assert_refused(403, "host name");
        }
    }
}

#[test]
fn a_tuple_is_proved_whether_or_not_its_columns_share_a_place() {
    let program = include_str!("../../programs/meaning.qdl");
    let apart = "pair([a = X, b = X], [c = Y, d = Y]).";
    let server = Folder::with(&format!("{program}\n{apart}")).serve(&[]);
    server.command("parse kim sees sandy").ok();
    for relation in ["vp", "pair"] {
        let row = &server.get(&format!("/api/tuples?relation={relation}")).ok()["tuples"][0];
        let proof = server.post("/view/proof", &json!([relation, row["tuple"]]).to_string()).ok();
        let root = proof["view"].as_array().unwrap().last().expect(relation);
        assert_eq!(root["literal"], row["atom"]);
    }
}
