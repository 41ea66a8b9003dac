// Loaded ahead of a release's command, so that the lakes which it writes lie in the past wherever the tests run.
const { now } = Date;
const shift = Date.parse(process.env.CLOCK_STARTS_AT) - now();
Date.now = () => now() + shift;
