//! The page, as a person uses it.

mod tuning;

use serde_json::Value;

use crate::running::{Folder, GRAMMAR, SENTENCE, Server, TRUST};
use crate::webdriver::{ARROW_DOWN, ARROW_LEFT, Browser, ENTER, HOME, SELECT_ALL};

const SLIDER: &str = "[data-clause=hop] [type=range]";
const NUMBER: &str = "[data-clause=hop] [type=number]";
const MARKUP: &str = "<script>document.title='ran'</script><img src=x>";

#[test]
fn the_page_works_in_a_browser() {
    let Some(browser) = Browser::start() else { return };
    let folder = Folder::with(TRUST);
    let server = folder.serve(&[]);
    browser.visit(&server);
    weights_move_the_degrees_and_the_proof(&browser, &server);
    an_uploaded_value_is_only_text(&browser, &folder);
    facts_are_edited_and_goals_answered(&browser, &server);
    a_token_opens_the_page_and_stale_updates_are_discarded(&browser);
    a_sentence_gets_its_best_tree(&browser);
    a_long_tree_shows_its_features_and_scrolls(&browser);
    costs_and_tiny_degrees_are_shown(&browser);
    a_slow_update_is_followed_by_the_latest_position_alone(&browser);
    assert_eq!(browser.faults(), Vec::<Value>::new());
}

fn weights_move_the_degrees_and_the_proof(browser: &Browser, server: &Server) {
    browser.sees("#tuples", "bo 0.9 cy 0.72 di 0.45");
    browser.click("#tuples [data-key='trust(cy)']");
    browser.sees("#proof", "trust(cy) 0.72 = 0.9 × min(0.9, 0.8) by hop");
    browser.sees("#proof .weakest", "knows(bo, cy)");

    browser.type_in(SLIDER, &[ARROW_LEFT]);
    browser.sees("#tuples", "bo 0.9 cy 0.712 ▼ 0.008 di 0.445 ▼ 0.005");
    browser.sees("#change", "2 tuples changed since the start");
    browser.sees("#proof", "0.712 = 0.89 × min(0.9, 0.8)");

    browser.drag(SLIDER, [40, 20, 0].into_iter());
    browser.sees("#tuples", "cy 0.4 ");
    assert_eq!(server.degree("trust(cy)"), 0.4);
    browser.type_in(SLIDER, &[HOME]);
    browser.sees("#tuples tfoot", "cy 0.72 gone di 0.45 gone");
    browser.sees("#proof", "has degree 0");

    browser.type_in(NUMBER, &[SELECT_ALL, "7", ENTER]);
    browser.sees("[data-clause=hop] .error", "from 0 to 1");
    browser.type_in(NUMBER, &[SELECT_ALL, "1", ENTER]);
    browser.sees("#tuples", "cy 0.8 ▲ 0.08");
    browser.click("#weights-download");
    assert_eq!(browser.downloaded("weights.csv"), "clause,weight\ndirect,1\nhop,1\n");
    browser.click("#weights-reset");
    browser.sees("#tuples", "cy 0.72 di 0.45");
}

fn an_uploaded_value_is_only_text(browser: &Browser, folder: &Folder) {
    let upload = |name: &str, content: &str| {
        folder.write(name, content);
        browser.type_in("#facts-file", &[folder.path(name).to_str().unwrap()]);
    };
    browser.click("#relation-name [value=knows]");
    browser.sees("#tuples", "from to degree");
    upload("bad.csv", "from,to,degree\nann,ed,<b>much</b>\n");
    browser.sees("#upload-error", "<b>much</b>");
    upload("more.csv", &format!("from,to,degree\nann,{MARKUP},0.95\nx,9007199254740993,0.1\n"));
    browser.sees("#tuples", &format!("ann {MARKUP} 0.95 new"));
    browser.sees("#tuples", "x 9007199254740993 0.1 new");

    browser.click("#tuples [data-key^='knows(x']");
    browser.sees("#proof", "knows(x, 9007199254740993) new 0.1 stated");
    browser.type_in("#tuples tbody tr", &[ENTER]);
    browser.sees("#proof", &format!("knows(ann, \"{MARKUP}\") new 0.95 stated at more.csv:2"));
    let effects =
        "return [document.title, document.querySelectorAll('main :is(script, img, b)').length]";
    assert_eq!(browser.evaluate(effects), serde_json::json!(["p.qdl · Gradus", 0]));
}

fn facts_are_edited_and_goals_answered(browser: &Browser, server: &Server) {
    browser.type_in("#goal", &["trust(Who", ENTER]);
    browser.sees("#goal-error", "goal:1:");
    browser.type_in("#goal", &[")", ENTER]);
    browser.sees("#answers", &format!("Who degree {MARKUP} 0.95 bo 0.9"));
    browser.click("#withdraw");
    browser.sees("#answers", "Who degree bo 0.9");
    browser.type_in("#edit", &[SELECT_ALL, "0.85 :: knows(ann, di)", ENTER]);
    browser.sees("#answers", "di 0.85 ▲ 0.4");

    server.command("+ 0.3 :: knows(di, ed).").ok();
    browser.sees("#answers", "ed 0.27 new");
    browser.type_in("#tuple-filter", &["from=ann"]);
    browser.sees("#tuple-pager", "2 tuples");
    browser.type_in("#tuples tbody tr", &[ARROW_DOWN, ENTER]);
    browser.sees("#proof", "knows(ann, di) new 0.85 stated by an update");
}

