//! `.merge` and `.top`, from a list of every derivation.

use std::collections::BTreeMap;

use crate::datum::Datum;
use crate::tree::{Degrees, Ground};

use super::{Reference, Stop, Truth, close, kept};

/// Whether no order of combining could have rounded it.
fn is_exact(degree: f64) -> bool {
    (degree * (1u64 << 40) as f64).fract() == 0.0
}

fn merge(how: Option<&str>, parts: &[f64]) -> Result<f64, Stop> {
    let each = parts.iter().copied();
    let merged = match how {
        Some(how) if parts.len() > 1 && how.starts_with("sum") => each.sum(),
        Some(_) if parts.len() > 1 => -each.map(|it| (-it).ln_1p()).sum::<f64>().exp_m1(),
        _ => return Ok(each.fold(0.0, f64::max)),
    };
    // So near 1, the negation of a degree is mostly rounding.
    let is_sharp = parts.contains(&1.0)
        || (how.is_some_and(|it| it.starts_with("sum")) && parts.iter().all(|&it| is_exact(it)));
    if (merged - 1.0).abs() < 1e-3 && !is_sharp {
        Err(Stop::Undecided)
    } else {
        Ok(merged.min(1.0))
    }
}

impl Reference<'_> {
    /// The tuples of the relations with either directive that are due.
    pub(super) fn folded(
        &self,
        truth: &mut Truth,
        is_due: impl Fn(usize) -> bool,
    ) -> Result<Degrees, Stop> {
        let (tree, mut given) = (self.tree, Degrees::new());
        for (at, relation) in
            tree.relations.iter().enumerate().filter(|(at, it)| it.is_folded() && is_due(*at))
        {
            let mut groups: BTreeMap<Vec<Datum>, Vec<(Ground, f64)>> = BTreeMap::new();
            let (count, key) = relation.top.clone().unwrap_or((usize::MAX, Vec::new()));
            for (atom, parts) in self.parts(at, &truth.degrees)? {
                let key = atom.1.iter().zip(&key).filter(|it| *it.1).map(|it| it.0.clone());
                groups
                    .entry(key.collect())
                    .or_default()
                    .push((atom.clone(), merge(relation.merge, &parts)?));
                truth.parts.insert(atom, parts);
            }
            for mut group in groups.into_values() {
                group.sort_by(|a, b| b.1.total_cmp(&a.1));
                if let Some(&[(_, last), (_, next)]) =
                    group.get(count - 1..).and_then(|it| it.first_chunk())
                    && close(last, next)
                {
                    let is_sure = |it: &(Ground, f64)| !close(it.1, last) || is_exact(it.1);
                    if relation.level > 0 && !group.iter().all(is_sure) {
                        return Err(Stop::Undecided);
                    }
                }
                given.extend(group.into_iter().take(count));
            }
        }
        Ok(given)
    }

    fn parts(
        &self,
        relation: usize,
        degrees: &Degrees,
    ) -> Result<BTreeMap<Ground, Vec<f64>>, Stop> {
        let (tree, mut parts) = (self.tree, BTreeMap::<Ground, Vec<f64>>::new());
        for (atom, &degree) in &tree.facts {
            if atom.0 == relation && kept(degree, tree.threshold) > 0.0 {
                parts.insert(atom.clone(), vec![degree]);
            }
        }
        let is_by_clause = tree.relations[relation].merge.is_some_and(|it| it.ends_with("clause"));
        for (at, clause) in tree
            .clauses
            .iter()
            .enumerate()
            .filter(|(_, it)| it.head.relation == relation && it.weight > 0.0)
        {
            let mut own = BTreeMap::<Ground, Vec<f64>>::new();
            for instance in
                self.instances(clause, degrees)?.into_iter().filter(|it| it.degree > 0.0)
            {
                own.entry(instance.head.ok_or(Stop::Fault(at))?).or_default().push(instance.degree);
            }
            for (atom, own) in own {
                parts.entry(atom).or_default().extend(if is_by_clause {
                    vec![merge(None, &own)?]
                } else {
                    own
                });
            }
        }
        Ok(parts)
    }
}
