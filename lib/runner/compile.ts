import { present, unique } from '../collections.js';
import { findNamed, namesOf, sameName } from '../engine/column.js';
import type { Engine } from '../engine/engine.js';
import { fingerprint } from '../fingerprint.js';
import { compileCalendar } from '../gold/calendar.js';
import { compileAggregate } from '../gold/compile-aggregate.js';
import { compileDimension, type DimensionUses } from '../gold/compile-dimension.js';
import { compileBridge, compileFact, type FactSurroundings } from '../gold/compile-fact.js';
import { DIM_DATE, type DimensionStep } from '../gold/dimension.js';
import type { FactStep } from '../gold/fact.js';
import type { TableSpec } from '../lake/iceberg/metadata.js';
import { compileModel } from '../models/compile-model.js';
import type { ProjectConfig } from '../project/project-schema.js';
import type { ProjectSettings } from '../project/read-project.js';
import type { DatabaseAccess } from '../sources/compile-database.js';
import { compileSource } from '../sources/compile-source.js';
import { Binder } from '../steps/binder.js';
import type { Feed } from '../steps/step.js';
import { compileWarehouse } from '../warehouse/compile-warehouse.js';
import { suggest } from '../wording.js';
import { databaseAccess, UnavailableError } from './connections.js';
import type { AnyStep, Graph, GraphNode, Unavailable } from './graph.js';

/** Raise this when a stage starts to compute other rows from the same step, so that every lake rebuilds once. */
const LOGIC_VERSION = 2;

const SECTIONS = ['sources', 'models', 'dimensions', 'facts', 'bridges', 'aggregates'] as const;
type Section = (typeof SECTIONS)[number] | 'calendar';

interface Entry {
  readonly section: Section;
  readonly name: string;
  readonly table: string;
}

interface Compiled {
  readonly step: AnyStep;
  readonly feed?: Feed;
}

function entriesOf(config: ProjectConfig, binder: Binder): Entry[] {
  const layerOf = (section: Section, name: string): string =>
    section === 'sources' ? 'silver' : section === 'models' ? (config.models[name]?.layer ?? '') : 'gold';
  const entries: Entry[] = SECTIONS.flatMap((section) =>
    Object.keys(config[section]).map((name) => ({ section, name, table: `${layerOf(section, name)}.${name}` })),
  );
  const isFeed = ({ section }: Entry): boolean => section === 'sources' || section === 'models';
  for (const entry of entries) {
    const at = binder.at(entry.section, entry.name);
    if (sameName(entry.table, `gold.${DIM_DATE}`))
      at.fail(`${DIM_DATE} is built in. Set it up under calendar, or choose another name.`);
    const first = entries.find(
      (other) =>
        sameName(other.table, entry.table) || (isFeed(other) && isFeed(entry) && sameName(other.name, entry.name)),
    );
    if (first !== entry) at.fail(`the name is taken by ${first?.section}.${first?.name} (letter case does not count).`);
  }
  for (const section of ['logging', 'alerts'] as const) {
    const stray = Object.keys(config[section].jobs).find((job) => !findNamed(entries, job));
    if (stray) binder.at(section, 'jobs', stray).fail(`there is no such table. ${suggest(stray, namesOf(entries))}`);
  }
  const { first_year, last_year } = config.calendar;
  const dated =
    entries.some(({ section }) => section === 'facts' || section === 'bridges') ||
    first_year !== undefined ||
    last_year !== undefined;
  return dated ? [...entries, { section: 'calendar', name: DIM_DATE, table: `gold.${DIM_DATE}` }] : entries;
}

/** Compiles each table when it is first asked for, so that they finish in an order in which they can run. */
class Compiler {
  readonly compiled = new Map<Entry, Compiled>();
  readonly unavailable = new Map<Entry, { error: UnavailableError; own: boolean }>();
  private readonly databases: DatabaseAccess;
  private readonly entries: Entry[];
  private readonly underWay: Entry[] = [];

  constructor(
    private readonly config: ProjectConfig,
    private readonly binder: Binder,
  ) {
    this.entries = entriesOf(config, binder);
    this.databases = databaseAccess(config);
  }

  async compileAll(): Promise<void> {
    for (const entry of this.entries) {
      await this.get(entry, this.binder.at(entry.section, entry.name)).catch((error: unknown) =>
        error instanceof UnavailableError ? undefined : Promise.reject(error),
      );
    }
  }

