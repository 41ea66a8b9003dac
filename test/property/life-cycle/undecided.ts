/** The guides do not say what should happen. The generator takes back the day that led here, and tries another. */
export class Undecided extends Error {}
