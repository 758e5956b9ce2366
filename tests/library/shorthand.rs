//! Loads programs and reads models as short texts.

use std::sync::{Arc, Mutex};

use gradus::{Changes, Diagnostic, Error, Model, Options, Program, Value, format_degree};

pub fn try_load(text: &str, options: &Options) -> Result<Model, Error> {
    Model::load(&Program::parse(text)?, options)
}

pub fn load(text: &str) -> Model {
    try_load(text, &Options::new()).unwrap()
}

/// The model, and the warnings that it gives from now on.
pub fn load_listening(text: &str) -> (Model, Arc<Mutex<Vec<Diagnostic>>>) {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let heard = warnings.clone();
    let options = Options::new()
        .workers(1)
        .on_warning(move |warning| heard.lock().unwrap().push(warning.clone()));
    (try_load(text, &options).unwrap(), warnings)
}

/// The message of the first error in reading or loading a program.
pub fn refusal(text: &str) -> String {
    let error = try_load(text, &Options::new()).unwrap_err();
    error.diagnostics().iter().find(|found| found.is_error()).unwrap().message().to_owned()
}

fn atom(relation: &str, values: impl Iterator<Item = Value>) -> String {
    let values: Vec<String> = values.map(|value| value.to_string()).collect();
    if values.is_empty() {
        relation.to_owned()
    } else {
        format!("{relation}({})", values.join(","))
    }
}

/// The tuples of one relation, best first, as in `p(b)=0.9 p(a)=0.7`.
pub fn show(model: &Model, relation: &str) -> String {
    let tuples = model.relation(relation).unwrap().tuples().map(|tuple| {
        format!("{}={}", atom(relation, tuple.values()), format_degree(tuple.degree(), false))
    });
    tuples.collect::<Vec<String>>().join(" ")
}

pub fn show_all(model: &Model) -> String {
    let mut shown: Vec<String> = model.relations().iter().map(|r| show(model, r.name())).collect();
    shown.retain(|tuples| !tuples.is_empty());
    shown.sort();
    shown.join(" ")
}

/// As in `p(a):0.7>0.5`.
pub fn show_changes(changes: Result<Changes, Error>) -> String {
    let listed = changes.unwrap().listed.into_iter().map(|change| {
        let [old, new] = [change.old, change.new].map(|degree| format_degree(degree, false));
        format!("{}:{old}>{new}", atom(&change.relation, change.tuple.into_iter()))
    });
    listed.collect::<Vec<String>>().join(" ")
}

/// Facts for the numbers below `count`.
pub fn facts(count: usize, fact: impl Fn(usize) -> String) -> String {
    (0..count).map(|at| fact(at) + ".\n").collect()
}
