//! Finding clauses by their numbers, labels and texts.

use gradus::Clause;

/// The clauses that have a text or, if none has, all its words. `#12` is the clause of that number.
pub(super) fn search<'a>(clauses: &'a [Clause], text: &str) -> Vec<&'a Clause> {
    let text = text.trim();
    if text.is_empty() {
        return clauses.iter().collect();
    } else if let Some(Ok(number)) = text.strip_prefix('#').map(str::parse::<usize>) {
        return clauses.iter().filter(|clause| clause.number == number).collect();
    }
    // As in an editor's search, a capital makes the case count: `NP` is not `np`.
    let heeds_case = text.contains(char::is_uppercase);
    let (mut with_text, mut with_words) = (Vec::new(), Vec::new());
    for clause in clauses {
        let label = clause.label.as_deref().unwrap_or_default();
        let line = format!("#{} {label}: {}", clause.number, clause.text);
        let line = if heeds_case { line } else { line.to_lowercase() };
        if line.contains(text) {
            with_text.push(clause);
        } else if text.split_whitespace().all(|word| line.contains(word)) {
            with_words.push(clause);
        }
    }
    if with_text.is_empty() { with_words } else { with_text }
}
