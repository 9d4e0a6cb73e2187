// The home page's clock and counter. The warning needs none of this.
'use strict';

/** Shows how long the login has left, once the server has said. */
function showRemaining() {
  const seconds = Math.ceil(window.formsauth.remaining() / 1000);
  if (!seconds && !document.documentElement.dataset.formsauth) return;
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const pad = (/** @type {number} */ n) => String(n).padStart(2, '0');
  document.getElementById('remaining').textContent = `${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(seconds % 60)}`;
}

/** Adds one to the number in the session. */
async function addOne() {
  const problem = document.getElementById('problem');
  try {
    const response = await fetch('/api/counter', { method: 'POST' });
    if (!response.ok) throw new Error(await response.text());
    document.getElementById('count').textContent = (await response.json()).count;
    problem.hidden = true;
  } catch (error) {
    problem.textContent = `Not counted. ${error.message}`;
    problem.hidden = false;
  }
}

if (document.getElementById('remaining')) {
  setInterval(showRemaining, 200);
  document.getElementById('add').addEventListener('click', addOne);
}