fn a_token_opens_the_page_and_stale_updates_are_discarded(browser: &Browser) {
    let folder = Folder::with(&TRUST.replace("hop:", "step:"));
    folder.shell("weight step 0.5").clean();
    folder.write("p.qdl", TRUST);
    let server = folder.serve(&["--token", "open-sesame", "--state", "s.db"]);
    browser.visit(&server);
    browser.type_in("#token", &["wrong", ENTER]);
    browser.sees("#login-error", "not the token");
    browser.type_in("#token", &[SELECT_ALL, "open-sesame", ENTER]);
    browser.sees("#tuples", "cy 0.72");
    browser.click("#facts-download");
    assert_eq!(browser.downloaded("trust.csv"), "p,degree\nbo,0.9\ncy,0.72\ndi,0.45\n");

    browser.click("#stale-summary");
    browser.sees("#stale-list", "weight step 0.5");
    browser.click("#stale-discard");
    browser.sees("body:has(#stale[hidden]) #connection", "live");
    drop(server);
    browser.sees("#connection", "offline");
}

fn a_sentence_gets_its_best_tree(browser: &Browser) {
    let server = Folder::with(GRAMMAR).serve(&[]);
    browser.visit(&server);
    browser.type_in("#sentence", &["she saw the moon", ENTER]);
    browser.sees("#sentence-error", "does not know “moon”");
    browser.type_in("#sentence", &[SELECT_ALL, SENTENCE, ENTER]);
    browser.sees("#parse svg[aria-label*='(vp (vp']", "telescope");
    browser.type_in("[data-clause=to_noun] [type=number]", &[SELECT_ALL, "0.9", ENTER]);
    browser.sees("#parse svg[aria-label*='(np (np'] .appeared", "np");
}

fn a_long_tree_shows_its_features_and_scrolls(browser: &Browser) {
    let grammar = "s[agr = [num = N], x = X, y = X] --> [a], s[agr = [num = N]].  s[agr = [num = \"<b>\"], x = X, y = X] --> [a].";
    let server = Folder::with(grammar).serve(&[]);
    browser.visit(&server);
    browser.type_in("#sentence", &[&"a ".repeat(60), ENTER]);
    browser.sees("#parse .feature", "agr = [num = \"<b>\"]");
    let scrolled = "const tree = document.getElementById('parse'); tree.scrollTo(300, 300); return [tree.scrollLeft, tree.scrollTop]";
    assert_eq!(browser.evaluate(scrolled), serde_json::json!([300, 300]));
    browser.sees("#tuples", "x = _1, y = _1]");
    browser.evaluate("[...document.querySelectorAll('#tuples tbody tr')].find((it) => it.textContent.includes('_1')).click()");
    browser.sees("#proof", "by clause 2");
    browser.click("#unparse");
    browser.sees("#no-tuples", "empty");
    assert_eq!(server.get("/api/model").ok()["sentences"], serde_json::json!([]));
}

fn a_slow_update_is_followed_by_the_latest_position_alone(browser: &Browser) {
    let clauses: String = (0..30_000).map(|at| format!("p({at}) :- a.\n")).collect();
    let server = Folder::with(&format!("a.\n{clauses}hop: p(last) :- a.")).serve(&[]);
    browser.visit(&server);
    browser.sees("#clause-pager", "1–40 of 30,001 clauses");
    browser.type_in("#clause-filter", &["hop"]);
    browser.sees("#clauses li", "p(last)");
    // No reply can arrive while the script runs, however quick the update is.
    browser.evaluate(&format!(
        "const slider = document.querySelector('{SLIDER}');
         for (let step = 99; step >= 25; step--) {{
           slider.value = step / 100;
           slider.dispatchEvent(new Event('input'));
         }}"
    ));
    browser.click("#tuples [data-key=degree]");
    browser.sees("#tuples", "last 0.25");
    assert_eq!(server.get("/api/model").ok()["version"], 2);
}

fn costs_and_tiny_degrees_are_shown(browser: &Browser) {
    let folder = Folder::with(
        ".combine product. .output at. at(a). cost(50) :: road(a, b). cost(5000) :: road(b, c).
         hop: at(Y) :- at(X), road(X, Y).",
    );
    let server = folder.serve(&["--costs"]);
    browser.visit(&server);
    browser.sees("#tuples", "y cost change a 0 b 50 c 5050");
    browser.click("#tuples [data-key='at(c)']");
    browser.sees("#proof", "at(c) 5050 = 0 + 50 + 5000 by hop");
    browser.type_in(NUMBER, &[SELECT_ALL, "1000", ENTER]);
    browser.sees("#tuples", "b 1050 ▲ 1000 c 7050 ▲ 2000");
    browser.sees("#change", "2 dearer");
    browser.click("#histogram [data-key='0']");
    browser.sees("#bin-clear", "7000 ≤ cost < 7500");
    browser.sees("#tuples", "y cost change c 7050");
    assert_eq!(server.get("/api/tuples?relation=at&upto=cost(1050)").ok()["matched"], 2);

    let server = folder.serve(&["--set", "hop=1e-400"]);
    browser.visit(&server);
    browser.sees("#tuples", "a 1 b 1.929e-422 c 6.499e-2994");
    let shown = browser.evaluate(&format!("return document.querySelector('{NUMBER}').value"));
    assert_eq!(shown, "1e-400");
}
