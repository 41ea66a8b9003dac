import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { here } from './measure.mjs';

/** The bin folder of a virtual environment with a requirements file's packages, which is installed on first use. */
export function pythonEnvironment(name, requirements) {
  const folder = here(`../.cache/python-${name}`);
  const [stamp, wanted] = [join(folder, 'installed.txt'), readFileSync(requirements, 'utf8')];
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    execFileSync('python3', ['-m', 'venv', '--clear', folder], { stdio: 'inherit' });
    execFileSync(join(folder, 'bin/pip'), ['install', '--quiet', '-r', requirements], { stdio: 'inherit' });
    writeFileSync(stamp, wanted);
  }
  return join(folder, 'bin');
}
