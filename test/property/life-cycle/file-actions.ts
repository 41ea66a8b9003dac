// An action changes the world, and returns what it `says` with what the driver must do, or nothing if it does not apply.
import { DAY, FILE_SOURCES, freshTime, oldTime, present, timeText } from './world.js';

export const UNREADABLE = 'n/a';
export const CUSTOMERS = [1, 2, 3, 4];
/** Orders name these before any file has them. */
export const STRANGERS = [7, 8];

const isSpoilt = (file) => file.path.includes('spoilt');
const filesOf = (world, role) => world.files.filter((file) => file.role === role);
export const rowsOf = (world, role) => filesOf(world, role).flatMap((file) => file.rows);

function land(world, role, path, rows, header = Object.keys(rows[0])) {
  for (const file of world.files) if (file.path === path) file.landed = false;
  const cityHeader = world.settings.city.name;
  world.files.push({ id: world.files.length, role, path, rows, cityHeader, landed: true });
  const lines = [
    header.map((name) => (name === 'city' ? cityHeader : name)),
    ...rows.map((row) => header.map((name) => row[name] ?? '')),
  ].map((fields) => fields.join(','));
  return { says: [`land ${path}`, ...lines].join('\n      '), land: { [path]: `${lines.join('\n')}\n` } };
}

/** Paths arrive in no order, and a known one is sometimes delivered again. */
function somePath(world, random, role) {
  const known = filesOf(world, role).filter((file) => !isSpoilt(file));
  return known.length > 0 && random.chance(0.15)
    ? random.pick(known).path
    : `landing/${role}/part-${random.between(1, 120)}.csv`;
}

/** A file's first row is `sound`: it passes every check, so that no edit can refuse the whole file. */
function customerRow(world, random, id, sound) {
  const earlier = rowsOf(world, 'customers').filter((row) => row.id === id);
  const changed_at = random.weighted([
    [6, () => freshTime(world)],
    [3, () => oldTime(world, random)],
    [earlier.length > 0 && !world.parts.staging ? 1 : 0, () => random.pick(earlier).changed_at],
  ])();
  const row = {
    id,
    city: random.pick(['Oslo', 'Oslo', 'Lima', 'Lima', 'lima', 'Rome', 'Nowhere', null]),
    kind: random.pick(['retail', 'retail', 'retail', 'trade', 'staff']),
    email: `${++world.serial}@example.com`,
    region_id: random.between(1, 3),
    credit: sound ? 10 : random.pick([10, 20, 30, -5, -5, UNREADABLE]),
    op: 'U',
    changed_at,
  };
  if (earlier.length === 0 || !random.chance(0.2)) return row;
  const blanks = random.chance(0.5) ? { city: null, kind: null, email: null, region_id: null } : { city: 'Oslo' };
  return { ...row, ...blanks, credit: null, op: 'D' };
}

function deliverCustomers(world, random) {
  const ids =
    filesOf(world, 'customers').length === 0
      ? [...CUSTOMERS, ...random.several(1, 3, () => random.pick(CUSTOMERS))]
      : random.several(1, 4, () => random.pick(random.chance(0.15) ? STRANGERS : CUSTOMERS));
  const rows = ids.map((id, index) => customerRow(world, random, id, index === 0));
  return land(world, 'customers', somePath(world, random, 'customers'), rows);
}

function deliverRegions(world, random) {
  const rows = random.several(1, 2, () => ({ id: random.between(1, 3), name: `region ${++world.serial}` }));
  return land(world, 'regions', somePath(world, random, 'regions'), rows);
}

function deliverProducts(world, random) {
  const day = timeText(world.now - random.pick([0, 0, random.between(1, 9)]) * DAY).slice(0, 10);
  const path = `landing/products/${day}.csv`;
  if (world.files.some((file) => file.path === path)) return undefined;
  const isEmpty = filesOf(world, 'products').length > 0 && random.chance(0.25);
  const rows = ['a', 'b', 'c']
    .filter(() => !isEmpty && random.chance(0.8))
    .map((sku, index) => ({
      day,
      sku: random.pick([sku, sku.toUpperCase()]),
      price: random.pick(index === 0 ? [1.5, 2.25] : [1.5, 2.25, 500, UNREADABLE]),
    }));
  return land(world, 'products', path, rows, ['sku', 'price']);
}

/** A later row of an order keeps its customer and its channel. */
function orderRow(world, random, sound) {
  const known = rowsOf(world, 'orders');
  const order =
    known.length > 0 && random.chance(0.35)
      ? random.pick(known)
      : {
          // Low ids, which customers have too.
          id: ++world.lastOrder,
          customer_id: random.pick([...CUSTOMERS, ...CUSTOMERS, ...STRANGERS, null]),
          channel: random.pick(['web', 'web', 'shop', 'phone', null]),
        };
  const times = [freshTime(world), timeText(world.now), oldTime(world, random)];
  return {
    id: order.id,
    customer_id: order.customer_id,
    account_id: random.between(1, 5),
    sku: random.pick(['A', 'B', 'C', 'Z']),
    channel: order.channel,
    channel_name: `name ${++world.serial}`,
    quantity: sound || random.chance(0.85) ? random.between(1, 6) : UNREADABLE,
    ordered_at: random.pick(times),
    revision: random.between(1, 3),
  };
}

function deliverOrders(world, random) {
  const rows = random.several(2, 6, (index) => orderRow(world, random, index === 0));
  return land(world, 'orders', somePath(world, random, 'orders'), rows);
}

export const DELIVER = {
  customers: deliverCustomers,
  regions: deliverRegions,
  products: deliverProducts,
  orders: deliverOrders,
};

function deliverSpoiltFile(world, random) {
  const rows = [{ ...customerRow(world, random, 1, true), credit: UNREADABLE }];
  return land(world, 'customers', `landing/customers/spoilt-${world.serial}.csv`, rows);
}

function moveAway(files) {
  for (const file of files) file.landed = false;
  const remove = files.map(({ path }) => path);
  return remove.length > 0 ? { says: `move away ${remove.join(', ')}`, remove } : undefined;
}

function moveLoadedFiles(world, random, lake) {
  const loaded = lake.deliveries[random.pick(present(world, FILE_SOURCES))] ?? [];
  const files = loaded.map(({ id }) => world.files[id]).filter((file) => file.landed && random.chance(0.7));
  return moveAway(files);
}

/** The actions on files that are open now, as `[weight, action]`. */
export function fileActions(world) {
  const { customers, regions, products, orders } = world.parts;
  const spoilt = world.files.filter((file) => file.landed && isSpoilt(file));
  return [
    [customers ? 12 : 0, deliverCustomers],
    [customers ? 1 : 0, deliverSpoiltFile],
    [regions ? 2 : 0, deliverRegions],
    [products ? 10 : 0, deliverProducts],
    [orders ? 6 : 0, deliverOrders],
    [5, moveLoadedFiles],
    [spoilt.length > 0 ? 15 : 0, () => moveAway(spoilt)],
  ];
}
