// The clauses, a page at a time, each with a slider and a number box.

import { download, get } from './api.js';
import { attempt, byId, drawPager, element, lastOffset, onFile } from './dom.js';
import { cost, costOf } from './format.js';
import { latest, onUpdate, transact, update } from './live.js';

const SIZE = 40;
/** With no more clauses than this, there is nothing to search for. */
const FEW = 8;

const list = byId('clauses');
const errors = byId('weights-error');
let offset = 0;
/** The rows on show. They outlive a refresh, so that a drag or the focus is not lost. */
let rows = new Map();
/** The rows whose factors have yet to be sent. Only the latest position of each is kept. */
const unsent = new Map();

const flush = latest(async () => {
  const batch = [...unsent];
  unsent.clear();
  if (batch.length === 0) return;
  const commands = batch.map(([row, factor]) => `weight ${row.name} ${factor}`);
  const reply = await attempt(batch[0][0].error, () => transact(commands));
  for (const [row] of batch) row.settledAt = unsent.has(row) ? Infinity : reply?.version ?? 0;
  refresh();
});

/** A clause's text in pieces, so that a line breaks between literals rather than within one. */
function parts(text) {
  const pieces = [];
  let depth = 0;
  let isEnded = true;
  for (const word of text.split(' ')) {
    pieces.push(isEnded ? word : `${pieces.pop()} ${word}`);
    depth += word.split('(').length - word.split(')').length;
    isEnded = depth <= 0 && /(,|:-|-->)$/.test(word);
  }
  return pieces.flatMap((piece) => [element('span', {}, piece), ' ']);
}

class Row {
  /** A listing older than this version does not yet have what the user chose. */
  settledAt = 0;
  #isHeld = false;
  #isTyped = false;

  /** With `costs`, the box holds a cost. The slider always holds the factor. */
  constructor(clause, costs) {
    [this.name, this.costs] = [clause.name, costs];
    const title = clause.label ?? `clause ${clause.number}`;
    const bounds = { min: 0, max: 1 };
    this.slider = element('input', {
      type: 'range', ...bounds, step: 0.01, 'aria-label': `Factor of ${title}`,
      oninput: () => this.#slide(),
      onpointerdown: () => (this.#isHeld = true),
      onpointerup: () => this.#release(),
      onpointercancel: () => this.#release(),
    });
    this.box = element('input', {
      type: 'number', ...(costs ? { min: 0, placeholder: 'off' } : bounds), step: 'any', required: '',
      'aria-label': costs ? `Cost of ${title}` : `Factor of ${title}, as a number`,
      oninput: () => (this.#isTyped = true),
      onchange: () => this.#type(),
      onkeydown: (event) => this.#step(event),
    });
    this.error = element('p', { class: 'error', role: 'alert' });
    const variable = clause.is_cost === costs ? clause.variable : `${costs ? '-ln' : 'cost'}(${clause.variable})`;
    const drop = () => attempt(this.error, () => transact([`drop ${clause.name}`]));
    this.node = element('li', { class: 'clause', 'data-clause': clause.name },
      element('p', {},
        element('span', { class: clause.label ? 'name' : 'name number' }, clause.label ?? `#${clause.number}`),
        element('code', {}, ...parts(clause.text))),
      element('div', { class: 'row' },
        this.slider,
        clause.variable && element('code', { title: 'The weight applies on top of this variable' }, `${variable} ${costs ? '+' : '×'}`),
        this.box,
        clause.added && element('button', { type: 'button', class: 'quiet', 'aria-label': `Drop ${title}`, onclick: drop }, 'Drop')),
      this.error);
  }

  /** The last position may have been refused, and the slider must then go back. */
  #release() {
    this.#isHeld = false;
    refresh();
  }

  /** The box takes any number, which makes the browser's own step a whole 1. */
  #step(event) {
    const step = { ArrowUp: 0.01, ArrowDown: -0.01 }[event.key];
    if (!step || this.costs) return;
    event.preventDefault();
    this.box.value = Math.min(1, Math.max(0, Number((Number(this.box.value) + step).toFixed(12))));
    this.#type();
  }

  #type() {
    if (!this.box.validity.valid) {
      this.error.classList.remove('warning');
      this.error.textContent = this.costs ? 'A cost is a number of 0 or more.' : 'A factor is a number from 0 to 1.';
      return;
    }
    const { value } = this.box;
    this.slider.value = this.costs ? Math.exp(-value) : value;
    this.#choose(this.costs ? `cost(${value})` : value);
  }

  #slide() {
    const { value } = this.slider;
    this.box.value = !this.costs ? value : value > 0 ? cost(costOf(Number(value))) : '';
    this.#choose(value);
  }

  #choose(factor) {
    [this.#isTyped, this.settledAt] = [false, Infinity];
    unsent.set(this, factor);
    flush();
  }

  show({ factor, shown, usual }, version) {
    this.node.classList.toggle('moved', shown !== usual);
    this.node.classList.toggle('off', factor === 0);
    this.slider.title = `Started at ${usual}`;
    if (version < this.settledAt || this.#isHeld) return;
    this.slider.value = factor;
    if (this.#isTyped && document.activeElement === this.box) return;
    this.box.value = this.costs && factor === 0 ? '' : shown;
  }
}

const refresh = latest(async () => {
  const parameters = { filter: byId('clause-filter').value, moved: byId('clause-moved').checked, offset, limit: SIZE };
  // The server may be gone, which the top bar says; the clauses then stay as they were.
  const { view, version } = await get('view/clauses', parameters).catch(() => ({}));
  if (!view) return;
  if (offset > lastOffset(view.matched, SIZE)) return turn(lastOffset(view.matched, SIZE));
  rows = new Map(view.clauses.map((clause) => {
    const key = `${clause.name} ${clause.text}`;
    const row = rows.get(key) ?? new Row(clause, view.costs);
    row.show(clause, version);
    return [key, row];
  }));
  const nodes = [...rows.values()].map((row) => row.node);
  [...list.children].filter((node) => !nodes.includes(node)).forEach((node) => node.remove());
  nodes.forEach((node, at) => list.children[at] === node || list.insertBefore(node, list.children[at] ?? null));
  byId('clause-search').hidden = view.total <= FEW && view.matched === view.total;
  byId('weights-reset').setAttribute('aria-disabled', view.moved === 0);
  drawPager(byId('clause-pager'), { offset, size: SIZE, total: view.matched, noun: 'clause' }, turn);
});

function turn(to) {
  offset = to;
  list.scrollTop = 0;
  refresh();
}

onUpdate((reply) => {
  // The server may have started again, and counts its versions from 0.
  if (!reply) rows.forEach((row) => row.settledAt === Infinity || (row.settledAt = 0));
  refresh();
});
byId('clause-filter').addEventListener('input', () => turn(0));
byId('clause-moved').addEventListener('change', () => turn(0));
byId('weights-reset').addEventListener('click', () => {
  rows.forEach((row) => row.error.replaceChildren());
  attempt(errors, () => update('DELETE', 'api/weights'));
});
byId('weights-download').addEventListener('click', () => attempt(errors, () => download('api/weights')));
onFile(byId('weights-upload'), byId('weights-file'), (file) =>
  attempt(errors, () => update('POST', 'api/weights', { parameters: { name: file.name }, body: file })));
