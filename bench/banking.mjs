// The flat workload: one wide file that holds a fact and three dimensions.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { writeBankingFile } from './banking-file.mjs';
import { bankingProject } from './banking-project.mjs';

export const banking = {
  name: 'banking',
  title: 'Flat banking file',
  change: 'More rows',
  tables: ['dim_customer', 'dim_employee', 'dim_type', 'dim_date', 'fact_transactions'],
  project: bankingProject,
  landFirst(landing, rows) {
    mkdirSync(landing, { recursive: true });
    return writeBankingFile(join(landing, 'part-1.csv'), 0, rows, Math.ceil(rows / 20));
  },
  landMore: (landing, rows, count) =>
    writeBankingFile(join(landing, 'part-2.csv'), rows, rows + count, Math.ceil(rows / 20)),
};
