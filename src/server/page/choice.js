// What one panel points the others to: the chosen tuple, and a clause to show.

const listeners = { choice: [], clause: [] };

/** The relation, the tuple, and the atom that spells them. */
export let chosen;

export const onChoice = (listener) => listeners.choice.push(listener);

export function choose(choice) {
  chosen = choice;
  for (const node of document.querySelectorAll('[data-atom]')) node.setAttribute('aria-current', node.dataset.atom === chosen.atom);
  listeners.choice.forEach((listener) => listener());
}

/** The attributes of an element that chooses a tuple when it is clicked. */
export const choosing = (choice) => ({
  'data-key': choice.atom, 'data-atom': choice.atom, 'aria-current': choice.atom === chosen?.atom,
  onclick: () => choose(choice),
});

export const onClauseWanted = (listener) => listeners.clause.push(listener);

export const showClause = (number) => listeners.clause.forEach((listener) => listener(number));