  private async get(entry: Entry, asker: Binder): Promise<Compiled> {
    const known = this.compiled.get(entry);
    if (known) return known;
    if (this.unavailable.has(entry)) throw this.unavailable.get(entry)?.error;
    if (this.underWay.includes(entry)) {
      const circle = [...this.underWay.slice(this.underWay.indexOf(entry)), entry];
      const hint = circle.some(({ section }) => section === 'calendar')
        ? ` ${DIM_DATE} covers every fact, so it cannot feed one; use generate_series.`
        : '';
      asker.fail(
        `these tables depend on each other in a circle: ${circle.map(({ table }) => table).join(' -> ')}.${hint}`,
      );
    }
    this.underWay.push(entry);
    try {
      const compiled = await this.compile(entry, this.binder.at(entry.section, entry.name));
      this.compiled.set(entry, compiled);
      return compiled;
    } catch (error) {
      if (error instanceof UnavailableError)
        this.unavailable.set(entry, {
          error,
          own: this.config.sources[entry.name]?.connection !== undefined && entry.section === 'sources',
        });
      throw error;
    } finally {
      this.underWay.pop();
    }
  }

  private named(name: string, sections: readonly Section[], what: string, asker: Binder): Promise<Compiled> {
    const entries = this.entries.filter(({ section }) => sections.includes(section));
    return this.get(
      findNamed(entries, name) ?? asker.fail(`there is no ${what} ${name}. ${suggest(name, namesOf(entries))}`),
      asker,
    );
  }

  private async feed(name: string, asker: Binder): Promise<Feed> {
    return present(
      (await this.named(name, ['sources', 'models'], 'source or model', asker.at('source'))).feed,
      'a feed',
    );
  }

  private readonly referenced = async (name: string, asker: Binder): Promise<Feed> => {
    const feed = present(
      (await this.named(name, ['sources', 'models'], 'source or model', asker.at('table'))).feed,
      'a feed',
    );
    return feed.table.startsWith('silver.') ? feed : asker.at('table').fail('must be a source or a silver model.');
  };

  private readonly table = async (name: string, asker: Binder): Promise<TableSpec> => {
    const entry = this.entries.find(({ table }) => sameName(table, name));
    const nearest = findNamed(this.entries, name.split('.').at(-1) ?? '');
    const advice = (): string =>
      nearest
        ? `Did you mean ${nearest.table}?`
        : suggest(
            name,
            this.entries.map(({ table }) => table),
          );
    return (await this.get(entry ?? asker.fail(`there is no table ${name} in silver or gold. ${advice()}`), asker)).step
      .outputs[0];
  };

  private quarantineTable(name: string): string {
    return `quarantine.${Object.keys({ ...this.config.sources, ...this.config.models }).some((source) => sameName(source, name)) ? 'gold_' : ''}${name}`;
  }

  private readonly dimension = async (name: string, asker: Binder): Promise<DimensionStep> =>
    (await this.named(name, ['dimensions'], 'dimension', asker)).step as DimensionStep;

  private async surroundings(name: string, source: string, binder: Binder): Promise<FactSurroundings> {
    return {
      feed: await this.feed(source, binder),
      resolve: this.dimension,
      quarantineTable: this.quarantineTable(name),
    };
  }

  private async usesOf(dimension: string, source: string): Promise<DimensionUses> {
    const inferFrom: Array<DimensionUses['inferFrom'][number]> = [];
    let feedMakesFact = false;
    for (const section of ['facts', 'bridges'] as const) {
      for (const [name, user] of Object.entries<ProjectConfig[typeof section][string]>(this.config[section])) {
        feedMakesFact ||= sameName(user.source, source);
        for (const [key, settings] of Object.entries(user.dimension_keys)) {
          if (settings.on_missing !== 'infer' || !sameName(settings.dimension, dimension)) continue;
          const feed = await this.feed(user.source, this.binder.at(section, name));
          const columns = this.binder
            .at(section, name, 'dimension_keys', key, 'columns')
            .columns(settings.columns, feed.columns);
          inferFrom.push({ table: feed.table, columns: namesOf(columns) });
        }
      }
    }
    return { inferFrom, feedMakesFact, quarantineTable: this.quarantineTable(dimension) };
  }

