//! Tuning on the page: the baseline, undo, scales, examples and fits, by mouse and by keyboard.

use serde_json::Value;

use super::{MARKUP, NUMBER, SLIDER};
use crate::running::{Folder, GRAMMAR, SENTENCE, Server, TRUST};
use crate::webdriver::{
    ARROW_DOWN, ARROW_LEFT, ARROW_RIGHT, Browser, CONTROL, END, ENTER, HOME, SELECT_ALL, SHIFT,
    eventually,
};

/// The degrees that `hop` gives at 0.5, and one that nothing derives.
const EXAMPLES: &str = "p,degree\nbo,0.9\ncy,0.4\ndi,0.2\ned,0.1\n";
const BY_CHANGE: &str = "#tuples th:last-child button";

#[test]
fn weights_are_tuned_in_a_browser() {
    let Some(browser) = Browser::start() else { return };
    a_drag_is_one_change_against_the_baseline(&browser);
    examples_are_fitted_with_the_mouse(&browser);
    examples_are_fitted_with_the_keyboard(&browser);
    a_fit_is_stopped_and_discarded(&browser);
    sliders_suit_small_weights_and_costs(&browser);
    a_constituent_leads_to_its_rule(&browser);
    assert_eq!(browser.faults(), Vec::<Value>::new());
}

fn factor(server: &Server, label: &str) -> f64 {
    let reply = server.command("clauses").ok();
    let clause = reply["clauses"].as_array().unwrap().iter().find(|it| it["label"] == label);
    clause.unwrap()["factor"].as_f64().unwrap()
}

#[track_caller]
fn factor_becomes(server: &Server, label: &str, range: std::ops::RangeInclusive<f64>) {
    eventually(|| match factor(server, label) {
        found if range.contains(&found) => Ok(()),
        found => Err(format!("`{label}` has the factor {found}")),
    });
}

fn upload_examples(browser: &Browser, folder: &Folder, name: &str, content: &str) {
    folder.write(name, content);
    browser.type_in("#examples-file", &[folder.path(name).to_str().unwrap()]);
}

fn a_drag_is_one_change_against_the_baseline(browser: &Browser) {
    let friends: String = (0..40).map(|at| format!("knows(ann, f{at}).")).collect();
    let server = Folder::with(&format!("{TRUST}{friends}")).serve(&[]);
    browser.visit(&server);
    browser.sees("#tuple-pager", "1–15 of 43 tuples");
    browser.click(BY_CHANGE);
    browser.drag(SLIDER, [60, 40, 20, 0].into_iter());
    browser.sees("#tuples tbody", "cy 0.4 ▼ 0.32 di 0.2 ▼ 0.25 f0 1");
    browser.sees("#change", "2 tuples changed since the start");
    browser.sees("[data-clause=hop]", "was 0.9");
    browser.click("#undo");
    browser.sees("#change", "No output changed");
    assert_eq!(factor(&server, "hop"), 0.9);
    browser.click("#redo");
    browser.sees("#tuples tbody", "cy 0.4 ▼ 0.32");

    browser.click("#baseline");
    browser.sees("#change", "This is the baseline");
    browser.type_in(SLIDER, &[END]);
    browser.sees("#tuples tbody", "cy 0.8 ▲ 0.4 di 0.5 ▲ 0.3 f0 1");
    browser.type_in("#edit", &["0.1 :: knows(di, ed)", ENTER]);
    browser.sees("#change", "3 tuples changed since the baseline");
    browser.visit(&server);
    browser.click("#undo[title*='1 fact']");
    browser.sees("#change", "2 tuples changed since the baseline");
}

fn examples_are_fitted_with_the_mouse(browser: &Browser) {
    let folder = Folder::with(TRUST);
    let server = folder.serve(&[]);
    browser.visit(&server);
    browser.sees("#tuples", "cy 0.72");
    upload_examples(browser, &folder, "bad.csv", "p,degree\ncy,<b>2</b>\n");
    browser.sees("#examples-error", "bad.csv:2");
    upload_examples(browser, &folder, "wanted.csv", &format!("{EXAMPLES}{MARKUP},0.01\n"));
    browser.sees("[data-measure=mse]", "0.035");
    browser.sees("#misses", "cy 0.4 0.72 di 0.2 0.45 ed 0.1 0");
    browser.sees("#misses", MARKUP);
    assert_eq!(browser.evaluate("return document.querySelectorAll('#scatter circle').length"), 5);
    browser.click("#misses [data-atom='trust(ed)']");
    browser.sees("#proof", "Clause direct: missing atom knows(ann, ed)");
    browser.click("#scatter [data-atom='trust(cy)']");
    browser.sees("#proof", "0.72 = 0.9 × min(0.9, 0.8)");
    browser.sees("#clauses li", "slope +0.8 hop");

    browser.click("#fit-start");
    browser.sees("#proposed", "hop 0.9 0.5");
    browser.sees("#fit-notes", "No weights derive 2 wanted tuples");
    browser.sees("#loss", "step");
    assert_eq!(
        (factor(&server, "hop"), &server.get("/api/model").ok()["version"]),
        (0.9, &0.into())
    );
    browser.click("#fit-apply");
    browser.sees("[data-measure=mse] .rose", "▼ 0.033");
    browser.sees("#misses tbody tr", "ed 0.1 0");
    assert_eq!(server.get("/api/model").ok()["version"], 1);
    browser.click("#undo");
    browser.sees("#misses tbody tr", "cy 0.4 0.72");
    assert_eq!((factor(&server, "direct"), factor(&server, "hop")), (1.0, 0.9));
}

