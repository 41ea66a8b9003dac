import type { Catalog } from './catalog.js';
import type { Commit } from './commit.js';
import { FileCatalog } from './file-catalog.js';
import { FolderStore } from './folder-store.js';
import { Lake } from './lake.js';
import type { ObjectStore } from './object-store.js';

/** A lake that starts as another's head and keeps all its writes in a folder, so that a run on it changes nothing. */
export async function sandbox(lake: Lake, folder: string, from?: Commit): Promise<Lake> {
  const [own, head] = [new FolderStore(folder), from ?? (await lake.head())];
  const written = new Set<string>();
  const storeOf = (key: string): ObjectStore => (written.has(key) || key.startsWith('state/work/') ? own : lake.store);
  const store: ObjectStore = {
    locate: (key) => own.locate(key),
    get: (key) => storeOf(key).get(key),
    localPath: (key) => storeOf(key).localPath(key),
    create: (key, body) => own.create(key, body).finally(() => written.add(key)),
    adopt: (key, path) => own.adopt(key, path).finally(() => written.add(key)),
    list: (prefix) => own.list(prefix),
    delete: (keys) => own.delete(keys),
  };
  const commits: Commit[] = [head];
  const catalog: Catalog = Object.assign(new FileCatalog(folder), {
    head: async () => commits.at(-1),
    commit: async (id: number) => commits.find((commit) => commit.id === id),
    commitIds: async () => commits.map(({ id }) => id),
    append: async (commit: Commit) => commit.id === (commits.at(-1)?.id ?? 0) + 1 && commits.push(commit) > 0,
  });
  return new Lake(store, catalog, lake.clock);
}
