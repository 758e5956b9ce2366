//! A ground atom in the body of a request, since it may be too long for a URL: `["edge",["a",1]]`.

use gradus::{Model, Value};
use serde::Deserialize;
use serde_json::Value as Json;

#[derive(Deserialize)]
#[serde(try_from = "(String, Vec<Json>)")]
pub(super) struct Atom {
    pub(super) relation: String,
    /// Each column with tags of its own.
    apart: Vec<Value>,
    /// With tags that span the columns, as those of a nonterminal's arguments do.
    together: Option<Vec<Value>>,
}

impl Atom {
    /// JSON spells both readings alike, so this is the one that the model has.
    pub(super) fn tuple(&self, model: &Model) -> &[Value] {
        let holds = |tuple: &[Value]| model.degree(&self.relation, tuple).is_ok_and(|it| it > 0.0);
        self.together.as_deref().filter(|tuple| holds(tuple)).unwrap_or(&self.apart)
    }
}

/// A value from its JSON, by way of its spelling, in which places can share a tag.
fn value(json: &Json) -> Option<Value> {
    spelling(json)?.parse().ok()
}

fn spelling(json: &Json) -> Option<String> {
    let text = |text: &str| Value::from(text).to_string();
    let all = |items: &[Json]| {
        Some(items.iter().map(spelling).collect::<Option<Vec<String>>>()?.join(", "))
    };
    let content = if let Some(items) = json.as_array() {
        match items.split_last().and_then(|(last, first)| Some((first, last.get("rest")?))) {
            Some((first, rest)) => format!("[{} | {}]", all(first)?, spelling(rest)?),
            None => format!("[{}]", all(items)?),
        }
    } else if let Some(name) = json["term"].as_str() {
        format!("{}({})", text(name), all(json["args"].as_array()?)?)
    } else if let Some(features) = json["features"].as_object() {
        let pairs =
            features.iter().map(|(name, it)| Some(format!("{} = {}", text(name), spelling(it)?)));
        let pairs = pairs.collect::<Option<Vec<String>>>()?;
        format!("[{}]", if pairs.is_empty() { "=".to_owned() } else { pairs.join(", ") })
    } else {
        match json {
            Json::Object(_) => spelling(&json["value"])?,
            Json::String(inner) => text(inner),
            Json::Null => "_".to_owned(),
            _ => json
                .as_i64()
                .map(Value::from)
                .or_else(|| Value::number(json.as_f64()?))?
                .to_string(),
        }
    };
    Some(json["tag"].as_u64().map_or(String::new(), |tag| format!("_{tag}:")) + &content)
}

impl TryFrom<(String, Vec<Json>)> for Atom {
    type Error = &'static str;

    fn try_from((relation, tuple): (String, Vec<Json>)) -> Result<Atom, &'static str> {
        let apart: Option<Vec<Value>> = tuple.iter().map(value).collect();
        let apart = apart.ok_or("a value is a number, a text, a list, a term or a structure")?;
        let together = value(&tuple.into()).and_then(|all| Some(all.as_list()?.cloned().collect()));
        Ok(Atom { relation, apart, together })
    }
}