fn examples_are_fitted_with_the_keyboard(browser: &Browser) {
    let folder = Folder::with(TRUST);
    let server = folder.serve(&[]);
    browser.visit(&server);
    browser.sees("#tuples", "cy 0.72");
    browser.tab_to(SLIDER);
    browser.press(&[ARROW_RIGHT; 5]);
    browser.sees("#tuples", "cy 0.76 ▲ 0.04");
    browser.tab_to("#baseline[aria-disabled=false]");
    browser.press(&[ENTER]);
    browser.sees("#tuples", "cy 0.76 di");

    // No driver can work the browser's own dialogue for files.
    browser.tab_to("#examples-upload");
    upload_examples(browser, &folder, "trust.csv", EXAMPLES);
    browser.sees("#misses", "cy 0.4 0.76");
    browser.tab_to("#misses tbody tr");
    browser.press(&[ARROW_DOWN, ENTER]);
    browser.sees("#proof", "trust(di) 0.475");
    browser.tab_to("#fit-start");
    browser.press(&[ENTER]);
    browser.sees("#proposed", "hop 0.95 0.5");
    browser.tab_to("#fit-apply");
    browser.press(&[ENTER]);
    factor_becomes(&server, "hop", 0.49..=0.51);
    browser.sees("#fit-start:focus", "Fit");
    browser.chord(&[CONTROL, "z"]);
    factor_becomes(&server, "hop", 0.95..=0.95);
    browser.chord(&[CONTROL, SHIFT, "z"]);
    factor_becomes(&server, "hop", 0.49..=0.51);
    browser.tab_to("#undo");
    browser.press(&[ENTER]);
    browser.sees("#change", "No output changed since the baseline");
}

fn a_fit_is_stopped_and_discarded(browser: &Browser) {
    let folder = crate::tuning::without_a_selection();
    let server = folder.serve(&["--examples", "p=p.csv"]);
    browser.visit(&server);
    browser.click("#fit-select");
    browser.click("#fit-start");
    browser.sees("#fit-status", "Step ");
    browser.sees("#loss", "loss");
    browser.type_in("#goal", &["p(a)", ENTER]);
    browser.sees("#answers", "0.5");
    browser.sees("#fit-start", "Stop");
    browser.click("#fit-start");
    browser.sees("#fit-status", "Stopped.");
    browser.click("#fit-discard");
    browser.sees("#fit:has(#proposal[hidden])", "Fit");
    assert_eq!(server.get("/api/model").ok()["version"], 0);
}

fn sliders_suit_small_weights_and_costs(browser: &Browser) {
    let folder = Folder::with(TRUST);
    let server = folder.serve(&["--set", "hop=0.0003"]);
    browser.visit(&server);
    browser.type_in(SLIDER, &[ARROW_LEFT]);
    factor_becomes(&server, "hop", 0.00025..=0.00029);
    browser.drag(SLIDER, [10, 0].into_iter());
    factor_becomes(&server, "hop", 0.0009..=0.0011);
    browser.type_in(SLIDER, &[HOME]);
    factor_becomes(&server, "hop", 0.0..=0.0);

    let server = folder.serve(&["--costs", "--set", "hop=cost(900)"]);
    browser.visit(&server);
    browser.type_in(SLIDER, &[ARROW_RIGHT]);
    browser.sees("#tuples", "▲ 10");
    let shown = browser.evaluate(&format!("return document.querySelector('{NUMBER}').value"));
    assert_eq!(shown, "910");
    browser.type_in(SLIDER, &[END]);
    browser.sees("#change", "2 gone");
}

fn a_constituent_leads_to_its_rule(browser: &Browser) {
    let filler: String = (0..200).map(|at| format!("unused{at} :- on.\n")).collect();
    let server = Folder::with(&format!("on.\n{filler}{GRAMMAR}")).serve(&[]);
    browser.visit(&server);
    browser.type_in("#sentence", &[SELECT_ALL, SENTENCE, ENTER]);
    browser.click("#parse [data-key='vp 1 7']");
    browser.sees("#clauses .wanted:focus-within", "to_verb");
    browser.tab_to("#parse [role=button]");
    browser.press(&[ENTER]);
    browser.sees("#clauses .wanted:focus-within", "s --> np, vp");
}
