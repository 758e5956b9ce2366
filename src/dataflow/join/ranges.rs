//! The join of two atoms on one or two inequalities.

use std::rc::Rc;

use crate::dataflow::exchange::{Delta, Side};
use crate::dataflow::index::rows::{self, Layout};
use crate::dataflow::index::{Minima, RANK, Section, rank_at, sort};
use crate::plan::bound::Half;
use crate::plan::step::{Op, Step};
use crate::value::constraint::Constraint;
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of};

use super::Matcher;
use super::multiway::borrow_all;

/// So many fresh rows of one key are worth reading all their partners once, to find the skyline.
const MANY: usize = 8;
/// The pairs of a skyline are made without a pause, so there may be only this many for each row.
const LONG_SKYLINE: usize = 64;

/// Whether an atom gives its step nothing but a degree and one side of the only test, as `t(U)` does
/// in `earlier(T) :- t(T), t(U), T < U`. Only its *skyline* can then give the best offers.
pub(super) fn is_existential(step: &Step, side: Side) -> bool {
    let (own, other) = (&step.atoms[side as usize], &step.atoms[side.other() as usize]);
    let [bound] = step.access.bounds[side as usize].as_slice() else { return false };
    let factor = step.last.as_ref().and_then(|last| last.factor);
    matches!(step.ops[..], [Op::Test(Constraint::Compare(..))])
        && !matches!(bound.half, Half::Sum { .. })
        && step.inherits.is_empty()
        && own.vars().into_iter().all(|var| {
            other.column(var).is_some() || (step.head.column(var).is_none() && factor != Some(var))
        })
}

/// Of the rows of one key, in order, those that no row of a lower rank equals in degree.
fn skyline<'a>(rows: &[&'a [Word]], key: usize) -> Vec<&'a [Word]> {
    let (mut kept, mut best) = (Vec::new(), Degree::ZERO);
    for equals in rows.chunk_by(|a, b| rank_at(a, key) == rank_at(b, key)) {
        kept.extend(equals.iter().filter(|row| degree_of(row) > best));
        // Rank 0 is that of a failure, which stands for no value.
        let sound = equals.iter().filter(|row| rank_at(row, key) > 0);
        best = sound.map(|row| degree_of(row)).fold(best, Degree::max);
    }
    kept
}

/// What some rows add up to, in `net` if that takes a copy.
fn consolidated<'a>(
    rows: Vec<&'a [Word]>,
    layout: Layout,
    net: &'a mut Vec<Word>,
) -> Vec<&'a [Word]> {
    if !rows.iter().any(|row| Delta::of(row).is_retraction()) {
        return rows;
    }
    *net = rows.concat();
    sort(net, layout, true);
    rows::consolidate(net, layout);
    net.chunks_exact(layout.width).collect()
}

pub(super) struct Ranges {
    pub(super) ranks: usize,
    pub(super) wants_retractions: bool,
    /// Whether the fresh atom, and the other, may be cut down to their skylines.
    pub(super) is_idle: [bool; 2],
}

/// Pairs each fresh row with the rows of its key that its ranks allow.
pub(super) fn walk_ranges(
    outer: &Section,
    inner: &[Rc<Section>],
    done: &mut usize,
    Ranges { ranks, wants_retractions, is_idle }: Ranges,
    matcher: &mut dyn Matcher,
) {
    let (outer, outer_width, layout) = (outer.rows(), outer.layout.width, inner[0].layout);
    let (sections, width, key) = (borrow_all(inner), layout.width, layout.key - RANK * ranks);
    let is_wanted = |row: &&[Word]| Delta::of(row).is_retraction() == wants_retractions;
    while *done < outer.len() {
        let own = &outer[*done..][..key];
        let fresh = rows::group(&outer[*done..], outer_width, own);
        let groups = sections.iter().map(|all| {
            let from = rows::seek(all, width, own);
            ((all.len() - from.len()) / width, rows::group(from, width, own))
        });
        let groups: Vec<(usize, &[Word])> = groups.collect();

        let is_first = *done == 0 || outer[*done - outer_width..][..key] != *own;
        if is_first && is_idle.contains(&true) && fresh.len() >= MANY * outer_width {
            let (partners, mut net) = (
                groups.iter().flat_map(|(_, rows)| rows.chunks_exact(width)).collect(),
                Vec::new(),
            );
            let mut both = [
                fresh.chunks_exact(outer_width).filter(is_wanted).collect(),
                consolidated(partners, layout, &mut net),
            ];
            let most = LONG_SKYLINE * (both[0].len() + both[1].len());
            for (rows, is_idle) in both.iter_mut().zip(is_idle) {
                rows.sort_by_key(|row| rank_at(row, key));
                if is_idle {
                    *rows = skyline(rows, key);
                }
            }
            let [rows, partners] = both;
            if rows.len() * partners.len() <= most {
                let reach =
                    |row| partners.partition_point(|it| rank_at(it, key) <= !rank_at(row, key));
                let pauses = rows
                    .into_iter()
                    .filter(|row| matcher.pair(row, &partners[..reach(row)]))
                    .count();
                *done += fresh.len();
                if pauses > 0 {
                    return;
                }
                continue;
            }
        }

        for row in fresh.chunks_exact(outer_width) {
            *done += row.len();
            let mut found = Vec::new();
            for ((&(start, group), all), section) in
                groups.iter().zip(&sections).zip(inner).filter(|_| is_wanted(&row))
            {
                let most = !rank_at(row, key);
                let rest = rows::gallop(group, width, |it| rank_at(it, key) <= most);
                let range = start..start + (group.len() - rest.len()) / width;
                let mut visit = |at: usize| found.push(&all[at * width..][..width]);
                match ranks {
                    1 => range.for_each(visit),
                    _ => section.minima.get_or_init(|| Minima::new(all, width, key + RANK)).search(
                        range,
                        !rank_at(row, key + RANK),
                        &mut visit,
                    ),
                }
            }
            // The rows are not best first, so each is a run of its own.
            if !found.is_empty() && matcher.pair(row, &consolidated(found, layout, &mut Vec::new()))
            {
                return;
            }
        }
    }
}
