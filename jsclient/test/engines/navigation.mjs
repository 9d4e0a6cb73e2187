// Apps that change the page and its history without loading one.
import assert from 'node:assert/strict';
import { APP_SETTINGS, CHANGING, NAVIGATORS, publishApp } from '../support/pages.mjs';
import { HOUR } from '../support/wait.mjs';

const settles = (page) => page.sees((changing) => !document.querySelector(changing), CHANGING);

async function follow(page, link) {
  await settles(page);
  await page.click(`#${link}`);
  await (link === 'login' ? page.reachesLogin() : page.shows(`Private ${link.toUpperCase()}`));
  await settles(page);
}

/**
 * Goes back from a login page, expects a new one, and returns its ReturnUrl. After a page from its
 * back/forward cache, Firefox gives the last address that the page had, and not the entry's.
 */
async function backToLogin(page) {
  await page.evaluate(() => (window.seen = true));
  await page.back();
  await page.sees(() => !window.seen);
  return page.reachesLogin();
}

function withLibrary(scenario, library) {
  scenario(`${library}: the script starts at a sign-in, and Back from the end is the login page`, APP_SETTINGS, async (site) => {
    const { login, a, b } = publishApp(library);
    const page = await site.open(login);
    await page.evaluate(() => (window.sameDocument = true));
    await page.signIn('ada');
    await page.reaches('quiet');
    await follow(page, 'b');
    await site.warn(page);
    assert.ok(await page.evaluate(() => window.sameDocument));

    await site.advance(HOUR, page);
    assert.equal(await page.reachesLogin(), b);
    assert.ok([a, b].includes(await backToLogin(page)));
  });

  scenario(`${library}: Back from a login page in the same document is the login page`, APP_SETTINGS, async (site) => {
    const { a } = publishApp(library);
    const page = await site.signedIn(a);
    await follow(page, 'login');
    await site.advance(HOUR, page);
    await page.reaches(null);
    assert.equal(await backToLogin(page), a);
  });

  scenario(`${library}: Back never shows the next user the last one's page`, APP_SETTINGS, async (site) => {
    const { b } = publishApp(library);
    const page = await site.signedIn(b);
    await follow(page, 'login');
    await site.advance(HOUR, page);
    await page.reaches(null);
    await page.signIn('bob');
    await page.reaches('quiet');
    await settles(page);
    await page.later(() => history.go(-2));
    await page.shows('Private B of bob');
  });

  scenario(`${library}: a snapshot taken during the warning brings back no copy of it`, APP_SETTINGS, async (site) => {
    const page = await site.signedIn(publishApp(library).a);
    await follow(page, 'b');
    await site.warn(page);
    await page.back();
    await page.shows('Private A');
    await settles(page);
    await page.evaluate(() => formsauth.extend());
    await page.reaches('quiet');
    await page.forward();
    await page.shows('Private B');
    assert.doesNotMatch(await page.evaluate(() => document.body.innerText), /Stay signed in/);
    await page.sees(() => !document.querySelector('dialog'));
  });
}

export function softNavigation(scenario) {
  scenario('pushState: Back from the login page is the login page, for each entry', {}, async (site) => {
    const path = '/pages/pushstate.html';
    const page = await site.signedIn(path);
    await page.click('#next');
    await page.click('#next');
    await site.advance(HOUR, page);
    await page.reachesLogin();
    for (let entry = 0; entry < 2; entry++) assert.equal((await backToLogin(page)).split('?')[0], path);
  });

  for (const library of Object.keys(NAVIGATORS)) withLibrary(scenario, library);
}
