// Preloaded into each measured process, which then reports its own peak memory on descriptor 3.
import { existsSync, readFileSync, writeSync } from 'node:fs';

/** On Linux, maxRSS starts from the size of the parent, and VmHWM does not. */
const peakKib = () =>
  existsSync('/proc/self/status')
    ? /^VmHWM:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;

process.on('exit', () => writeSync(3, String(peakKib() * 1024)));
