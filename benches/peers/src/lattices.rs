//! The workloads as compiled Ascent programs over lattices, with long bodies split by hand into the
//! joins that suit them.

/// The same programs, for Ascent's serial and parallel macros. `$row` reads a row of a lattice.
macro_rules! programs {
    ($module:ident, $ascent:ident, $row:expr) => {
        pub mod $module {
            use std::path::Path;

            use ascent::$ascent;

            use crate::input::{chart, edges, ids};
            use crate::*;

            pub fn run(workload: &str, folder: &Path) -> ! {
                match workload {
                    "min" => reach::<false>(folder),
                    "product" => reach::<true>(folder),
                    "closure" => closure(folder),
                    "pointsto" => points_to(folder),
                    "parse" => parse(folder),
                    _ => panic!("Ascent has no workload {workload}"),
                }
            }

            fn reach<const MULTIPLIES: bool>(folder: &Path) -> ! {
                let model = $ascent! {
                    relation edge(Id, Id, Degree) = edges(folder, "edge").into_iter().collect();
                    lattice reach(Id, Id, Degree);
                    reach(source, source, CERTAIN) <-- for [source] in ids(folder, "source");
                    reach(source, to, extended::<MULTIPLIES>(*path, *last)) <--
                        reach(source, via, path), edge(via, to, last);
                };
                finish_degrees(model.reach.iter().map(|row| $row(row).2))
            }

            fn closure(folder: &Path) -> ! {
                let model = $ascent! {
                    lattice linked(Id, Id, Degree);
                    linked(a, b, degree) <-- for (a, b, degree) in edges(folder, "binds"), if degree >= THRESHOLD;
                    linked(a, c, degree) <-- linked(a, b, first), linked(b, c, second),
                        let degree = extended::<true>(*first, *second), if degree >= THRESHOLD;
                };
                finish_degrees(model.linked.iter().map(|row| $row(row).2))
            }

            fn points_to(folder: &Path) -> ! {
                let model = $ascent! {
                    relation assign(Id, Id) = ids(folder, "assign").into_iter().map(Into::into).collect();
                    relation load(Id, Id, Id) = ids(folder, "load").into_iter().map(Into::into).collect();
                    relation store(Id, Id, Id) = ids(folder, "store").into_iter().map(Into::into).collect();
                    lattice points(Id, Id, Degree);
                    lattice holds(Id, Id, Id, Degree);
                    lattice reads(Id, Id, Id, Degree);
                    lattice copies(Id, Id, Degree);
                    points(var, object, CERTAIN) <-- for [var, object] in ids(folder, "alloc");
                    points(to, object, scaled(0.95, *degree)) <-- points(from, object, degree), assign(to, from);
                    holds(object, field, from, *degree) <-- points(base, object, degree), store(base, from, field);
                    reads(object, field, to, *degree) <-- points(base, object, degree), load(to, base, field);
                    copies(to, from, *a.min(b)) <-- reads(object, field, to, a), holds(object, field, from, b);
                    points(to, object, scaled(0.8, *a.min(b))) <-- copies(to, from, a), points(from, object, b);
                };
                finish_degrees(model.points.iter().map(|row| $row(row).2))
            }

            fn parse(folder: &Path) -> ! {
                let chart = chart(folder);
                let model = $ascent! {
                    relation moves(Id, Id, Id) = chart.moves.iter().copied().collect();
                    relation rules(Id, Id, Degree) = chart.rules.iter().copied().collect();
                    lattice complete(Id, Id, Id, Degree);
                    lattice partial(Id, Id, Id, Degree);
                    lattice awaits(Id, Id, Id, Id, Degree);
                    complete(word, at, at + 1, CERTAIN) <-- for &(word, at) in &chart.words;
                    partial(state, start, end, *degree) <-- complete(symbol, start, end, degree), moves(0, symbol, state);
                    awaits(symbol, middle, next, start, *degree) <--
                        partial(state, start, middle, degree), moves(state, symbol, next);
                    partial(next, start, end, product(*left, *right)) <--
                        awaits(symbol, middle, next, start, left), complete(symbol, middle, end, right);
                    complete(symbol, start, end, product(*weight, *degree)) <--
                        partial(state, start, end, degree), rules(state, symbol, weight);
                };
                let rows = model.complete.iter().map(|row| $row(row));
                finish_parses(rows.filter(|row| chart.goals.contains(&(row.0, row.1, row.2))).map(|row| row.3))
            }
        }
    };
}

fn plain<T: Copy>(row: &T) -> T {
    *row
}

fn locked<T: Copy>(row: &std::sync::RwLock<T>) -> T {
    *row.read().expect("no thread has panicked")
}

programs!(serial, ascent_run, super::plain);
programs!(parallel, ascent_run_par, super::locked);
