// Draws a parse tree, with the words in a line at the foot.

import { showClause } from './choice.js';
import { shape } from './dom.js';
import { degree, heading } from './format.js';

const LEVEL = 40;
const GAP = 16;
/** A wide tree is scaled down this far to fit, and then scrolls. */
const LEAST_SCALE = 0.75;
/** The height of a feature's line. A node shows this many, of this length, and the rest as a tip. */
const LINE = 13;
const LINES = 5;
const CHARACTERS = 30;

const ruler = document.createElement('canvas').getContext('2d');

const cut = (text) => (text.length > CHARACTERS ? `${text.slice(0, CHARACTERS - 1)}…` : text);
const spell = ([name, value]) => (/^\d+$/.test(name) ? value : `${name} = ${value}`);

function widthOf(text, font) {
  ruler.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/** The lines under a node's symbol. */
function linesOf({ features }) {
  const shown = features.length > LINES ? features.slice(0, LINES - 1) : features;
  const rest = features.length - shown.length;
  return [...shown.map(spell).map(cut), ...(rest > 0 ? [`and ${rest} more`] : [])];
}

/** Gives each node its children, its width, and the words that it spans. Nodes are in preorder. */
function measure(nodes) {
  const path = [];
  let words = 0;
  for (const node of nodes) {
    Object.assign(node, { children: [], from: words, lines: linesOf(node) });
    words += node.word ? 1 : 0;
    path[node.depth - 1]?.children.push(node);
    path[node.depth] = node;
  }
  for (const node of nodes.toReversed()) {
    node.inner = node.children.reduce((sum, child) => sum + child.width, 0);
    const widths = [widthOf(node.symbol, '600 14px'), ...node.lines.map((line) => widthOf(line, '11px'))];
    node.width = Math.max(node.inner, Math.max(...widths) + GAP);
    node.to = node.children.at(-1)?.to ?? node.from + (node.word ? 1 : 0);
    node.key = `${node.label} ${node.from} ${node.to}`;
  }
}

function place(nodes) {
  Object.assign(nodes[0], { left: 0, y: 16 });
  for (const node of nodes) {
    let left = node.left + (node.width - node.inner) / 2;
    for (const child of node.children) {
      [child.left, left] = [left, left + child.width];
      child.y = node.y + LINE * node.lines.length + LEVEL;
    }
  }
  const foot = nodes.reduce((deepest, node) => Math.max(deepest, node.y + LINE * node.lines.length), 0);
  for (const node of nodes.toReversed()) {
    const { children } = node;
    node.x = children.length > 0 ? (children[0].x + children.at(-1).x) / 2 : node.left + node.width / 2;
    if (node.word) node.y = foot;
  }
  return foot + 8;
}

/** Lets the arrow keys go through the constituents, in the order of the bracketed tree. */
export function roveTree(parent) {
  parent.addEventListener('keydown', (event) => {
    const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const links = [...parent.querySelectorAll('[role=button]')];
    links[links.indexOf(event.target) + step]?.focus();
  });
}

/** Marks the constituents that `known` lacks, if it is given. Each node gets its `key`. */
export function drawTree(nodes, description, known) {
  measure(nodes);
  const [width, height] = [nodes[0].width, place(nodes)];
  const svg = shape('svg', { viewBox: `0 0 ${width} ${height}`, role: 'group', 'aria-label': description });
  Object.assign(svg.style, { width: `clamp(${width * LEAST_SCALE}px, 100%, ${width}px)` });
  for (const node of nodes) {
    for (const child of node.children) {
      svg.append(shape('path', { class: child.word ? 'stem' : '', d: `M${node.x} ${node.y + LINE * node.lines.length + 6}L${child.x} ${child.y - 15}` }));
    }
    const kind = node.word ? 'word' : known && !known.has(node.key) ? 'appeared' : '';
    const link = node.clause && {
      role: 'button', tabindex: node.depth === 0 ? 0 : -1, 'data-key': node.key, 'aria-label': `${node.label}: go to its rule`,
      onclick: () => showClause(node.clause),
    };
    const title = `${heading()} ${degree(node.degree)}${link ? `, by clause ${node.clause}` : ''}`;
    const tip = shape('title', {}, [title, ...node.features.map(spell)].join('\n'));
    const lines = node.lines.map((line, at) => shape('text', { x: node.x, y: node.y + LINE * (at + 1), class: 'feature' }, line));
    svg.append(shape('g', { ...link }, tip, shape('text', { x: node.x, y: node.y, class: kind }, node.symbol), ...lines));
  }
  return svg;
}
