//! The library's records as tuples, in the order of the fields of their classes in Python.

use gradus::{
    Blocker, Chain, Clause, Count, Counterexample, Degree, Effect, Frame, Generated, Notation,
    Parse, Parses, ProofId, Proofs, Reason, Value, WhyNot,
};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use rustc_hash::FxHashMap;

use super::explain::{Explainer, below_threshold, beyond, is_weakest};
use super::value::{measures, to_python, tuple};

pub(super) type Record<'py> = PyResult<Bound<'py, PyTuple>>;
pub(super) type Records<'py> = PyResult<Vec<Bound<'py, PyTuple>>>;

pub(super) fn each<'py, T>(
    items: impl IntoIterator<Item = T>,
    record: impl FnMut(T) -> Record<'py>,
) -> Records<'py> {
    items.into_iter().map(record).collect()
}

fn clause_name(number: usize, label: Option<&str>) -> String {
    label.map_or_else(|| number.to_string(), str::to_owned)
}

fn pairs<'py>(py: Python<'py>, pairs: &[(String, Value)]) -> Records<'py> {
    each(pairs, |(name, value)| (name, to_python(py, value)?).into_pyobject(py))
}

/// The distinct nodes, each after its children, and the positions of the roots among them.
pub(super) fn proofs<'py>(py: Python<'py>, proofs: &Proofs) -> Record<'py> {
    let mut positions: FxHashMap<ProofId, usize> = FxHashMap::default();
    let (mut ids, mut pending) = (Vec::new(), proofs.roots().to_vec());
    while let Some(id) = pending.pop() {
        if positions.insert(id, 0).is_none() {
            ids.push(id);
            pending.extend(&proofs[id].children);
        }
    }
    ids.sort_unstable();
    positions.extend(ids.iter().copied().zip(0..));
    let explainer = Explainer { proofs, notation: Notation::default() };
    let nodes = each(ids, |id| {
        let node = &proofs[id];
        let (mut clause, mut factor, mut place, mut readings) = (None, None, None, &[][..]);
        match &node.reason {
            Reason::Derived { number, label, factor: own, readings: read, .. } => {
                (clause, factor) = (Some(clause_name(*number, label.as_deref())), Some(*own));
                readings = read;
            }
            Reason::Stated { place: Some((file, line)), .. } => place = Some((&**file, *line)),
            _ => {}
        }
        let aggregates = each(&node.aggregates, |it| {
            let members = each(&it.members, |member| {
                let value = member.value.as_ref().map(|value| to_python(py, value)).transpose()?;
                (&member.literals, value, member.degree.get()).into_pyobject(py)
            })?;
            (&it.aggregate, to_python(py, &it.value)?, it.count, members, explainer.members(it))
                .into_pyobject(py)
        })?;
        let merge = match &node.reason {
            Reason::Merged { merge, count, .. } => Some((merge.to_string(), *count)),
            _ => None,
        };
        let children = node.children.iter().map(|&it| (positions[&it], is_weakest(proofs, id, it)));
        (
            &*node.relation,
            tuple(py, node.tuple.iter().map(Option::as_ref))?,
            measures(node.precise),
            (clause, factor, place, node.reason == Reason::Negated, merge),
            pairs(py, readings)?,
            aggregates,
            (explainer.literal(node), explainer.arithmetic(node), explainer.source(node)),
            children.collect::<Vec<(usize, bool)>>(),
        )
            .into_pyobject(py)
    })?;
    let roots: Vec<usize> = proofs.roots().iter().map(|root| positions[root]).collect();
    (nodes, roots).into_pyobject(py)
}

