//! Questions have the answers that the whole model gives them, however they are asked.

use std::collections::BTreeMap;

use gradus::{Answers, Blocker, Error, ErrorKind, Program};

use crate::datum::Datum;
use crate::reference::{Instance, Reference, Stop, close};
use crate::seeds::{Choose, for_each_seed};
use crate::spelling::{ground, variable_name};
use crate::tree::{Clause, Expr, Ground};
use crate::trial::{Trial, WORKERS, assert_agree, read};

type Expected = Result<BTreeMap<Vec<Datum>, f64>, Stop>;

fn assert_answers(
    outcome: Result<Answers, Error>,
    shown: &[usize],
    expected: &Expected,
    top: Option<usize>,
) {
    let Ok(expected) = expected else {
        return assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Invalid);
    };
    let Answers { variables, answers, .. } = outcome.unwrap();
    assert_eq!(variables.len(), shown.len());
    let column = |var: &usize| variables.iter().position(|name| *name == variable_name(*var));
    let rows = answers.iter().map(|answer| {
        let values = shown.iter().map(|var| Datum::of(&answer.values[column(var).unwrap()]));
        (values.collect(), answer.degree)
    });
    let found: BTreeMap<Vec<Datum>, f64> = rows.collect();
    assert_eq!(found.len(), answers.len(), "an answer is given twice");
    assert!(answers.is_sorted_by(|a, b| (b.degree, &a.values) < (a.degree, &b.values)));

    let mut best: Vec<f64> = expected.values().copied().collect();
    best.sort_by(|a, b| b.total_cmp(a));
    best.truncate(top.unwrap_or(usize::MAX));
    let mut expected = expected.clone();
    expected.retain(|values, _| top.is_none() || found.contains_key(values));
    assert_agree(&found, &expected, close, "the answers");
    assert_eq!(answers.len(), best.len());
    assert!(
        answers.iter().zip(&best).all(|(answer, &best)| close(answer.degree, best)),
        "{best:?}"
    );
}

pub fn ask(trial: &mut Trial) {
    let goal = trial.generator.goal(&trial.tree);
    let mut shown = goal.variables.clone();
    shown.retain(|&var| !variable_name(var).starts_with('_'));
    let expected = Reference::new(&trial.tree).answers(&goal, &shown, &trial.truth.degrees);
    if expected == Err(Stop::Undecided) {
        return;
    }
    let (text, rng) = (goal.to_string(), &mut trial.generator.rng);
    let (top, workers) = (rng.bool().then(|| rng.usize(1..5)), rng.pick(&WORKERS));
    trial.transcript.note(format!("?- {text}.  % top {top:?}"));
    for model in &mut trial.models {
        assert_answers(model.query(&text, top), &shown, &expected, top);
    }
    if let (Some(top), Ok(expected), [first, ..]) = (top, &expected, &shown[..]) {
        let model = &mut trial.models[workers - 1];
        let (per, mut all) = (variable_name(*first), model.query(&text, None).unwrap());
        let (at, mut taken) =
            (all.variables.iter().position(|it| *it == per).unwrap(), BTreeMap::new());
        all.answers.retain(|it| {
            *taken.entry(it.values[at].clone()).and_modify(|count| *count += 1).or_insert(1) <= top
        });
        all.answers.sort_by(|a, b| a.values[at].cmp(&b.values[at]));
        assert_eq!(model.query_per(&text, top, &[&per]).unwrap(), all);
        if goal.literals.len() > 1
            && let Ok(proofs) = model.why(&text, 1)
        {
            assert_eq!(proofs.roots().len(), expected.len());
        }
    }
    trial.transcript.note(format!("% goal-directed, on {workers} workers"));
    let (program, options) = read(&trial.tree, workers);
    assert_answers(program.query(&text, None, &options), &shown, &expected, None);
    // Stopping at the best answers may stop short of a fault.
    if top.is_some() && expected.is_ok() {
        let outcome = program.query(&text, top, &options);
        assert_answers(outcome, &shown, &expected, top);
    }
    if top.is_none() {
        let program = Program::parse(&format!("{}\n?- {text}.", trial.tree)).unwrap();
        let outcome = program.run(&options).map(|solution| solution.answers()[0].clone());
        assert_answers(outcome, &shown, &expected, None);
    }
}

#[test]
fn live_and_goal_directed_answers_are_those_of_the_whole_model() {
    for_each_seed(50, |rng| Trial::between_updates(rng, |trial| (0..3).for_each(|_| ask(trial))));
}

