import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { SFNClient } from '@aws-sdk/client-sfn';
import type { Engine } from '../engine/engine.js';
import { newScratch } from '../engine/scratch.js';
import { systemClock } from '../lake/clock.js';
import { Lake } from '../lake/lake.js';
import { duckDbEngine, type Runtime } from '../runner/runtime.js';
import { readSecret } from '../runner/secrets.js';
import { CLIENT_SETTINGS, dynamoClient, s3Client } from './clients.js';
import { ConfigStore } from './config-store.js';
import type { Deployment } from './deployment.js';
import { DynamoCatalog } from './dynamo-catalog.js';
import { DynamoTable } from './dynamo-table.js';
import { DynamoTrail } from './dynamo-trail.js';
import { Executions } from './executions.js';
import type { FileCache } from './file-cache.js';
import { RunLock } from './run-lock.js';
import { S3Landing } from './s3-landing.js';
import { S3Store } from './s3-store.js';

/** The adapters of one deployed environment. */
export interface Environment extends Runtime {
  readonly deployment: Deployment;
  /** The lake's own. */
  readonly store: S3Store;
  readonly config: ConfigStore;
  readonly lock: RunLock;
  readonly executions: Executions;
  readonly files: FileCache;
  close(): Promise<void>;
}

export function openEnvironment(deployment: Deployment, engine: Engine = duckDbEngine(tmpdir())): Environment {
  const [s3, dynamo, cache] = [s3Client(), dynamoClient(), newScratch(tmpdir())];
  const store = new S3Store(s3, deployment.buckets, cache);
  const lake = new Lake(store, new DynamoCatalog(dynamo, deployment.tables), systemClock);
  return {
    deployment,
    deployed: { env: deployment.env, ...(deployment.topicArn && { topicArn: deployment.topicArn }) },
    lake,
    store,
    trail: new DynamoTrail(new DynamoTable(dynamo, deployment.tables.adjustments)),
    landing: new S3Landing(s3, deployment.buckets.landing),
    engine,
    credentials: ({ secret }) => readSecret(secret),
    config: new ConfigStore(new DynamoTable(dynamo, deployment.tables.config)),
    lock: new RunLock(new DynamoTable(dynamo, deployment.tables.runs)),
    executions: new Executions(new SFNClient(CLIENT_SETTINGS), deployment.stateMachineArn),
    files: store.files,
    async close() {
      await engine.close();
      await rm(cache, { recursive: true, force: true });
    },
  };
}
