import type { ComponentChildren } from 'preact';
import { useEffect, useId } from 'preact/hooks';
import { ago, nameParts, utcTime } from '../format.js';
import { link } from '../route.js';

interface HeadingProps {
  title: string;
  /** The page above this one. */
  parent?: readonly [label: string, href: string];
  about?: ComponentChildren;
  children?: ComponentChildren;
}

export function Heading({ title, parent, about, children }: HeadingProps) {
  useEffect(() => {
    document.title = `${title} · Lakesmith`;
  }, [title]);
  return (
    <div class="heading">
      <div>
        {parent && <a href={parent[1]}>‹ {parent[0]}</a>}
        <h1>{title}</h1>
        {about && <p class="about">{about}</p>}
      </div>
      <div class="row">{children}</div>
    </div>
  );
}

export function Card({
  title,
  aside,
  children,
}: {
  title: ComponentChildren;
  aside?: ComponentChildren;
  children: ComponentChildren;
}) {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        <div class="row">{aside}</div>
      </header>
      {children}
    </section>
  );
}

/** A heading that starts with # is of a column of numbers. */
export function Sheet({ headings, children }: { headings: readonly string[]; children: ComponentChildren }) {
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {headings.map((heading) => (
              <th key={heading} scope="col" class={heading.startsWith('#') ? 'number' : undefined}>
                {heading.replace(/^#/, '')}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function TableLink({ name }: { name: string }) {
  return (
    <a class={`layer ${nameParts(name)[0]}`} href={link(['tables', name])}>
      {name}
    </a>
  );
}

export function TableSearch({ value, onInput }: { value: string; onInput(value: string): void }) {
  const label = 'Find a table';
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => onInput(event.currentTarget.value)}
    />
  );
}

export function Ago({ time }: { time: string }) {
  return (
    <time dateTime={time} title={utcTime(time)}>
      {ago(time)}
    </time>
  );
}

interface FieldProps {
  label: string;
  value: string;
  onInput(value: string): void;
  hint?: string;
  type?: 'date';
  required?: boolean;
  code?: boolean;
  placeholder?: string;
  /** With this it takes several lines. */
  rows?: number;
}

export function Field({ label, hint, onInput, code, rows, type, ...rest }: FieldProps) {
  const id = useId();
  const shared = {
    ...rest,
    id,
    class: code ? 'code' : undefined,
    spellcheck: !code,
    'aria-describedby': hint && `${id}-hint`,
    onInput: (event: { currentTarget: { value: string } }) => onInput(event.currentTarget.value),
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? <textarea {...shared} rows={rows} /> : type ? <input {...shared} type="date" /> : <input {...shared} />}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface ChoiceProps<T extends string> {
  label: string;
  value: T;
  options: readonly T[];
  /** What to call the options, where not by their values. */
  words?: Readonly<Partial<Record<T, string>>>;
  onChange(value: T): void;
}

export function Choice<T extends string>({ label, value, options, words, onChange }: ChoiceProps<T>) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value as T)}>
        {options.map((option) => (
          <option key={option} value={option}>
            {words?.[option] ?? option}
          </option>
        ))}
      </select>
    </div>
  );
}

/** A form that is handled in the page. */
export function Form({
  onSubmit,
  children,
  ...rest
}: {
  onSubmit(): void;
  class?: string;
  children: ComponentChildren;
}) {
  return (
    <form
      {...rest}
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit();
      }}
    >
      {children}
    </form>
  );
}
