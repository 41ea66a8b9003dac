import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { mavenJar } from './maven.js';
import { REPOSITORY, temporaryFolder } from './project.js';
import { pythonEnvironment } from './python.mjs';
import { QUICK_JVM, sparkPython } from './spark.js';

const script = (name) => join(REPOSITORY, 'test/integration', name);
const ICEBERG = 'org.apache.iceberg:iceberg-spark-runtime-4.0_2.13:1.10.1';

/** For each request, the rows that Iceberg's own Spark reader finds, with every value as text. */
export function readWithIceberg(requests) {
  const options = {
    input: JSON.stringify(requests),
    env: { ...process.env, SPARK_LOCAL_IP: '127.0.0.1', JAVA_TOOL_OPTIONS: QUICK_JVM },
    stdio: 'pipe',
    maxBuffer: 2 ** 26,
  };
  return JSON.parse(
    execFileSync(sparkPython(), [script('read_with_spark.py'), mavenJar(ICEBERG), temporaryFolder()], options),
  );
}

export function readOrc(folder) {
  const python = join(pythonEnvironment('peers', 'test/integration/requirements.txt'), 'python');
  return JSON.parse(execFileSync(python, [script('read_orc.py'), folder]));
}
