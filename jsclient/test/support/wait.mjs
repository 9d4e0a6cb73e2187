import { setTimeout as sleep } from 'node:timers/promises';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** How long a wait may take before it fails: generous, for a busy machine. */
export const PATIENCE = 60 * SECOND;

/** Polls until check gives something truthy, and returns that. */
export async function until(what, check) {
  const limit = Date.now() + PATIENCE;
  for (;;) {
    const result = await check();
    if (result) return result;
    if (Date.now() > limit) throw new Error(`timed out waiting for ${what}`);
    await sleep(40);
  }
}

/** Lets the script tick a few times in the page, before a test asserts that nothing happened. */
export const ticks = (page, count = 3) =>
  page.evaluate(async (n) => {
    while (n--) await new Promise((resolve) => setTimeout(resolve, 250));
  }, count);

let turn = Promise.resolve();

/**
 * Runs one set-up at a time. Tests on the real clock wait side by side, but if
 * they all opened windows at once, a busy machine would use up their tickets.
 */
export function inTurn(setUp) {
  const result = turn.then(setUp);
  turn = result.catch(() => {});
  return result;
}
