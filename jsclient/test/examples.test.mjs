import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { button, newProfile, reaches, reachesLogin } from './support/browser.mjs';
import { signIn } from './support/demo.mjs';
import { build, freePorts, launch, repo, serves } from './support/programs.mjs';
import { inTurn } from './support/wait.mjs';

const examples = readdirSync(join(repo, 'examples'))
  .map((name) => `examples/${name}`)
  .filter((folder) => folder !== 'examples/demo' && existsSync(join(repo, folder, 'main.go')));
assert.ok(examples.length >= 4, `found only ${examples}`);
for (const folder of examples) build(folder);

describe('each example signs in, warns, extends and signs out, with no CSP violation', { concurrency: true }, () => {
  for (const folder of examples) {
    test(folder, async (t) => {
      const page = await inTurn(async () => {
        const port = await freePorts(1);
        await launch(t, folder, ['-addr', `127.0.0.1:${port}`, '-timeout', '30s']).ready(() => serves(port));
        return signIn(await newProfile(t), `http://localhost:${port}/`);
      });
      const policy = await page.evaluate(async () => (await fetch('/')).headers.get('Content-Security-Policy'));
      assert.match(policy, /default-src '(self|none)'/);

      await button(page, 'Stay signed in').click();
      await reaches(page, 'quiet');
      await page.getByRole('button', { name: 'Sign out', exact: true }).click();
      await reachesLogin(page);
      assert.deepEqual(await page.context().cookies(), []);
    });
  }
});
