import { test } from 'vitest';
import { checkChangeFeeds } from './change-feed.js';

const CASES = Number(process.env.CASES ?? 4);

test(
  'any order and grouping of a change feed gives the tables of one clean build, and of a row-by-row reference',
  {
    timeout: 40_000 * CASES,
  },
  () => checkChangeFeeds(CASES),
);
