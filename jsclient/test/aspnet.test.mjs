import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import peer from 'aspnet-formsauthentication';
import { assertNear, button, dialog, events, openTab, reaches, remaining } from './support/browser.mjs';
import { call, command, startDemo } from './support/demo.mjs';
import { build, scratch } from './support/programs.mjs';
import { inTurn, MINUTE, SECOND, until } from './support/wait.mjs';

build('core/cmd/formsauth');

function writeWebConfig(validation, aesBytes, compatibilityMode) {
  const [validationKey, encryptionKey] = [64, aesBytes].map((n) => randomBytes(n).toString('hex'));
  const path = join(mkdtempSync(join(scratch, 'site-')), 'Web.config');
  writeFileSync(path, `<?xml version="1.0" encoding="utf-8"?>
<configuration>
  <system.web>
    <machineKey compatibilityMode="${compatibilityMode}" validation="${validation}" decryption="AES"
                validationKey="${validationKey}" decryptionKey="${encryptionKey}" />
    <authentication mode="Forms"><forms name=".SHOP" loginUrl="~/SignIn.aspx" timeout="30" /></authentication>
    <authorization><deny users="?" /></authorization>
  </system.web>
</configuration>`);
  return { path, validationKey, encryptionKey };
}

for (const [validation, peerName, aesBytes] of [['SHA1', 'SHA1', 16], ['HMACSHA256', 'SHA256', 24], ['HMACSHA512', 'SHA512', 32]]) {
  test(`aspnet-formsauthentication and the command read each other's tickets: ${validation}, AES-${aesBytes * 8}`, () => {
    const { path, ...keys } = writeWebConfig(validation, aesBytes, 'Framework20SP2');
    peer.initialize({ ...keys, validation: peerName });
    const [name, userData] = ['zoë', 'a|b;c=d 名'];

    const ours = peer.decrypt(command('issue', '-webconfig', path, '-name', name, '-user-data', userData, '-timeout', '20m', '-persistent'));
    assert.deepEqual([ours.name, ours.userData, ours.cookiePath, ours.isPersistent, ours.z], [name, userData, '/', 1, 255]);
    assertNear(ours.issueDate.getTime(), Date.now(), MINUTE);
    assertNear(ours.expiration - ours.issueDate, 20 * MINUTE, 1);

    const [issueDate, expiration] = [new Date('2020-02-03T04:05:06Z'), new Date('2020-02-03T04:35:06Z')];
    const cookie = peer.encrypt({ version: 3, name, userData, cookiePath: '/shop', isPersistent: false, issueDate, expiration });
    const theirs = JSON.parse(command('inspect', '-webconfig', path, cookie));
    assert.deepEqual(
      [theirs.version, theirs.name, theirs.userData, theirs.cookiePath, theirs.persistent, theirs.expired],
      [3, name, userData, '/shop', false, true],
    );
    assertNear(Date.parse(theirs.issued), issueDate.getTime(), 1);
    assertNear(Date.parse(theirs.expires), expiration.getTime(), 1);
  });
}

describe('the demo with -webconfig', { concurrency: true }, () => {
  const webConfig = process.env.FORMSAUTH_ASPNET_WEBCONFIG || writeWebConfig('HMACSHA256', 32, 'Framework45').path;
  const name = readFileSync(webConfig, 'utf8').match(/<forms\s[^>]*\bname="([^"]+)"/)?.[1] ?? '.ASPXAUTH';

  /** Sets the ticket cookie alone, as ASP.NET does. */
  async function issue(context, timeout) {
    const value = command('issue', '-webconfig', webConfig, '-name', 'ada', '-timeout', timeout);
    await context.addCookies([{ name, value, domain: 'localhost', path: '/', httpOnly: true }]);
  }

  async function held(context) {
    const { value } = (await context.cookies()).find((cookie) => cookie.name === name);
    assert.match(value, /^[0-9A-F]+$/);
    const ticket = JSON.parse(command('inspect', '-webconfig', webConfig, value));
    return { name: ticket.name, issued: Date.parse(ticket.issued), expires: Date.parse(ticket.expires) };
  }

  /** Opens one of the apps on a long ticket, and only then starts the clock with a short one. */
  const open = (t, app, warn, timeout) => inTurn(async () => {
    const { apps, context } = await startDemo(t, '-webconfig', webConfig, '-warn', warn);
    await issue(context, '30m');
    const page = await openTab(context, apps[app]);
    await issue(context, timeout);
    const first = await held(context);
    assert.equal((await call(page, '/api/me')).name, 'ada');
    await until('the short ticket', async () => (await remaining(page)) < MINUTE);
    return { context, page, first };
  });

  ['net/http', 'gin', 'fiber', 'echo'].forEach((framework, i) => {
    test(`${framework} accepts an ASP.NET ticket, warns, and renews it in that format at half-life`, async (t) => {
      const { context, page, first } = await open(t, i, '15s', '30s');
      assert.deepEqual(await held(context), first);

      await button(page, 'Stay signed in').waitFor();
      assert.equal((await call(page, '/api/me')).name, 'ada');
      await reaches(page, 'quiet');
      const renewed = await held(context);
      assert.equal(renewed.name, 'ada');
      assert.ok(renewed.issued >= first.issued + 15 * SECOND);
      assertNear(renewed.expires - renewed.issued, 30 * SECOND, 1);
    });
  });

  test('the warning is right after ASP.NET renews unannounced', async (t) => {
    const { context, page } = await open(t, 1, '15s', '30s');
    await issue(context, '40s');
    const { expires } = await held(context);

    await dialog(page).waitFor();
    const [extended, warning] = await events(page);
    assert.deepEqual([extended.type, warning.type], ['extended', 'warning']);
    assert.ok(warning.at >= expires - 16 * SECOND, 'it warned by the old ticket');
    await button(page, 'Stay signed in').click();
    await until('the extension', async () => (await remaining(page)) > 15 * SECOND);
    assert.ok((await held(context)).expires > expires);
  });
});
