import { testLifeCycles } from './life-cycle/driver.js';

// Between them, these two stories have every part of the project that needs no database, and a stopped run.
testLifeCycles({ seed: 221, cases: 2 });
