// Builds elements. A string given here becomes a text node, and is never read as markup.

import { count } from './format.js';

export const byId = (id) => document.getElementById(id);

/** Sets attributes, and listeners for the names that start with `on`. */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) node.addEventListener(name.slice(2), value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const shape = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Replaces the children, and keeps the focus on the one that has the same `data-key`. */
export function redraw(parent, children) {
  const key = parent.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  parent.replaceChildren(...children);
  if (key === undefined) return;
  const keyed = [...parent.querySelectorAll('[data-key]')];
  (keyed.find((node) => node.dataset.key === key) ?? keyed[0])?.focus({ preventScroll: true });
}

/** Lets two arrow keys move the focus among the siblings of the element that has it. */
export function rove(parent, back, forth) {
  parent.addEventListener('keydown', (event) => {
    if (event.key !== back && event.key !== forth) return;
    event.preventDefault();
    event.target[event.key === back ? 'previousElementSibling' : 'nextElementSibling']?.focus();
  });
}

/** Lets Enter and Space click the element that has the focus. */
export function clickByKeys(parent) {
  parent.addEventListener('keydown', (event) => {
    if (event.key !== 'Enter' && event.key !== ' ') return;
    event.preventDefault();
    event.target.dispatchEvent(new Event('click'));
  });
}

export function roveRows(body) {
  rove(body, 'ArrowUp', 'ArrowDown');
  clickByKeys(body);
}

/** Runs some work, and shows its failure or its warnings in `place`. */
export async function attempt(place, work) {
  try {
    const result = await work();
    place.classList.add('warning');
    place.textContent = result?.warnings?.join('\n') ?? '';
    return result;
  } catch (error) {
    place.classList.remove('warning');
    place.textContent = error.message;
  }
}

export function onSubmit(form, handle) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    handle();
  });
}

export function onFile(button, input, handle) {
  button.addEventListener('click', () => input.click());
  input.addEventListener('change', async () => {
    if (input.files.length > 0) await handle(input.files[0]);
    input.value = '';
  });
}

export function setOptions(list, values) {
  const known = [...list.children].map((option) => option.value);
  if (JSON.stringify(known) === JSON.stringify(values)) return;
  list.replaceChildren(...values.map((value) => element('option', { value })));
}

export const lastOffset = (total, size) => Math.max(0, Math.ceil(total / size) - 1) * size;

export function drawPager(nav, { offset, size, total, noun }, turn) {
  const last = lastOffset(total, size);
  const button = (text, label, to) => element('button', {
    type: 'button', class: 'quiet', 'data-key': label, 'aria-label': label,
    'aria-disabled': to === offset, onclick: () => turn(to),
  }, text);
  const range = `${count(offset + 1)}–${count(Math.min(offset + size, total))} of `;
  redraw(nav, [
    element('span', {}, `${last > 0 ? range : ''}${count(total, noun)}`),
    ...(last === 0 ? [] : [
      button('«', 'First page', 0),
      button('‹ Back', 'Back a page', Math.max(0, offset - size)),
      button('Next ›', 'Next page', Math.min(last, offset + size)),
      button('»', 'Last page', last),
    ]),
  ]);
}
