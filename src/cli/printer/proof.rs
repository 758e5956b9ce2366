//! Proof trees: drawn, as rows, or for Graphviz.

use std::io::{self, Write};

use gradus::{ProofId, ProofNode, Proofs, Reason};
use rustc_hash::FxHashSet;

use crate::session::explain::{Explainer, is_weakest};
use crate::session::json::nodes_below;

use super::grid::Cell;
use super::{Printer, Style, escape_controls};
use crate::cli::arguments::Format;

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
        self.tree(root, |printer, id, parent| {
            let node = &proofs[id];
            let is_repeat = !node.children.is_empty() && !drawn.insert(id);
            let (sum, source) = match is_repeat {
                true => (printer.degree(node.precise), "proved above".to_owned()),
                false => (explainer.arithmetic(node), explainer.source(node)),
            };
            let mut text = format!(
                "{}  {sum}  {}",
                printer.paint(Style::BOLD, escape_controls(&explainer.literal(node))),
                printer.paint(Style::DIM, escape_controls(&source))
            );
            if parent.is_some_and(|parent| is_weakest(proofs, parent, id)) {
                text += &printer.paint(Style::MARK, "  ← weakest link");
            }
            (text, if is_repeat { Vec::new() } else { node.children.clone() })
        })
    }

    /// Each node of each proof once, numbered so that a parent comes before its children.
    fn proof_rows(&mut self, proofs: &Proofs) -> io::Result<()> {
        let explainer = Explainer { proofs, notation: self.notation };
        let mut rows: Vec<(usize, usize, &ProofNode, String)> = Vec::new();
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
            rows.extend(
                nodes.iter().rev().map(|id| (rank + 1, number(id), &proofs[*id], children(*id))),
            );
        }
        self.grid(
            &["proof", "node", "atom", self.notation.name(), "source", "children"],
            &rows,
            |printer, (rank, number, node, children)| {
                let (literal, source) =
                    (Cell::text(explainer.literal(node)), Cell::text(explainer.source(node)));
                vec![
                    Cell::count(*rank),
                    Cell::count(*number),
                    literal,
                    printer.degree_cell(node.precise),
                    source,
                    Cell::text(children),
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
                let style = if matches!(node.reason, Reason::Derived { .. }) {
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
