//! Parses, and generated sentences.

use std::io::{self, Write};

use gradus::{Degree, Generated, Parse, Parses, format_degree};

use crate::cli::arguments::Format;
use crate::session::Reply;

use super::grid::Cell;
use super::{Printer, Style};

impl Printer {
    pub(crate) fn sentences(&mut self, sentences: Vec<Parses>, draws: bool) -> io::Result<()> {
        if self.format == Format::Json {
            return sentences.into_iter().try_for_each(|parses| self.reply(&Reply::Parses(parses)));
        } else if self.format == Format::Csv {
            self.parse_rows(&sentences)?;
        }
        let is_table = self.format == Format::Table;
        for (at, parses) in sentences.iter().enumerate() {
            if sentences.len() > 1 && is_table {
                write!(self, "{}", if at > 0 { "\n" } else { "" })?;
                self.line(Style::BOLD, &parses.sentence)?;
            }
            match parses.unknown_words.as_slice() {
                _ if !parses.parses.is_empty() => {}
                [] => self.remark(Style::FALL, "no parse")?,
                unknown => self.remark(
                    Style::FALL,
                    &format!("no parse: the grammar does not know `{}`", unknown.join("`, `")),
                )?,
            }
            if is_table {
                self.parse_lines(parses, draws)?;
            }
        }
        Ok(())
    }

    fn share(&self, parse: &Parse) -> Option<String> {
        parse.share.map(|share| format_degree(share, self.notation.exact))
    }

    fn parse_lines(&mut self, parses: &Parses, draws: bool) -> io::Result<()> {
        for parse in &parses.parses {
            let share = self.share(parse).map_or(String::new(), |share| format!("  share {share}"));
            if draws {
                self.draw_parse(parse, &share)?;
            } else {
                self.line(
                    Style::PLAIN,
                    &format!("{}  {parse}{share}", self.degree(parse.precise)),
                )?;
            }
        }
        let count = parses.count.as_ref().map(|count| format!("count {count}"));
        let total = parses.total.map(|total| format!("total {}", total.spell(self.notation)));
        count.into_iter().chain(total).try_for_each(|line| self.line(Style::PLAIN, &line))
    }

    fn parse_rows(&mut self, sentences: &[Parses]) -> io::Result<()> {
        let rows = sentences.iter().flat_map(|parses| {
            (0..parses.parses.len().max(1)).map(move |rank| (parses, parses.parses.get(rank)))
        });
        let mut header = vec!["sentence", "tree", self.notation.name()];
        header.extend(sentences.iter().any(|it| it.count.is_some()).then_some("count"));
        if sentences.iter().any(|it| it.total.is_some()) {
            header.extend(["total", "share"]);
        }
        self.grid(
            &header,
            &rows.collect::<Vec<(&Parses, Option<&Parse>)>>(),
            |printer, &(parses, parse)| {
                let mut cells = vec![
                    Cell::text(&parses.sentence),
                    Cell::text(parse.map(Parse::to_string).unwrap_or_default()),
                    printer.degree_cell(parse.map_or(Degree::ZERO, |parse| parse.precise)),
                ];
                cells.extend(parses.count.as_ref().map(|count| Cell::number(count.to_string())));
                if let Some(total) = parses.total {
                    let share = parse.and_then(|parse| printer.share(parse)).unwrap_or_default();
                    cells.extend([total.spell(printer.notation), share].map(Cell::number));
                }
                cells
            },
        )
    }

    fn draw_parse(&mut self, parse: &Parse, share: &str) -> io::Result<()> {
        let nodes = &parse.constituents;
        let (mut children, mut ancestors) = (vec![Vec::new(); nodes.len()], Vec::<usize>::new());
        for (at, node) in nodes.iter().enumerate() {
            ancestors.truncate(node.depth);
            ancestors.last().into_iter().for_each(|&parent| children[parent].push(at));
            ancestors.push(at);
        }
        self.tree(0, |printer, at: usize, _| {
            let label = super::escape_controls(&nodes[at].label);
            let degree = printer.paint(Style::DIM, printer.degree(nodes[at].precise));
            let text = if nodes[at].is_word {
                printer.paint(Style::BOLD, label).into_owned()
            } else {
                format!("{label}  {degree}{}", if at == 0 { share } else { "" })
            };
            (text, children[at].clone())
        })
    }

    pub(crate) fn generated(&mut self, sentences: &[Generated]) -> io::Result<()> {
        match self.format {
            Format::Json => writeln!(self, "{}", self.json().generated(sentences)),
            Format::Csv => {
                self.grid(&["sentence", self.notation.name()], sentences, |printer, it| {
                    vec![Cell::text(it.words.join(" ")), printer.degree_cell(it.precise)]
                })
            }
            _ if sentences.is_empty() => self.remark(Style::FALL, "no sentence"),
            _ => sentences.iter().try_for_each(|it| {
                let line = format!("{}  {}", self.degree(it.precise), it.words.join(" "));
                self.line(Style::PLAIN, line.trim_end())
            }),
        }
    }
}
