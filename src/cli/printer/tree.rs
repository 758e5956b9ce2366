//! Draws a tree of any depth, a node to a line.

use std::collections::VecDeque;
use std::io::{self, Write};

use super::{Printer, Style};

/// A subtree below this depth starts again at the margin, so that output stays linear in the nodes.
const DEEPEST: usize = 24;

impl Printer {
    /// `describe` gives a node's line and its children. It is told the node's parent, if that is
    /// drawn directly above it, and is called once for each time that the node is drawn.
    pub(super) fn tree<N: Clone>(
        &mut self,
        root: N,
        mut describe: impl FnMut(&Printer, N, Option<N>) -> (String, Vec<N>),
    ) -> io::Result<()> {
        let mut parts = VecDeque::from([(root.clone(), describe(self, root, None))]);
        let mut deferred = 0;
        for number in 0.. {
            let Some((top, (text, children))) = parts.pop_front() else { break };
            let mark = if number == 0 { String::new() } else { format!("\n[{number}] ") };
            writeln!(self, "{mark}{text}")?;
            // For each open node: itself, and its children that are yet to be drawn.
            let mut open = vec![(top, children.into_iter())];
            while let Some((parent, siblings)) = open.last_mut() {
                let (parent, Some(node)) = (parent.clone(), siblings.next()) else {
                    open.pop();
                    continue;
                };
                let last = open.len() - 1;
                let stems = open.iter().enumerate().map(|(depth, (_, rest))| {
                    match (depth == last, rest.len() == 0) {
                        (true, true) => "└─ ",
                        (true, false) => "├─ ",
                        (false, true) => "   ",
                        (false, false) => "│  ",
                    }
                });
                let stems = self.paint(Style::DIM, stems.collect::<String>());
                let (text, children) = describe(self, node.clone(), Some(parent));
                if open.len() >= DEEPEST && !children.is_empty() {
                    deferred += 1;
                    writeln!(self, "{stems}see [{deferred}] below")?;
                    parts.push_back((node, (text, children)));
                } else {
                    writeln!(self, "{stems}{text}")?;
                    open.push((node, children.into_iter()));
                }
            }
        }
        Ok(())
    }
}
