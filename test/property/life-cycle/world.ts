// The world is all that the user controls: settings, landed files, database tables, rules and the time.
// Sources are known by their role, such as `customers`, whatever the settings call them.

export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;
export const FIRST_RUN = Date.UTC(2024, 2, 11);

export const FILE_SOURCES = ['customers', 'regions', 'products', 'orders'];
export const DATABASE_SOURCES = ['accounts', 'branches'];

export const timeText = (milliseconds) => new Date(milliseconds).toISOString().slice(0, 19).replace('T', ' ');

/** Those of some roles that the story's project has. */
export const present = (world, roles) => roles.filter((role) => world.parts[role]);

/** Each story has only some parts of the project, so that it is quick and its actions meet each other. */
export function newWorld(random, withDatabase) {
  const customers = random.chance(withDatabase ? 0.2 : 0.9);
  const staging = customers && random.chance(0.6);
  const orders = random.chance(withDatabase ? 0.4 : 0.8) || !(customers || withDatabase);
  const parts = {
    customers,
    staging,
    regions: staging,
    orders,
    products: !withDatabase && (!customers || random.chance(0.35)),
    tiers: orders && random.chance(0.35),
    accounts: withDatabase,
    branches: withDatabase && random.chance(0.5),
  };
  const databaseSource = (table, loadType) => ({
    table,
    loadType,
    onlyOpen: random.chance(0.5),
    plan: { name: 'plan' },
  });
  const databaseTable = (name) => ({ name, planColumn: 'plan', inCents: true, rows: [], backups: [] });
  return {
    parts,
    settings: {
      names: Object.fromEntries([...FILE_SOURCES, ...DATABASE_SOURCES].map((role) => [role, role])),
      renamedFrom: {},
      excluded: [],
      city: { name: 'city' },
      kindIsType2: random.chance(0.7),
      checksCredit: random.chance(0.5),
      checksPrice: random.chance(0.5),
      checksCity: random.chance(0.7),
      cityCheckedIn: random.pick(['stg_customers', 'stg_retail']),
      checksCustomer: customers && random.chance(0.6),
      retailKinds: ['retail'],
      goldFrom: 8,
      connection: 'erp',
      accounts: databaseSource('accounts', 'incremental'),
      branches: databaseSource('branches', 'full'),
    },
    /** Every file that was ever landed, in order. Those that are still there are `landed`. */
    files: [],
    tables: { accounts: databaseTable('accounts'), branches: databaseTable('branches') },
    rules: [],
    /** The time of the coming run. */
    now: FIRST_RUN,
    serial: 0,
    lastOrder: 0,
  };
}

/** A time since the last run, later than any given before. */
export const freshTime = (world) => timeText(world.now - DAY + ++world.serial * 2 * MINUTE);

/** A time before the last run. */
export const oldTime = (world, random) =>
  timeText(world.now - DAY - random.between(1, 9 * 24 * 60) * MINUTE + random.between(1, 59) * 1000);
