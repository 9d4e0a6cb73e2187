import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { minify } from 'terser';

test('the script is at most 5,120 bytes, minified and gzipped', async (t) => {
  const { code } = await minify(readFileSync(new URL('../formsauth.js', import.meta.url), 'utf8'));
  const size = gzipSync(code, { level: 9 }).length;
  t.diagnostic(`${size} bytes`);
  assert.ok(size <= 5120, `${size} bytes`);
});