fn test_a_clause(trial: &mut Trial) {
    let rng = &mut trial.generator.rng;
    let clause = match rng.choice(&trial.tree.clauses).filter(|_| rng.percent(40)) {
        Some(own) => Clause { weight: own.written_weight, ..own.clone() },
        None => {
            let head = rng.usize(..trial.tree.relations.len());
            trial.generator.clause(&trial.tree, head, true)
        }
    };
    let Ok(instances) = Reference::new(&trial.tree).instances(&clause, &trial.truth.degrees) else {
        return;
    };
    let text = Clause { label: None, ..clause }.to_string();
    trial.transcript.note(format!("holds {text}"));
    let demands = instances.iter().map(|instance| Some((instance.head.as_ref()?, instance.degree)));
    let Some(mut demands) = demands.collect::<Option<Vec<(&Ground, f64)>>>() else { return };
    let degree = |atom: &Ground| trial.truth.degree(atom);
    demands.retain(|&(atom, required)| required > degree(atom) && !close(required, degree(atom)));
    let worst = demands.iter().map(|&(atom, required)| required - degree(atom)).reduce(f64::max);
    for model in &mut trial.models {
        let found = model.counterexample(&text).unwrap();
        assert_eq!(found.is_some(), worst.is_some(), "{found:?}");
        if let Some((found, worst)) = found.zip(worst) {
            assert!(
                (found.required - found.degree - worst).abs() < 1e-12,
                "{found:?}, not {worst}"
            );
            assert!(demands.iter().any(|&(atom, required)| {
                ground(atom).replace('"', "") == found.atom.replace('"', "")
                    && close(required, found.required)
                    && close(degree(atom), found.degree)
            }));
        }
    }
}

#[test]
fn a_counterexample_is_the_assignment_that_falls_furthest_short() {
    for_each_seed(30, |rng| {
        Trial::between_updates(rng, |trial| (0..2).for_each(|_| test_a_clause(trial)));
    });
}

/// Whether the head's constants and repeated variables allow the tuple.
fn may_match(clause: &Clause, (relation, tuple): &Ground) -> bool {
    let mut values = BTreeMap::new();
    clause.head.relation == *relation
        && clause.head.arguments.iter().zip(tuple).all(|(argument, datum)| match argument {
            Expr::Constant(constant) => constant == datum,
            Expr::Var(var) => *values.entry(var).or_insert(datum) == datum,
            _ => true,
        })
}

fn explain_an_absence(trial: &mut Trial) {
    let Some(clause) = trial.generator.rng.choice(&trial.tree.clauses) else { return };
    let atom = trial.generator.ground(&trial.tree, clause.head.relation);
    trial.transcript.note(format!("whynot {}", ground(&atom)));
    let (reference, degree) = (Reference::new(&trial.tree), trial.truth.degree(&atom));
    let mut candidates: Vec<(&Clause, Vec<Instance>)> = Vec::new();
    for clause in
        trial.tree.clauses.iter().filter(|clause| degree == 0.0 && may_match(clause, &atom))
    {
        let Ok(instances) = reference.instances(clause, &trial.truth.degrees) else { return };
        candidates.push((clause, instances));
    }
    for model in &mut trial.models {
        let why_not = model.why_not(&ground(&atom)).unwrap();
        assert!(close(why_not.degree, degree));
        let is_outranked = degree == 0.0 && trial.truth.parts.contains_key(&atom);
        assert_eq!(why_not.outranked.is_some(), is_outranked);
        if is_outranked {
            continue;
        }
        assert_eq!(why_not.stated, trial.tree.facts.get(&atom).copied().filter(|_| degree == 0.0));
        let mut obstacles = why_not.obstacles.iter().peekable();
        for (clause, instances) in &candidates {
            let holds = instances.iter().any(|instance| instance.head.as_ref() == Some(&atom));
            let Some(obstacle) = obstacles.next_if(|obstacle| obstacle.number == clause.number)
            else {
                let is_computed = clause.head.arguments.iter().any(|a| matches!(a, Expr::Call(..)));
                assert!(is_computed && !holds, "nothing is said of {clause}");
                continue;
            };
            let is_faulty = instances.iter().any(|instance| instance.head.is_none());
            let fits = match obstacle.blocker {
                Blocker::SwitchedOff => clause.weight == 0.0,
                _ if clause.weight == 0.0 => false,
                Blocker::Threshold(threshold) => {
                    threshold == trial.tree.threshold && (holds || is_faulty)
                }
                Blocker::BelowThreshold { threshold, .. } => {
                    threshold > 0.0 && threshold == trial.tree.threshold && !holds
                }
                Blocker::Zero => holds || is_faulty,
                _ => !holds,
            };
            assert!(fits, "{obstacle:?} for {clause}");
        }
        assert_eq!(obstacles.next(), None);
    }
}

#[test]
fn why_not_names_what_blocks_each_clause() {
    for_each_seed(30, |rng| {
        Trial::between_updates(rng, |trial| (0..3).for_each(|_| explain_an_absence(trial)));
    });
}
