import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const REPOSITORY = join(import.meta.dirname, '../..');

/** The bin folder of a virtual environment with a requirements file's packages, which is installed on first use. */
export function pythonEnvironment(name, requirementsFile) {
  const [folder, requirements] = [join(REPOSITORY, '.cache', `python-${name}`), join(REPOSITORY, requirementsFile)];
  const [stamp, wanted] = [join(folder, 'installed.txt'), readFileSync(requirements, 'utf8')];
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    execFileSync('python3', ['-m', 'venv', '--clear', folder], { stdio: 'inherit' });
    execFileSync(join(folder, 'bin/pip'), ['install', '--quiet', '-r', requirements], { stdio: 'inherit' });
    writeFileSync(stamp, wanted);
  }
  return join(folder, 'bin');
}
