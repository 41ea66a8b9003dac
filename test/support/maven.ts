import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from './project.js';

/** By `group:artifact:version`. It is fetched with Maven on first use. */
export function mavenJar(coordinates) {
  const folder = join(REPOSITORY, '.cache', 'jars');
  const jar = join(folder, `${coordinates.split(':').slice(1).join('-')}.jar`);
  const wanted = [`-Dartifact=${coordinates}`, `-DoutputDirectory=${folder}`];
  if (!existsSync(jar))
    execFileSync('mvn', ['--quiet', '--batch-mode', 'dependency:copy', ...wanted], { stdio: 'inherit' });
  return jar;
}