pub(super) fn why_not<'py>(py: Python<'py>, why_not: &WhyNot) -> Record<'py> {
    let (threshold, notation) = (why_not.precise_threshold, Notation::default());
    let obstacles = each(&why_not.obstacles, |obstacle| {
        let (reason, literal, words) = match &obstacle.blocker {
            Blocker::MissingAtom(it) => ("missing atom", Some(it), format!("there is no {it}")),
            Blocker::FailedConstraint(it) => ("failed constraint", Some(it), format!("{it} fails")),
            Blocker::Threshold(_) => {
                ("threshold", None, format!("it gives a degree {}", beyond(threshold, notation)))
            }
            Blocker::BelowThreshold { literal, cause, .. } => {
                ("threshold", Some(literal), below_threshold(literal, cause, threshold, notation))
            }
            Blocker::SwitchedOff => ("switched off", None, "it is switched off".to_owned()),
            _ => ("zero", None, "it gives the degree 0".to_owned()),
        };
        let clause = clause_name(obstacle.number, obstacle.label.as_deref());
        (clause, &obstacle.reached, reason, literal, words).into_pyobject(py)
    })?;
    (&why_not.atom, why_not.degree, why_not.stated, obstacles).into_pyobject(py)
}

pub(super) fn counterexample<'py>(py: Python<'py>, found: &Counterexample) -> Record<'py> {
    (pairs(py, &found.bindings)?, &found.atom, found.degree, found.required).into_pyobject(py)
}

pub(super) fn clause<'py>(py: Python<'py>, clause: &Clause) -> Record<'py> {
    let Clause { number, label, written_factor, factor_variable, text, .. } = clause;
    let (factor, cost) = measures(clause.precise_factor);
    (number, label, factor, cost, written_factor, factor_variable, text).into_pyobject(py)
}

pub(super) fn effect<'py>(
    py: Python<'py>,
    effect: &Effect,
) -> PyResult<Option<Bound<'py, PyTuple>>> {
    let none = || PyTuple::empty(py);
    let (kind, subject, tuple, old, new) = match effect {
        Effect::Drop(number) => ("drop", number.to_string(), none(), None, None),
        Effect::Add(clause) => ("add", clause.text.clone(), none(), None, Some(clause.factor)),
        Effect::Weight(number, factor) => {
            ("weight", number.to_string(), none(), None, Some(*factor))
        }
        Effect::Sentence(words) => ("sentence", words.clone(), none(), None, None),
        Effect::DropSentence(words) => ("drop sentence", words.clone(), none(), None, None),
        Effect::Fact { relation, tuple: values, old, new, .. } => {
            ("fact", relation.to_string(), tuple(py, values)?, Some(*old), Some(*new))
        }
        _ => return Ok(None),
    };
    (kind, subject, tuple, old, new).into_pyobject(py).map(Some)
}

pub(super) fn chain<'py>(py: Python<'py>, chain: &Chain) -> Records<'py> {
    each(&chain.rises, |rise| {
        (rise.step, &*rise.relation, tuple(py, &rise.tuple)?, rise.degree).into_pyobject(py)
    })
}

/// The bracketed form, and the nodes, each before its children.
pub(super) fn parse<'py>(py: Python<'py>, parse: &Parse) -> Record<'py> {
    let nodes = each(&parse.constituents, |node| {
        let (features, ends) = (pairs(py, &node.features)?, tuple(py, [&node.start, &node.end])?);
        (
            node.depth,
            &node.label,
            &node.symbol,
            features,
            ends,
            node.is_word,
            measures(node.precise),
        )
            .into_pyobject(py)
    })?;
    (parse.to_string(), measures(parse.precise), parse.share, nodes).into_pyobject(py)
}

pub(super) fn parses<'py>(py: Python<'py>, parses: &Parses) -> Record<'py> {
    let trees = each(&parses.parses, |it| parse(py, it))?;
    let count = parses.count.as_ref().map(Count::to_string);
    let total = parses.total.map(|total| (total.get(), total.cost()));
    (&parses.sentence, trees, &parses.unknown_words, count, total).into_pyobject(py)
}

/// The sentences as a table of their texts and degrees.
pub(super) fn generated(sentences: &[Generated]) -> Frame {
    let (texts, degrees): (Vec<String>, Vec<Degree>) =
        sentences.iter().map(|it| (it.words.join(" "), it.precise)).unzip();
    Frame::new().with("sentence", texts).with("degree", degrees)
}
