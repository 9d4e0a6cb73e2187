import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { button, newProfile, reaches, reachesLogin } from './support/browser.mjs';
import { signIn } from './support/demo.mjs';
import { build, freePorts, launch, repo, serves } from './support/programs.mjs';

const examples = readdirSync(join(repo, 'examples'))
  .map((name) => `examples/${name}`)
  .filter((folder) => folder !== 'examples/demo' && existsSync(join(repo, folder, 'main.go')));
assert.ok(examples.length >= 4, `found only ${examples}`);
for (const folder of examples) build(folder);

describe('each example signs in, warns, extends and signs out, with no CSP violation', { concurrency: true }, () => {
  for (const folder of examples) {
    test(folder, async (t) => {
      const port = await freePorts(1);
      await launch(t, folder, ['-addr', `127.0.0.1:${port}`, '-timeout', '30s']).ready(() => serves(port));
      const context = await newProfile(t);
      const home = context.waitForEvent('response', (r) => r.ok() && new URL(r.url()).pathname === '/');
      const page = await signIn(context, `http://localhost:${port}/`);
      assert.match((await home).headers()['content-security-policy'], /default-src '(self|none)'/);

      await button(page, 'Stay signed in').click();
      await reaches(page, 'quiet');
      await page.getByRole('button', { name: 'Sign out', exact: true }).click();
      await reachesLogin(page);
      assert.deepEqual(await context.cookies(), []);
    });
  }
});
