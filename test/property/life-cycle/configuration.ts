import { DATABASE_SOURCES, present } from './world.js';

const checks = (wanted, check) => (wanted ? [{ ...check, on_fail: 'quarantine' }] : []);

function source({ names, renamedFrom }, role, definition) {
  return { [names[role]]: { renamed_from: renamedFrom[role], ...definition } };
}

function fileSource(settings, role, definition) {
  const exclude = settings.excluded.filter((path) => path.includes(role));
  return source(settings, role, {
    files: `landing/${role}/*.csv`,
    exclude: exclude.length > 0 ? exclude : undefined,
    ...definition,
  });
}

function customers({ settings }) {
  const { name: city, ...spelling } = settings.city;
  return {
    sources: fileSource(settings, 'customers', {
      columns: {
        id: 'integer',
        [city]: { type: 'string', ...spelling },
        kind: 'string',
        email: 'string',
        region_id: 'integer',
        credit: 'integer',
        op: 'string',
        changed_at: 'timestamp',
      },
      primary_key: ['id'],
      sequence_by: ['changed_at'],
      deleted_when: "op = 'D'",
      checks: checks(settings.checksCredit, { expression: 'credit >= 0' }),
    }),
    dimensions: {
      dim_customer: {
        source: settings.names.customers,
        business_key: ['id'],
        effective_at: 'changed_at',
        type2_columns: settings.kindIsType2 ? [city, 'kind'] : [city],
        type1_columns: settings.kindIsType2 ? ['email'] : ['email', 'kind'],
      },
    },
  };
}

function staging({ settings }) {
  const { names, city, retailKinds } = settings;
  const checksOf = (model) =>
    checks(settings.checksCity && settings.cityCheckedIn === model, { expression: "city <> 'NOWHERE'" });
  return {
    sources: fileSource(settings, 'regions', { columns: { id: 'integer', name: 'string' }, primary_key: ['id'] }),
    models: {
      stg_customers: {
        sql: `select c.id, upper(c.${city.name}) as city, c.kind, c.changed_at, r.name as region
          from silver.${names.customers} c left join silver.${names.regions} r on r.id = c.region_id`,
        checks: checksOf('stg_customers'),
      },
      stg_retail: {
        sql: `select id, city, region, changed_at from silver.stg_customers where kind in ('${retailKinds.join("', '")}')`,
        checks: checksOf('stg_retail'),
      },
    },
    dimensions: {
      dim_retail: {
        source: 'stg_retail',
        business_key: ['id'],
        effective_at: 'changed_at',
        type2_columns: ['city'],
        type1_columns: ['region'],
      },
    },
  };
}

function products({ settings }) {
  return {
    sources: fileSource(settings, 'products', {
      files: 'landing/products/{day}.csv',
      columns: { day: 'date', sku: { type: 'string', case: 'upper' }, price: 'decimal(9,2)' },
      checks: checks(settings.checksPrice, { expression: 'price < 100' }),
    }),
    dimensions: {
      dim_product: {
        source: settings.names.products,
        business_key: ['sku'],
        effective_at: 'day',
        snapshots: true,
        type2_columns: ['price'],
      },
    },
  };
}

function orders({ settings, parts }) {
  const { names } = settings;
  const key = (part, name, column) =>
    parts[part] && { [`${name}_key`]: { dimension: `dim_${name}`, columns: [column] } };
  return {
    sources: fileSource(settings, 'orders', {
      columns: {
        id: 'integer',
        customer_id: 'integer',
        account_id: 'integer',
        sku: 'string',
        channel: 'string',
        channel_name: 'string',
        quantity: 'integer',
        ordered_at: 'timestamp',
        revision: 'integer',
      },
      primary_key: ['id'],
      sequence_by: ['revision'],
      checks: checks(settings.checksCustomer, { references: { columns: ['customer_id'], table: names.customers } }),
    }),
    models: {
      totals: {
        sql: `select customer_id, sum(quantity)::integer as units from silver.${names.orders} group by customer_id`,
        incremental_by: ['customer_id'],
      },
      ...(parts.customers && {
        // Both inputs have an `id`, and only the order's is the model's.
        order_kinds: {
          sql: `select o.id, c.kind from silver.${names.orders} o join silver.${names.customers} c on c.id = o.customer_id`,
          incremental_by: ['id'],
        },
      }),
    },
    dimensions: { dim_channel: { source: names.orders, business_key: ['channel'], type1_columns: ['channel_name'] } },
    facts: {
      fact_orders: {
        source: names.orders,
        event_time: 'ordered_at',
        dimension_keys: {
          ...key('orders', 'channel', 'channel'),
          ...key('customers', 'customer', 'customer_id'),
          ...key('staging', 'retail', 'customer_id'),
          ...key('products', 'product', 'sku'),
          ...key('tiers', 'tier', 'customer_id'),
          ...key('accounts', 'accounts', 'account_id'),
        },
        measures: { quantity: 'sum' },
        calculated_measures: parts.products ? { amount: 'quantity * dim_product.price' } : {},
      },
    },
  };
}

function tiers({ settings }) {
  return {
    sources: { tier_history: { model: 'tiers', primary_key: ['customer_id'], extracted_at: 'recorded_at' } },
    models: {
      tiers: {
        sql: `select customer_id, if(units >= ${settings.goldFrom}, 'gold', 'basic') as tier
          from silver.totals where customer_id is not null`,
      },
    },
    dimensions: {
      dim_tier: {
        source: 'tier_history',
        business_key: ['customer_id'],
        effective_at: 'recorded_at',
        type2_columns: ['tier'],
      },
    },
  };
}

function databaseSource({ settings }, role, url) {
  const { table, loadType, onlyOpen, plan } = settings[role];
  return {
    connections: { [settings.connection]: { engine: 'postgres', url } },
    sources: source(settings, role, {
      connection: settings.connection,
      table,
      load_type: loadType,
      ...(loadType === 'incremental' && { cdc_column: 'updated_at', deletions: 'compare_keys' }),
      where: onlyOpen ? "status = 'open'" : undefined,
      columns: plan.from && { [plan.name]: { from: plan.from } },
    }),
    dimensions: {
      [`dim_${role}`]: {
        source: settings.names[role],
        business_key: ['id'],
        surrogate_key: `${role}_key`,
        effective_at: 'updated_at',
        type2_columns: [plan.name],
        type1_columns: ['balance'],
      },
    },
  };
}

/** The project's lakesmith.yaml. */
export function configurationOf(world, url) {
  const fileParts = { customers, staging, products, orders, tiers };
  const parts = [
    ...present(world, Object.keys(fileParts)).map((name) => fileParts[name](world)),
    ...present(world, DATABASE_SOURCES).map((role) => databaseSource(world, role, url)),
  ];
  const sections = ['connections', 'sources', 'models', 'dimensions', 'facts'].map((section) => [
    section,
    Object.assign({}, ...parts.map((part) => part[section])),
  ]);
  return { retention: { days: 365 }, ...Object.fromEntries(sections) };
}