  private async compile({ section, name }: Entry, binder: Binder): Promise<Compiled> {
    const of = <T>(settings: Record<string, T>): T => present(settings[name], name);
    const { sources, models, dimensions, facts, bridges, aggregates, calendar } = this.config;
    switch (section) {
      case 'sources':
        return compileSource(binder, name, of(sources), { ...this.databases, resolve: this.referenced });
      case 'models':
        return compileModel(binder, name, of(models), this.table, this.referenced);
      case 'dimensions': {
        const { source } = of(dimensions);
        return {
          step: await compileDimension(
            binder,
            name,
            of(dimensions),
            await this.feed(source, binder),
            await this.usesOf(name, source),
            this.dimension,
          ),
        };
      }
      case 'facts':
        return {
          step: await compileFact(binder, name, of(facts), await this.surroundings(name, of(facts).source, binder)),
        };
      case 'bridges':
        return {
          step: await compileBridge(
            binder,
            name,
            of(bridges),
            await this.surroundings(name, of(bridges).source, binder),
          ),
        };
      case 'aggregates': {
        const { step: fact } = await this.named(of(aggregates).fact, ['facts'], 'fact', binder.at('fact'));
        return { step: await compileAggregate(binder, name, of(aggregates), fact as FactStep, this.table) };
      }
      case 'calendar': {
        const dated: FactStep[] = [];
        for (const entry of this.entries.filter((other) => other.section === 'facts' || other.section === 'bridges')) {
          dated.push((await this.get(entry, this.binder.at(entry.section, entry.name))).step as FactStep);
        }
        return { step: compileCalendar(calendar, dated) };
      }
    }
  }
}

/** A step without what has no bearing on its rows: a feed's other columns, and when and how a database is reached. */
function definitionOf(step: AnyStep): object {
  if ('feed' in step) return { ...step, feed: { ...step.feed, columns: [] } };
  if (step.kind !== 'source') return step;
  return {
    ...step,
    group: undefined,
    database: step.database && { ...step.database, connection: step.database.connection.name },
  };
}

function link(compiled: ReadonlyMap<Entry, Compiled>, binder: Binder): GraphNode[] {
  const writers = new Map<string, GraphNode>();
  return [...compiled].map(([entry, { step }]) => {
    const needs = unique(step.inputs.map((input) => present(writers.get(input.toLowerCase()), input)));
    const node: GraphNode = {
      step,
      needs: needs.map((need) => need.step.id),
      staged: entry.table.startsWith('gold.') || needs.some((need) => need.staged),
      fingerprint: fingerprint([LOGIC_VERSION, definitionOf(step)]),
    };
    for (const { name } of step.outputs) {
      if (writers.has(name.toLowerCase()))
        binder.at(entry.section, entry.name).fail(`another table also writes ${name}. Rename one.`);
      writers.set(name.toLowerCase(), node);
    }
    return node;
  });
}

/** Checks a project's settings against each other and its SQL against the engine. It reads no data. */
export async function compile(
  { config, locate }: ProjectSettings,
  engine: Engine,
): Promise<{ graph: Graph; warnings: string[] }> {
  const session = await engine.session();
  try {
    const warnings: string[] = [];
    const binder = new Binder(session, locate, warnings);
    const compiler = new Compiler(config, binder);
    await compiler.compileAll();
    const { name, retention, logging, alerts, adjustments } = config;
    const unavailable = [...compiler.unavailable].map(([entry, { error, own }]): Unavailable => {
      const step = `${entry.section.replace(/s$/, '')}:${entry.name}`;
      return {
        step,
        table: entry.table,
        ...(own && { error: error.message, attempts: error.attempts, group: config.sources[entry.name]?.group }),
      };
    });
    // The warehouse is not loaded from a part of gold, so its settings wait until all of gold is known.
    const loaded =
      unavailable.length > 0 ? { ...config.warehouse, tables: {}, materialized_views: {} } : config.warehouse;
    const nodes = link(compiler.compiled, binder);
    const gold = nodes.flatMap(({ step }) =>
      step.kind !== 'source' && step.kind !== 'adjust' && step.outputs[0].name.startsWith('gold.') ? [step] : [],
    );
    const warehouse = await compileWarehouse(binder.at('warehouse'), name, loaded, gold);
    return {
      graph: { name, nodes, unavailable, retention, logging, alerts, adjustments, warehouse, powerbi: config.powerbi },
      warnings,
    };
  } finally {
    await session.close();
  }
}
