//! Proof trees: drawn, as rows, or for Graphviz.

use std::io::{self, Write};

use gradus::{Aggregated, ProofId, ProofNode, Proofs, Reason, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::session::explain::{Explainer, is_weakest};
use crate::session::json::{clause_name, nodes_below};

use super::grid::Cell;
use super::{Printer, Style, escape_controls};
use crate::cli::arguments::Format;

#[derive(Clone)]
enum Line<'a> {
    Node(ProofId),
    Aggregate(&'a Aggregated),
    Member(String),
}

impl Printer {
    pub(super) fn proofs(&mut self, proofs: &Proofs) -> io::Result<()> {
        if proofs.roots().is_empty() {
            self.remark(
                Style::PLAIN,
                "no proof: the atom has degree 0; the shell's `whynot` shows what blocks it",
            )?;
        }
        match self.format {
            Format::Dot => self.graphviz(proofs),
            Format::Csv => self.proof_rows(proofs),
            _ => proofs.roots().iter().enumerate().try_for_each(|(rank, &root)| {
                if proofs.roots().len() > 1 {
                    write!(self, "{}", if rank > 0 { "\n" } else { "" })?;
                    self.line(
                        Style::BOLD,
                        &format!("proof {} of {}", rank + 1, proofs.roots().len()),
                    )?;
                }
                self.draw_proof(proofs, root)
            }),
        }
    }

    fn draw_proof(&mut self, proofs: &Proofs, root: ProofId) -> io::Result<()> {
        let (explainer, mut drawn) =
            (Explainer { proofs, notation: self.notation }, FxHashSet::default());
        self.tree(Line::Node(root), |printer, line, parent| {
            let id = match line {
                Line::Node(id) => id,
                Line::Member(text) => return (escape_controls(&text).into_owned(), Vec::new()),
                Line::Aggregate(it) => {
                    let (text, members) =
                        (format!("{} = {}", it.aggregate, it.value), explainer.members(it));
                    let text = printer.paint(Style::DIM, escape_controls(&text)).into_owned();
                    return (text, members.into_iter().map(Line::Member).collect());
                }
            };
            let node = &proofs[id];
            let aggregates = node.aggregates.iter().filter(|it| it.count > 0).map(Line::Aggregate);
            let below: Vec<Line<'_>> =
                node.children.iter().copied().map(Line::Node).chain(aggregates).collect();
            let is_repeat = !below.is_empty() && !drawn.insert(id);
            let (sum, source) = match is_repeat {
                true => (printer.degree(node.precise), "proved above".to_owned()),
                false => (explainer.arithmetic(node), explainer.source(node)),
            };
            let mut text = format!(
                "{}  {sum}  {}",
                printer.paint(Style::BOLD, escape_controls(&explainer.literal(node))),
                printer.paint(Style::DIM, escape_controls(&source))
            );
            if matches!(parent, Some(Line::Node(parent)) if is_weakest(proofs, parent, id)) {
                text += &printer.paint(Style::MARK, "  ← weakest link");
            }
            (text, if is_repeat { Vec::new() } else { below })
        })
    }

    /// Each node of each proof once, numbered so that a parent comes before its children.
    fn proof_rows(&mut self, proofs: &Proofs) -> io::Result<()> {
        let explainer = Explainer { proofs, notation: self.notation };
        let mut rows: Vec<(usize, usize, &ProofNode, String, Option<usize>)> = Vec::new();
        for (rank, &root) in proofs.roots().iter().enumerate() {
            let nodes = nodes_below(proofs, root);
            let number = |id: &ProofId| nodes.len() - nodes.partition_point(|other| other < id);
            let children = |id: ProofId| {
                proofs[id]
                    .children
                    .iter()
                    .map(|child| number(child).to_string())
                    .collect::<Vec<String>>()
                    .join(" ")
            };
            let edges = nodes
                .iter()
                .flat_map(|id| proofs[*id].children.iter().map(move |&child| (child, id)));
            let parents: FxHashMap<ProofId, &ProofId> = edges.collect();
            rows.extend(nodes.iter().rev().map(|id| {
                (
                    rank + 1,
                    number(id),
                    &proofs[*id],
                    children(*id),
                    parents.get(id).copied().map(number),
                )
            }));
        }
        self.grid(
            &[
                "proof",
                "node",
                "atom",
                self.notation.name(),
                "source",
                "children",
                "parent",
                "relation",
                "tuple",
                "clause",
            ],
            &rows,
            |printer, (rank, number, node, children, parent)| {
                let values = node
                    .tuple
                    .iter()
                    .map(|it| it.as_ref().map_or("_".to_owned(), Value::to_string));
                let clause = match &node.reason {
                    Reason::Derived { number, label, .. } => clause_name(*number, label.as_deref()),
                    _ => String::new(),
                };
                let (literal, source) =
                    (Cell::text(explainer.literal(node)), Cell::text(explainer.source(node)));
                vec![
                    Cell::count(*rank),
                    Cell::count(*number),
                    literal,
                    printer.degree_cell(node.precise),
                    source,
                    Cell::text(children),
                    parent.map_or(Cell::text(""), Cell::count),
                    Cell::text(&*node.relation),
                    Cell::text(format!("[{}]", values.collect::<Vec<String>>().join(", "))),
                    Cell::text(clause),
                ]
            },
        )
    }

    fn graphviz(&mut self, proofs: &Proofs) -> io::Result<()> {
        let explainer = Explainer { proofs, notation: self.notation };
        let escape = |text: String| {
            escape_controls(&text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
        };
        writeln!(
            self,
            "digraph proofs {{\n  node [shape=box, style=rounded, fontname=\"sans-serif\"];"
        )?;
        for (rank, &root) in proofs.roots().iter().enumerate() {
            let nodes = nodes_below(proofs, root);
            let name = |id: ProofId| {
                format!("p{}_{}", rank + 1, nodes.partition_point(|&other| other < id))
            };
            for &id in nodes.iter().rev() {
                let node = &proofs[id];
                let label =
                    [explainer.literal(node), explainer.arithmetic(node), explainer.source(node)]
                        .map(escape)
                        .join("\\n");
                let style = if !matches!(node.reason, Reason::Stated { .. } | Reason::Negated) {
                    ""
                } else {
                    ", style=filled, fillcolor=\"#eeeeee\""
                };
                writeln!(self, "  {} [label=\"{label}\"{style}];", name(id))?;
                for &child in &node.children {
                    let style = if is_weakest(proofs, id, child) {
                        " [color=red, label=\" weakest\"]"
                    } else {
                        ""
                    };
                    writeln!(self, "  {} -> {}{style};", name(id), name(child))?;
                }
            }
        }
        writeln!(self, "}}")
    }
}
