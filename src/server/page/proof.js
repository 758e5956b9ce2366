// The best proof of the chosen atom, kept current. A subproof is drawn when it is opened, so a proof
// of any size costs only what is on show.

import { command, request } from './api.js';
import { chosen, onChoice, showClause } from './choice.js';
import { attempt, byId, element, redraw } from './dom.js';
import { offerFact } from './edit.js';
import { latest, onUpdate } from './live.js';
import { mark } from './marks.js';

/** How many steps are open at first, and how deep. */
const OPEN_STEPS = 40;
const OPEN_DEPTH = 8;

let isNew = false;
/** The steps that the user has opened or closed, by literal. */
let toggled = new Map();

function drawAggregate([text, members]) {
  const lines = members.map((line) => element('li', {}, element('div', { class: 'step stated' }, element('code', {}, line))));
  const face = element('summary', { class: 'step' }, element('code', {}, text));
  return element('li', {}, element('details', {}, face, element('ul', {}, ...lines)));
}

function drawSource({ source, clause, literal }) {
  const onclick = (event) => {
    // The step stays as it is, folded or not.
    event.preventDefault();
    event.stopPropagation();
    showClause(clause);
  };
  return clause
    ? element('button', { type: 'button', class: 'hint link', title: 'Go to the clause', 'data-key': `by ${literal}`, onclick }, source)
    : element('span', { class: 'hint' }, source);
}

function drawStep(nodes, { at, weakest }, depth, budget) {
  const node = nodes[at];
  const isLeaf = node.children.length + node.aggregates.length === 0;
  const face = element(isLeaf ? 'div' : 'summary', {
    class: `step${node.stated ? ' stated' : ''}${weakest ? ' weakest' : ''}`,
    'data-key': isLeaf ? undefined : node.literal,
  },
  element('span', {},
    element('code', {}, node.literal),
    weakest && element('span', { class: 'tag' }, 'weakest link'),
    mark(node.old ?? undefined, node.degree)),
  element('span', {}, element('span', { class: 'sum' }, node.arithmetic), drawSource(node)));
  if (isLeaf) return element('li', {}, face);

  const details = element('details', {}, face);
  const open = (levels, left) => details.append(
    element('ul', {}, ...node.children.map((child) => drawStep(nodes, child, levels, left)),
      ...node.aggregates.map(drawAggregate)));
  const isRepeat = budget.seen.has(at);
  budget.seen.add(at);
  details.open = !isRepeat && (toggled.get(node.literal) ?? (depth < OPEN_DEPTH && budget.seen.size <= OPEN_STEPS));
  if (details.open) open(depth + 1, budget);
  face.addEventListener('click', () => {
    toggled.set(node.literal, !details.open);
    if (details.children.length === 1) open(0, { seen: new Set() });
  });
  return element('li', {}, details);
}

async function whyNot(wanted) {
  // An atom cannot name every symbol of a grammar file, and then the reasons are left out.
  const { clauses, outranked } = await command(`whynot ${wanted}`).catch(() => ({ clauses: [] }));
  const reasons = clauses.slice(0, OPEN_STEPS).map(({ clause, reason, literal }) =>
    element('li', { class: 'hint' }, `Clause ${clause}: ${reason} `, literal && element('code', {}, literal)));
  if (outranked) reasons.push(element('li', { class: 'hint' }, `It is number ${outranked.rank} in its group, and the best ${outranked.top} remain.`));
  return [element('li', {}, element('code', {}, wanted), ' has degree 0.'), ...reasons];
}

async function read() {
  const { relation, tuple, atom: wanted } = chosen;
  const body = JSON.stringify([relation, tuple]);
  const { view: nodes } = await request('POST', 'view/proof', { body }).catch((error) => {
    byId('proof').replaceChildren();
    throw error;
  });
  const root = nodes.at(-1);
  redraw(byId('proof'), root ? [drawStep(nodes, { at: nodes.length - 1 }, 0, { seen: new Set() })] : await whyNot(wanted));
  if (isNew && wanted === chosen.atom) {
    isNew = false;
    if (root?.stated) offerFact(wanted, root.written);
    byId('proof-title').scrollIntoView({ block: 'nearest' });
  }
}

const refresh = latest(() => chosen && attempt(byId('proof-error'), read));

onChoice(() => {
  [isNew, toggled] = [true, new Map()];
  byId('proof-hint').hidden = true;
  refresh();
});
onUpdate(refresh);
