import { child, children, rewrite, statementOf, strings, type Tree } from './syntax-tree.js';

/** The WITH clauses in reach, by lower-case name. */
type Scope = ReadonlyMap<string, { readonly query: Tree; readonly columns: readonly string[] }>;

const NO_CTES = { map: [] };

/** `template` is the tree of `select * from t`. */
function selectFromRecursive(template: Tree, name: string, definition: Tree, body: Tree): Tree {
  return {
    ...template,
    cte_map: { map: [{ key: name, value: { ...definition, query: statementOf(body) } }] },
    from_table: { ...child(template, 'from_table'), table_name: name },
  };
}

/** Puts each WITH clause where it is used, so that any part of the query can run alone. A recursive one stays whole. */
export function inlineCtes(query: Tree, template: Tree, outer: Scope = new Map()): Tree {
  const scope = new Map(outer);
  for (const entry of children(child(query, 'cte_map'), 'map')) {
    const [name, definition] = [String(entry.key), child(entry, 'value')];
    const body = child(child(definition, 'query'), 'node');
    const recursive = body.type === 'RECURSIVE_CTE_NODE';
    if (recursive) scope.delete(name.toLowerCase());
    const inlined = inlineCtes(body, template, scope);
    scope.set(name.toLowerCase(), {
      query: recursive ? selectFromRecursive(template, name, definition, inlined) : inlined,
      columns: strings(definition, 'aliases'),
    });
  }
  const bare: Tree = { ...query, cte_map: NO_CTES };
  return rewrite(bare, (tree) => {
    if (tree !== bare && 'cte_map' in tree) return inlineCtes(tree, template, scope);
    const cte = tree.type === 'BASE_TABLE' && !tree.schema_name && scope.get(String(tree.table_name).toLowerCase());
    if (!cte) return undefined;
    const renamed = strings(tree, 'column_name_alias');
    return {
      type: 'SUBQUERY',
      alias: tree.alias || tree.table_name,
      sample: tree.sample,
      subquery: statementOf(cte.query),
      column_name_alias: [...renamed, ...cte.columns.slice(renamed.length)],
    };
  });
}
