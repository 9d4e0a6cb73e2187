// Users copy the script, so a copy of the released one must go on working with today's server.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { inEngine } from './engines/engine.mjs';
import { mainFlows } from './engines/flows.mjs';
import { chromium } from './engines/puppeteer.mjs';

const script = fileURLToPath(new URL('released/formsauth.js', import.meta.url));
const scenario = inEngine(chromium, { script });

scenario('the page gets the released script, unedited', {}, async (site) => {
  const page = await site.signedIn();
  const served = await page.evaluate(async () => (await fetch('/formsauth.js')).text());
  assert.equal(served, readFileSync(script, 'utf8'));
  assert.equal(createHash('sha256').update(served).digest('hex'), '997e8b5b9a7deab0c4951c013b147a89189944fae21cdc8021546c896c6072bf');
});

mainFlows((name, ...rest) => scenario(`released script: ${name}`, ...rest));
