// The top bar's end: whether the server is there, and the theme.

import { byId } from './dom.js';

export function showConnection(state) {
  Object.assign(byId('connection'), { textContent: state, className: state });
}

const system = matchMedia('(prefers-color-scheme: dark)');
const usualTheme = () => (system.matches ? 'dark' : 'light');

function showTheme() {
  const theme = localStorage.getItem('theme') ?? usualTheme();
  document.documentElement.dataset.theme = theme;
  byId('theme').textContent = theme === 'dark' ? 'Light' : 'Dark';
}

byId('theme').addEventListener('click', () => {
  const theme = document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark';
  if (theme === usualTheme()) localStorage.removeItem('theme');
  else localStorage.setItem('theme', theme);
  showTheme();
});
system.addEventListener('change', showTheme);
showTheme();
