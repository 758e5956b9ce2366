//! Replies as JSON, one object to a line.
//!
//! The text is written directly, so that degrees have their 12 digits, integers all of theirs, and a
//! proof of any depth needs no recursion.

mod fit;
mod grammar;

use std::fmt::{self, Display, Formatter};

use gradus::{
    Answers, Blocker, Changes, Clause, Degree, Notation, Piece, ProofId, ProofNode, Proofs, Reason,
    Value, WhyNot, format_degree,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::command::COMMANDS;
use super::{Failure, Reply};

/// A proof tree of up to this many nodes is written out in full, with its repeats.
const EXPANDED_NODES: usize = 100_000;

pub(crate) fn text(text: &str) -> impl Display {
    serde_json::Value::from(text)
}

pub(crate) fn value(value: &Value) -> impl Display {
    fmt::from_fn(move |f| {
        value.walk(|piece| match piece {
            Piece::Plain(plain) if let Some(inner) = plain.as_text() => text(inner).fmt(f),
            Piece::Plain(number) => number.fmt(f),
            Piece::List => f.write_str("["),
            Piece::Term(name) => write!(f, r#"{{"term":{},"args":["#, text(name)),
            Piece::ListEnd => f.write_str("]"),
            Piece::TermEnd => f.write_str("]}"),
            Piece::Features { tag: Some(tag), .. } => write!(f, r#"{{"tag":{tag},"features":{{"#),
            Piece::Features { .. } => f.write_str(r#"{"features":{"#),
            Piece::Feature(name) => write!(f, "{}:", text(name)),
            Piece::FeaturesEnd => f.write_str("}}"),
            Piece::Open(None) => f.write_str("null"),
            Piece::Open(Some(tag)) => write!(f, r#"{{"tag":{tag}}}"#),
            Piece::Tag(tag) => write!(f, r#"{{"tag":{tag},"value":"#),
            Piece::Rest => f.write_str(r#",{"rest":"#),
            Piece::TagEnd | Piece::RestEnd => f.write_str("}"),
            _ => f.write_str(","),
        })
    })
}

fn or_null(item: Option<impl Display>) -> impl Display {
    fmt::from_fn(move |f| match &item {
        Some(item) => item.fmt(f),
        None => f.write_str("null"),
    })
}

fn separated<T>(
    items: impl IntoIterator<Item = T> + Clone,
    ends: [&str; 2],
    write: impl Fn(&mut Formatter<'_>, T) -> fmt::Result,
) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_str(ends[0])?;
        for (at, item) in items.clone().into_iter().enumerate() {
            f.write_str(if at == 0 { "" } else { "," })?;
            write(f, item)?;
        }
        f.write_str(ends[1])
    })
}

pub(crate) fn list<T>(
    items: impl IntoIterator<Item = T> + Clone,
    write: impl Fn(&mut Formatter<'_>, T) -> fmt::Result,
) -> impl Display {
    separated(items, ["[", "]"], write)
}

pub(crate) fn tuple(values: &[Value]) -> impl Display {
    list(values, |f, item| value(item).fmt(f))
}

pub(crate) fn texts(items: &[String]) -> impl Display {
    list(items, |f, item| text(item).fmt(f))
}

fn bindings<'a>(pairs: impl IntoIterator<Item = (&'a String, &'a Value)> + Clone) -> impl Display {
    separated(pairs, ["{", "}"], |f, (name, item)| write!(f, "{}:{}", text(name), value(item)))
}

/// A clause as commands name it: by its label, or else by its number.
pub(crate) fn clause_name(number: usize, label: Option<&str>) -> String {
    label.map_or_else(|| number.to_string(), str::to_owned)
}

pub(crate) fn failure(failure: &Failure) -> String {
    format!(r#"{{"ok":false,"error":{}}}"#, text(&failure.summary()))
}

/// Writes degrees with 12 significant digits or with all, and costs beside them.
#[derive(Clone, Copy)]
pub(crate) struct Json {
    pub(crate) notation: Notation,
}

impl Json {
    pub(crate) fn number(self, number: f64) -> String {
        match number {
            // A degree that is held is this very float, which twelve digits would miss.
            f64::MIN_POSITIVE => format_degree(number, true),
            _ => format_degree(number, self.notation.exact),
        }
    }

    /// The member `name` behind a comma, with a degree's cost; nothing unless `is_wanted`.
    fn cost_if(self, is_wanted: bool, name: &'static str, degree: Degree) -> impl Display {
        fmt::from_fn(move |f| match degree {
            _ if !is_wanted && !self.notation.costs => Ok(()),
            Degree::ZERO => write!(f, r#","{name}":null"#),
            _ => write!(f, r#","{name}":{}"#, Notation::costs(self.notation.exact).spell(degree)),
        })
    }

    /// A degree, and then the member `cost` if the degree is held or costs are asked for.
    fn with_cost(self, degree: Degree, cost: &'static str) -> impl Display {
        let cost = self.cost_if(degree.is_tiny(), cost, degree);
        fmt::from_fn(move |f| write!(f, "{}{cost}", self.number(degree.get())))
    }

    /// What follows `"degree":`.
    pub(crate) fn degree(self, degree: Degree) -> impl Display {
        self.with_cost(degree, "cost")
    }

    pub(crate) fn reply(self, reply: &Reply) -> impl Display {
        fmt::from_fn(move |f| write!(f, r#"{{"ok":true{}}}"#, self.members(reply)))
    }

    /// The members of a reply's object after `ok`, each behind a comma.
    pub(crate) fn members(self, reply: &Reply) -> impl Display {
        fmt::from_fn(move |f| match reply {
            Reply::Answers(answers) => self.answers(f, answers),
            Reply::Changes(changes) => self.changes(f, changes),
            Reply::Pending(count) => write!(f, r#","pending":{count}"#),
            Reply::Aborted(count) => write!(f, r#","aborted":{count}"#),
            Reply::Proofs(proofs) => write!(
                f,
                r#","proofs":{}"#,
                list(proofs.roots(), |f, &root| self.proof(f, proofs, root))
            ),
            Reply::Sensitivity(found) => write!(f, ",{}", self.sensitivity(found)),
            Reply::WhyNot(why_not) => self.why_not(f, why_not),
            Reply::Holds(None) => f.write_str(r#","holds":true"#),
            Reply::Holds(Some(found)) => {
                write!(
                    f,
                    r#","holds":false,"counterexample":{}"#,
                    bindings(found.bindings.iter().map(|(name, value)| (name, value)))
                )
            }
            Reply::Parses(parses) => self.parses(f, parses),
            Reply::Clauses(clauses) => {
                write!(f, r#","clauses":{}"#, list(clauses, |f, clause| self.clause(f, clause)))
            }
            Reply::Stats(stats, relations) => write!(
                f,
                r#","tuples":{},"facts":{},"helper_tuples":{},"values":{},"steps":{},"workers":{},"relations":{}"#,
                stats.tuples,
                stats.facts,
                stats.helper_tuples,
                stats.values,
                stats.steps,
                stats.workers,
                list(relations, |f, (name, tuples)| write!(
                    f,
                    r#"{{"relation":{},"tuples":{tuples}}}"#,
                    text(name)
                )),
            ),
            Reply::Saved(files) => write!(f, r#","files":{files}"#),
            Reply::Stale(stale) => {
                let each = list(stale, |f, stale| {
                    let (update, reason) = (text(&stale.update), text(&stale.reason));
                    write!(f, r#"{{"update":{update},"reason":{reason}}}"#)
                });
                write!(f, r#","stale":{each}"#)
            }
            Reply::Discarded(count) => write!(f, r#","discarded":{count}"#),
            Reply::Help => {
                write!(
                    f,
                    r#","commands":{}"#,
                    list(COMMANDS, |f, (_, form, does)| write!(
                        f,
                        r#"{{"form":{},"does":{}}}"#,
                        text(form),
                        text(does)
                    ))
                )
            }
            Reply::Quit => Ok(()),
        })
    }

    fn answers(self, f: &mut Formatter<'_>, answers: &Answers) -> fmt::Result {
        let each = list(&answers.answers, |f, answer| {
            write!(
                f,
                r#"{{"bindings":{},"degree":{}}}"#,
                bindings(answers.variables.iter().zip(&answer.values)),
                self.degree(answer.precise)
            )
        });
        write!(f, r#","answers":{each}"#)
    }

    fn changes(self, f: &mut Formatter<'_>, changes: &Changes) -> fmt::Result {
        let each = list(&changes.listed, |f, change| {
            let (old, new) = (self.number(change.old), self.number(change.new));
            let is_held = change.precise_old.is_tiny() || change.precise_new.is_tiny();
            let old_cost = self.cost_if(is_held, "old_cost", change.precise_old);
            let new_cost = self.cost_if(is_held, "new_cost", change.precise_new);
            write!(
                f,
                r#"{{"relation":{},"tuple":{},"old":{old},"new":{new}{old_cost}{new_cost}}}"#,
                text(&change.relation),
                tuple(&change.tuple)
            )
        });
        write!(
            f,
            r#","changed":{},"ms":{:.3},"changes":{each}"#,
            changes.changed(),
            changes.elapsed.as_secs_f64() * 1e3
        )?;
        let parses = list(&changes.parses, |f, change| {
            let [old, new] = [&change.old, &change.new]
                .map(|parse| or_null(parse.as_ref().map(|parse| self.parse(parse))));
            write!(f, r#"{{"sentence":{},"old":{old},"new":{new}}}"#, text(&change.sentence))
        });
        if changes.parses.is_empty() { Ok(()) } else { write!(f, r#","sentences":{parses}"#) }
    }

    pub(crate) fn clause(self, f: &mut Formatter<'_>, clause: &Clause) -> fmt::Result {
        let [label, variable] =
            [&clause.label, &clause.factor_variable].map(|name| or_null(name.as_deref().map(text)));
        let (number, factor) = (clause.number, self.degree(clause.precise_factor));
        let measure = if clause.variable_is_cost { r#","variable_is_cost":true"# } else { "" };
        write!(
            f,
            r#"{{"number":{number},"label":{label},"factor":{factor},"factor_variable":{variable}{measure},"text":{}}}"#,
            text(&clause.text)
        )
    }

    fn why_not(self, f: &mut Formatter<'_>, why_not: &WhyNot) -> fmt::Result {
        let each = list(&why_not.obstacles, |f, obstacle| {
            let (reason, literal) = match &obstacle.blocker {
                Blocker::MissingAtom(atom) => ("missing atom", Some(atom)),
                Blocker::FailedConstraint(constraint) => ("failed constraint", Some(constraint)),
                Blocker::Threshold(_) => ("threshold", None),
                Blocker::BelowThreshold { literal, .. } => ("threshold", Some(literal)),
                Blocker::SwitchedOff => ("switched off", None),
                _ => ("zero", None),
            };
            let (clause, literal) = (
                clause_name(obstacle.number, obstacle.label.as_deref()),
                or_null(literal.map(|literal| text(literal))),
            );
            write!(
                f,
                r#"{{"clause":{},"reached":{},"reason":"{reason}","literal":{literal}}}"#,
                text(&clause),
                texts(&obstacle.reached)
            )
        });
        let stated =
            or_null(why_not.precise_stated.map(|stated| self.with_cost(stated, "stated_cost")));
        write!(
            f,
            r#","degree":{},"stated":{stated},"clauses":{each}"#,
            self.degree(why_not.precise)
        )?;
        why_not.outranked.iter().try_for_each(|it| write!(f, r#","outranked":{{"degree":{},"rank":{},"top":{},"last":{{"atom":{},"degree":{}}}}}"#, self.degree(it.degree), it.rank, it.count, text(&it.last), self.degree(it.last_degree)))
    }

    /// In a tree too large to expand, a subproof that was written before is marked as shared.
    fn proof(self, f: &mut Formatter<'_>, proofs: &Proofs, root: ProofId) -> fmt::Result {
        let expands = expanded_size(proofs, root) <= EXPANDED_NODES;
        let mut written = FxHashSet::default();
        // A node to write and whether a comma precedes it, or `None` to close one.
        let mut pending = vec![Some((root, false))];
        while let Some(next) = pending.pop() {
            let Some((id, follows)) = next else {
                f.write_str("]}")?;
                continue;
            };
            let node = &proofs[id];
            f.write_str(if follows { ",{" } else { "{" })?;
            self.node(f, node)?;
            pending.push(None);
            if expands || node.children.is_empty() || written.insert(id) {
                pending.extend(
                    node.children
                        .iter()
                        .enumerate()
                        .rev()
                        .map(|(at, &child)| Some((child, at > 0))),
                );
            } else {
                f.write_str(r#","shared":true"#)?;
            }
            f.write_str(r#","children":["#)?;
        }
        Ok(())
    }

    /// The members of a proof node's object, but for its children.
    pub(crate) fn node(self, f: &mut Formatter<'_>, node: &ProofNode) -> fmt::Result {
        let tuple = list(&node.tuple, |f, item| or_null(item.as_ref().map(value)).fmt(f));
        write!(
            f,
            r#""relation":{},"tuple":{tuple},"degree":{},"clause":"#,
            text(&node.relation),
            self.degree(node.precise)
        )?;
        match &node.reason {
            Reason::Derived { number, label, precise_factor, .. } => write!(
                f,
                r#"{},"factor":{}"#,
                text(&clause_name(*number, label.as_deref())),
                self.with_cost(*precise_factor, "factor_cost")
            ),
            Reason::Stated { place: Some((file, line)), .. } => {
                write!(f, r#"null,"file":{},"line":{line}"#, text(file))
            }
            Reason::Negated => f.write_str(r#"null,"negated":true"#),
            Reason::Merged { merge, count, .. } => {
                write!(f, r#"null,"merge":"{merge}","derivations":{count}"#)
            }
            Reason::Answer => f.write_str(r#"null,"answer":true"#),
            _ => f.write_str("null"),
        }?;
        let aggregates = list(&node.aggregates, |f, it| {
            let members = list(&it.members, |f, it| {
                let (literals, given) =
                    (texts(&it.literals), or_null(it.value.as_ref().map(value)));
                write!(
                    f,
                    r#"{{"literals":{literals},"value":{given},"degree":{}}}"#,
                    self.degree(it.degree)
                )
            });
            let (aggregate, given, count) = (text(&it.aggregate), value(&it.value), it.count);
            write!(
                f,
                r#"{{"aggregate":{aggregate},"value":{given},"count":{count},"members":{members}}}"#
            )
        });
        if node.aggregates.is_empty() { Ok(()) } else { write!(f, r#","aggregates":{aggregates}"#) }
    }
}

/// The distinct nodes of a tree, children before parents.
pub(crate) fn nodes_below(proofs: &Proofs, root: ProofId) -> Vec<ProofId> {
    let (mut seen, mut pending) = (FxHashSet::from_iter([root]), vec![root]);
    while let Some(id) = pending.pop() {
        pending.extend(proofs[id].children.iter().filter(|&&child| seen.insert(child)));
    }
    let mut nodes: Vec<ProofId> = seen.into_iter().collect();
    nodes.sort_unstable();
    nodes
}

fn expanded_size(proofs: &Proofs, root: ProofId) -> usize {
    let mut sizes: FxHashMap<ProofId, usize> = FxHashMap::default();
    for id in nodes_below(proofs, root) {
        sizes.insert(
            id,
            proofs[id].children.iter().fold(1, |size, child| sizes[child].saturating_add(size)),
        );
    }
    sizes[&root]
}
