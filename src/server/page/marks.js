// Shows how a degree has moved since the baseline. What is not known is not marked.

import { element } from './dom.js';
import { degree, distance, notation, value } from './format.js';

/** `old` is 0 for what was absent, and `undefined` if it is not known. */
export function movement(old, now) {
  if (old === undefined || old === now) return '';
  if (old === 0) return 'appeared';
  if (now === 0) return 'gone';
  return now > old ? 'rose' : 'fell';
}

/** The arrows of a degree that rose and of one that fell. Its cost goes the other way. */
export const arrows = () => (notation.costs ? ['▼', '▲'] : ['▲', '▼']);

const inFull = (level) => (level < 0 || notation.costs ? degree(level, 9) : level);

export function mark(old, now, tag = 'span') {
  const kind = movement(old, now);
  const size = old && now ? distance(old, now) : '';
  const [rose, fell] = arrows();
  const text = { '': '', appeared: 'new', gone: 'gone', rose: `${rose} ${size}`, fell: `${fell} ${size}` }[kind];
  return element(tag, { class: `mark ${kind}`, title: kind ? `was ${inFull(old)}` : undefined }, text);
}

function meter(old, now, share) {
  const stretch = (from, to, name) => {
    const span = element('span', { class: name });
    span.style.left = `${from * 100}%`;
    span.style.width = `${(to - from) * 100}%`;
    return span;
  };
  const [low, high] = [old, now].map((end) => (end === 0 ? 0 : share(end))).sort((a, b) => a - b);
  return element('div', { class: 'meter' }, stretch(0, low), stretch(low, high, 'shift'));
}

/** A row of values, with a degree, its bar and its mark. `share` gives a bar's length, up to 1. */
export function row(values, old, now, attributes = {}, share = (level) => (level < 0 ? Math.exp(level) : level)) {
  const shown = now || old;
  return element('tr', { class: movement(old, now), ...attributes },
    ...values.map(value).map((text) => element('td', { class: 'value', title: text }, text)),
    element('td', { class: 'degree', title: inFull(shown) }, degree(shown)),
    element('td', { class: 'bar' }, meter(old ?? now, now, share)),
    mark(old, now, 'td'));
}

/** For what the server keeps no baseline of: the degrees that a panel first read of its subject. */
export class Memory {
  #subject;
  #wasWhole = false;
  /** Those degrees, by key, and the version that they are of. */
  first = new Map();
  version;

  /** Takes in what was read of a `subject`, which `isWhole` if nothing was left out. */
  read(subject, version, degrees, isWhole) {
    if (subject !== this.#subject) [this.#subject, this.version, this.first, this.#wasWhole] = [subject, version, degrees, isWhole];
  }

  forget() {
    this.#subject = undefined;
  }

  old(key) {
    return this.first.get(key) ?? (this.#wasWhole ? 0 : undefined);
  }
}
