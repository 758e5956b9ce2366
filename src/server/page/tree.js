// Draws a parse tree, with the words in a line at the foot.

import { fill } from './dom.js';
import { degree, heading } from './format.js';

const LEVEL = 40;
const GAP = 16;
/** A wide tree is scaled down this far to fit, and then scrolls. */
const LEAST_SCALE = 0.75;

const shape = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

const ruler = document.createElement('canvas').getContext('2d');

/** Gives each node its children, its width, and the words that it spans. Nodes are in preorder. */
function measure(nodes) {
  ruler.font = `600 14px ${getComputedStyle(document.body).fontFamily}`;
  const path = [];
  let words = 0;
  for (const node of nodes) {
    Object.assign(node, { children: [], from: words });
    words += node.word ? 1 : 0;
    path[node.depth - 1]?.children.push(node);
    path[node.depth] = node;
  }
  for (const node of nodes.toReversed()) {
    node.inner = node.children.reduce((sum, child) => sum + child.width, 0);
    node.width = Math.max(node.inner, ruler.measureText(node.label).width + GAP);
    node.to = node.children.at(-1)?.to ?? node.from + (node.word ? 1 : 0);
    node.key = `${node.label} ${node.from} ${node.to}`;
  }
}

function place(nodes) {
  nodes[0].left = 0;
  for (const node of nodes) {
    let left = node.left + (node.width - node.inner) / 2;
    for (const child of node.children) [child.left, left] = [left, left + child.width];
  }
  const foot = nodes.reduce((deepest, node) => Math.max(deepest, node.depth), 0);
  for (const node of nodes.toReversed()) {
    const { children } = node;
    node.x = children.length > 0 ? (children[0].x + children.at(-1).x) / 2 : node.left + node.width / 2;
    node.y = 16 + LEVEL * (node.word ? foot : node.depth);
  }
  return 24 + LEVEL * foot;
}

/** Marks the constituents that `known` lacks, if it is given. Each node gets its `key`. */
export function drawTree(nodes, description, known) {
  measure(nodes);
  const [width, height] = [nodes[0].width, place(nodes)];
  const svg = shape('svg', { viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': description });
  Object.assign(svg.style, { width: `clamp(${width * LEAST_SCALE}px, 100%, ${width}px)` });
  for (const node of nodes) {
    for (const child of node.children) {
      svg.append(shape('path', { class: child.word ? 'stem' : '', d: `M${node.x} ${node.y + 6}L${child.x} ${child.y - 15}` }));
    }
    const kind = node.word ? 'word' : known && !known.has(node.key) ? 'appeared' : '';
    svg.append(shape('text', { x: node.x, y: node.y, class: kind }, node.label, shape('title', {}, `${heading()} ${degree(node.degree)}`)));
  }
  return svg;
}
