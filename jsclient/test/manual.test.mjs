// Runs the code in docs/browser-client.md, as it stands there.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { button, dialog, eventTypes, openTab, reaches, reachesLogin, remaining, state } from './support/browser.mjs';
import { EXTEND, signedIn, startSite, submitLogin } from './support/fixture.mjs';
import { APP_SETTINGS, bundle, CHANGING, manualCode, publish, publishApp } from './support/pages.mjs';
import { HOUR, MINUTE, ticks, until } from './support/wait.mjs';

/** Signs in to an app that has the manual's lines, and follows a link to its second page. */
async function browse(t, library, heading) {
  const paths = publishApp(library, manualCode(heading));
  const { site, page } = await signedIn(t, APP_SETTINGS);
  await page.goto(site.url + paths.a);
  await reaches(page, 'quiet');
  await page.click('#b');
  await page.getByText('Private B of ada').waitFor();
  await until('the page to settle', async () => !(await page.locator(CHANGING).count()));
  return { site, page, paths };
}

for (const [library, heading] of [['Turbo', 'Turbo'], ['htmx 2', 'htmx'], ['htmx 4', 'htmx']]) {
  test(`${library}: the button signs out, and nothing private is left in storage or behind Back`, async (t) => {
    const { site, page, paths } = await browse(t, library, heading);
    await page.getByRole('button', { name: 'Sign out' }).click();
    assert.equal(await reachesLogin(page), null);
    assert.deepEqual(await site.context.cookies(), []);
    assert.doesNotMatch(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage])), /Private/);
    await page.evaluate(() => history.back());
    await until('the login page', () => new URL(page.url()).searchParams.get('ReturnUrl') === paths.b);
  });
}

test('Turbo: a link shows no preview of a private page after the end', async (t) => {
  const { site, page, paths } = await browse(t, 'Turbo', 'Turbo');
  await page.click('#login');
  await reachesLogin(page);
  await site.advance(HOUR);
  await until('the end', async () => !(await state(page)));
  await site.fail({ [paths.b]: 'slow' });
  await page.click('#b');
  await until('the request', async () => (await site.count(paths.b)) === 2);
  await ticks(page);
  assert.equal(await page.getByText('Private').count(), 0);
  await site.fail({});
  await page.waitForURL(/ReturnUrl/);
});

test('React: the hook warns after a sign-in, keeps a draft, and leaves the app its own sign-out', async (t) => {
  publish('use-login-warning.js', manualCode('React'));
  bundle('react-app');
  const site = await startSite(t);
  const page = await site.context.newPage();
  await page.goto(`${site.url}/pages/open-react.html`);
  await submitLogin(page, 'ada');
  await reaches(page, 'quiet');
  await page.locator('textarea').fill('draft');
  await site.advance(28 * MINUTE);
  await dialog(page).waitFor();
  await site.advance(2 * MINUTE);
  await button(page, 'Sign in').waitFor();
  await openTab(site.context, `${site.url}/enter`);
  await reaches(page, 'quiet');
  assert.equal(await page.locator('textarea').inputValue(), 'draft');

  await page.getByRole('button', { name: 'Leave' }).click();
  await until('the sign-out', async () => !(await site.context.cookies()).length);
  await ticks(page);
  assert.deepEqual([await state(page), await eventTypes(page)], [undefined, ['warning', 'expired', 'restored']]);
});

test('an upload keeps the login alive for longer than its timeout, and no longer than it lasts', async (t) => {
  const { site, page } = await signedIn(t);
  await site.fail({ '/upload': 'slow' });
  await page.evaluate(() => {
    const every = setInterval;
    window.setInterval = (run, ms) => every(run, ms / 300); // its minute lasts 200 ms
  });
  const uploaded = page.evaluate(`(${manualCode('Long uploads')})('/upload', new Blob(['data'])).then((r) => r.status)`);
  await until('the upload', () => site.count('/upload'));
  for (let i = 0; i < 3; i++) {
    await site.advance(20 * MINUTE);
    await until('the extension', async () => (await remaining(page)) > 29 * MINUTE);
  }
  await site.fail({});
  assert.equal(await uploaded, 200);
  await ticks(page);
  const extensions = await site.count(EXTEND);
  await ticks(page);
  assert.equal(await site.count(EXTEND), extensions);
  assert.ok(!(await eventTypes(page)).includes('warning'));
});
