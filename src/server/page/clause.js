// One clause, with a slider and a number box for its factor.

import { attempt, element } from './dom.js';
import { cost, costOfText, degree, notation, scientific, signed } from './format.js';
import { hold, newAction, transact } from './live.js';
import { scaleFor } from './scale.js';

/** Key presses on one control are one step to undo, until they pause for this long. */
const PAUSE_MS = 1000;
const BOX_DIGITS = 8;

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

export class Row {
  /** A listing older than this version does not yet have what the user chose. */
  settledAt = 0;
  action;
  #movedAt = -Infinity;
  #isHeld = false;
  #scale;
  /** The box's text at the slider's last move. The scale stays for as long as the factor does. */
  #slid;
  #send;

  /** `send` is given this row, and the factor that the user chose. */
  constructor(clause, send) {
    [this.name, this.number, this.#send] = [clause.name, clause.number, send];
    const { costs } = notation;
    const title = clause.label ?? `clause ${clause.number}`;
    this.slider = element('input', {
      type: 'range', min: 0, max: 1, 'aria-label': `${costs ? 'Cost' : 'Factor'} of ${title}`,
      oninput: () => this.#slide(),
      onpointerdown: () => this.#grab(),
    });
    this.box = element('input', {
      type: 'number', min: 0, ...(costs ? { placeholder: 'off' } : { max: 1 }), step: 'any', required: '',
      'aria-label': `${costs ? 'Cost' : 'Factor'} of ${title}, as a number`,
      oninput: () => this.box.classList.add('typed'),
      onchange: () => this.#type(newAction()),
      onkeydown: (event) => this.#step(event),
    });
    this.ends = [0, 1].map(() => element('span', { class: 'end', 'aria-hidden': true }));
    this.notch = element('span', { class: 'notch' });
    this.slope = element('span', { class: 'slope' });
    this.was = element('span', { class: 'was' });
    this.error = element('p', { class: 'error', role: 'alert' });
    const variable = clause.is_cost === costs ? clause.variable : `${costs ? '-ln' : 'cost'}(${clause.variable})`;
    const drop = () => attempt(this.error, () => transact([`drop ${clause.name}`]));
    this.node = element('li', { class: 'clause', 'data-clause': clause.name },
      element('p', {},
        this.slope,
        element('span', { class: clause.label ? 'name' : 'name number' }, clause.label ?? `#${clause.number}`),
        element('code', {}, ...parts(clause.text)),
        this.was),
      element('div', { class: 'row' },
        this.ends[0], element('span', { class: 'track' }, this.notch, this.slider), this.ends[1],
        clause.variable && element('code', { title: 'The weight applies on top of this variable' }, `${variable} ${costs ? '+' : '×'}`),
        this.box,
        clause.added && element('button', { type: 'button', class: 'quiet', 'aria-label': `Drop ${title}`, onclick: drop }, 'Drop')),
      this.error);
  }

  async #grab() {
    [this.#isHeld, this.action] = [true, newAction()];
    await hold();
    [this.#isHeld, this.#movedAt] = [false, -Infinity];
  }

  /** The action that a move of the slider, or an arrow key, belongs to. */
  #moving() {
    const goesOn = this.#isHeld || performance.now() - this.#movedAt < PAUSE_MS;
    this.#movedAt = performance.now();
    return goesOn ? this.action : newAction();
  }

  /** The box takes any number, which makes the browser's own step a whole 1. */
  #step(event) {
    const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!sign) return;
    event.preventDefault();
    const { value } = this.box;
    if (notation.costs) {
      if (value === '') return;
      this.box.value = cost(Math.max(0, Number(value) + sign * this.#scale.text(this.#scale.step)));
    } else if (this.#scale.isLogarithmic) {
      const own = costOfText(value);
      if (Number.isFinite(own)) this.box.value = scientific(Math.max(0, own - sign * Math.log(1.1)), 3);
      else if (sign > 0) this.box.value = this.#scale.text(this.#scale.step);
    } else {
      this.box.value = Math.min(1, Math.max(0, Number((Number(value) + sign * this.#scale.step).toFixed(12))));
    }
    this.#type(this.#moving());
  }

  #type(action) {
    if (this.box.validity.valid) return this.#choose(action);
    this.error.classList.remove('warning');
    this.error.textContent = notation.costs ? 'A cost is a number of 0 or more.' : 'A factor is a number from 0 to 1.';
  }

  #slide() {
    this.box.value = this.#slid = this.#scale.text(Number(this.slider.value));
    this.#choose(this.#moving());
  }

  #choose(action) {
    const { value } = this.box;
    [this.action, this.settledAt] = [action, Infinity];
    this.box.classList.remove('typed');
    this.slider.setAttribute('aria-valuetext', value || 'off');
    this.#send(this, !notation.costs ? value : value === '' ? '0' : `cost(${value})`);
  }

  #place({ factor, shown, usual, old }) {
    const text = notation.costs && factor === 0 ? '' : shown;
    const isSlid = this.#slid !== undefined && Math.abs(Number(text) - Number(this.#slid)) <= 1e-9 * Number(text);
    if (!isSlid) [this.#scale, this.#slid] = [scaleFor([factor, old ?? usual]), undefined];
    this.ends.forEach((end, at) => (end.textContent = this.#scale.ends[at]));
    Object.assign(this.slider, { step: this.#scale.step, value: this.#scale.position(factor) });
    this.slider.setAttribute('aria-valuetext', text || 'off');
    if (this.box.classList.contains('typed') && document.activeElement === this.box) return;
    // The box would cut a long number off, and its exponent with it.
    Object.assign(this.box, { title: text, value: text.length > BOX_DIGITS ? degree(factor, 4) : text });
  }

  show(clause, version) {
    const { factor, old, slope } = clause;
    if (version >= this.settledAt && !this.#isHeld) this.#place(clause);
    this.node.classList.toggle('moved', factor !== old);
    this.node.classList.toggle('off', factor === 0);
    this.was.textContent = factor === old ? '' : old === null ? 'new' : `was ${old === 0 ? 'off' : degree(old, 4)}`;
    this.notch.hidden = old === null || factor === old;
    this.notch.style.setProperty('--at', Math.max(0, this.#scale.position(old ?? 0)));
    this.slope.textContent = slope === null ? '' : `slope ${signed(slope)}`;
  }
}
