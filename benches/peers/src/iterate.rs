//! The workloads in plain differential dataflow: a `reduce` that keeps the best degree, inside
//! `iterate`, on one worker.

use std::cell::RefCell;
use std::hash::Hash;
use std::path::Path;
use std::rc::Rc;

use differential_dataflow::input::Input;
use differential_dataflow::lattice::Lattice;
use differential_dataflow::operators::Iterate;
use differential_dataflow::{Data, ExchangeData, VecCollection};
use timely::dataflow::Scope;
use timely::progress::Timestamp;

use crate::input::{chart, edges, ids};
use crate::*;

type Graded<'a, T, K> = VecCollection<'a, T, (K, Degree)>;
type Pairs<'a> = Graded<'a, u32, (Id, Id)>;

fn best<T: Timestamp + Lattice, K: ExchangeData + Hash>(
    offers: Graded<'_, T, K>,
) -> Graded<'_, T, K> {
    offers.reduce(|_, degrees, best| best.extend(degrees.last().map(|&(&degree, _)| (degree, 1))))
}

fn given<D: Data>(
    scope: Scope<'_, u32>,
    rows: impl IntoIterator<Item = D> + 'static,
) -> VecCollection<'_, u32, D> {
    scope.new_collection_from(rows).1
}

pub fn run(workload: &str, folder: &Path) -> ! {
    let (workload, folder) = (workload.to_owned(), folder.to_owned());
    timely::execute_directly(move |worker| {
        let degrees = Rc::new(RefCell::new(Vec::new()));
        let found = degrees.clone();
        worker.dataflow::<u32, _, _>(|scope| {
            let model = match workload.as_str() {
                "min" => reach::<false>(scope, &folder),
                "product" => reach::<true>(scope, &folder),
                "closure" => closure(scope, &folder),
                "pointsto" => points_to(scope, &folder),
                "parse" => parse(scope, &folder),
                _ => panic!("`iterate` has no workload {workload}"),
            };
            model
                .consolidate()
                .inspect(move |&((_, degree), _, _)| found.borrow_mut().push(degree));
        });
        while worker.step() {}
        let degrees = degrees.take().into_iter();
        if workload == "parse" { finish_parses(degrees) } else { finish_degrees(degrees) }
    })
}

fn reach<'a, const MULTIPLIES: bool>(scope: Scope<'a, u32>, folder: &Path) -> Pairs<'a> {
    let edges = given(scope, edges(folder, "edge"))
        .map(|(from, to, degree)| (from, (to, degree)))
        .arrange_by_key();
    let starts =
        given(scope, ids(folder, "source")).map(|[source]: [Id; 1]| ((source, source), CERTAIN));
    starts.clone().iterate(|inner, reach| {
        let by_end = reach.map(|((source, end), degree)| (end, (source, degree)));
        let longer = by_end.join_core(edges.enter(inner), |_, &(source, path), &(to, last)| {
            Some(((source, to), extended::<MULTIPLIES>(path, last)))
        });
        best(longer.concat(starts.enter(inner)))
    })
}

fn closure<'a>(scope: Scope<'a, u32>, folder: &Path) -> Pairs<'a> {
    let direct = given(scope, edges(folder, "binds"))
        .flat_map(|(a, b, degree)| (degree >= THRESHOLD).then_some(((a, b), degree)));
    direct.clone().iterate(|inner, linked| {
        let by_start = linked.clone().map(|((b, c), degree)| (b, (c, degree))).arrange_by_key();
        let joined = linked.map(|((a, b), degree)| (b, (a, degree))).join_core(
            by_start,
            |_, &(a, first), &(c, second)| {
                Some(((a, c), extended::<true>(first, second)))
                    .filter(|&(_, degree)| degree >= THRESHOLD)
            },
        );
        best(joined.concat(direct.enter(inner)))
    })
}

fn points_to<'a>(scope: Scope<'a, u32>, folder: &Path) -> Pairs<'a> {
    let allocs =
        given(scope, ids(folder, "alloc")).map(|[var, object]: [Id; 2]| ((var, object), CERTAIN));
    let assigns =
        given(scope, ids(folder, "assign")).map(|[to, from]: [Id; 2]| (from, to)).arrange_by_key();
    let loads = given(scope, ids(folder, "load"))
        .map(|[to, base, field]: [Id; 3]| (base, (field, to)))
        .arrange_by_key();
    let stores = given(scope, ids(folder, "store"))
        .map(|[base, from, field]: [Id; 3]| (base, (field, from)))
        .arrange_by_key();
    allocs.clone().iterate(|inner, points| {
        let points = points.map(|((var, object), degree)| (var, (object, degree))).arrange_by_key();
        let copied = points.clone().join_core(assigns.enter(inner), |_, &(object, degree), &to| {
            Some(((to, object), scaled(0.95, degree)))
        });
        let [reads, holds] = [loads, stores].map(|accesses| {
            points
                .clone()
                .join_core(accesses.enter(inner), |_, &(object, degree), &(field, var)| {
                    Some(((object, field), (var, degree)))
                })
        });
        let copies = best(reads.join_map(holds, |_, &(to, a), &(from, b)| ((from, to), a.min(b))));
        let loaded = copies
            .map(|((from, to), degree)| (from, (to, degree)))
            .join_core(points, |_, &(to, a), &(object, b)| {
                Some(((to, object), scaled(0.8, a.min(b))))
            });
        best(copied.concat(loaded).concat(allocs.enter(inner)))
    })
}

/// An item is complete or partial, and has a symbol or a state, a start and an end.
fn parse<'a>(scope: Scope<'a, u32>, folder: &Path) -> Pairs<'a> {
    let chart = chart(folder);
    let words = given(scope, chart.words).map(|(word, at)| ((true, word, at, at + 1), CERTAIN));
    let moves = given(scope, chart.moves);
    let firsts = moves
        .clone()
        .flat_map(|(state, symbol, next)| (state == 0).then_some((symbol, next)))
        .arrange_by_key();
    let moves = moves.map(|(state, symbol, next)| (state, (symbol, next))).arrange_by_key();
    let rules = given(scope, chart.rules)
        .map(|(state, symbol, weight)| (state, (symbol, weight)))
        .arrange_by_key();
    let items = words.clone().iterate(|inner, items| {
        let [complete, partial] = [true, false].map(|wanted| {
            items.clone().flat_map(move |((is_complete, name, start, end), degree)| {
                (is_complete == wanted).then_some((name, (start, end, degree)))
            })
        });
        let partial = partial.arrange_by_key();
        let begun =
            complete.clone().join_core(firsts.enter(inner), |_, &(start, end, degree), &state| {
                Some(((false, state, start, end), degree))
            });
        let awaits = partial.clone().join_core(
            moves.enter(inner),
            |_, &(start, middle, degree), &(symbol, next)| {
                Some(((symbol, middle), (next, start, degree)))
            },
        );
        let by_start =
            complete.map(|(symbol, (start, end, degree))| ((symbol, start), (end, degree)));
        let advanced = awaits.join_map(by_start, |_, &(next, start, left), &(end, right)| {
            ((false, next, start, end), product(left, right))
        });
        let ended =
            partial.join_core(rules.enter(inner), |_, &(start, end, degree), &(symbol, weight)| {
                Some(((true, symbol, start, end), product(weight, degree)))
            });
        best(begun.concat(advanced).concat(ended).concat(words.enter(inner)))
    });
    items.flat_map(move |((is_complete, symbol, start, end), degree)| {
        (is_complete && chart.goals.contains(&(symbol, start, end)))
            .then_some(((start, end), degree))
    })
}
