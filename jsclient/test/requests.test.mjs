import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dialog, eventTypes, openTab, reaches, remaining, state } from './support/browser.mjs';
import { EXTEND, signedIn, startSite, STATUS } from './support/fixture.mjs';
import { MINUTE, SECOND, ticks, until } from './support/wait.mjs';

test('an idle tab asks at load, before the warning and at the end, and never renews', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'on-expiry': 'stay', 'extend-on-activity': '' } });
  const cookies = await site.context.cookies();
  for (const [minutes, wanted, asked] of [[10, 'quiet', 1], [10, 'quiet', 1], [8, 'warning', 2], [1, 'warning', 2], [1, 'expired', 3], [60, 'expired', 3]]) {
    await site.advance(minutes * MINUTE);
    await reaches(page, wanted);
    await ticks(page, 2);
    assert.equal(await site.count('/_auth/'), asked);
  }
  assert.deepEqual(await site.context.cookies(), cookies);
});

test('an app\'s passive polling does not hold off the warning', async (t) => {
  const { site, page } = await signedIn(t);
  for (let i = 0; i < 4; i++) {
    await site.advance(7 * MINUTE);
    assert.equal(await page.evaluate(async () => (await fetch('/api/poll')).status), 200);
  }
  await dialog(page).waitFor();
});

for (const [name, attributes, asked] of [['makes no request', {}, 0], ['with data-cookie asks once', { cookie: 'ticketExpirationTime' }, 1]]) {
  test(`a page where nobody is signed in ${name}, and stays as it is`, async (t) => {
    const site = await startSite(t, { attributes });
    const page = await site.context.newPage();
    await page.goto(`${site.url}/public/`);
    const html = await page.content();
    await ticks(page);
    await until('the request', async () => (await site.count('/_auth/')) >= asked);
    await site.advance(29 * MINUTE);
    await ticks(page);
    assert.equal(await site.count('/_auth/'), asked);
    assert.equal(await page.content(), html);
    assert.deepEqual(await eventTypes(page), []);
  });
}

test('the script starts when the cookie appears, unless the app has stopped it', async (t) => {
  const site = await startSite(t);
  const [waiting, stopped] = [await site.context.newPage(), await site.context.newPage()];
  for (const page of [waiting, stopped]) await page.goto(`${site.url}/public/`);
  await stopped.evaluate(() => formsauth.stop());
  await waiting.evaluate(async () => void (await fetch('/login', { method: 'POST', body: new URLSearchParams({ username: 'ada' }) })));
  await reaches(waiting, 'quiet');
  await ticks(stopped);
  assert.deepEqual([await state(stopped), await site.count(STATUS)], [undefined, 1]);
});

test('an expiry cookie that outlives its login costs one request', async (t) => {
  const site = await startSite(t);
  const page = await site.context.newPage();
  await page.goto(`${site.url}/public/`);
  await page.evaluate(() => (document.cookie = 'ticketExpirationTime-elsewhere=1'));
  await until('the request', () => site.count(STATUS));
  await ticks(page, 5);
  assert.deepEqual([await state(page), await site.count(STATUS)], [undefined, 1]);
});

test('a cookie that never stops changing costs about one request a second', async (t) => {
  const { site, page } = await signedIn(t);
  const began = Date.now();
  await page.evaluate(() => setInterval(() => (document.cookie = `ticketExpirationTime=${Math.random()}; path=/`), 10));
  await until('the burst to be used up', async () => (await site.count(STATUS)) > 6);
  await ticks(page, 8);
  const asked = await site.count(STATUS);
  assert.ok(asked <= 7 + (Date.now() - began) / SECOND, `${asked} requests`);
  assert.equal(await state(page), 'quiet');
});

test('failures back off, and coming online asks at once', async (t) => {
  const { site, page } = await signedIn(t);
  await site.fail({ [STATUS]: '500' });
  await page.reload();
  for (let failures = 1; failures <= 7; failures++) {
    await until('a retry', async () => (await site.advance(4 * SECOND), (await site.count(STATUS)) > failures));
  }
  await ticks(page);
  const asked = await site.count(STATUS);
  await site.advance(20 * SECOND);
  await ticks(page);
  assert.equal(await site.count(STATUS), asked);

  await site.fail({});
  await page.evaluate(() => {
    const stopped = Date.now(); // so that the next retry never falls due
    Date.now = () => stopped;
    dispatchEvent(new Event('online'));
  });
  await reaches(page, 'quiet');
  assert.equal(await site.count(STATUS), asked + 1);
});

test('with data-extend-on-activity, real typing extends once, and only past half-life', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'extend-on-activity': '' } });
  const type = () => page.getByLabel('Draft').pressSequentially('a long form');
  await site.advance(10 * MINUTE);
  await type();
  await ticks(page);
  await site.advance(10 * MINUTE);
  await page.evaluate(() => document.body.dispatchEvent(new KeyboardEvent('keydown', { bubbles: true })));
  await ticks(page);
  assert.equal(await site.count(EXTEND), 0);

  await type();
  await until('the extension', async () => (await remaining(page)) > 29 * MINUTE);
  await type();
  await ticks(page);
  assert.equal(await site.count(EXTEND), 1);
});

test('pointing extends too, but does not answer an open warning', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'extend-on-activity': 'true' } });
  await site.advance(20 * MINUTE);
  await page.mouse.move(50, 50);
  await until('the extension', async () => (await remaining(page)) > 29 * MINUTE);
  await site.advance(28 * MINUTE);
  await reaches(page, 'warning');
  await page.mouse.move(90, 90);
  await ticks(page);
  assert.equal(await site.count(EXTEND), 1);
});

test('typing does not hammer a server that fails to extend', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'extend-on-activity': '' } });
  await site.advance(20 * MINUTE);
  await site.fail({ [EXTEND]: '500', [STATUS]: '500' });
  const began = Date.now();
  await page.getByLabel('Draft').pressSequentially('x'.repeat(25), { delay: 80 });
  const tried = await site.count(EXTEND);
  assert.ok(tried >= 1 && tried <= 1 + Math.log2(1 + (Date.now() - began) / SECOND), `${tried} requests`);
});

for (const [name, settings] of [
  ['by default', {}],
  ['with data-extend-on-activity="false"', { attributes: { 'extend-on-activity': 'false' } }],
  ['on a fixed ticket', { attributes: { 'extend-on-activity': '' }, config: { Fixed: true } }],
]) {
  test(`typing extends nothing ${name}`, async (t) => {
    const { site, page } = await signedIn(t, settings);
    await site.advance(20 * MINUTE);
    await page.getByLabel('Draft').pressSequentially('a long form');
    await ticks(page);
    assert.equal(await site.count(EXTEND), 0);
  });
}

test('a renewal costs each other tab one request', async (t) => {
  const { site, page } = await signedIn(t);
  await site.advance(20 * MINUTE);
  await openTab(site.context, site.url);
  await until('the later deadline', async () => (await remaining(page)) > 29 * MINUTE);
  await ticks(page);
  assert.equal(await site.count(STATUS), 3); // two loads and the renewal
});
