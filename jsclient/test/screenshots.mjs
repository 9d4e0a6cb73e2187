// Redraws the pictures in docs/img from the demo: npm run screenshots
import { join } from 'node:path';
import { test } from 'node:test';
import { dialog } from './support/browser.mjs';
import { signIn, startDemo } from './support/demo.mjs';
import { repo } from './support/programs.mjs';

test('draw the warning', async (t) => {
  const { apps, context } = await startDemo(t, '-timeout', '60s', '-warn', '30s');
  const page = await signIn(context, `${apps[0]}/`);
  await dialog(page).waitFor();
  await page.setViewportSize({ width: 880, height: 520 });
  await page.screenshot({ path: join(repo, 'docs/img/warning.png') });
  await page.setViewportSize({ width: 360, height: 560 });
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.screenshot({ path: join(repo, 'docs/img/warning-dark.png') });
});
