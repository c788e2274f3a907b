import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { projectRoot } from '../support/files.mjs';

test('each row of the table in the manual has its cases in edits/, and nothing else has', () => {
  const page = readFileSync(join(projectRoot, 'docs', 'redefinition.md'), 'utf8');
  const documented = [...page.matchAll(/^\| (.+?) +\| (applied|reported|rejected) +\|/gm)];
  const folder = join(import.meta.dirname, 'edits');
  const tables = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  const rows = [...tables.join('').matchAll(/^ {2}(['"])((?:applied|reported|rejected): .+)\1: /gm)];
  assert.deepEqual(
    documented.map(([, edit, outcome]) => `${outcome}: ${edit}`).sort(),
    rows.map(([, , row]) => row).sort(),
  );
});
