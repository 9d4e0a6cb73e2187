// Builds and runs the Go programs under test.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { until } from './wait.mjs';

export const repo = fileURLToPath(new URL('../../..', import.meta.url));

/** A folder that lasts as long as this test file's process. */
export const scratch = mkdtempSync(join(tmpdir(), 'formsauth-test-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

const built = new Map();

/** Builds the main package in a folder of the repository, once, and returns the program's path. */
export function build(folder) {
  if (!built.has(folder)) {
    const program = join(scratch, basename(folder));
    execFileSync('go', ['build', '-buildvcs=false', '-ldflags=-s -w', '-o', program, '.'], { cwd: join(repo, folder) });
    built.set(folder, program);
  }
  return built.get(folder);
}

/** Starts a program, which is stopped when the test ends. */
export function launch(t, folder, args, env) {
  const child = spawn(build(folder), args, { env: { ...process.env, ...env } });
  const closed = once(child, 'close');
  const program = {
    stdout: '',
    stderr: '',
    async stop() {
      child.kill('SIGKILL');
      await closed;
    },
    /** Waits for check to hold, and fails with the program's own words if it exits first. */
    ready: (check) =>
      until(`${folder} to start`, () => {
        if (child.exitCode !== null) throw new Error(`${folder} exited: ${program.stderr}`);
        return check();
      }),
  };
  child.stdout.on('data', (data) => (program.stdout += data));
  child.stderr.on('data', (data) => (program.stderr += data));
  t.after(program.stop);
  return program;
}

/** Whether something on loopback serves the script at this port. */
export const serves = (port) =>
  fetch(`http://127.0.0.1:${port}/formsauth.js`, { method: 'HEAD', redirect: 'manual' }).then(() => true, () => false);

const isFree = (port) =>
  new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });

/** The first of a run of free ports, below the range that the system hands out by itself. */
export async function freePorts(count) {
  for (;;) {
    const first = 12000 + Math.floor(Math.random() * 20000);
    const free = await Promise.all(Array.from({ length: count }, (_, i) => isFree(first + i)));
    if (free.every(Boolean)) return first;
  }
}
