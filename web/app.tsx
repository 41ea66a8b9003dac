import type { ComponentChildren } from 'preact';
import { useEffect, useErrorBoundary, useRef, useState } from 'preact/hooks';
import { AdjustmentPage } from './adjustments/adjustment-page.js';
import { AdjustmentsPage, TrailPage } from './adjustments/list-pages.js';
import { ProposePage } from './adjustments/propose-page.js';
import { CallError, type Result } from './api.js';
import { SiteContext, useCall, useSite } from './hooks.js';
import { LineagePage } from './lineage/lineage-page.js';
import { OverviewPage } from './overview/overview-page.js';
import { TablesPage } from './overview/tables-page.js';
import { Heading } from './parts/layout.js';
import { Empty, Failure, Loading, Notice } from './parts/states.js';
import { currentRoute, link, type Route } from './route.js';
import { RunButton } from './runs/run-button.js';
import { RunPage } from './runs/run-page.js';
import { RunsPage } from './runs/runs-page.js';
import { TablePage } from './table/table-page.js';
import { VersionsPage } from './table/versions-page.js';

const SECTIONS = [
  { label: 'Overview', paths: [''] },
  { label: 'Tables', paths: ['tables', 'lineage', 'versions'] },
  { label: 'Runs', paths: ['runs'] },
  { label: 'Adjustments', paths: ['adjustments', 'propose'] },
  { label: 'Audit trail', paths: ['trail'] },
] as const;

function Page({ route }: { route: Route }) {
  const [section, name] = route.path;
  if (section === undefined) return <OverviewPage route={route} />;
  if (section === 'tables') return name ? <TablePage name={name} route={route} /> : <TablesPage />;
  if (section === 'lineage' && name) return <LineagePage name={name} route={route} />;
  if (section === 'versions' && name) return <VersionsPage name={name} route={route} />;
  if (section === 'runs') return name ? <RunPage id={name} /> : <RunsPage />;
  if (section === 'adjustments') return name ? <AdjustmentPage id={name} /> : <AdjustmentsPage />;
  if (section === 'propose') return <ProposePage route={route} />;
  if (section === 'trail') return <TrailPage />;
  return (
    <>
      <Heading title="No such page" />
      <Empty title="This link leads nowhere">
        <a href={link([])}>Go to the overview</a>
      </Empty>
    </>
  );
}

function Boundary({ children }: { children: ComponentChildren }) {
  const [error, reset] = useErrorBoundary();
  useEffect(() => {
    addEventListener('hashchange', reset);
    return () => removeEventListener('hashchange', reset);
  }, [reset]);
  return error ? <Failure error={error} /> : children;
}

function Shell({ lost }: { lost: Error | undefined }) {
  const { project, env, commit, launch } = useSite();
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = (): void => setRoute(currentRoute());
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  const page = route.path.slice(0, 2).join('/');
  const [main, shown] = [useRef<HTMLElement>(null), useRef(page)];
  useEffect(() => {
    // The link that had the focus is gone, so the keyboard starts again from the new page.
    if (shown.current === page) return;
    shown.current = page;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page]);
  return (
    <>
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <header class="top">
        <span class="brand">
          <img src="/icon.svg" alt="" width="22" height="22" />
          {project ?? 'Lakesmith'}
          <span class={env ? 'place deployed' : 'place'}>{env ?? 'local'}</span>
        </span>
        <nav aria-label="Main">
          {SECTIONS.map(({ label, paths }) => (
            <a
              key={label}
              href={link([paths[0]])}
              aria-current={paths.some((path) => path === (route.path[0] ?? '')) ? 'page' : undefined}
            >
              {label}
            </a>
          ))}
        </nav>
        {commit > 0 && <span class="muted">Commit {commit}</span>}
        <RunButton />
      </header>
      <main ref={main} tabIndex={-1}>
        {lost && (
          <Notice tone="bad" title="What you see may be out of date">
            {lost.message}
          </Notice>
        )}
        {launch.error && (
          <Notice tone="bad" title="The run could not start">
            {launch.error}
          </Notice>
        )}
        <Boundary key={page}>
          <Page route={route} />
        </Boundary>
      </main>
    </>
  );
}

function Gate({ error, retry }: { error: Error | undefined; retry(): void }) {
  const locked = error instanceof CallError && error.status === 401;
  return (
    <main class="gate">
      {locked ? (
        <Empty title="This console is locked">{error.message}</Empty>
      ) : error ? (
        <Failure error={error} retry={retry} />
      ) : (
        <Loading />
      )}
    </main>
  );
}

function Opened({ opened }: { opened: Result<'open'> }) {
  const { data, error, reload } = useCall('pulse', {}, { every: opened.env ? 4000 : 1000 });
  if (!data) return <Gate error={error} retry={reload} />;
  return (
    <SiteContext.Provider value={{ ...opened, ...data, refresh: reload }}>
      <Shell lost={error} />
    </SiteContext.Provider>
  );
}

export function App() {
  const { data, error, reload } = useCall('open', {});
  return data ? <Opened opened={data} /> : <Gate error={error} retry={reload} />;
}
