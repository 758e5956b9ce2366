// The examples: their scores, a plot of wanted against derived degrees, and the worst misses.

import { get, parse, request } from './api.js';
import { choosing } from './choice.js';
import { attempt, byId, element, onFile, redraw, roveRows, shape } from './dom.js';
import { count, degree, notation, short } from './format.js';
import { onUpdate, paced, working } from './live.js';
import { drawMeasures } from './measures.js';
import { degreeAxis, frame, line, rankAxis } from './plot.js';

const PLOT = [260, 220];
/** How many of the misses stand out in the plot. */
const MARKED = 10;
const FEW = 30;
/** How far a point may be set aside. */
const SPREAD = 24;

const errors = byId('examples-error');
const [select, closed, rank] = ['relation', 'closed', 'rank'].map((name) => byId(`examples-${name}`));
const table = byId('misses');
let isPicked = false;
let hasUploads = false;

const choice = ({ relation, tuple, atom }) => choosing({ relation, tuple: parse(tuple), atom });
const shown = (level) => (level === 0 && notation.costs ? 'none' : degree(level, 3));

/** A number from 0 to 1 that depends on a text alone. */
const scatter = (text) => ([...text].reduce((sum, it) => Math.imul(sum ^ it.codePointAt(0), 0x9e3779b1), 0) >>> 0) / 2 ** 32;

/** The headings and the cells of an example, beside its atom. */
const columns = (it, isRanked) => (isRanked
  ? { derived: shown(it.derived), rank: it.rank === null ? 'none' : short(it.rank, 6) }
  : { wanted: shown(it.wanted), derived: shown(it.derived) });

function drawPlot({ worst, sample, is_ranked: isRanked }) {
  const marked = worst.slice(0, MARKED);
  const all = [...sample.filter(({ atom }) => !marked.some((it) => it.atom === atom)), ...marked];
  const levels = all.flatMap((it) => (isRanked ? [it.derived] : [it.wanted, it.derived]));
  const [svg, place] = isRanked
    ? frame('Ranks against derived degrees', PLOT, degreeAxis('derived', levels), rankAxis(all.map((it) => it.rank)))
    : frame('Derived against wanted degrees', PLOT, degreeAxis('wanted', levels), degreeAxis('derived', levels));
  if (!isRanked) svg.append(line([place(0, 0), place(1, 1)], 'diagonal'));
  // Many examples that are all wanted at 0 or 1 would hide each other.
  const isSpread = !isRanked && all.length > FEW && all.every((it) => it.wanted === 0 || it.wanted === 1);
  for (const it of all) {
    const [x, cy] = isRanked ? place(it.derived, it.rank) : place(it.wanted, it.derived);
    const cx = x + (isSpread ? Math.sign(PLOT[0] / 2 - x) * SPREAD * scatter(it.atom) : 0);
    const title = `${it.atom}: ${Object.entries(columns(it, isRanked)).map((pair) => pair.join(' ')).join(', ')}`;
    svg.append(shape('circle', { cx, cy, r: all.length > FEW ? 2.5 : 4, class: marked.includes(it) ? 'miss' : '', ...choice(it) }, shape('title', {}, title)));
  }
  byId('scatter').replaceChildren(svg);
}

function drawMisses({ worst, is_ranked: isRanked }) {
  const headings = worst.slice(0, 1).map((it) => ['worst misses', ...Object.keys(columns(it, isRanked))]);
  table.tHead.replaceChildren(...headings.map((names) => element('tr', {}, ...names.map((name) => element('th', { scope: 'col' }, name)))));
  // There is little room, and a name that all share tells nothing.
  const isShared = worst.every((it) => it.relation === worst[0].relation && it.atom !== it.relation);
  const title = ({ atom, relation }) => (isShared ? atom.slice(relation.length + 1, -1) : atom);
  redraw(table.tBodies[0], worst.map((it, at) => element('tr', { tabindex: at === 0 ? 0 : -1, ...choice(it) },
    element('td', { class: 'value', title: it.atom }, title(it)),
    ...Object.values(columns(it, isRanked)).map((text) => element('td', {}, text)))));
  byId('no-misses').hidden = worst.length > 0;
}

async function read() {
  const { view } = await get('view/examples');
  hasUploads = view?.files.length > 0;
  byId('assessment').hidden = byId('examples-remove').hidden = !view;
  byId('examples-hint').hidden = Boolean(view);
  byId('examples-options').hidden = Boolean(view) && !hasUploads;
  document.body.classList.toggle('has-examples', Boolean(view));
  byId('examples-count').textContent = view ? count(view.examples, 'example') : '';
  if (!view) return;
  byId('examples-count').append(hasUploads ? ` in ${view.files.map(([, name]) => name).join(', ')}` : '');
  if (hasUploads && !byId('examples-options').contains(document.activeElement)) [closed.checked, rank.value] = [view.closed, view.rank];
  byId('scores').replaceChildren(...drawMeasures(view.measures));
  byId('scores-note').hidden = view.is_of_baseline;
  drawPlot(view);
  drawMisses(view);
}

const refresh = paced(() => attempt(byId('scores-error'), read));

const send = (parameters, body) => attempt(errors, () =>
  working(request('POST', 'view/examples', { parameters: { closed: closed.checked, rank: rank.value, ...parameters }, body })));

/** Until the user picks a relation for the examples, it is the one that the table shows. */
export function offerRelations(relations, usual) {
  const [names, previous] = [relations.map((it) => it.relation), select.value];
  if (JSON.stringify(names) !== JSON.stringify([...select.options].map((it) => it.value))) {
    select.replaceChildren(...names.map((name) => element('option', { value: name }, name)));
  }
  select.value = isPicked && names.includes(previous) ? previous : usual;
}

onFile(byId('examples-upload'), byId('examples-file'), (file) => {
  const [stem] = file.name.split('.');
  if (!isPicked && [...select.options].some((it) => it.value === stem)) select.value = stem;
  return send({ relation: select.value, name: file.name }, file);
});
select.addEventListener('change', () => (isPicked = true));
byId('relation-name').addEventListener('change', ({ target }) => isPicked || (select.value = target.value));
for (const option of [closed, rank]) option.addEventListener('change', () => hasUploads && send({}, ''));
byId('examples-remove').addEventListener('click', () => {
  byId('examples-upload').focus();
  attempt(errors, () => request('DELETE', 'view/examples'));
});
roveRows(table.tBodies[0]);
onUpdate(refresh);
