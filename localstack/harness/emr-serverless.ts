import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { mavenJar } from '../../test/support/maven.js';
import { QUICK_JVM, sparkPython } from '../../test/support/spark.js';
import { REGION } from './endpoint.js';
import { errorReply, jsonReply } from './gateway.js';

const APPLICATION_ID = '00fabc123def4567';

/** The S3 file system of PySpark's own Hadoop, and the SDK that it was built with. */
const S3_JARS = ['org.apache.hadoop:hadoop-aws:3.4.1', 'software.amazon.awssdk:bundle:2.24.6'];

/** The emulator has no such resource, so the application's id becomes a constant. */
export function withoutEmr(template) {
  const isApplication = (id) => template.Resources[id]?.Type === 'AWS::EMRServerless::Application';
  return JSON.parse(JSON.stringify(template), (key, value) => {
    if (isApplication(key)) return undefined;
    return isApplication(value?.['Fn::GetAtt']?.[0]) ? APPLICATION_ID : value;
  });
}

const text = (most, pattern = /\S/) => z.string().min(1).max(most).regex(pattern);
const TAG = /^[A-Za-z0-9 /_.:=+@-]*$/;

/** The part of StartJobRun that this stand-in knows, with the limits of the service's API model. */
const startJobRun = z.strictObject({
  clientToken: text(64, /^[A-Za-z0-9._-]+$/),
  executionRoleArn: text(2048, /^arn:aws[a-zA-Z0-9-]*:iam::\d{12}:role\/.+$/),
  name: text(256),
  tags: z.record(text(128, TAG), z.string().max(256).regex(TAG)),
  executionTimeoutMinutes: z.int().min(0).max(1_000_000),
  retryPolicy: z.strictObject({ maxAttempts: z.int().min(1) }),
  jobDriver: z.strictObject({
    sparkSubmit: z.strictObject({
      entryPoint: text(4096, /^s3:\/\/.+\.py$/),
      entryPointArguments: z.array(z.string()).max(1024),
      sparkSubmitParameters: text(102_400, /^--conf spark\.submit\.pyFiles=s3:\/\/\S+\.zip$/),
    }),
  }),
  configurationOverrides: z.strictObject({
    applicationConfiguration: z.tuple([
      z.strictObject({ classification: z.literal('spark-defaults'), properties: z.record(text(1024), text(1024)) }),
    ]),
    monitoringConfiguration: z.strictObject({
      cloudWatchLoggingConfiguration: z.strictObject({
        enabled: z.boolean(),
        logGroupName: text(512, /^[.\-_/#A-Za-z0-9]+$/),
      }),
    }),
  }),
});

/**
 * Stands in for EMR Serverless. A job run is spark-submit on this machine, of the synthesized driver and libraries, and
 * reaches the emulator's S3 through the gateway as the job's role.
 */
export class EmrServerless {
  /** Each as { jobRunId, state, stateDetails, request, log }. */
  jobs = [];
  /** While this is set, a new job runs nothing, and has this `state` and these `stateDetails`. */
  stuck;

  constructor(aws) {
    this.aws = aws;
    // On first use these are installed, which takes longer than a request may.
    this.python = sparkPython();
    this.jars = S3_JARS.map(mavenJar);
  }

  answer(request) {
    const [, , applicationId, , id] = request.url.pathname.split('/');
    const job = this.jobs.find(({ jobRunId }) => jobRunId === id);
    if (applicationId !== APPLICATION_ID || (id && !job)) return errorReply(request, 404, 'ResourceNotFoundException');
    if (request.method === 'GET') return jsonReply({ jobRun: { state: job.state, stateDetails: job.stateDetails } });
    if (request.method === 'DELETE') {
      this.#cancel(job);
      return jsonReply({ applicationId, jobRunId: id });
    }
    const { data, error } = startJobRun.safeParse(JSON.parse(request.body));
    if (error) return errorReply(request, 400, 'ValidationException', z.prettifyError(error));
    const { jobRunId } = this.jobs.find((each) => each.request.clientToken === data.clientToken) ?? this.#start(data);
    return jsonReply({ applicationId, jobRunId });
  }

  stop() {
    return Promise.all(this.jobs.map((job) => this.#cancel(job)));
  }

  #cancel(job) {
    if (!['QUEUED', 'RUNNING'].includes(job.state)) return;
    job.state = 'CANCELLED';
    if (job.child) process.kill(-job.child.pid, 'SIGKILL');
    return job.exited;
  }

  #start(request) {
    const job = { jobRunId: randomBytes(8).toString('hex'), state: 'RUNNING', request, log: '', ...this.stuck };
    this.jobs.push(job);
    if (this.stuck) return job;
    job.child = this.#submit(request);
    for (const stream of [job.child.stdout, job.child.stderr]) {
      stream.setEncoding('utf8').on('data', (chunk) => {
        job.log += chunk;
      });
    }
    job.exited = once(job.child, 'close').then(([code]) => {
      if (job.state !== 'RUNNING') return;
      Object.assign(job, code === 0 ? { state: 'SUCCESS' } : { state: 'FAILED', stateDetails: job.log.slice(-3000) });
    });
    return job;
  }

  #submit({ executionRoleArn, jobDriver: { sparkSubmit }, configurationOverrides }) {
    const { stack, gateway } = this.aws;
    const caller = { name: 'spark', statements: stack.statementsOf(executionRoleArn) };
    const fetched = (address) => {
      gateway.authorize(caller, [{ action: 's3:GetObject', resource: address.replace('s3://', 'arn:aws:s3:::') }]);
      return stack.asset(address);
    };
    const folder = mkdtempSync(join(this.aws.folder, 'job-'));
    copyFileSync(fetched(sparkSubmit.entryPoint), join(folder, 'driver.py'));
    const libraries = fetched(sparkSubmit.sparkSubmitParameters.split('=')[1]);
    const zip = join(folder, 'libraries.zip');
    execFileSync(this.python, ['-m', 'zipfile', '-c', zip, ...readdirSync(libraries)], { cwd: libraries });

    const variables = gateway.variablesFor(caller);
    const s3a = {
      endpoint: gateway.endpoint,
      'endpoint.region': REGION,
      'path.style.access': true,
      'aws.credentials.provider': 'org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider',
      'access.key': variables.AWS_ACCESS_KEY_ID,
      'secret.key': variables.AWS_SECRET_ACCESS_KEY,
      'buffer.dir': folder,
    };
    const settings = {
      ...configurationOverrides.applicationConfiguration[0].properties,
      'spark.master': 'local[2]',
      'spark.driver.memory': '1g',
      'spark.driver.host': '127.0.0.1',
      'spark.driver.extraClassPath': this.jars.join(':'),
      'spark.submit.pyFiles': zip,
      'spark.ui.enabled': false,
      'spark.log.level': 'WARN',
      'spark.local.dir': folder,
      'spark.hadoop.fs.s3.impl': 'org.apache.hadoop.fs.s3a.S3AFileSystem',
      ...Object.fromEntries(Object.entries(s3a).map(([name, value]) => [`spark.hadoop.fs.s3a.${name}`, value])),
    };
    const flags = Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
    const bin = dirname(this.python);
    const { PATH, JAVA_HOME } = process.env;
    return spawn(join(bin, 'spark-submit'), [...flags, 'driver.py', ...sparkSubmit.entryPointArguments], {
      cwd: folder,
      // A group of its own, so that cancelling ends both the JVM and Python.
      detached: true,
      env: {
        ...variables,
        PATH: `${bin}:${PATH}`,
        JAVA_HOME,
        JAVA_TOOL_OPTIONS: QUICK_JVM,
        PYSPARK_PYTHON: this.python,
        SPARK_LOCAL_IP: '127.0.0.1',
      },
    });
  }
}
