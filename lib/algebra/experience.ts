/** What the automatic choice of a method has learnt from its solves. */
export interface Lessons {
  /** The method that it last used. */
  method: string;
  /** The place on the ladder of iterations. */
  rung: number;
  /** What the last iteration cost to set up, and its last solve. */
  setUpCost: number;
  solveCost: number;
  /** The solves with the present matrix, and with the one before it. */
  solves: number;
  expected: number;
  allSolves: number;
  /** What factorising the earlier matrices would have saved. The ordering has to be paid from that. */
  regret: number;
  isIndefinite: boolean;
  isOrdered: boolean;
  /** Whether the present matrix is factorised. */
  isDirect: boolean;
}

/** Lets the owner of a solver read its lessons, and hand them to one that does not exist yet. */
export class Experience {
  private present?: Lessons;
  private inherited?: Lessons;
  private isRepeat = false;

  /** A copy of what is known. */
  get lessons(): Lessons | undefined {
    const known = this.inherited ?? this.present;
    return known && { ...known };
  }

  /** @param isRepeat Whether the next matrix is the one that was in use. */
  inherit(lessons: Lessons | undefined, isRepeat: boolean): void {
    [this.inherited, this.isRepeat] = [lessons, isRepeat];
  }

  /** Takes up lessons while the matrix that was in use is factorised again. That teaches nothing. */
  repeat(lessons: Lessons | undefined, factor: () => void): void {
    this.inherit(lessons, true);
    factor();
    if (this.present) Object.assign(this.present, lessons);
  }

  /** What a new solver starts from, and goes on to change. */
  begin(): { lessons: Lessons; isRepeat: boolean } {
    const { inherited } = this;
    this.inherited = undefined;
    this.present = {
      method: "",
      rung: 0,
      setUpCost: 0,
      solveCost: 0,
      solves: 0,
      expected: 0,
      allSolves: 0,
      regret: 0,
      isIndefinite: false,
      isOrdered: false,
      isDirect: false,
      ...inherited,
    };
    return { lessons: this.present, isRepeat: this.isRepeat && inherited !== undefined };
  }
}
