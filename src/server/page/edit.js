// Stating and withdrawing facts, and adding clauses.

import { attempt, byId, onSubmit } from './dom.js';
import { transact } from './live.js';

const input = byId('edit');

const send = (command) => attempt(byId('edit-error'), () => transact([command]));

export function offerFact(atom, degree) {
  input.value = `${degree} :: ${atom}`;
}

onSubmit(byId('edit-form'), () => send(`+ ${input.value}`));
byId('withdraw').addEventListener('click', () => input.reportValidity() && send(`- ${input.value}`));
