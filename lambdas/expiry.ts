import { ownDeployment } from '../lib/aws/deployment.js';
import { openEnvironment } from '../lib/aws/environment.js';
import { expireOnSchedule } from '../lib/aws/expiry.js';

const environment = openEnvironment(ownDeployment());

export function handler(): Promise<unknown> {
  return expireOnSchedule(environment);
}
