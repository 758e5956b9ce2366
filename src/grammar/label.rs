//! A nonterminal as a tree shows it: `np[sg]`, `np[agr=[num=sg]]`, or NLTK's `S[-INV]/NP`.

use std::fmt::Write;

use crate::value::Value;
use crate::value::features::{SLASH, TYPE};
use crate::value::function::plain;

/// Structures below this depth are written as in a program, which needs no recursion.
const DEEPEST: usize = 16;

pub(super) fn label(symbol: &str, arguments: &[&Value], features: Option<&Value>) -> String {
    let mut label = symbol.to_owned();
    let arguments = arguments.iter().map(|argument| compact(argument, 0)).collect();
    brackets(&mut label, arguments, features, 0);
    label
}

/// Adds the items and then the features in brackets, if there are any, and then any slash.
fn brackets(text: &mut String, mut items: Vec<String>, features: Option<&Value>, depth: usize) {
    let mut slash = None;
    for (name, value) in features.and_then(Value::as_features).into_iter().flatten() {
        match (name, value.as_text()) {
            (TYPE, _) if depth > 0 => {}
            (SLASH, _) => slash = Some(value),
            (_, Some("true")) => items.push(format!("+{name}")),
            (_, Some("false")) => items.push(format!("-{name}")),
            _ => items.push(format!("{name}={}", compact(value, depth))),
        }
    }
    if !items.is_empty() {
        _ = write!(text, "[{}]", items.join(","));
    }
    slash.into_iter().for_each(|slash| _ = write!(text, "/{}", compact(slash, depth)));
}

fn compact(value: &Value, depth: usize) -> String {
    if !value.is_compound() || depth >= DEEPEST {
        return plain(value);
    }
    let each = |parts: &mut dyn Iterator<Item = &Value>| {
        parts.map(|part| compact(part, depth + 1)).collect::<Vec<String>>().join(",")
    };
    if let Some(mut members) = value.as_list() {
        return format!("[{}]", each(&mut members));
    } else if let Some((name, arguments)) = value.as_term() {
        return format!("{name}({})", each(&mut arguments.iter()));
    }
    let Some(mut features) = value.as_features() else { return value.to_string() };
    let mut text = value.tag().map_or(String::new(), |tag| format!("_{tag}:"));
    let start = text.len();
    text.extend(features.find(|it| it.0 == TYPE).map(|it| compact(it.1, depth + 1)));
    brackets(&mut text, Vec::new(), Some(value), depth + 1);
    if text.len() == start { text + "[]" } else { text }
}
