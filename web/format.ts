import type { Filter } from '../lib/console/filters.js';

/** Groups the thousands of a number's text. It never passes through a float, so no digit changes. */
export function grouped(number: string): string {
  return number.replace(/^[-+]?\d{4,}(?=\.\d*$|$)/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

export const utcTime = (iso: string): string => `${iso.slice(0, 19).replace('T', ' ')} UTC`;

export function ago(iso: string): string {
  const minutes = Math.floor((Date.now() - Date.parse(iso)) / 60_000);
  if (minutes < 1) return 'just now';
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  const seconds = Math.round(milliseconds / 1000);
  return seconds < 60 ? `${(milliseconds / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

export function size(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power > 0 ? 1 : 0)} ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const OPERATOR_WORDS: Readonly<Record<Filter['op'], string>> = {
  '=': '=',
  '<>': '≠',
  '<': '<',
  '<=': '≤',
  '>': '>',
  '>=': '≥',
  contains: 'contains',
  'is null': 'is NULL',
  'is not null': 'is not NULL',
};

export const filterText = ({ column, op, value }: Filter): string =>
  [column, OPERATOR_WORDS[op], ...(value === undefined ? [] : [value || '""'])].join(' ');

export const nameParts = (table: string): [layer: string, name: string] => [
  table.slice(0, table.indexOf('.')),
  table.slice(table.indexOf('.') + 1),
];
