import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertNear, dialog, events, eventTypes, moveClock, openTab, reaches, reachesLogin, remaining, state } from './support/browser.mjs';
import { EXTEND, signedIn, STATUS, warned } from './support/fixture.mjs';
import { DAY, HOUR, MINUTE, SECOND, ticks, until } from './support/wait.mjs';

const SLACK = 30 * SECOND; // real time that passes during a test

/** Leaves a little more than `lead`, then just that, and expects the warning to open in between. */
async function assertWarnsAt(site, page, lead) {
  await site.advance(Math.round((await remaining(page)) - lead - SLACK));
  await ticks(page);
  assert.equal(await state(page), 'quiet');
  await site.advance(SLACK);
  await dialog(page).waitFor();
  const [warning] = await events(page);
  assert.ok(warning.remaining <= lead && warning.remaining > lead - SLACK, `warned with ${warning.remaining} ms left`);
}

for (const hours of [-5, 5]) {
  test(`a device clock that is ${hours} hours off warns and ends on time`, async (t) => {
    const { site, page } = await signedIn(t);
    await page.addInitScript((offset) => (window.clockOffset = offset), hours * HOUR);
    await page.reload();
    await reaches(page, 'quiet');
    assertNear(await page.evaluate(() => Date.now()), Date.now() + hours * HOUR, SLACK);
    assertNear(await remaining(page), 30 * MINUTE, SLACK);
    await assertWarnsAt(site, page, 2 * MINUTE);
    await site.advance(2 * MINUTE);
    assert.equal(await reachesLogin(page), '/start');
  });
}

test('setting the device clock under an open page changes nothing', async (t) => {
  const { page } = await signedIn(t);
  for (const step of [3 * HOUR, -6 * HOUR]) {
    await moveClock(page, step);
    await until('the deadline to be corrected', async () => Math.abs((await remaining(page)) - 30 * MINUTE) < SLACK);
  }
  assert.deepEqual(await eventTypes(page), []);
});

test('a tab whose timers have stalled ends as soon as it is shown', async (t) => {
  const { site, page } = await signedIn(t);
  await page.addInitScript(() => (window.setInterval = () => 1));
  await page.reload();
  await reaches(page, 'quiet');
  await site.advance(8 * HOUR);
  await ticks(page);
  assert.equal(await state(page), 'quiet');
  await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
  assert.equal(await reachesLogin(page), '/start');
});

test('after a sleep past the deadline the page ends with no warning, and input does not revive it', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'on-expiry': 'stay', 'extend-on-activity': '' } });
  await site.advance(8 * HOUR);
  await page.mouse.move(10, 10);
  await reaches(page, 'expired');
  assert.deepEqual((await events(page)).map((e) => [e.type, e.reason, e.remaining]), [['expired', 'timeout', 0]]);
  assert.equal(await site.count(EXTEND), 0);
});

test('the countdown stops at zero, and a slow login page is asked for once', async (t) => {
  const { site, page } = await warned(t);
  const logins = await site.count('/login');
  await page.evaluate(() => void (AbortSignal.timeout = () => undefined)); // the test decides when the answer comes
  await site.fail({ [STATUS]: 'slow', '/login': 'slow' });
  await site.advance(HOUR);
  await dialog(page).getByText('signed out in 0:00.').waitFor();
  await site.fail({ '/login': 'slow' });
  await until('the navigation', async () => (await site.count('/login')) > logins);
  await ticks(await site.context.newPage(), 16);
  assert.equal(await site.count('/login'), logins + 1);
  await site.fail({});
  await reachesLogin(page);
});

test('a 30-day ticket warns 2 minutes before its end', async (t) => {
  const { site, page } = await signedIn(t, { timeout: 30 * DAY });
  assertNear(await remaining(page), 30 * DAY, SLACK);
  await assertWarnsAt(site, page, 2 * MINUTE);
});

test('a timeout shorter than the warning warns at half-life', async (t) => {
  const { site, page } = await signedIn(t, { timeout: 10 * MINUTE, attributes: { 'warn-seconds': '3600' } });
  await assertWarnsAt(site, page, 5 * MINUTE);
});

test('data-warn-seconds moves the warning', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'warn-seconds': '300' } });
  await assertWarnsAt(site, page, 5 * MINUTE);
});

test('data-warn-seconds="0" ends without a warning', async (t) => {
  const { site, page } = await signedIn(t, { attributes: { 'warn-seconds': '0', 'on-expiry': 'stay' } });
  await site.advance(29 * MINUTE);
  await ticks(page);
  await site.advance(MINUTE);
  await reaches(page, 'expired');
  assert.deepEqual(await eventTypes(page), ['expired']);
});

test('a page loaded before half-life counts from the real expiry', async (t) => {
  const { site } = await signedIn(t);
  await site.advance(14 * MINUTE);
  assertNear(await remaining(await openTab(site.context, site.url)), 16 * MINUTE, SLACK);
});
