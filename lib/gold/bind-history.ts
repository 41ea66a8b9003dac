import { findNamed } from '../engine/column.js';
import type { Chain, ModelHistories } from '../models/model-history.js';
import type { DimensionConfig } from '../project/gold-schema.js';
import type { Binder } from '../steps/binder.js';
import type { Feed } from '../steps/step.js';

const recordIt = (model: string): string =>
  `To keep what each run sees, add a source with model: ${model} and extracted_at, and build the dimension from that.`;

/** Warns unless a model that cannot be run on earlier rows has every version among its own. */
async function warnOfLostVersions(
  binder: Binder,
  config: DimensionConfig,
  { table }: Feed,
  models: ModelHistories,
): Promise<void> {
  const { source: model, business_key: key, effective_at: time = '' } = config;
  const origins = await models.originsOf(table, time);
  const [lossy] = origins.flatMap(({ table: read, column }) => {
    const source = models.overwritten(read);
    const hasAll = source?.primaryKey.includes(column) || origins.some((other) => other.table === source?.superseded);
    return source && !hasAll ? [read] : [];
  });
  const cannot = 'this dimension cannot keep history, because';
  if (origins.length === 0 || (await models.keepsOneRow(table, key, time)))
    binder.warn(`${cannot} ${table} has only the present state of each member. ${recordIt(model)}`);
  else if (lossy)
    binder.warn(
      `${cannot} ${table} sees only the latest rows of ${lossy}, and does more than select, filter and look up. Have it read ${lossy.replace('silver', 'changes')} instead. ${recordIt(model)}`,
    );
}

async function noteLookups(
  binder: Binder,
  config: DimensionConfig,
  { table }: Feed,
  chain: Chain,
  models: ModelHistories,
): Promise<void> {
  for (const name of config.type2_columns) {
    if (await models.chainOf(table, [name, ...config.business_key])) continue;
    const [origin] = (await models.originsOf(table, name)).filter(
      (each) => each.table !== chain.source.table && models.overwritten(each.table),
    );
    if (origin)
      binder
        .at('type2_columns')
        .note(
          `${name} is looked up in ${origin.table} as that is now, so a change there rewrites earlier versions. Make that table a dimension, and one of the parents. ${recordIt(config.source)}`,
        );
  }
}

/** A dimension's feed with as much of its history as can be had. It says what cannot. */
export async function bindHistory(
  binder: Binder,
  config: DimensionConfig,
  feed: Feed,
  models: ModelHistories,
): Promise<Feed> {
  const versioned = config.type2_columns.length > 0 || config.every_change;
  const placing = [...(config.effective_at === undefined ? [] : [config.effective_at]), ...config.business_key];
  if (!placing.every((name) => findNamed(feed.columns, name))) return feed;
  const chain = await models.chainOf(feed.table, placing);
  const isTimed = (await models.originsOf(feed.table, config.effective_at ?? '')).length > 0 || !versioned;
  if (!chain || !isTimed) {
    if (versioned) await warnOfLostVersions(binder.at('source'), config, feed, models);
    return feed;
  }
  const { history, superseded } = chain.source;
  if (versioned && history?.source.replaces && !config.snapshots)
    binder
      .at('source')
      .note(
        'on_redelivery: replace takes the rows of a replaced file out of the history too. To keep their versions, set it to append.',
      );
  if (chain.links.length === 0) return feed;

  await noteLookups(binder, config, feed, chain, models);
  const canLeave = chain.filters || history?.extracts || history?.source.deletedWhen !== undefined;
  return config.snapshots || (superseded && (versioned || canLeave)) ? models.keep(binder, chain) : feed;
}
